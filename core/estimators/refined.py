"""The refined estimator: alternating generalised least squares with an intercept and a noise model."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.estimators.noise import Noise, Tridiagonal, Weighted, conditional_scores, estimate_noise
from sparse_apca.core.estimators.truncated_power import TOLERANCE
from sparse_apca.core.numerics.arrays import Floats, Ints, as_factors, largest
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import with_intercept

NOISE_ROUNDS = 3
MAX_REASSIGNMENTS = 30


class Alternation(NamedTuple):
    factors: Floats
    coefficients: Floats
    """The loadings, then a row of intercepts."""
    explained: float
    iterations: int
    converged: bool


def refine(
    cells: Cells, starts: list[Floats], sparsities: Ints, max_iterations: int
) -> tuple[Alternation, Noise]:
    noise = Noise.white(cells.n_series)
    fits = [_alternate(Weighted(cells, noise), start, sparsities, max_iterations) for start in starts]
    # Starts often end alike, and round-off must not choose between them.
    best = next(fit for fit in fits if fit.explained >= max(fit.explained for fit in fits) * (1 - 1e-10))
    iterations = best.iterations
    for _ in range(NOISE_ROUNDS):
        noise = estimate_noise(cells, with_intercept(best.factors), best.coefficients)
        weighted = Weighted(cells, noise)
        best = _alternate(weighted, best.factors, sparsities, max_iterations)
        iterations += best.iterations
    for _ in range(MAX_REASSIGNMENTS if len(sparsities) > 1 else 0):
        equations = weighted.factor_equations(best.coefficients, len(sparsities))
        assignment = equations.assignment(with_intercept(best.factors))
        supports = assignment.clear(sparsities)[0]
        if (supports == (best.factors != 0)).all():
            break
        moved = _alternate(weighted, as_factors(assignment.values(supports)), sparsities, max_iterations)
        if moved.explained <= best.explained * (1 + 1e-9):
            break
        best, iterations = moved, iterations + moved.iterations
    return best._replace(iterations=iterations), noise


def _alternate(weighted: Weighted, start: Floats, sparsities: Ints, max_iterations: int) -> Alternation:
    design, iteration, converged = with_intercept(start), 0, False
    coefficients, explained = weighted.regress(design)
    while iteration < max_iterations and not converged:
        before = design.copy()
        equations = weighted.factor_equations(coefficients, len(start))
        for j, sparsity in enumerate(sparsities):
            design[j] = _best_factor(*equations.of(j, design), design[j], sparsity)
        design[:-1] = as_factors(design[:-1])
        coefficients, explained = weighted.regress(design)
        iteration += 1
        change = np.abs(design - before).max() / np.sqrt(design.shape[1])
        converged = bool(change <= TOLERANCE and ((design != 0) == (before != 0)).all())
    return Alternation(design[:-1], coefficients, explained, iteration, converged)


def _best_factor(matrix: Tridiagonal, target: Floats, factor: Floats, sparsity: Ints) -> Floats:
    """Move to the periods that lower the error most, unless neighbours that moved together undo the gain."""
    staying = matrix.solve_on(factor != 0, target)
    strength = np.abs(conditional_scores(matrix, target, staying)) * np.sqrt(matrix.diagonal.clip(0))
    moved = matrix.solve_on(largest(strength, sparsity), target)
    best = moved if moved @ target >= staying @ target else staying
    return best if best.any() else factor
