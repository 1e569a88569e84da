"""What a portfolio would have done on a fit's periods: a stress test of the weights that it has today."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
from pydantic import TypeAdapter

from sparse_apca.analysis import weights as weighting
from sparse_apca.analysis.describing import rescaled
from sparse_apca.analysis.finished_fit import fitted_moves
from sparse_apca.analysis.scoring_model import ScoringModel
from sparse_apca.core.numerics.arrays import Floats, Ints, divide, zero_filled
from sparse_apca.core.portfolio.filling import Filled, fill
from sparse_apca.core.scoring import CommonParts
from sparse_apca.errors import InputError
from sparse_apca.garbage import collection_paused
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar, span
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.portfolios import PortfolioMove, PortfolioPeriod, PortfolioResult
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.units import move_text
from sparse_apca.wording import clipped, counted, percent, printable

N_WORST = 10
_N_TOLD = 5
_PERIODS, _MOVES = TypeAdapter(list[PortfolioPeriod]), TypeAdapter(list[PortfolioMove])


@dataclass(frozen=True, eq=False)
class _Book:
    """The weights in force on each period, and the moves that they multiply."""

    weights: Floats
    """A row for each set of weights × the fit's series."""
    in_force: Ints
    """Each period's row of `weights`."""
    filled: Filled

    def moves(self) -> Floats:
        if len(self.weights) == 1:
            return self.filled.values @ self.weights[0]
        return np.vecdot(self.filled.values, self.weights[self.in_force])

    def filled_shares(self) -> Floats:
        late, sizes = np.flatnonzero(self.filled.listed_at), np.abs(self.weights)
        is_estimate = np.arange(len(self.in_force))[:, None] < self.filled.listed_at[late]
        return divide(np.vecdot(is_estimate, sizes[:, late][self.in_force]), sizes.sum(1)[self.in_force])

    def kinds(self, rows: Ints, parts: CommonParts) -> Floats:
        """Rows × factors. An estimated move has the kinds of the moves that it was estimated from."""
        exposures = self.filled.in_listed_series(self.weights[self.in_force[rows]], rows) * parts.scales
        return exposures @ parts.loadings.T * parts.scores


@collection_paused()
def explain_portfolio(
    panel: Panel, request: FitRequest, result: FitResult, model: ScoringModel, weights: Panel
) -> PortfolioResult:
    """A portfolio's move on every fitted period, taken apart on the shocks and on its own worst periods.

    `result` and `model` are what `analyse` gave for the `panel` and the `request`. `weights` is from `read_weights`.
    """
    result, values, shown = fitted_moves(panel, request, result, model)
    placed, warnings = weighting.matched(weights.series, weights.values, result.series, panel.aliases)
    weighting.require_a_match(weights.series, placed, result.series)
    moves, is_held = weighting.simple_moves(shown, model.codes), np.abs(placed).max(0) > 0
    book = _Book(*_in_force(weights.index, placed, result.index), fill(moves, is_held))
    totals, shares = book.moves(), book.filled_shares()

    row_of = {label: row for row, label in enumerate(result.index)}
    shocks = {
        row_of[one.period]: range(row_of[one.start or one.period], row_of[one.period] + 1)
        for one in result.shocks
    }
    active = np.flatnonzero(np.abs(book.weights).max(1)[book.in_force])
    worst = active[np.argsort(totals[active], kind="stable")[:N_WORST]].tolist()
    spans = [*shocks.values(), *(range(row, row + 1) for row in worst)]
    rows, firsts = np.concatenate(spans), np.cumsum([0, *map(len, spans[:-1])])
    parts = model.scorer.common_parts(values, rows)
    if moves is not values and not result.units.levels:
        parts = parts._replace(scales=zero_filled(rescaled(parts.scales, values[rows], moves[rows])))
    by_kind = np.add.reduceat(book.kinds(rows, parts), firsts)
    by_series = np.add.reduceat(book.weights[book.in_force[rows]] * book.filled.values[rows], firsts)
    labels = {row: one.label for one in result.shocks for row in shocks[row_of[one.period]]}
    described = _MOVES.validate_python(
        {
            "period": result.index[covered[-1]],
            "start": result.index[covered[0]],
            "move": move,
            "filled": shares[covered[0]],
            "is_shock": covered[-1] in labels,
            "label": labels.get(covered[-1]),
            "kinds": [
                {"factor": j + 1, "label": result.factors[j].label, "move": one}
                for j, one in enumerate(kinds)
            ],
            "own": move - sum(kinds),
            "contributors": contributors,
        }
        for covered, move, kinds, contributors in zip(
            spans,
            np.add.reduceat(totals[rows], firsts).tolist(),
            by_kind.tolist(),
            _contributors(by_series, result.series),
            strict=True,
        )
    )

    held, largest = list(compress(result.series, is_held)), placed[np.abs(placed).sum(1).argmax()]
    unit = weighting.unit_of(dict(zip(held, largest[is_held].tolist(), strict=True)), result.units)
    on_shocks, on_worst = described[: len(shocks)], described[len(shocks) :]
    return PortfolioResult(
        text=_text([one for one in on_shocks if row_of[one.period] >= active[0]], on_worst, unit),
        unit=unit,
        periods=_PERIODS.validate_python(
            {"period": period, "move": move, "filled": share}
            for period, move, share in zip(result.index, totals.tolist(), shares.tolist(), strict=True)
        ),
        shocks=on_shocks,
        worst=on_worst,
        warnings=[*map(FitWarning.of, weights.warnings), *warnings, *_doubts(result, book, moves, active[0])],
        notes=[
            *weights.notes,
            *_notes(result.index, active, shares),
            *weighting.meanings(held, result.units),
        ],
    )


