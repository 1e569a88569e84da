"""JSON objects that hold a data frame, in the orientations of pandas' `to_json` and `to_dict`."""

import re
from typing import Any

from sparse_apca.ingest.formats.json_records import grid_from_json, records_in
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.structure.grid import Grid, check_padding, grid_with_header
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE

_UNIX_TIME = re.compile(r"-?\d{5,16}000")


def grid_from_frame(document: dict[str, Any], reading: Reading) -> Grid | None:
    """Lay out a JSON object that holds a data frame or records.

    Any other object gives None, and is then held to the JSON form of a panel.

    Parameters
    ----------
    document : the parsed object.
    reading : the state of this reading.
    """
    if (records := records_in(document)) is not None:
        return grid_from_json(records, reading)
    if "values" in document or set(document) <= {"index", "series"}:
        return None
    members = list(document.values())
    if set(document) == {"schema", "data"} and document["data"] == []:
        return grid_from_json([], reading)
    if all(isinstance(member, dict) and _are_cells(member.values()) for member in members):
        return _from_mappings(document, reading)
    if not all(isinstance(member, list) for member in members):
        return None
    if set(document) - {"index"} == {"columns", "data"}:
        return _from_split(document, reading)
    if len(members) > 1 and len(set(map(len, members))) == 1 and all(map(_are_cells, members)):
        return grid_with_header(list(document), list(zip(*members, strict=True)), reading)
    return None


def _are_cells(values: Any) -> bool:
    return not {list, dict} & set(map(type, values))


def _are_periods(labels: list[Any]) -> bool:
    sample = [str(label).lower() for label in labels[:50]]
    return all(POSSIBLE_DATE.match(label) or _UNIX_TIME.fullmatch(label) or label == "0" for label in sample)


def _corner(labels: list[Any]) -> str:
    """pandas writes no name for its index, and dates as Unix time, which is read only under such a name."""
    timed = _are_periods(labels) and any(_UNIX_TIME.fullmatch(str(label)) for label in labels[:2])
    return "date" if timed else ""


def _from_mappings(document: dict[str, dict[str, Any]], reading: Reading) -> Grid:
    outer = list(document)
    inner = list(dict.fromkeys(name for member in document.values() for name in member))
    reading.has_unstated_gaps |= any(len(member) < len(inner) for member in document.values())
    check_padding(len(inner), len(outer), sum(map(len, document.values())), reading)
    counted = outer == [str(i) for i in range(len(outer))]
    if (counted or _are_periods(outer)) and not _are_periods(inner) and inner[:1] != ["0"]:
        rows = [[label, *map(document[label].get, inner)] for label in outer]
        return grid_with_header([_corner(outer), *inner], rows, reading)
    rows = [[label, *(member.get(label) for member in document.values())] for label in inner]
    return grid_with_header([_corner(inner), *outer], rows, reading)


def _from_split(document: dict[str, list[Any]], reading: Reading) -> Grid | None:
    rows = document["data"]
    names = [str(tuple(name)) if isinstance(name, list) else name for name in document["columns"]]
    if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return None
    if "index" not in document:
        return grid_with_header(names, rows, reading)
    index = [label if isinstance(label, list) else [label] for label in document["index"]]
    if len(index) != len(rows) or len(set(map(len, index))) != 1:
        return None
    corners = [_corner(list(level)) for level in zip(*index, strict=True)]
    rows = [labels + row for labels, row in zip(index, rows, strict=True)]
    return grid_with_header(corners + names, rows, reading)
