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


def search(
    evaluate: Callable[[Ints], Floats], n: int, screened: Floats | None = None, also: Iterable[int] = ()
) -> tuple[Floats, Bools]:
    """A curve's values at 0 … n − 1, and which of them were evaluated. The minimum is always one of those.

    Between evaluated points, the curve is the approximation, shifted to pass through them. Each round closes
    in on the lowest point, and tries wherever a dip as rough as those seen so far could be lower still.

    Parameters
    ----------
    evaluate : Gives the curve's true values at some positions.
    screened : A cheap approximation of the whole curve, if there is one.
    also : Positions that must be evaluated.
    """
    positions, approximation = np.arange(n), np.zeros(n) if screened is None else screened
    curve, exact = approximation.copy(), np.zeros(n, dtype=bool)
    wanted = np.array([*also, *(_coarse(n) if screened is None else _valley(screened))], dtype=np.intp)
    while len(wanted := np.setdiff1d(wanted, positions[exact])):
        curve[wanted], exact[wanted] = evaluate(wanted), True
        known = positions[exact]
        correction = curve[known] - approximation[known]
        curve[~exact] = (approximation + np.interp(positions, known, correction))[~exact]
        wanted = _closing_in(curve, known, in_thirds=screened is None)
        if len(known) < MAX_EXPLORED:
            roughness = _roughness(known, correction, is_curved=screened is None)
            wanted = np.append(wanted, _possible_dips(curve, known, roughness))
    return curve, exact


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
