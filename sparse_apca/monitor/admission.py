"""What a monitor accepts: its history, and then rows, sorted into new periods, harmless repeats and corrections."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.grouping import groups_of
from sparse_apca.analysis.units import infer_units
from sparse_apca.core.choices import MIN_HORIZONS
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.model import MIN_PERIODS, check_size
from sparse_apca.errors import ConflictError, InputError
from sparse_apca.ingest.fit_requests import checked
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.ingest.values.dates import come_twice
from sparse_apca.monitor.portfolios import checked_weights, with_weights
from sparse_apca.monitor.rows import columns_of, joined, take
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.panel.baseline import check_country, monitor_defaults, seasonal_warning, unused_holidays
from sparse_apca.panel.choice import TransformChoice, settle_transform
from sparse_apca.panel.joining import dated_like, join_split_periods
from sparse_apca.panel.known import known_rows, unmatched_warning
from sparse_apca.panel.names import match_names, require_known
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Span, span
from sparse_apca.panel.spacing import ONE_DAY, low_quantile, times_of
from sparse_apca.panel.subsets import only_periods
from sparse_apca.panel.transforms import BASELINE, MAX_LAGS, codes_for, require_positive
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import MonitorRequest
from sparse_apca.schema.requests import Transforms, transforms_in

SAME_VALUE = 1e-9
"""The relative difference that saving a number as text and reading it again can make."""
_REMEDY = "To change the past on purpose, send it again with correct=true. Later verdicts are then redone."
_PERIODS_THAT_TELL = 20
_NIGHT = 1, 2, 3  # the hours in which a change of the clock repeats or skips one
_CLOCK_CHANGE = 60  # in minutes
# The longest step in days, then the default warm-up and the default distance between refits.
_DEFAULTS = (4, 750, 250), (20, 156, 52), (float("inf"), 60, 12)


class Beginning(NamedTuple):
    """A monitor that has taken in no period yet, the history that it is to replay, and doubts about that."""

    state: MonitorState
    history: Panel
    warnings: list[FitWarning]


def begin(request: MonitorRequest, panel: Panel) -> Beginning:
    """Check a request against its history, and settle its defaults. It is quick, and raises `InputError`."""
    panel = join_split_periods(panel)
    check_size(MIN_PERIODS, len(panel.series))
    if len(panel.index) < 2:
        raise InputError("too_few_periods", "A monitor needs two periods to tell its frequency. Send more.")
    times, dated = times_of(panel.index, may_be_dates=not panel.counts_rows)
    step_days = float(low_quantile(np.diff(times[:_PERIODS_THAT_TELL]), 0.5) / ONE_DAY) if dated else 0.0
    offsets, notes = sorted(set(panel.utc_offsets.values())), list(panel.notes)
    in_utc = panel.in_utc or offsets == [0]
    if not in_utc and step_days < 1 and _runs_through_the_night(panel):
        panel, in_utc = _on_clock(panel, in_utc=True), True
        notes.append(
            "Periods are labelled in UTC, since a change of the clock would repeat one of the local hours."
        )
    _, warm_up, refit_every = next(one for one in _DEFAULTS if step_days <= one[0])
    groups = None if request.groups is None else {name: str(one) for name, one in request.groups.items()}
    choice = _choice(request.transform, panel, groups or {}, request.warm_up or warm_up)
    transform = choice.transform
    codes, window = codes_for(panel, transform), None
    if BASELINE in codes:
        warm_up, refit_every, window = monitor_defaults(times, dated)
    least = MIN_HORIZONS * request.horizon + MAX_LAGS
    warm_up = request.warm_up or max(warm_up, least)
    if warm_up < least:
        detail = (
            f"A horizon of {request.horizon} needs a warm_up of at least {least}. Raise it, or leave it out."
        )
        raise InputError("invalid_option", detail)

    check_country(request.holidays)
    known_periods = list(map(str, request.known_periods or ()))
    unmatched = known_rows(panel.index, known_periods, step_days)[1]
    doubts = [
        *panel.warnings,
        *seasonal_warning(panel.values, times, dated, codes),
        *unused_holidays(request.holidays, codes, step_days),
        *unmatched_warning(unmatched, panel.index, dated),
    ]
    if choice.reason:
        notes.append(choice.note)
    warnings = list(map(FitWarning.of, [*doubts, *choice.warnings]))
    is_told = any(one.code == "looks_seasonal" for one in doubts)
    if request.transform == "none" and not is_told:
        advice = _choice("auto", panel, {}, warm_up)
        if advice.transform != "none":
            named = f"'{advice.transform}', or " * isinstance(advice.transform, str)
            message = f"{advice.reason} Create the monitor with transform {named}'auto'."
            warnings.append(FitWarning(code="looks_like_levels", message=message))
    if unknown := sorted(set(groups or ()) - set(match_names(groups or (), panel.series, panel.aliases))):
        message = (
            f"These series have a group but are not in the history: {name_some(unknown)}. Check their names."
        )
        warnings.append(FitWarning(code="unmatched_groups", message=message))

    settings = Settings(
        transform=transform,
        alert_rate=request.alert_rate,
        warm_up=warm_up,
        refit_every=request.refit_every or refit_every,
        groups=groups,
        codes=dict(zip(panel.series, codes, strict=True)) if "fred" in transforms_in(transform) else {},
        aliases=panel.aliases,
        first_period=panel.index[0],
        step_days=step_days,
        notes=notes,
        is_auto="auto" in transforms_in(request.transform),
        notify=list(request.notify),
        horizon=request.horizon,
        unit=request.unit,
        day_first=panel.day_first,
        in_utc=in_utc,
        utc_offsets=offsets,
        holidays=request.holidays,
        known_periods=known_periods,
        window=window,
        refits_early=BASELINE in codes and request.refit_every is None,
    )
    if isinstance(request.unit, dict):  # a wrong name is refused now, and not by a refit
        first_rows = only_periods(panel, slice(2))
        infer_units(
            first_rows,
            settings.codes_of(panel.series),
            request.unit,
            groups_of(groups or {}, panel.series, panel.aliases),
        )
    for name, weights in (request.portfolios or {}).items():
        settings, more = with_portfolio(settings, panel.series, name, weights, 0)
        warnings += more
    state = MonitorState(settings)
    return Beginning(state, tidy(state, panel), warnings)


def _choice(asked: Transforms, history: Panel, groups: dict[str, str], warm_up: int) -> TransformChoice:
    """The warm-up tells prices from changes. Whether the calendar matters takes the whole history, as in a fit."""
    group_of = groups_of(groups, history.series, history.aliases)
    whole, first = (
        settle_transform(asked, one, group_of) for one in (history, only_periods(history, slice(warm_up)))
    )
    choice = whole if "baseline" in transforms_in(whole.transform) | transforms_in(first.transform) else first
    if isinstance(asked, str):
        return choice
    require_known("transform", asked, history.series, history.aliases, groups.values())
    # A member of a group may have its first value later.
    known = match_names(groups, history.series, history.aliases)
    later = {
        name: one
        for name, group in groups.items()
        if name not in known and (one := asked.get(group, "auto")) != "auto"
    }
    settled = {"*": choice.transform} if isinstance(choice.transform, str) else choice.transform
    return choice._replace(transform=later | settled) if later else choice


def with_portfolio(
    settings: Settings, series: list[str], name: str, weights: dict[str, float] | None, position: int
) -> tuple[Settings, list[FitWarning]]:
    """The settings once a portfolio has these weights from a position on, and doubts about them. None removes it."""
    warnings = []
    if weights is not None:
        checked(MonitorRequest, {"portfolios": {name: weights}})
        warnings = checked_weights(name, weights, series, settings.aliases)
    return replace(settings, holdings=with_weights(settings.holdings, name, weights, position)), warnings


def read_rows(
    read: Callable[[ReadOptions], Panel], options: ReadOptions, settings: Callable[[], Settings]
) -> Panel:
    """Read new rows. A date such as 01/02/2024 is read in the history's order, for which alone `settings` is called."""
    try:
        return read(options)
    except InputError as error:
        if error.code != "ambiguous_date" or (day_first := settings().day_first) is None:
            raise
    rows = read(options.model_copy(update={"day_first": day_first}))
    rows.notes.append(
        f"Dates were read {'day' if day_first else 'month'} first, as in the monitor's history."
    )
    return rows


