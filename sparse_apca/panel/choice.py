"""Settles each series' transform: from the request, or from what its values look like."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.core.result import Notice
from sparse_apca.panel.baseline import why_baseline
from sparse_apca.panel.names import for_each_series
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.spacing import times_of
from sparse_apca.panel.subsets import only_series
from sparse_apca.schema.requests import AppliedTransform, AppliedTransforms, Transforms

_VALUES_JUDGED = 400
_HIGHEST_RATE = 25  # in percent
_HIGHEST_USUAL_RATE = 10
_OTHER_UNITS = 100  # the ratio between two series' usual changes that one unit cannot explain
_SPREAD = re.compile(r"spread|yield(?!.*(index|fund|etf))|(?<![a-z])(cds|oas)(?![a-z])", re.IGNORECASE)
_MATURITY = re.compile(r"[0-9]{1,3}([.,][0-9]+)?")
_RATE = re.compile(
    r"^(?!.*(exchange|fx)).*(rate|bor(?![a-z])|sofr|swap|t-?bill|treasury)|^(d?gs|dtb|dfii|sveny)\d"
    r"|(^|[a-z _])\d+(\.\d+)?[ _-]?(w|wk|m|mo|month|y|yr|year)s?$",
    re.IGNORECASE,
)
# One name must say more than most names together: "rate" is in Corporate too, and CDS is a ticker.
_ONE_RATE = re.compile(
    r"^(?!.*(exchange|fx|index|fund(?!s)|etf))(.*[^a-z])?(rates?|yields?|yld|ytm|[a-z]{1,3}ibor|sofr"
    r"|fed ?funds|t-?bills?|treasury|bund|gilt|jgb)(?![a-z])"
    r"|^(d?gs|dtb|dfii|sveny|ust)[ _]?\d{1,2}(?!\d)|^\^(tnx|tyx|fvx|irx)$"
    r"|(?<![\d.])\d{1,2}(\.\d+)?[ _-]?(mo|month|y|yr|year)s?(?![a-z])|[a-z _]\d{1,2} ?m$",
    re.IGNORECASE,
)
_ONE_SPREAD = re.compile(
    r"(?<![a-z])spreads?(?![a-z])|[ _](cds|oas)(?![a-z])|(\(bps?\)|_bps?| bps)$|^(cds|oas)[ _]", re.IGNORECASE
)
_LOOKS: dict[AppliedTransform, str] = {
    "returns": "prices",
    "diff": "rates or signed levels",
    "none": "changes",
}


class TransformChoice(NamedTuple):
    """What `transform: auto` does with a panel."""

    transform: AppliedTransforms
    reason: str
    """Why, as a sentence."""
    warnings: list[Notice]
    """`mixed_panel`, if the transform does not suit every series."""
    standardize: bool = False
    """Whether the series are in different units, so that a fit standardizes them unless it is told not to."""

    @property
    def note(self) -> str:
        """What `auto` chose, and why."""
        chosen = f"'{self.transform}'" if isinstance(self.transform, str) else "by series"
        return f"transform 'auto' chose {chosen}. {self.reason}"


class _Traits(NamedTuple):
    """One number per series in each field. All but `lowest` describe its latest values."""

    lowest: Floats
    varies: Bools
    is_level: Bools
    roughness: Floats
    deviation: Floats
    usual_change: Floats


def settle_transform(asked: Transforms, panel: Panel, groups: Sequence[str | None] | None) -> TransformChoice:
    """A request's transform, with no `auto` and no group left in it. The reason is empty if nothing was chosen."""
    if asked == "auto":
        return choose_transform(panel)
    if isinstance(asked, str):
        return TransformChoice(asked, "", [])
    given = for_each_series(asked, panel.series, panel.aliases, groups)
    rest, choice = asked.get("*", "none"), TransformChoice("none", "", [])
    if undecided := [name for name, one in zip(panel.series, given, strict=True) if one == "auto"]:
        choice = choose_transform(only_series(panel, undecided))
    unnamed = [name for name, one in zip(panel.series, given, strict=True) if one is None]
    if unnamed and choose_transform(only_series(panel, unnamed)).transform != "none":
        message = (
            f"transform does not cover {name_some(unnamed)}, so they are taken as they are, but some look like "
            "levels. Give the rest a transform under '*'."
        )
        choice.warnings.append(Notice("mixed_panel", message))
    chosen = choice.transform if isinstance(choice.transform, dict) else {"*": choice.transform}
    by_series = {"*": chosen["*"] if rest == "auto" else rest}
    for name, one in zip(panel.series, given, strict=True):
        if (own := chosen.get(name, chosen["*"]) if one == "auto" else one or "none") != by_series["*"]:
            by_series[name] = own
    if len(by_series) > len(panel.series) and len(set(by_series.values())) == 2:
        return choice._replace(transform=by_series[panel.series[0]])
    return choice._replace(transform=by_series if len(by_series) > 1 else by_series["*"])


