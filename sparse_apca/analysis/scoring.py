"""Was this a systemic period? Scores new periods with a finished fit."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from pydantic import BaseModel

from sparse_apca.analysis.continuation import continue_fit
from sparse_apca.analysis.scoring_model import ScoringModel as ScoringModel
from sparse_apca.analysis.screening import Screened, first_breaks, no_movement, repeats, screen
from sparse_apca.core import PeriodScores, estimator_named
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats
from sparse_apca.core.result import Notice
from sparse_apca.errors import InputError
from sparse_apca.panel.coverage import ALWAYS_ENOUGH_SERIES as ALWAYS_ENOUGH_SERIES
from sparse_apca.panel.coverage import too_few
from sparse_apca.panel.joining import dated_like, join_split_periods
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning, documented
from sparse_apca.schema.requests import fit_errors
from sparse_apca.schema.results import Numbers, or_null

IMPLAUSIBLE_SCORE = 100
_UNITS_REMEDY = "Send values of the kind and units that the fit was sent."


class FactorScores(BaseModel):
    """One factor on the new periods."""

    scores: Numbers = documented("The factor's dense score, on the scale of its `values`.", [-7.4, 0.3])
    active: list[bool | None] = documented("Whether the fit's rule selects the period.", [True, False])
    threshold: float = documented("The least size of an active score.", 2.1)
    thresholds: Numbers = documented(
        "The threshold of each period. After a fit with gaps, it is higher where fewer series have a value.",
        [2.1, 2.1],
    )


class Scores(BaseModel):
    """New periods, scored with no refit."""

    index: list[str] = documented("The new periods.", ["2011-08-08", "2011-08-09"])
    factors: list[FactorScores] = documented("The scores on each factor of the fit.", [])
    n_observed: list[int] = documented("How many series each score rests on.", [325, 326])
    absent_series: list[str] = documented("Fitted series that the new data lacks.", ["XOM"])
    ignored_series: list[str] = documented("New series that the fit does not use.", ["TSLA"])
    notes: list[str] = documented("How the data was read, and why a score is null.", [])
    selected: list[bool | None] = documented(
        "Whether the fit's rule selects the period. With `surprise` it may do so though no factor is active.",
        [True, False],
        default=[],
    )
    rarity: Numbers | None = documented(
        "For `surprise`: the share of fitted periods that were at least as surprising. Null for other methods.",
        [0.002, 0.41],
        default=None,
    )
    warnings: list[FitWarning] = documented("Reasons to doubt these scores. Read them first.", [], default=[])


def score(model: ScoringModel, new: Panel) -> Scores:
    """Score new periods with a fit's own transform, scaling and loadings.

    Series are matched by name, and `InputError` is raised if too few match.
    """
    if model.state:
        new = dated_like(join_split_periods(new), model.recent_labels[-1])
    used = model.scorer.used
    matches = match_names(new.series, model.series, model.aliases)
    positions = {name: at for name, at in matches.items() if used[at]}
    needed = _require_overlap(model, new, len(positions))
    if not new.index:
        raise InputError("no_data", "The new data has no period. Send at least one.")
    aligned = np.full((len(new.index), len(model.series)), np.nan)
    columns = [column for column, name in enumerate(new.series) if name in matches]
    aligned[:, [matches[new.series[column]] for column in columns]] = new.values[:, columns]
    # The fit left out its constant series, so only their last values tell when they move.
    last = model.last_rows[-1]
    constants = np.where(~used & (model.last_rows == last).all(0), last, np.nan)
    breaks = dict(first_breaks(Panel(new.index, model.series, aligned), constants, len(model.recent_labels)))
    aligned[:, ~used] = np.nan

    values, notes, warnings, known, shown = continue_fit(
        model, replace(new, series=model.series, values=aligned)
    )
    n_given = (~np.isnan(values)).sum(1)
    is_enough = n_given >= min(needed, model.fewest_observed)
    if model.state:  # the fit left out its own thin periods
        is_enough &= (n_given >= model.fewest_observed) | ~too_few(n_given, len(positions))
    screened = model.yardstick and screen(
        model.yardstick, Panel(new.index, model.series, values), is_enough, shown
    )
    found, set_aside = _without_lone_moves(model, values, new.index, is_enough, screened)
    scored = found.scored & is_enough[:, None]
    for row, broken in breaks.items():
        warnings.append(broken.notice(new.index[row]))
        if found.rarity is not None and broken.rarity < 1:
            found.rarity[row] = np.fmin(found.rarity[row], broken.rarity)
    warnings += _stuck(model, new.index, aligned)

    absent = [model.series[at] for at in sorted(set(np.flatnonzero(used).tolist()) - set(positions.values()))]
    ignored = [name for name in new.series if name not in positions]
    notes = [*new.notes, *notes]
    if absent:
        notes.append(f"Scored without {len(absent):,} of the fit's series: {name_some(absent)}.")
        if 4 * len(absent) > used.sum():
            warnings.append(
                Notice("absent_series", f"{notes[-1]} Send them too, named as the fit names them.")
            )
    if ignored:
        notes.append(f"Ignored, as the fit does not use them: {name_some(ignored)}.")
    if gaps := int((len(positions) - n_given[n_given > 0]).sum()):
        notes.append(f"Missing cells: {gaps:,}. Each period is scored on the series that it has.")
    is_early = is_enough & estimator_named(model.scorer.method).offers.rarity
    if unscored := list(compress(new.index, ~scored.all(1) & ~is_early & ~known)):
        notes.append(f"Too few values to give a score: {name_some(unscored)}.")
    if early := list(compress(new.index, ~scored.all(1) & is_early)):
        notes.append(
            f"Too little history, or too few series that moved, to give a score: {name_some(early)}."
        )
    if scored.any() and np.median(np.abs(found.scores[scored])) > IMPLAUSIBLE_SCORE:
        notes.append(f"These scores are implausibly large. {_UNITS_REMEDY}")
    if set_aside.any():
        periods = [new.index[row] for row in np.flatnonzero(set_aside.any(1))]
        notes.append(f"Scored without a lone move: {name_some(periods)}.")
    warnings += screened.notices() if screened else _implausible(new.index, found.scores * scored)

    scores, thresholds, active = (or_null(scored.T, part.T) for part in found[:3])
    rarity = found.rarity
    return Scores(
        index=new.index,
        factors=[
            FactorScores(scores=scores[j], active=active[j], threshold=threshold, thresholds=thresholds[j])
            for j, threshold in enumerate(model.scorer.thresholds.tolist())
        ],
        n_observed=(n_given - set_aside.sum(1)).tolist(),
        absent_series=absent,
        ignored_series=ignored,
        notes=notes,
        selected=or_null(scored.any(1), model.scorer.selects(found)),
        rarity=None if rarity is None else or_null(is_enough & ~np.isnan(rarity), rarity),
        warnings=[FitWarning.of(one) for one in (*new.warnings, *warnings)],
    )


def _require_overlap(model: ScoringModel, new: Panel, n_common: int) -> int:
    """How many series a score needs."""
    n_fitted = int(model.scorer.used.sum())
    needed = max(len(model.scorer.thresholds) + 1, min(math.ceil(n_fitted / 4), ALWAYS_ENOUGH_SERIES))
    if n_common < (needed := min(needed, n_fitted)):
        raise InputError(
            "too_few_common_series",
            f"The new data shares {n_common} series with the fit, and scoring needs {needed}. Name them as the "
            f"fit does ({name_some(model.series)}); the new data has {name_some(new.series)}.",
        )
    return needed


def _without_lone_moves(
    model: ScoringModel, values: Floats, index: list[str], is_enough: Bools, screened: Screened | None
) -> tuple[PeriodScores, Bools]:
    """The scores, and the cells that were set aside because each would have decided its period alone."""

    # The fit left out periods with too few values, so they must not reach the scorer's memory of earlier rows.
    rows = is_enough if model.state and is_enough.any() else np.ones(len(index), dtype=bool)
    nearest = np.maximum(rows.cumsum() - 1, 0)  # the other rows' answers are null, whatever they hold here

    def without(cells: Bools) -> PeriodScores:
        with fit_errors():
            found = model.scorer.score(np.where(cells, np.nan, values)[rows], list(compress(index, rows)))
        scores, thresholds, active, scored = (part[nearest] for part in found)
        rarity = None if found.rarity is None else found.rarity[nearest]
        return PeriodScores(scores, thresholds, active, scored, rarity)

    offers = estimator_named(model.scorer.method).offers
    lone = np.zeros(values.shape, dtype=bool)
    found = without(lone)
    # A method whose shocks are joint cuts a period's largest move down by itself, as it does in a monitor.
    if screened and not offers.joint and screened.lone.any():
        lone = screened.lone.copy()
        others = without(lone)
        # A score's mean square is about 1 in the fit, which gives a scale where the threshold is zero.
        has_moved = np.abs(found.scores - others.scores) > np.maximum(found.thresholds, 1)
        decides = ((found.active != others.active) | has_moved).any(1)
        lone &= decides[:, None]
        found = without(lone) if lone.any() else found
    if screened and offers.rarity and (doubted := screened.is_doubted).any():
        # A doubted row keeps its answer, and must not make the rows after it look calm.
        others = without(np.broadcast_to(doubted[:, None], values.shape))
        parts = (np.where(doubted[:, None], own, other) for own, other in zip(found, others, strict=True))
        found = PeriodScores(*parts, np.where(doubted, found.rarity, others.rarity))  # type: ignore[call-arg, arg-type]
    return found, lone


def _stuck(model: ScoringModel, index: list[str], levels: Floats) -> Iterator[Notice]:
    is_repeat = repeats(np.vstack([model.last_rows[-1], levels]))[1:]
    # The fit's last row may come again, as a starting point.
    is_repeat[0] &= index[0] != model.recent_labels[-1]
    if is_repeat.any():
        yield no_movement(
            f"Every value repeats the period before on {name_some(list(compress(index, is_repeat)))}"
        )


def _implausible(index: list[str], scores: Floats) -> Iterator[Notice]:
    """A model that an earlier release stored has no yardstick, so its scores must show what is amiss."""
    if periods := list(compress(index, np.abs(scores).max(1) > IMPLAUSIBLE_SCORE / 2)):
        yield Notice(
            "wrong_units",
            f"The scores of these periods are implausibly large: {name_some(periods)}. Look for a wrong tick. "
            f"{_UNITS_REMEDY}",
        )
