"""A monitor as one file: a zip of JSON and NumPy arrays. Nothing in it is pickled."""

import os
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson

from sparse_apca.errors import DataLostError, InputError, NotFoundError, UnsupportedFormatError
from sparse_apca.monitor.state import MonitorState
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, Verdict

FORMAT = 1


class Saved(NamedTuple):
    """All that a monitor is. `n_replayed` counts the periods that its back-test covers."""

    name: str | None
    state: MonitorState
    history: Panel
    verdicts: list[Verdict]
    n_replayed: int
    backtest: Backtest
    warnings: list[FitWarning]


def write(saved: Saved, path: Path) -> None:
    """Write the file whole or not at all, so that a crash leaves the one before."""
    fields, arrays = saved.state.stored()
    header = {
        "format": FORMAT,
        "name": saved.name,
        "state": fields,
        "index": saved.history.index,
        "series": saved.history.series,
        "verdicts": [verdict.model_dump() for verdict in saved.verdicts],
        "n_replayed": saved.n_replayed,
        "backtest": saved.backtest.model_dump(),
        "warnings": [warning.model_dump() for warning in saved.warnings],
    }
    arrays |= {"header": np.frombuffer(orjson.dumps(header), np.uint8), "values": saved.history.values}
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".saving-") as folder:
            with (draft := Path(folder, "draft")).open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    except OSError as error:
        detail = f"Cannot write {path}: {error.strerror}. Give a path in a folder that you can write to."
        raise InputError("unwritable_file", detail) from None


def read(path: Path) -> Saved:
    """The monitor that `write` saved."""
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = orjson.loads(arrays["header"].tobytes())
        version = header["format"]
    except OSError as error:
        raise NotFoundError(
            "unreadable_file", f"Cannot read {path}: {error.strerror}. Check the path."
        ) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError):
        detail = f"{path} is damaged, or is not a saved monitor. Restore it, or create the monitor again."
        raise DataLostError("data_damaged", detail) from None
    if version > FORMAT:
        detail = f"{path} has format {version}, and this release reads up to {FORMAT}. Upgrade sparse-apca."
        raise UnsupportedFormatError("format_too_new", detail)
    return Saved(
        header["name"],
        MonitorState.from_stored(header["state"], arrays),
        Panel(header["index"], header["series"], arrays["values"]),
        [Verdict.model_validate(verdict) for verdict in header["verdicts"]],
        header["n_replayed"],
        Backtest.model_validate(header["backtest"]),
        [FitWarning.model_validate(warning) for warning in header["warnings"]],
    )
