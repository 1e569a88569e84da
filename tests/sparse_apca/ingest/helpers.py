import gzip
import io
import re
import textwrap
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

from sparse_apca.errors import Error
from sparse_apca.ingest.options import DEFAULT_LIMITS, ReadOptions
from sparse_apca.ingest.panels import read_panel


def as_bytes(content):
    return content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode()


def read(content, limits=DEFAULT_LIMITS, **options):
    return read_panel(as_bytes(content), ReadOptions(**options), limits)


def refusal(content, limits=DEFAULT_LIMITS, **options):
    with pytest.raises(Error) as caught:
        read(content, limits, **options)
    return caught.value


def contents(panel):
    """The index, the series and the rows, with None for a gap."""
    return panel.index, panel.series, np.where(np.isnan(panel.values), None, panel.values).tolist()


def noted(panel, text):
    return any(text in note for note in panel.notes)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return undated(saved(book.save))


def undated(workbook):
    """A workbook with fixed dates in place of the time at which it was saved."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    properties = "docProps/core.xml"
    members[properties] = re.sub(rb"\d{4}-\d\d-\d\dT[\d:]+Z", b"2020-01-01T00:00:00Z", members[properties])
    return zipped(members)


def gzipped(data):
    return gzip.compress(data, mtime=0)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell is not None:
                sheet.write(i, j, cell)
    return saved(book.save)


def zipped(files):
    def write(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return saved(write)


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()