class Admitted(NamedTuple):
    """What a call's rows amount to."""

    periods: list[str]
    """The labels of its rows, as the monitor spells them."""
    new: Panel
    """The rows that come after the monitor's last period."""
    corrected: Panel
    """The rows that replace a known period or come before the last, with every value that they are to have."""


def admit(
    state: MonitorState, sent: Panel, last: str, known: Callable[[list[str]], Panel], *, correct: bool = False
) -> Admitted:
    """Sort the sent rows. If any is refused, with `InputError` or `ConflictError`, none may be stored.

    `last` is the last accepted period, judged or not, and `known` gives the stored rows among some labels. A row
    that repeats values of a known period is harmless, even if it has fewer. But with `correct`, a blank clears one.
    """
    timed = dated_like(join_split_periods(_on_own_clock(sent, state.settings)), last)
    timed = replace(timed, index=[_respelled(label, last, state.settings) for label in timed.index])
    rows = tidy(state, timed)
    blanks = _blanks(state, timed, sent, known) if correct else {}
    if blanks:
        rows = _with_places(rows, timed.index, blanks)
    _require_fit_for(state, rows, sent)
    stored = known(rows.index)
    before = dict(zip(stored.index, columns_of(stored, rows.series), strict=True))
    new, corrected, final = [], [], rows.values.copy()
    for at, (label, values) in enumerate(zip(rows.index, rows.values, strict=True)):
        if label not in before and _comes_after(label, last):
            new.append(at)
        elif label not in before:
            if not correct:
                detail = f"{label} is not a known period, and comes before the last one, {last}. {_REMEDY}"
                raise ConflictError("period_out_of_order", detail)
            corrected.append(at)
        elif (
            differs := ~np.isclose(values, before[label], SAME_VALUE, 0) & ~np.isnan(values)
        ).any() or label in blanks:
            if not correct and _may_be_second_pass(sent, label, last, state.settings):
                message = (
                    f"{label} came again with other values, as it does when the clocks go back. The first were "
                    "kept. If these are a correction, send them again with correct=true."
                )
                if (warning := Notice("repeated_hour", message)) not in sent.warnings:  # a service may retry
                    sent.warnings.append(warning)
                continue
            if not correct:
                names = name_some([rows.series[column] for column in np.flatnonzero(differs)])
                raise ConflictError(
                    "period_conflict", f"{label} is known with other values of {names}. {_REMEDY}"
                )
            stays = np.isnan(values) & ~np.isin(rows.series, blanks.get(label, []))
            final[at] = np.where(stays, before[label], values)
            corrected.append(at)
    return Admitted(rows.index, take(rows, new), take(replace(rows, values=final), corrected))


