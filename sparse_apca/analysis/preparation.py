"""From a panel as it was read to the one that is fitted: a subset, a window and a transform."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from sparse_apca.analysis import remarks
from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.grouping import Groups, groups_of
from sparse_apca.analysis.remarks import Findings
from sparse_apca.analysis.units import infer_units
from sparse_apca.core.baseline.calendar import Rhythm
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.numerics.scaling import survey
from sparse_apca.core.result import Notice
from sparse_apca.core.selection.factor_count import default_max_factors
from sparse_apca.panel.baseline import BaselineState, check_country
from sparse_apca.panel.changes import ChangeState, changes_at
from sparse_apca.panel.choice import TransformChoice, settle_transform
from sparse_apca.panel.coverage import thin_periods
from sparse_apca.panel.joining import join_split_periods
from sparse_apca.panel.known import known_rows
from sparse_apca.panel.names import require_known
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.spacing import ONE_DAY, Times, spacing_of, times_of
from sparse_apca.panel.subsets import only_periods, only_series, window_rows
from sparse_apca.panel.transforms import (
    BASELINE,
    MAX_LAGS,
    codes_for,
    lags_of,
    need_positive,
    require_positive,
)
from sparse_apca.schema.requests import AppliedTransforms, FitRequest, fit_errors, transforms_in
from sparse_apca.schema.units import Units

RECENT_LABELS = 500  # enough to tell the calendar's trading days and hours


@dataclass(frozen=True, eq=False)
class Prepared:
    """A panel that is ready to be fitted, and how it was made."""

    panel: Panel
    codes: list[int]
    """Each series' transform, as `transforms.codes_for` gives it."""
    last_rows: Floats
    """The window's last untransformed rows."""
    recent_labels: list[str]
    """The window's last labels, without those of thin periods."""
    warnings: list[Notice] = field(default_factory=list)
    """Those of the reading, and then those of preparing."""
    request: FitRequest = field(default_factory=FitRequest)
    """The request, with what `transform: auto` chose."""
    state: ChangeState | None = None
    """From which later rows continue."""
    slower_series: list[str] = field(default_factory=list)
    """The series of a lower frequency than the panel."""
    shown: ShownMoves | None = None
    """The moves to show, if they are not the values that are fitted."""
    baseline: BaselineState | None = None
    """From which later rows continue, for the series that take a baseline."""
    step_days: float = 0.0
    """The usual time between periods; zero if they are not dates."""
    is_auto: bool = False
    """Whether `auto` chose the transform. The caller then never promised positive prices."""

    def units(self, groups: Groups | None) -> Units:
        """The units of the moves that are shown."""
        panel, codes = self.panel, self.codes
        if self.baseline and self.shown:
            panel, codes = replace(panel, values=self.shown.moves), self.baseline.shown_as(codes)
        return infer_units(panel, codes, self.request.unit, groups, self.request.standardizes)

    @property
    def transform(self) -> AppliedTransforms:
        """The transform that was used."""
        return cast(AppliedTransforms, self.request.transform)

    def warnings_with(self, of_fit: Iterable[Notice]) -> list[Notice]:
        """These warnings and then the fit's, without advice that cannot help a series of a lower frequency.

        Parameters
        ----------
        of_fit : The warnings that the core gave for this panel.
        """
        return [*self.warnings, *remarks.without_slower_series(of_fit, self.panel, self.slower_series)]


def prepare(panel: Panel, request: FitRequest) -> Prepared:
    """Apply a request's `series`, `transform`, `start` and `end`, and drop the periods that cannot be fitted.

    Parameters
    ----------
    panel : As it was read. It is not altered, and its values are shared where nothing changes them.
    request : Raises `InputError` if it names what the panel lacks, or its transform is undefined.
    """
    is_auto = "auto" in transforms_in(request.transform)
    found, request, choice = _prepare(panel, request)
    notes = [*found.levels.notes, *remarks.choice_note(choice, request), *remarks.notes(found)]
    warnings = [*panel.warnings, *choice.warnings, *remarks.warnings(found, request)]
    return Prepared(
        replace(found.fitted, notes=notes, transform_codes=None, warnings=[]),
        found.state.codes,
        found.levels.values[-MAX_LAGS:].copy(),
        found.labels(~found.thin)[-RECENT_LABELS:],
        warnings,
        request,
        found.state,
        remarks.slower_series(found),
        found.shown,
        found.baseline,
        found.step_days,
        is_auto,
    )


def prepare_again(
    panel: Panel, request: FitRequest, applied: AppliedTransforms
) -> tuple[Panel, ShownMoves | None]:
    """`Prepared.panel` and `shown` once more, for a fit that `applied` this transform. It writes no remarks."""
    # The transform now names series alone, and one of them may share its name with a group.
    found = _prepare(panel, request.model_copy(update={"transform": applied, "groups": None}))[0]
    return found.fitted, found.shown


