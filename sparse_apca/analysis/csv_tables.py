"""A result as CSV tables. A new column goes after the existing ones, so that their positions never change."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from sparse_apca.analysis.columns import columns_of, csv_cell
from sparse_apca.schema.results import FitResult

# A spreadsheet runs a cell that starts like a formula. Depending on the reader's locale, a cell may also start
# after a semicolon, a tab or a line break inside our text, and quotes or spaces before the sign do not protect.
_FORMULA = re.compile(r"""^(?= *[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=(?:[^\S\t\r\n]|")*[-=+@－＝＋＠])""")


def factors_csv(result: FitResult) -> str:
    """Return a row per period, with a column per factor, and the rarity if the method gives one."""
    columns: dict[str, Sequence[object]] = {"period": result.index}
    columns |= {f"factor_{j}": factor.values for j, factor in enumerate(result.factors, 1)}
    if result.rarity is not None:
        columns["rarity"] = result.rarity
    return csv_of_columns(columns)


def loadings_csv(result: FitResult) -> str:
    """Return a row per series, with its loadings, their standard errors, its R² and its group."""
    columns: dict[str, Sequence[object]] = {"series": result.series}
    columns |= {f"loading_{j}": factor.loadings for j, factor in enumerate(result.factors, 1)}
    columns |= {f"standard_error_{j}": factor.standard_errors for j, factor in enumerate(result.factors, 1)}
    columns |= {"r_squared_sparse": result.r_squared.sparse, "r_squared_dense": result.r_squared.dense}
    if (groups := result.series_groups()) is not None:
        columns["group"] = groups
    return csv_of_columns(columns)


def support_csv(result: FitResult) -> str:
    """Return a row per factor and selected period."""
    events = defaultdict(list)
    for event in result.events.matched if result.events else ():
        events[event.period].append(event)
    described = ["category", "text"] if result.events else []
    header = ["period", "factor", "value", "stability", *described, "q_value", "label"]
    rows: list[Sequence[object]] = [header if result.rarity is None else [*header, "rarity"]]
    for j, factor in enumerate(result.factors, 1):
        selected = [row for row, value in enumerate(factor.values) if value]
        for at, (row, period) in enumerate(zip(selected, factor.support, strict=True)):
            texts = [one_cell(getattr(event, name) for event in events[period]) for name in described]
            q_value = factor.q_values[at] if factor.q_values else None
            rarity = [] if result.rarity is None else [result.rarity[row]]
            rows.append(
                [period, j, factor.values[row], factor.stability[at], *texts, q_value, factor.label, *rarity]
            )
    return _from_rows(rows)


def shocks_csv(result: FitResult, limit: int | None = None) -> str:
    """Return a row per shock, the most remarkable first."""
    shocks = result.shocks[:limit]
    return csv_of_columns(
        {column.name: [csv_cell(shock, column.name) for shock in shocks] for column in columns_of(result)}
    )


def one_cell(texts: Iterable[str | None]) -> str:
    """Return the `texts` that are not empty, joined by semicolons."""
    return "; ".join(filter(None, texts))


def csv_of_columns(columns: Mapping[str, Sequence[object]]) -> str:
    """Return the named `columns` as CSV, with no cell that a spreadsheet would run as a formula."""
    return _from_rows([list(columns), *zip(*columns.values(), strict=True)])


def _from_rows(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    """An apostrophe makes a spreadsheet take what follows as text."""
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell
