"""Finds the minimum of a costly curve over 1, 2, … n from few exact points and a cheap approximation."""

from collections.abc import Callable

import numpy as np

from core.arrays import Bools, Floats, Ints

COARSE_POINTS = 8
NEIGHBOURS = 3
MAX_ROUNDS = 30
EXPLORED_PER_ROUND = 8
NEGLIGIBLE = 5e-5


def search(evaluate: Callable[[Ints], Floats], approximation: Floats, first: Ints) -> tuple[Floats, Bools]:
    """The curve, and where it is exact. Its minimum is always at an exact point.

    Between exact points, the curve is the approximation moved to pass through them. Each round closes in on
    the lowest point. Where the exact points are jagged, it also tries what such a dip could make the lowest.
    """
    positions = np.arange(len(approximation))
    curve, exact = approximation.copy(), np.zeros(len(positions), dtype=bool)
    wanted, rounds = first, 0
    while len(wanted):
        curve[wanted], exact[wanted] = evaluate(wanted), True
        known = positions[exact]
        correction = curve[known] - approximation[known]
        curve[~exact] = (approximation + np.interp(positions, known, correction))[~exact]
        wanted, rounds = _closing_in(curve, known), rounds + 1
        if not len(wanted) and rounds < MAX_ROUNDS:
            wanted = _possible_dips(curve, exact)
    return curve, exact


def coarse_points(n: int) -> Ints:
    """Closer together at small sparsities, where the curve bends most."""
    return np.unique(np.round(np.linspace(0, 1, COARSE_POINTS) ** 3 * (n - 1)).astype(np.intp))


def around(position: int, n: int) -> Ints:
    return np.arange(max(position - NEIGHBOURS, 0), min(position + NEIGHBOURS + 1, n))


def _closing_in(curve: Floats, known: Ints) -> Ints:
    lowest = int(curve.argmin())
    before, after = known[known < lowest], known[known > lowest]
    if lowest in known and len(before) + len(after):
        left, right = before[-1] if len(before) else lowest, after[0] if len(after) else lowest
        if max(lowest - left, right - lowest) > NEIGHBOURS + 1:
            thirds = (
                np.array([left, lowest, right]) @ np.array([[2, 1, 0, 0], [1, 2, 2, 1], [0, 0, 1, 2]]) // 3
            )
            return np.setdiff1d(thirds, known)
    return np.setdiff1d(around(lowest, len(curve)), known)


def _possible_dips(curve: Floats, exact: Bools) -> Ints:
    known = np.flatnonzero(exact)
    if len(known) < 3:
        return known[:0]
    # A smooth valley lies below its chords: what rises above them measures how jagged it is.
    share = (known[1:-1] - known[:-2]) / (known[2:] - known[:-2])
    bumps = curve[known[1:-1]] - ((1 - share) * curve[known[:-2]] + share * curve[known[2:]])
    local = known[2:] - known[:-2] <= np.maximum(known[1:-1] // 3, 4)
    margin = 3 * bumps.max(where=local, initial=0) - NEGLIGIBLE
    open_points = np.flatnonzero(~exact & (curve < curve.min() + margin))
    return np.sort(open_points[np.argsort(curve[open_points], kind="stable")[:EXPLORED_PER_ROUND]])
