"""Chooses a transform from what the values look like."""

import re
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.core.result import Notice
from sparse_apca.panel.baseline import why_baseline
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.spacing import times_of
from sparse_apca.schema.requests import AppliedTransform

_VALUES_JUDGED = 400
_HIGHEST_RATE = 25  # in percent
_OTHER_UNITS = 100  # the ratio between two series' usual changes that one unit cannot explain
_SPREAD = re.compile(r"spread|yield(?!.*(index|fund|etf))|(?<![a-z])(cds|oas)(?![a-z])", re.IGNORECASE)
_MATURITY = re.compile(r"[0-9]{1,3}([.,][0-9]+)?")
_RATE = re.compile(
    r"^(?!.*(exchange|fx)).*(rate|bor(?![a-z])|sofr|swap|t-?bill|treasury)|^(d?gs|dtb|dfii|sveny)\d"
    r"|(^|[a-z _])\d+(\.\d+)?[ _-]?(w|wk|m|mo|month|y|yr|year)s?$",
    re.IGNORECASE,
)


class TransformChoice(NamedTuple):
    """What `transform: auto` does with a panel."""

    transform: AppliedTransform
    reason: str
    """Why, as a sentence."""
    warnings: list[Notice]
    """`mixed_panel`, if the transform does not suit every series."""
    standardize: bool = False
    """Whether the series are in different units, so that a fit standardizes them unless it is told not to."""


class _Traits(NamedTuple):
    """One number per series in each field. All but `lowest` describe its latest values."""

    lowest: Floats
    varies: Bools
    is_level: Bools
    roughness: Floats
    deviation: Floats
    usual_change: Floats


def choose_transform(panel: Panel) -> TransformChoice:
    """The transform that suits most series: `fred`, `baseline`, `returns`, `diff` or `none`.

    A series is a level if it moves little from one value to the next, for its range. The measure is half of von
    Neumann's ratio, mean((x(t) − x(t − 1))²) / (2 var x): about 1 for changes, and near 0 for a random walk.

    Parameters
    ----------
    panel : The values as they were read.
    """
    if panel.transform_codes and None not in panel.transform_codes:
        return TransformChoice(
            "fred", "The file gives a FRED transformation code for every series.", [], True
        )
    if not panel.values.size or not (traits := _traits(panel.values)).varies.any():
        return TransformChoice("none", "There are too few values to tell levels from changes.", [])
    if reason := why_baseline(panel.values, *times_of(panel.index)):
        return TransformChoice("baseline", reason, [])
    if 2 * traits.is_level.sum() < traits.varies.sum():
        return _for_changes(panel, traits)
    return _for_levels(panel, traits)


def _traits(values: Floats) -> _Traits:
    counts, variance, squared_change, usual_change = np.zeros((4, values.shape[1]))
    latest = values[-_VALUES_JUDGED:]
    is_full = np.asarray(~np.isnan(latest).any(0))
    parts: list[tuple[Bools | int, Floats]] = [(is_full, latest[:, is_full])]
    for column in np.flatnonzero(~is_full).tolist():
        parts.append((column, values[:, column][~np.isnan(values[:, column])][-_VALUES_JUDGED:]))
    with np.errstate(over="ignore", invalid="ignore"):
        for columns, own in parts:
            if len(own) > 2 and own.size:
                # One wrong tick would make a price look as rough as a return.
                ranked, n_clipped = np.sort(own, axis=0), len(own) // 40 + (len(own) >= 15)
                clipped = own.clip(ranked[n_clipped], ranked[-1 - n_clipped])
                steps = np.abs(np.diff(clipped, axis=0))
                counts[columns], variance[columns] = len(own), clipped.var(0)
                squared_change[columns], usual_change[columns] = (steps**2).mean(0), steps.mean(0)
        roughness = divide(squared_change, 2 * variance)
    lowest, varies = np.fmin.reduce(values), squared_change > 0
    # A short random walk is rough by chance, but changes are seldom all positive.
    bar = np.where(lowest > 0, 0.4 + divide(np.array(6.0), counts), 0.25)
    return _Traits(lowest, varies, varies & (roughness < bar), roughness, np.sqrt(variance), usual_change)


