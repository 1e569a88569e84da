"""JSON that holds a table: rows, records, the answer of a data service, or a pandas frame in any orientation."""

import re
from typing import Any

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import Grid, check_padding, grid_from_rows, grid_with_header
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, key
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE

Record = dict[str, Any]
_UNIX_TIME = re.compile(r"-?\d{5,16}000")


def grid_from_json(items: list[Any], reading: Reading) -> Grid:
    """Lay out a JSON array that has an array or an object for each row."""
    if len(items) == 2 and isinstance(items[0], dict) and {"page", "pages"} <= set(items[0]):
        items = _world_bank_records(items[0], items[1], reading)
    if all(isinstance(item, list) for item in items):
        grid = grid_from_rows(items, reading)
        grid.widths = np.array([len(item) for item in items], dtype=np.int64)
        return grid
    if not all(isinstance(item, dict) for item in items):
        raise InputError(
            "invalid_table", "A JSON array must hold one array, or one object, for each row of the table."
        )
    if "value" in items[0] and isinstance(items[0].get("country"), dict):
        items = _world_bank_table(items)
    elif any(isinstance(cell, dict | list) for cell in items[0].values()):
        items = [_flattened(item) for item in items]
    names = list(dict.fromkeys(name for item in items for name in item))
    reading.has_unstated_gaps |= any(len(item) < len(names) for item in items)
    check_padding(len(items), len(names), sum(map(len, items)), reading)
    return grid_with_header(names, ([item.get(name) for name in names] for item in items), reading)


def records_in(document: Record) -> list[Record] | None:
    """Find the records of a JSON object that is one record, or that wraps a list of them."""
    lists = [name for name, member in document.items() if _are_records(member)]
    if len(lists) == 1:
        # A period beside the list belongs to each of its records.
        periods = {name: cell for name, cell in document.items() if key(name) in ("date", "period")}
        return [periods | record for record in document[lists[0]]] if periods else document[lists[0]]
    record = _flattened(document)
    if len(record) < 2 or any(isinstance(cell, dict | list) for cell in record.values()):
        return None
    labelled = any(
        key(name) in PERIOD_WORDS or (isinstance(cell, str) and POSSIBLE_DATE.match(cell.lower()))
        for name, cell in document.items()
        if not isinstance(cell, dict | list)
    )
    numbers = record == document and all(type(cell) in (float, int, type(None)) for cell in record.values())
    return [record] if labelled or numbers else None


def _are_records(member: Any) -> bool:
    return isinstance(member, list) and len(member) > 0 and all(isinstance(item, dict) for item in member)


def _flattened(record: Record) -> Record:
    """Spreads out the values of {"date": ..., "values": {"A": 1}}, or `values` listed beside `series`."""
    names, values = record.get("series"), record.get("values")
    if isinstance(names, list) and isinstance(values, list) and len(names) == len(values):
        named = dict(zip(map(str, names), values, strict=True))
        if len(named) == len(names):
            record = {name: cell for name, cell in record.items() if name != "series"} | {"values": named}
    nested = [name for name, cell in record.items() if isinstance(cell, dict)]
    if len(nested) != 1 or record.keys() & record[nested[0]].keys():
        return record
    return {name: cell for name, cell in record.items() if name != nested[0]} | record[nested[0]]


def _world_bank_records(paging: Record, records: Any, reading: Reading) -> list[Any]:
    if not records or not isinstance(records, list):
        raise InputError("no_data", "The World Bank's answer has no records. Check the query.")
    if str(paging["pages"]).isdecimal() and int(paging["pages"]) > 1:
        reading.warn(
            "partial_file",
            f"This is page {quote(str(paging['page']))} of {int(paging['pages']):,} of the World Bank's answer, "
            f"so values are missing. Ask again with per_page={paging.get('total', 20000)}.",
        )
    return records


def _world_bank_table(records: list[Record]) -> list[Record]:
    """A long table, with series named by country, by indicator, or by both where both vary."""

    def label(record: Record, field: str) -> Any:
        cell = record.get(field)
        return cell.get("value") if isinstance(cell, dict) else cell

    fields = [field for field in ("country", "indicator") if len({str(label(r, field)) for r in records}) > 1]
    return [
        {"date": record.get("date")}
        | {"series" if len(fields) == 1 else field: label(record, field) for field in fields or ["country"]}
        | {"value": record.get("value")}
        for record in records
    ]


def grid_from_frame(document: dict[str, Any], reading: Reading) -> Grid | None:
    """Lay out a JSON object that holds a data frame or records.

    Any other object gives None, and is then held to the JSON form of a panel.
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