def _may_be_second_pass(sent: Panel, label: str, last: str, settings: Settings) -> bool:
    """Whether a feed without offsets has just reached an hour that comes twice, and this label lies in it."""
    if sent.utc_offsets or settings.in_utc or not 0 < settings.step_days < 1:
        return False
    times = np.array([_rank(label), _rank(last)])
    return bool(np.ptp(times) <= _CLOCK_CHANGE * 60e6 and come_twice(times).all())


def _blanks(
    state: MonitorState, rows: Panel, sent: Panel, known: Callable[[list[str]], Panel]
) -> dict[str, list[str]]:
    """By period, the series whose stored value a blank clears. `rows` are those `sent`, under the monitor's labels."""
    is_blank = np.isnan(rows.values)
    # In a long table of several periods, a gap may be a line that is not there.
    if sent.has_unstated_gaps and len(rows.index) > 1:
        stated = [np.isin(sent.series, sent.blanks.get(label, [])) for label in sent.index]
        is_blank &= stated if len(stated) == len(is_blank) else False
    if not is_blank.any():
        return {}
    names, found = _own_names(state, rows.series), {}
    places = {label: at for at, label in enumerate(rows.index)}
    stored = known([rows.index[at] for at in np.flatnonzero(is_blank.any(1))])
    for label, whole, named in zip(stored.index, stored.values, columns_of(stored, names), strict=True):
        blank = is_blank[places[label]]
        if not (cleared := list(compress(names, blank & ~np.isnan(named)))):
            continue
        if blank.all() and len(cleared) == np.count_nonzero(~np.isnan(whole)):
            raise InputError(
                "no_data", f"This would leave {label} with no value. To take the period back, remove it."
            )
        found[label] = cleared
    return found