def check_request(panel: Panel, request: FitRequest) -> FitRequest:
    """Refuse all that can be known to fail without fitting, and fill in the defaults that need the panel.

    It writes no notes or warnings. Where the request takes the values as they are and there are no gaps, it does
    not read the labels either.

    Parameters
    ----------
    panel : As it was read.
    request : `transform: auto` stays, so that the fit can say what it chose.
    """
    values, resolved = panel.values, request
    is_whole = all(one is None for one in (request.series, request.start, request.end, request.known_periods))
    if not (is_whole and request.transform == "none" and values.size and not np.isnan(values.min())):
        found, resolved, _ = _prepare(panel, request, is_check=True)
        values = found.fitted.values
    with fit_errors():
        n_usable = int(survey(values, resolved.options()).usable.sum())
    max_factors = request.max_factors or default_max_factors(len(values), n_usable)
    return request.model_copy(update={"standardize": resolved.standardizes, "max_factors": max_factors})


def _prepare(
    panel: Panel, request: FitRequest, is_check: bool = False
) -> tuple[Findings, FitRequest, TransformChoice]:
    check_country(request.holidays)
    if isinstance(request.transform, dict):
        groups = [str(group).strip() for group in (request.groups or {}).values()]
        require_known("transform", request.transform, panel.series, panel.aliases, groups)
    if request.series is not None:
        panel = only_series(panel, list(map(str, request.series)))
    panel = join_split_periods(panel)
    if not panel.values.size:
        with fit_errors():
            request.options().check_shape(*panel.values.shape)
    first, stop = window_rows(panel, request.start, request.end)
    request, choice = _with_transform(request, only_periods(panel, slice(first, stop)))
    return (
        _transform(
            only_periods(panel, slice(stop)), first, codes_for(panel, request.transform), request, is_check
        ),
        request,
        choice,
    )


def _with_transform(request: FitRequest, window: Panel) -> tuple[FitRequest, TransformChoice]:
    groups = None
    if isinstance(request.transform, dict) and request.groups:
        groups = groups_of(request.groups, window.series, window.aliases)
    choice = settle_transform(request.transform, window, groups)
    changes: dict[str, object] = {"transform": choice.transform}
    if choice.standardize and request.standardize is None:
        changes["standardize"] = request.options().accepts("standardize")
    return request.model_copy(update=changes), choice


def _transform(panel: Panel, first: int, codes: list[int], request: FitRequest, is_check: bool) -> Findings:
    """Transform the rows from `first` on. Earlier rows only give the first changes, or the baseline, a start."""
    seen = ~np.isnan(panel.values)
    has_values = np.asarray(seen.any(1))
    empty = [panel.index[row] for row in first + np.flatnonzero(~has_values[first:])]
    if not has_values.all():
        panel, seen, first = only_periods(panel, has_values), seen[has_values], int(has_values[:first].sum())
    (times, dated), lags = times_of(panel.index), lags_of(codes)
    learned_from = slice(max(first - lags, 0), None)
    state = ChangeState.before_any_row(
        codes, dated, spacing_of(times[learned_from], seen[learned_from], dated)
    )

    levels = only_periods(panel, slice(first, None))
    require_positive(levels, codes)
    if first and lags and levels.index:
        state = _state_before(state, times[: first + 1], panel.values[:first])
    changes = changes_at(state, times[first:], levels.values)
    step_days = Rhythm.of(times, dated).step / ONE_DAY
    known, unmatched = known_rows(panel.index, list(map(str, request.known_periods or ())), step_days)
    values, baseline, shown = changes.values, None, None
    if BASELINE in codes and not is_check:  # a check learns as much from the levels
        whole = replace(panel, values=np.vstack([panel.values[:first], values]) if first else values)
        with fit_errors():
            baseline, compared = BaselineState.learn(whole, codes, times, dated, known, request.holidays)
        values, shown = compared.to_fit[first:], ShownMoves(*compared[1:]).at(slice(first, None))
    known = known[first:]
    seen = ~np.isnan(values) if lags or baseline else seen[first:]
    # With mixed codes, the panel's first rows would hold only the series that need fewer earlier values.
    seen[: max(lags - first, 0)] = False
    is_usable = seen.any(1)
    thin = np.zeros(len(seen), dtype=bool)
    if not seen[is_usable.argmax() if len(seen) else 0 :].all():
        thin = thin_periods(seen, times[first:], state.spacing)
    thin &= ~known
    kept = is_usable & ~thin & ~known
    return Findings(
        levels=levels,
        times=times[first:],
        step_days=step_days,
        fitted=only_periods(replace(levels, values=values), kept),
        shown=shown and shown.at(np.flatnonzero(kept)),
        state=changes.state,
        baseline=baseline,
        after_holes=changes.after_holes,
        seen=seen,
        kept=kept,
        thin=thin,
        known=known,
        empty=empty,
        unmatched=unmatched,
    )


def _state_before(state: ChangeState, times: Times, earlier: Floats) -> ChangeState:
    """Take in the rows before a window, as far back as a change can reach. `times` ends with the window's first."""
    begin = int(np.searchsorted(times, times[-1] - MAX_LAGS * state.spacing.reach.max()))
    # A price outside the window is no reason to refuse the request.
    usable = np.where((earlier[begin:] <= 0) & need_positive(state.codes), np.nan, earlier[begin:])
    return changes_at(state, times[begin:-1], usable).state