def choose_transform(panel: Panel) -> TransformChoice:
    """`fred`, `baseline`, `returns`, `diff` or `none`; or a mapping, where some series plainly differ from the rest.

    A series is a level if it moves little from one value to the next, for its range. The measure is half of von
    Neumann's ratio, mean((x(t) − x(t − 1))²) / (2 var x): about 1 for changes, and near 0 for a random walk.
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
    by_difference = _are_named_rates(panel) | (traits.lowest <= 0)
    reason = "The values look like returns or changes already: each says little about the next."
    return _but_for(panel, "none", reason, returns=levels & ~by_difference, diff=levels & by_difference)


def _for_levels(panel: Panel, traits: _Traits) -> TransformChoice:
    is_change, is_rate = (traits.roughness > 0.7) & (traits.lowest < 0), _are_named_rates(panel)
    if _are_rates(panel) or (is_rate | is_change).all():
        are_spreads = _are_mostly_named(panel, _SPREAD) and np.median(traits.lowest) > _HIGHEST_RATE / 5
        is_price = traits.is_level & (traits.lowest > _HIGHEST_RATE) & ~is_rate & (not are_spreads)
        return _but_for(
            panel, "diff", "The values look like rates or spreads.", returns=is_price, none=is_change
        )
    others = ~is_change & ~is_rate
    not_positive = others & (traits.lowest <= 0)
    mostly_prices = 4 * not_positive.sum() <= others.sum()
    # A lowest value of just zero is a count's or a missing price's, and says nothing of the series' kind.
    if mostly_prices and not (others & (traits.lowest == 0)).any():
        reason = "The values look like prices: they are positive and move gradually."
        if not (panel.values[-_VALUES_JUDGED:] % 1 > 0).any():
            reason = (
                "The values are positive whole numbers that move gradually, with no clear pattern of the calendar. "
                "If they are counts that have seasons, use transform 'baseline'."
            )
        choice = _but_for(
            panel, "returns", reason, diff=(is_rate | not_positive) & ~is_change, none=is_change
        )
        return choice._replace(warnings=_may_be_rates(panel, others & ~not_positive & traits.varies))
    choice = _but_for(
        panel, "diff", "The values look like levels, and some are zero or negative.", none=is_change
    )
    if mostly_prices and not_positive.any():
        message = (
            "Most series are positive, as prices are, but these reach zero or less: "
            f"{name_some(list(compress(panel.series, not_positive)))}. So the prices were differenced too. For "
            "returns, correct those cells, or give those series a transform of their own."
        )
        choice.warnings.append(Notice("mixed_panel", message))
    sizes = traits.usual_change[traits.varies]
    are_unlike = bool(sizes.max() > (3 if mostly_prices else _OTHER_UNITS) * sizes.min())
    return choice._replace(standardize=choice.standardize or are_unlike)


def _but_for(panel: Panel, most: AppliedTransform, reason: str, **others: Bools) -> TransformChoice:
    """One transform for most series, and another for those that are marked under its name."""
    by_series = {"*": most}
    for transform, looks in _LOOKS.items():
        if transform in others and (names := list(compress(panel.series, others[transform]))):
            by_series |= dict.fromkeys(names, transform)
            reason += f" But these look like {looks}, and take '{transform}': {name_some(names)}."
    return (
        TransformChoice(by_series, reason, [], True)
        if len(by_series) > 1
        else TransformChoice(most, reason, [])
    )


def _are_named_rates(panel: Panel) -> Bools:
    """Which series are plainly rates. By its moves alone, one yield cannot be told from a cheap stock."""
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]) for name in panel.series]
    is_named = np.array([bool(_ONE_RATE.search(name)) for name in names])
    is_named[is_named] = np.fmax.reduce(panel.values[:, is_named]) <= _HIGHEST_RATE
    return is_named | [bool(_ONE_SPREAD.search(name)) for name in names]


def _may_be_rates(panel: Panel, are_prices: Bools) -> list[Notice]:
    """A warning if a few of the prices stay as small as yields are, and all the rest are far higher."""
    highest = np.fmax.reduce(panel.values)
    are_small = are_prices & (highest <= _HIGHEST_USUAL_RATE)
    rest = are_prices & ~are_small
    if not 0 < are_small.sum() <= rest.sum() or highest[rest].min() <= _HIGHEST_RATE:
        return []
    message = (
        "These were taken for prices, but are far smaller than the rest, as yields would be: "
        f"{name_some(list(compress(panel.series, are_small)))}. A yield that goes from 2 to 1.5 would show as "
        "-25%. In a mapping for transform, give them 'diff' if they are rates, or 'returns' if they are prices."
    )
    return [Notice("mixed_panel", message)]


def _are_mostly_named(panel: Panel, pattern: re.Pattern[str]) -> bool:
    return 2 * sum(bool(pattern.search(name[:100])) for name in panel.series) > len(panel.series)


def _are_rates(panel: Panel) -> bool:
    """Rates are small numbers that are named as rates, or whose moves do not grow with their level."""
    if _are_mostly_named(panel, _SPREAD):
        return True
    if np.mean(np.fmax.reduce(panel.values) > _HIGHEST_RATE) > 0.1:
        return False
    some = panel.values[:, :: 1 + len(panel.series) // 50]
    return _are_mostly_named(panel, _RATE) or _is_curve(panel) or _moves_ignore_the_level(some)


def _is_curve(panel: Panel) -> bool:
    """Whether the series are named by bare maturities: by numbers that are headed so, or whose neighbours are alike."""
    if not all(map(_MATURITY.fullmatch, panel.series)):
        return False
    if panel.by_maturity or len(panel.series) < 4:
        return panel.by_maturity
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