def _with_places(rows: Panel, index: list[str], blanks: dict[str, list[str]]) -> Panel:
    """The rows in the order of `index`, with a place for each period and series that has only blanks."""
    series = list(dict.fromkeys(name for names in blanks.values() for name in names))
    labels = sorted(blanks.keys() - set(rows.index))
    both = joined([rows, Panel(labels, series, np.full((len(labels), len(series)), np.nan))])
    order = {label: at for at, label in enumerate(index)}
    return take(both, sorted(range(len(both.index)), key=lambda at: order[both.index[at]]))


def _own_names(state: MonitorState, series: list[str]) -> list[str]:
    matches = match_names(series, state.series, state.settings.aliases)
    return [state.series[matches[name]] if name in matches else name for name in series]


def tidy(state: MonitorState, rows: Panel) -> Panel:
    """The rows without empty periods and series, under the monitor's names. Raises `InputError` for a bad price."""
    seen = ~np.isnan(rows.values)
    periods, columns = np.flatnonzero(seen.any(1)), np.flatnonzero(seen.any(0))
    names = _own_names(state, rows.series)
    values = (
        rows.values if len(periods) * len(columns) == seen.size else rows.values[np.ix_(periods, columns)]
    )
    tidied = Panel([rows.index[at] for at in periods], [names[at] for at in columns], values)
    codes = state.settings.codes_of(tidied.series) if tidied.series else []
    if codes and not state.settings.is_auto:
        require_positive(tidied, codes)
    return tidied


def with_corrections(history: Panel, corrected: Panel) -> tuple[Panel, int]:
    """The history with each corrected row in its place, and the position of the first of them.

    A corrected row changes the series that it has a column for, and leaves the others as they were.
    """
    both, positions = joined([history, corrected]), {label: at for at, label in enumerate(history.index)}
    is_named = np.isin(both.series, corrected.series)
    for at, label in enumerate(corrected.index, len(history.index)):
        both.values[positions.setdefault(label, at), is_named] = both.values[at, is_named]
    labels = list(positions)
    if len(labels) > len(history.index):
        labels.sort(key=_rank)
    changed = set(corrected.index)
    first = next(at for at, label in enumerate(labels) if label in changed)
    return take(both, [positions[label] for label in labels]), first


def without_period(history: Panel, position: int, n_replayed: int) -> Panel:
    """The history without one appended period, and without any series that only it had.

    The first `n_replayed` are those that the monitor was created from. One of them raises `ConflictError`.
    """
    if position < n_replayed:
        raise ConflictError(
            "period_in_history",
            f"{history.index[position]} belongs to the history that the monitor was created from, and only an "
            "appended period can be removed. Correct its values, or create the monitor again.",
        )
    rest = take(history, [at for at in range(len(history.index)) if at != position])
    seen = np.flatnonzero(~np.isnan(rest.values).all(0))
    return Panel(rest.index, [rest.series[at] for at in seen], rest.values.take(seen, axis=1))


