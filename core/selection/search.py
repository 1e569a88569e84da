"""Finds the minimum of a costly, slightly jagged curve by evaluating it at few points."""

from collections.abc import Callable, Iterable

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints

COARSE_POINTS = 6
VALLEY_DEPTH = 1e-3
"""Points this close to the minimum fit about equally well."""
NEGLIGIBLE = 5e-5
SAFETY = 2.5
"""How deep a dip between evaluated points is allowed for, in standard deviations."""
MAX_PER_ROUND = 6
MAX_EXPLORED = 60
HOPELESS = 0.25
"""A point whose floor is this far above the lowest value is not worth evaluating."""


def search(
    evaluate: Callable[[Ints], Floats],
    n: int,
    screened: Floats | None = None,
    also: Iterable[int] = (),
    floor: Floats | None = None,
) -> tuple[Floats, Bools]:
    """A curve's values at 0 … n − 1, and which of them were evaluated. The minimum is always one of those.

    Between evaluated points, the curve is the approximation, shifted to pass through them. Each round closes
    in on the lowest point, and tries wherever a dip as rough as those seen so far could be lower still.

    Parameters
    ----------
    evaluate : Gives the curve's true values at some positions.
    screened : A cheap approximation of the whole curve, if there is one.
    also : Positions that must be evaluated.
    floor : Values that the curve cannot go much below. They rule out points far beyond `also`, which cost most.
    """
    positions, approximation = np.arange(n), np.zeros(n) if screened is None else screened
    curve, (settled, exact) = approximation.copy(), np.zeros((2, n), dtype=bool)
    also = list(also)
    wanted = np.array([*also, *(_coarse(n) if screened is None else _valley(screened))], dtype=np.intp)
    while len(wanted := np.setdiff1d(wanted, positions[settled])):
        if floor is None or settled.any():
            curve[wanted], exact[wanted] = evaluate(wanted), True
        else:
            curve[wanted], exact[wanted] = _unless_hopeless(
                evaluate, wanted, floor[wanted], max(also, default=0)
            )
        settled[wanted] = True
        known = positions[settled]
        correction = curve[known] - approximation[known]
        curve[~settled] = (approximation + np.interp(positions, known, correction))[~settled]
        wanted = _closing_in(curve, known, in_thirds=screened is None)
        if len(known) < MAX_EXPLORED:
            roughness = _roughness(known, correction, is_curved=screened is None)
            wanted = np.append(wanted, _possible_dips(curve, known, roughness))
    return curve, exact


def _unless_hopeless(
    evaluate: Callable[[Ints], Floats], wanted: Ints, floor: Floats, surely_up_to: int
) -> tuple[Floats, Bools]:
    """The values at some rising positions, and which were evaluated. The others keep their distance from the floor."""
    values = np.empty(len(wanted))
    # One more is evaluated, so that a minimum near there has a true value on each side.
    exact = np.arange(len(wanted)) <= np.searchsorted(wanted, surely_up_to, "right")
    values[exact] = evaluate(wanted[exact])
    if (hopeful := ~exact & (floor <= values[exact].min() + HOPELESS)).any():
        values[hopeful] = evaluate(wanted[hopeful])
    exact |= hopeful
    values[~exact] = floor[~exact] + max(values[exact][-1] - floor[exact][-1], 0)
    return values, exact


def _coarse(n: int) -> Ints:
    """Closer together at small sparsities, where the curve bends most."""
    return np.round(np.linspace(0, 1, COARSE_POINTS) ** 3 * (n - 1)).astype(np.intp)


def _valley(screened: Floats) -> Ints:
    """The lowest point, the valley's two sides, and halfway to each."""
    lowest, valley = screened.argmin(), np.flatnonzero(screened <= screened.min() + VALLEY_DEPTH)
    sides = np.array([min(valley[0], lowest - 2), max(valley[-1], lowest + 2)])
    return np.array([lowest, *sides, *(sides + lowest) // 2]).clip(0, len(screened) - 1)


def _closing_in(curve: Floats, known: Ints, *, in_thirds: bool) -> Ints:
    lowest = int(curve.argmin())
    if not in_thirds or lowest not in known:
        return np.array([lowest])
    # With nothing to go by between evaluated points, narrow the intervals on both sides.
    beside = known[(np.searchsorted(known, lowest) + np.array([-1, 1])).clip(0, len(known) - 1)]
    if np.abs(beside - lowest).max() <= 4:
        return np.arange(max(lowest - 2, 0), min(lowest + 3, len(curve)))
    return np.round(lowest + np.outer(beside - lowest, [1 / 3, 2 / 3])).astype(np.intp).ravel()


def _roughness(known: Ints, correction: Floats, *, is_curved: bool) -> float:
    """The step of a random walk that would stray from its chords as far as the evaluated points do."""
    before, after = np.diff(known)[:-1], np.diff(known)[1:]
    chords = (after * correction[:-2] + before * correction[2:]) / (before + after)
    strays = (correction[1:-1] - chords) / np.sqrt(before * after / (before + after))
    if is_curved:
        # A smooth valley lies below its chords, so only what rises above short ones counts: about half of it.
        return 2 * float(strays.max(where=before + after <= np.maximum(known[1:-1] // 3, 4), initial=0))
    return float(np.sqrt(np.mean(strays**2))) if len(strays) else 0.0


def _possible_dips(curve: Floats, known: Ints, roughness: float) -> Ints:
    """The most promising point of each interval that could hide a new minimum."""
    positions = np.arange(len(curve))
    interval = np.searchsorted(known, positions)
    ends = np.concatenate([[-np.inf], known, [np.inf]])
    with np.errstate(divide="ignore"):
        variance = 1 / (1 / (positions - ends[interval]) + 1 / (ends[interval + 1] - positions))
    floor = curve - SAFETY * roughness * np.sqrt(variance)
    hopeful = np.flatnonzero(floor < curve.min() - NEGLIGIBLE)
    hopeful = hopeful[np.argsort(floor[hopeful], kind="stable")]
    return hopeful[np.sort(np.unique(interval[hopeful], return_index=True)[1])][:MAX_PER_ROUND]
