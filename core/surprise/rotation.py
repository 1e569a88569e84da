"""Turns principal components into factors that one can name: an industry, a region, an end of a curve."""

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, divide, unit

MIN_BREADTH = 3.0
"""A kind beyond the clear ones must spread over this many series, or it would report single firms' news."""


def varimax(loadings: Floats) -> Floats:
    """The rotation of factors × series that gives the largest variance of squared loadings (Kaiser, 1958)."""
    rotation, best = np.eye(len(loadings)), 0.0
    for _ in range(200):
        rotated = rotation @ loadings
        squares = rotated * rotated
        squares -= np.vecdot(rotated, rotated)[:, None] / loadings.shape[1]
        left, sizes, right = np.linalg.svd((rotated * squares) @ loadings.T)
        rotation = left @ right
        if sizes.sum() <= best * (1 + 1e-6):
            break
        best = sizes.sum()
    return rotation


def rotate(components: Floats) -> Floats:
    """The first component as it is, and the others rotated. They still explain the same covariance.

    Parameters
    ----------
    components : Principal components × series, each as long as its standard deviation.
    """
    others = components[1:]
    return _arranged(components[:1], varimax(others) @ others if len(others) else others)


def rotate_with_spare(components: Floats) -> Floats:
    """As `rotate`, with one more factor than components.

    Five sectors make five components, and the first is their common move. The four others cannot name five
    sectors. So all five are rotated, and the first component's part is then taken out of each.
    """
    first, others = components[:1], components[1:]
    alike = np.vstack([unit(first) * np.linalg.norm(others[0]), others])
    return _arranged(first, varimax(alike)[:, 1:] @ others)


def rotate_broad(components: Floats, at_least: int, at_most: int) -> Floats:
    """The factors of as many components as rotate into broad kinds, by the rotation that gives the plainer ones.

    Parameters
    ----------
    components : As for `rotate`.
    at_least : So many components are kept, however narrow their kinds.
    at_most : The most factors to give.
    """
    while True:
        factors = rotate(components)
        squares = factors[1:] ** 2
        too_narrow = int((squares.sum(1) ** 2 < MIN_BREADTH * (squares**2).sum(1)).sum())
        if not too_narrow or len(components) <= at_least:
            break
        components = components[: max(len(components) - too_narrow, at_least)]
    if 3 <= len(components) < at_most:
        return max(factors, rotate_with_spare(components), key=_one_sidedness)
    return factors


def _one_sidedness(factors: Floats) -> float:
    """For the least plain kind, the share of its fourth powers that its leading side holds."""
    powers = (factors[1:] ** 2) ** 2
    return float(divide((powers * (factors[1:] > 0)).sum(1), powers.sum(1)).min())


def _arranged(first: Floats, others: Floats) -> Floats:
    """In order of variance, each with its leading series positive."""
    factors = np.vstack([first, others[np.argsort(-(others**2).sum(1), kind="stable")]])
    return factors * np.where((factors * factors * factors).sum(1, keepdims=True) < 0, -1, 1)