def _runs_through_the_night(panel: Panel) -> bool:
    clocks = panel.clocks()
    return bool(clocks and np.isin(clocks[1].astype("M8[h]").astype(np.int64) % 24, _NIGHT).any())


def _on_clock(panel: Panel, *, in_utc: bool) -> Panel:
    """The rows labelled in UTC, or on their own clock. Rows that state no offset stay as they are."""
    if (clocks := panel.clocks()) is None or panel.in_utc == in_utc:
        return panel
    times = clocks[0] if in_utc else clocks[1]
    if (times == clocks[0 if panel.in_utc else 1]).all():
        return panel
    labels = [label.rstrip("0").removesuffix(".") for label in np.datetime_as_string(times, "us").tolist()]
    return replace(panel, index=labels, utc_offsets={}, in_utc=False)


def _on_own_clock(sent: Panel, settings: Settings) -> Panel:
    """The rows on the clock that the monitor's history fixed, whatever these rows alone would suggest."""
    if not 0 < settings.step_days < 1:
        return sent
    known = settings.utc_offsets
    strays = [
        one for one in sent.utc_offsets.values() if any(abs(one - other) > _CLOCK_CHANGE for other in known)
    ]
    if strays and not settings.in_utc:
        raise InputError(
            "invalid_period",
            f"The monitor's periods are in local time, {known[-1] / 60:+g} hours from UTC, and these rows are "
            f"{strays[0] / 60:+g} hours from it. Send them in the history's time zone.",
        )
    return _on_clock(sent, in_utc=settings.in_utc)


def _as_date(label: str) -> Span | None:
    """Years are ordered as numbers and not as dates, so that 1000 follows 999."""
    return None if label.isdecimal() else span(label)


def _rank(label: str) -> int:
    """A label's place in time, or among whole numbers."""
    covered = _as_date(label)
    return int(covered[0].astype("M8[us]").astype(np.int64)) if covered else int(label)


def _comes_after(label: str, last: str) -> bool:
    """Labels that are neither dates nor whole numbers are taken in their order of arrival."""
    are_numbers, are_dates = label.isdecimal() and last.isdecimal(), _as_date(label) and _as_date(last)
    return _rank(label) > _rank(last) if are_numbers or are_dates else True


def _respelled(label: str, last: str, settings: Settings) -> str:
    """A day may come with its closing time, and a month under any of its days."""
    if not settings.step_days or not span(label):
        return label
    if settings.step_days >= 1 and "T" not in settings.first_period:
        label = label.partition("T")[0]
    if settings.step_days < 1 and "T" in last and len(label) == len("2024-01-02"):
        return label + "T00:00:00"[: len(last) - len(label)]
    return last if 28 <= settings.step_days <= 31 and label[:7] == last[:7] else label


def _require_fit_for(state: MonitorState, rows: Panel, sent: Panel) -> None:
    if not rows.index:
        raise InputError("no_data", "The rows hold no value. Send a period's label and its series' values.")
    if state.series and not set(rows.series) & set(state.series):
        raise InputError(
            "too_few_common_series",
            f"The rows share no series with the monitor. Name them as it does ({name_some(state.series)}); "
            f"they have {name_some(sent.series)}.",
        )
    is_dated = state.settings.step_days > 0
    if is_dated and (
        undated := [label for label in rows.index if not span(label) or _is_coarse(label, state)]
    ):
        raise InputError(
            "invalid_period",
            f"The monitor's periods are dates such as {state.settings.first_period}, and these are not: "
            f"{name_some(undated)}. Give each row its date.",
        )
    if len(set(rows.index)) < len(rows.index):
        detail = f"Several rows fall in one period of the monitor, such as {state.settings.first_period}. Send one."
        raise InputError("duplicate_period", detail)


def _is_coarse(label: str, state: MonitorState) -> bool:
    """A year or a month cannot be a day, nor a day a quarter."""
    return min(len(label), len("2024-01-02")) != min(len(state.settings.first_period), len("2024-01-02"))
