"""What the answers of all routes share: pages and windows of a list, and files to download."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Literal, NamedTuple
from urllib.parse import quote

import numpy as np
from fastapi import Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel

from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.subsets import window_rows
from sparse_apca.schema.fields import FitWarning, documented


class CsvResponse(Response):
    """A table as comma-separated text."""

    media_type = "text/csv"


class Download(NamedTuple):
    """A file's `content`, and the `name` to save it under."""

    content: bytes
    name: str

    def headers(self, disposition: Literal["inline", "attachment"]) -> dict[str, str]:
        """The header that gives the `disposition` and the name. A name beyond ASCII takes both forms of RFC 6266."""
        plain = re.sub(r"[^\w.-]", "_", self.name, flags=re.ASCII)
        exact = "" if plain == self.name else f"; filename*=UTF-8''{quote(self.name)}"
        return {"Content-Disposition": f'{disposition}; filename="{plain}"{exact}'}


JSON = "application/json"
BUFFERED_BYTES = 2**22


class Page(BaseModel):
    """A part of a list."""

    next_cursor: int | None = documented("Give it as `cursor` for the next page. Null on the last.", None)
    warnings: list[FitWarning] = documented("Names the query parameters that were ignored.", [], default=[])


def page_response(page: Page, items: Iterable[bytes]) -> Response:
    """Answer with a page, holding little more than one item in memory at a time.

    A short page is made whole before it is sent, so that an outage gives a problem document.
    """

    def pieces() -> Iterator[bytes]:
        yield page.model_dump_json().encode()[:-1] + b',"items":['
        for number, item in enumerate(items):
            yield b"," + item if number else item
        yield b"]}"

    rest, start = pieces(), bytearray()
    for piece in rest:
        start += piece
        if len(start) > BUFFERED_BYTES:
            return StreamingResponse(chain([bytes(start)], rest), media_type=JSON)
    return Response(bytes(start), media_type=JSON)


def rows_between(index: list[str], start: str | None, end: str | None) -> range:
    """The rows that the filters `start` and `end` keep. They are read as a fit's are, but may keep none."""
    try:
        return range(*window_rows(Panel(index, [], np.empty((len(index), 0))), start, end))
    except InputError as error:
        if error.code != "empty_window":
            raise
        return range(0)
