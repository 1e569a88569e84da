"""A result as CSV tables."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from sparse_apca.schema.results import FitResult

_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r", "\n"


def factors_csv(result: FitResult) -> str:
    columns = {f"factor_{j}": factor.values for j, factor in enumerate(result.factors, 1)}
    return _from_columns({"period": result.index, **columns})


def loadings_csv(result: FitResult) -> str:
    columns: dict[str, Sequence[object]] = {"series": result.series}
    columns |= {f"loading_{j}": factor.loadings for j, factor in enumerate(result.factors, 1)}
    columns |= {f"standard_error_{j}": factor.standard_errors for j, factor in enumerate(result.factors, 1)}
    columns |= {"r_squared_sparse": result.r_squared.sparse, "r_squared_dense": result.r_squared.dense}
    if result.groups is not None:
        group_of = {name: group.name for group in result.groups for name in group.series}
        columns["group"] = [group_of.get(name) for name in result.series]
    return _from_columns(columns)


def support_csv(result: FitResult) -> str:
    events = defaultdict(list)
    for event in result.events.matched if result.events else ():
        events[event.period].append(event)
    described = ["category", "text"] if result.events else []
    rows: list[Sequence[object]] = [["period", "factor", "value", "stability", *described]]
    for j, factor in enumerate(result.factors, 1):
        values = filter(None, factor.values)
        for period, value, stability in zip(factor.support, values, factor.stability, strict=True):
            texts = [
                "; ".join(filter(None, (getattr(e, name) for e in events[period]))) for name in described
            ]
            rows.append([period, j, value, stability, *texts])
    return _from_rows(rows)


def _from_columns(columns: Mapping[str, Sequence[object]]) -> str:
    return _from_rows([list(columns), *zip(*columns.values(), strict=True)])


def _from_rows(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
