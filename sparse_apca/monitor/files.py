"""A monitor as one file: a zip of JSON and NumPy arrays. Nothing in it is pickled."""

import os
import tempfile
import zipfile
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson

from sparse_apca.errors import DataLostError, InputError, NotFoundError, UnsupportedFormatError
from sparse_apca.monitor.state import MonitorState
from sparse_apca.monitor.verdicts import stored_status
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, Verdict

FORMAT = 3
"""It is the number of the service's format. Files that were saved beside format 2 say 1."""


class Saved(NamedTuple):
    """All that a monitor is. `n_replayed` counts the periods that its back-test covers."""

    name: str | None
    state: MonitorState
    history: Panel
    verdicts: list[Verdict]
    n_replayed: int
    backtest: Backtest
    warnings: list[FitWarning]
    checkpoints: dict[int, MonitorState]
    unannounced: frozenset[tuple[str, str]]
    """The period and status of each verdict that is yet to be told."""
    arrival: tuple[datetime, int]
    """When the last periods came, and how many they were; zero for the history."""


def write(saved: Saved, path: Path) -> None:
    """Write the file whole or not at all, so that a crash leaves the one before."""
    fields, arrays = saved.state.stored()
    checkpoints = {}
    for position, state in saved.checkpoints.items():
        checkpoints[str(position)], own = state.stored()
        arrays |= {f"{position}/{name}": array for name, array in own.items()}
    arrays["values"] = saved.history.values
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
        "checkpoints": checkpoints,
        "unannounced": sorted(saved.unannounced),
        "arrival": saved.arrival,
        "arrays": list(arrays),
    }
    arrays["header"] = np.frombuffer(orjson.dumps(header), np.uint8)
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
        data = path.read_bytes()
    except OSError as error:
        detail = f"Cannot read {path}: {error.strerror}. Check the path."
        raise NotFoundError("unreadable_file", detail) from None
    try:
        arrays = _arrays_in(data)
        header = orjson.loads(arrays["header"].tobytes())
        if (version := header["format"]) <= FORMAT:
            return _saved(header, arrays)
    except MemoryError:
        raise
    except Exception as error:  # zipfile, NumPy and pydantic have a dozen errors for bytes that make no sense
        detail = f"{path} is damaged, or is not a saved monitor. Restore it, or create the monitor again."
        raise DataLostError("data_damaged", detail) from error
    detail = f"{path} has format {version}, and this release reads up to {FORMAT}. Upgrade sparse-apca."
    raise UnsupportedFormatError("format_too_new", detail)


def _arrays_in(data: bytes) -> dict[str, np.ndarray]:
    """Each member is read whole first, which checks its CRC before NumPy believes the shape in it."""
    with zipfile.ZipFile(BytesIO(data)) as archive:
        return {
            name.removesuffix(".npy"): np.load(BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }


def _saved(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Saved:
    # Damage to a zip's directory can hide a member, and the state would then take a default in its place.
    if not arrays.keys() >= set(header.get("arrays", ())):
        raise ValueError("an array is missing")
    state = MonitorState.from_stored(header["state"], arrays)
    history = Panel(header["index"], header["series"], arrays["values"])
    verdicts = [Verdict.model_validate(verdict) for verdict in header["verdicts"]]
    for at, verdict in enumerate(verdicts):
        verdict.status = verdict.status or stored_status(
            verdict, state.settings.alert_rate, is_in_warm_up=at < state.settings.warm_up
        )
    shapes = {history.values.shape, (len(history.index), len(history.series))}
    if len(shapes) > 1 or not 0 < len(verdicts) == len(history.index) == state.n_periods:
        raise ValueError("the rows, the verdicts and the state do not belong together")
    checkpoints = {}
    for position, fields in header.get("checkpoints", {}).items():
        folder = f"{position}/"
        own = {name.removeprefix(folder): one for name, one in arrays.items() if name.startswith(folder)}
        checkpoints[int(position)] = MonitorState.from_stored(fields, own)
    arrived_at, n_arrived = header.get("arrival", (datetime.now(UTC).isoformat(), 0))
    return Saved(
        header["name"],
        state,
        history,
        verdicts,
        int(header["n_replayed"]),
        Backtest.model_validate(header["backtest"]),
        [FitWarning.model_validate(warning) for warning in header["warnings"]],
        checkpoints,
        frozenset((period, status) for period, status in header.get("unannounced", ())),
        (datetime.fromisoformat(arrived_at), int(n_arrived)),
    )