def _in_force(dates: list[str], weights: Floats, index: list[str]) -> tuple[Floats, Ints]:
    """A dated weight is held from the end of its period, and nothing is held before the first."""
    if not dates:
        return weights, np.zeros(len(index), dtype=np.intp)
    calendar, row_of = Calendar.of(index), {label: row for row, label in enumerate(index)}

    def first_row(date: str) -> int:
        if date in row_of:
            return row_of[date] + 1
        if calendar and (covered := span(date)):
            return calendar.rows_dated_in(covered).stop
        if date.isdecimal() and all(map(str.isdecimal, index)):
            return sum(int(label) <= int(date) for label in index)
        raise InputError(
            "invalid_weights",
            f"The weights are dated {date[:100]}, which is no period of the fit ({index[0]} to {index[-1]}). "
            "Label them as the panel's periods are.",
        )

    starts = np.array(list(map(first_row, dates)))
    order = np.argsort(starts, kind="stable")
    weights = np.vstack([np.zeros(weights.shape[1]), weights[order]])
    in_force = np.searchsorted(starts[order], np.arange(len(index)), "right")
    if not weights[np.unique(in_force)].any():
        raise InputError(
            "invalid_weights",
            f"A dated weight is held from the end of its period, and none is held by the fit's last, {index[-1]}. "
            "To test today's weights on the past, send them with no date.",
        )
    return weights, in_force


def _contributors(by_series: Floats, series: list[str]) -> Iterator[list[dict[str, object]]]:
    count = min(weighting.N_CONTRIBUTORS, len(series))
    columns = np.argpartition(-np.abs(by_series), count - 1)[:, :count]
    for chosen, moves in zip(
        columns.tolist(), np.take_along_axis(by_series, columns, 1).tolist(), strict=True
    ):
        ranked = sorted(zip(chosen, moves, strict=True), key=lambda pair: (-abs(pair[1]), pair[0]))
        yield [{"series": series[column], "move": move} for column, move in ranked if move]


def _doubts(result: FitResult, book: _Book, moves: Floats, first: int) -> Iterator[FitWarning]:
    weights = book.weights[np.unique(book.in_force)]
    is_unknown = book.filled.unknown & np.isnan(moves[first]) & (book.weights[book.in_force[first]] != 0)
    is_unknown |= book.filled.ended & (book.weights[book.in_force[-1]] != 0)
    message = (
        "These series ended early, or have too few values to be estimated before they began: {}. They count as "
        "unmoved where they have no value, so the losses may be understated. Put their weight on similar series."
    )
    yield from weighting.doubt("unknown_moves", message, result.series, weights, is_unknown)
    # Whatever makes the values no moves makes their sum none either.
    yield from (
        one for one in result.warnings if one.code in ("looks_like_levels", "looks_seasonal", "mixed_panel")
    )


def _notes(index: list[str], active: Ints, shares: Floats) -> Iterator[str]:
    if active[0]:
        yield f"A dated weight is held from the end of its period, so nothing is held before {index[active[0]]}."
    if shares.any():
        yield (
            f"Until {index[np.flatnonzero(shares)[-1]]}, up to {percent(shares.max())} of the gross weight was not "
            "yet listed. Its moves are estimated from the other series, and lack the risk that is its own."
        )


def _text(shocks: list[PortfolioMove], worst: list[PortfolioMove], unit: str) -> str:
    def line(one: PortfolioMove) -> str:
        kind = max(one.kinds, key=lambda kind: abs(kind.move))
        parts = [f"{move_text(kind.move, unit)} '{clipped(kind.label or f'Factor {kind.factor}', 40)}'"]
        if len(one.kinds) > 1:
            parts.append(f"{move_text(one.move - one.own - kind.move, unit)} other kinds")
        parts.append(f"{move_text(one.own, unit)} own")
        leaders = ", ".join(
            f"{clipped(by.series, 40)} {move_text(by.move, unit)}" for by in one.contributors[:3]
        )
        when = " to ".join(dict.fromkeys([one.start, one.period]))
        estimated = f"; {one.filled:.0%} estimated" * (one.filled >= 0.005)
        return f"  {when}  {move_text(one.move, unit):>8} = {', '.join(parts)}; by {leaders or 'none'}{estimated}"

    losses = sorted((one for one in shocks if one.move < 0), key=lambda one: one.move)
    lines = []
    if shocks:
        lines.append(f"The portfolio lost on {len(losses):,} of {counted(len(shocks), 'shock')}.")
        lines[0] += " The costliest:" * bool(losses)
    lines += map(line, losses[:_N_TOLD])
    others = [one for one in worst if not one.is_shock]
    lines.append(f"Shocks make {len(worst) - len(others)} of its {counted(len(worst), 'worst period')}.")
    lines[-1] += " The worst of the others:" * bool(others)
    lines += map(line, others[:_N_TOLD])
    return printable(lines)
