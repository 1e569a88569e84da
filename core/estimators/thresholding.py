"""Sparse factors made by cutting dense ones: the Lasso baseline, and the refined estimator's rotated start."""

import numpy as np

from sparse_apca.core.numerics.arrays import ROUND_OFF, Floats, Ints, as_factors, divide, largest


def soft_threshold(factors: Floats, threshold: Floats | float) -> Floats:
    """sign(f)·max(|f| − c, 0).

    `threshold`: c, one number or one per value.
    """
    return np.sign(factors) * (np.abs(factors) - threshold).clip(0)


def lasso(dense: Floats, sparsities: Ints, information: Floats) -> Floats:
    """Soft-threshold each factor at the level that leaves its sparsity, and rescale it.

    `information`: each period's Σ m·λ². Gaps lower it, which raises the period's threshold.
    """
    weights = np.sqrt(information)
    sizes = np.abs(dense) * weights
    kept = largest(sizes, sparsities)
    smallest_kept = sizes.min(-1, where=kept, initial=np.inf, keepdims=True)
    # A period that lost a tie cannot set the level: it would zero the one that won.
    level = sizes.max(-1, where=sizes < smallest_kept * (1 - ROUND_OFF), initial=0, keepdims=True)
    return as_factors(soft_threshold(dense, divide(level, weights)) * kept)


def hard_cut(dense: Floats, sparsities: Ints) -> Floats:
    """Keep each factor's largest values, and rescale it."""
    return as_factors(dense * largest(np.abs(dense), sparsities))


def quartimax(dense: Floats, eigenvalues: Floats) -> Floats:
    """Rotate the factors to the largest sum of fourth powers, and order them by the variance they carry.

    `eigenvalues` are the variances of the `dense` components.
    """
    rotation = np.eye(len(dense))
    for _ in range(300):
        rotated = rotation @ dense
        left, _, right = np.linalg.svd((rotated * rotated * rotated) @ dense.T)
        previous, rotation = rotation, left @ right
        if np.abs(rotation - previous).max() < 1e-6:
            break
    known = min(len(dense), len(eigenvalues))
    variances = rotation[:, :known] ** 2 @ eigenvalues[:known]
    return rotation[np.argsort(-variances, kind="stable")] @ dense