def _for_changes(panel: Panel, traits: _Traits) -> TransformChoice:
    typical = np.median(traits.deviation[traits.varies & ~traits.is_level])
    # A smooth series among changes, such as a bill's return, does no harm while it is small.
    levels = traits.is_level & (traits.deviation > np.where(traits.roughness < 0.1, 3, 20) * typical)
    message = (
        "Most series look like changes, so none was transformed, but these look like levels and may take a "
        "factor: {}. Turn them into changes, or leave them out with series."
    )
    reason = "The values look like returns or changes already: each says little about the next."
    return TransformChoice("none", reason, _mixed(panel, levels, message))


def _for_levels(panel: Panel, traits: _Traits) -> TransformChoice:
    not_positive = traits.lowest <= 0
    if _are_rates(panel):
        return TransformChoice(
            "diff", "The values look like rates or spreads.", _already_changes(panel, traits)
        )
    if not not_positive.any():
        return TransformChoice(
            "returns", "The values look like prices: they are positive and move gradually.", []
        )
    reason = "The values look like levels, and some are zero or negative."
    sizes = traits.usual_change[traits.varies]
    mostly_prices = 4 * not_positive.sum() <= len(panel.series)
    standardize = bool(sizes.max() > (_OTHER_UNITS if not mostly_prices else 3) * sizes.min())
    message = (
        "Most series are positive, as prices are, but these reach zero or less: {}. So every series was "
        "differenced. For returns, correct those cells or leave those series out."
    )
    warnings = _already_changes(panel, traits) or _mixed(panel, not_positive & mostly_prices, message)
    return TransformChoice("diff", reason, warnings, standardize)


def _already_changes(panel: Panel, traits: _Traits) -> list[Notice]:
    message = (
        "Most series look like levels, so every series was differenced, but these look like changes already: {}. "
        "Send them as levels, or leave them out with series."
    )
    return _mixed(panel, (traits.roughness > 0.7) & (traits.lowest < 0), message)


def _mixed(panel: Panel, which: Bools, message: str) -> list[Notice]:
    names = list(compress(panel.series, which))
    return [Notice("mixed_panel", message.format(name_some(names)))] if names else []


def _are_rates(panel: Panel) -> bool:
    """Rates are small numbers that are named as rates, or whose moves do not grow with their level."""

    def are_named(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.search(name[:100])) for name in panel.series) > len(panel.series)

    if are_named(_SPREAD):
        return True
    if np.mean(np.fmax.reduce(panel.values) > _HIGHEST_RATE) > 0.1:
        return False
    some = panel.values[:, :: 1 + len(panel.series) // 50]
    return are_named(_RATE) or _is_curve(panel) or _moves_ignore_the_level(some)


def _is_curve(panel: Panel) -> bool:
    """Whether the series are named by bare maturities: by numbers, in whose order neighbours are alike."""
    if len(panel.series) < 4 or not all(map(_MATURITY.fullmatch, panel.series)):
        return False
    order = np.argsort([float(name.replace(",", ".")) for name in panel.series])
    curve, half = panel.values[-_VALUES_JUDGED:, order], len(order) // 2
    near, far = (
        np.nansum(np.abs(curve[:, lag:] - curve[:, :-lag])) / (len(order) - lag) for lag in (1, half)
    )
    return bool(near < 0.6 * far)


def _moves_ignore_the_level(values: Floats) -> bool:
    """Regress the log size of moves on the log level, over stretches of each series. Prices give a slope of 1."""
    points = []
    for column in values.T:
        own = column[column > 0]
        if (length := max(10, len(own) // 40)) * 2 <= len(own):
            stretches = own[: len(own) // length * length].reshape(-1, length)
            pairs = np.column_stack([stretches.mean(1), np.abs(np.diff(stretches)).mean(1)])
            points.append(np.log(pairs[pairs[:, 1] > 0]))
    if len(points := [one for one in points if len(one) > 1]) == 0:
        return False

    def is_flat(pairs: Floats) -> bool:
        level, move = (pairs - pairs.mean(0)).T
        return bool(level.std() > 0.15 and level @ move < 0.6 * (level @ level))

    # Either slope alone can mislead: a falling stock grows wilder, and a pegged currency is calm at any level.
    return is_flat(np.vstack(points)) and is_flat(np.vstack([one - one.mean(0) for one in points]))
