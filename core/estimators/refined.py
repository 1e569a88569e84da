"""The refined estimator: alternating generalised least squares with an intercept and a noise model."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.estimators.estimate import Estimate
from sparse_apca.core.estimators.noise import Noise, Tridiagonal, Weighted, conditional_scores, estimate_noise
from sparse_apca.core.estimators.pipeline import PipelineEstimator
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.thresholding import hard_cut, quartimax
from sparse_apca.core.estimators.truncated_power import TOLERANCE, PowerMethod, UncutScores
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, as_factors, largest
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.coverage import covers, steering_coefficients, still_steering
from sparse_apca.core.numerics.regression import regress_series, with_intercept
from sparse_apca.core.options import Options
from sparse_apca.core.scoring import Decide, Scorer
from sparse_apca.core.selection.cross_validation import HalfFitter, TrainingHalves

NOISE_ROUNDS = 3
MAX_REASSIGNMENTS = 30
MAX_SCORING_SWEEPS = 50


class Refined(PipelineEstimator):
    """Minimises Σ_i (x_i − μ_i − Fλ_i)' Σ_i⁻¹ (x_i − μ_i − Fλ_i) over sparse F, with Σ_i an AR(1) covariance."""

    fits_intercept = True

    def estimate(self, cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
        """See `PipelineEstimator.estimate`."""
        power = PowerMethod(cells, dense.spectra, options.max_iterations)
        starts = [
            power(np.zeros(1, np.intp), sparsities[None])[0],
            hard_cut(quartimax(dense.factors, dense.spectra.eigenvalues[0]), sparsities),
        ]
        found, noise = refine(cells, starts, sparsities, options.max_iterations)
        order = _by_explained_variance(cells, found.factors, sparsities)
        iterations, converged = (found.iterations,) * len(order), (found.converged,) * len(order)
        return Estimate(found.factors[order], found.coefficients[[*order, -1]], iterations, converged, noise)

    def estimate_selected(
        self, cells: Cells, scores: Floats, deviations: Floats, selected: Bools
    ) -> Estimate:
        """The scores are kept whole, and the loadings come from generalised least squares with an intercept."""
        factors = as_factors(scores * selected)
        design = with_intercept(factors)
        noise = estimate_noise(cells, design, regress_series(cells, design).loadings)
        coefficients = Weighted(cells, noise).regress(design)[0]
        return Estimate(factors, coefficients, (0,) * len(factors), (True,) * len(factors), noise)

    def on_halves(self, halves: TrainingHalves, options: Options) -> HalfFitter:
        """Each half gets only the cheap start: its dense factors, rotated and cut."""
        rotated = np.array(list(map(quartimax, halves.dense_factors()[0], halves.spectra.eigenvalues)))
        uncut = UncutScores.of(rotated[:, 0]) if halves.n_factors == 1 else None
        return HalfFitter(lambda sets, sparsities: hard_cut(rotated[sets], sparsities), uncut)

    def period_scores(self, scorer: Scorer, cells: Cells, decide: Decide) -> tuple[Floats, Floats]:
        """The factor steps of the fit, repeated with the loadings held."""
        n_factors = len(scorer.factor_gram)
        equations = Weighted(cells, scorer.noise).factor_equations(scorer.coefficients, n_factors)
        information = equations.information
        bars = scorer.bars(information)
        scores = np.zeros_like(information)
        design = with_intercept(scores)
        for _ in range(MAX_SCORING_SWEEPS):
            before, assignment = design.copy(), equations.assignment(design)
            design[:-1] = assignment.values(assignment.at(bars**2 * information))
            for j in range(n_factors):
                matrix, target = equations.of(j, design)
                scores[j] = conditional_scores(matrix, target, design[j])
                design[j] = matrix.solve_on(np.abs(scores[j]) >= bars[j], target)
            if np.abs(design - before).max() <= 1e-7:
                break
        return scores, information

    def cutoffs(self, scorer: Scorer, cells: Cells, factors: Floats) -> tuple[Floats, Floats]:
        """The factors compete for periods, so their cutoffs are found together."""
        equations = Weighted(cells, scorer.noise).factor_equations(scorer.coefficients, len(factors))
        prices = equations.assignment(with_intercept(factors)).clear((factors != 0).sum(1))[1]
        return np.sqrt(prices), equations.information


ESTIMATOR = Refined()


class Alternation(NamedTuple):
    """Where the alternating regressions ended.

    Parameters
    ----------
    coefficients : The loadings, then a row of intercepts.
    explained : The fall in weighted squared error.
    iterations, converged : How many steps were taken, and whether the last changed nothing.
    """

    factors: Floats
    coefficients: Floats
    explained: float
    iterations: int
    converged: bool


def refine(
    cells: Cells, starts: list[Floats], sparsities: Ints, max_iterations: int
) -> tuple[Alternation, Noise]:
    """Improve the best of several starts by alternating least squares, and learn the noise model on the way.

    `starts`: sparse factors to start from, each r × T.
    """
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
        equations = weighted.factor_equations(
            steering_coefficients(cells, best.factors, best.coefficients), len(sparsities)
        )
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
    steering = np.ones(coefficients.shape, dtype=bool)
    while iteration < max_iterations and not converged:
        before = design.copy()
        steering[:-1] = still_steering(steering[:-1], covers(weighted.cells, design[:-1]))
        equations = weighted.factor_equations(coefficients * steering, len(start))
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


def _by_explained_variance(cells: Cells, factors: Floats, sparsities: Ints) -> list[int]:
    """Each place goes to the factor that adds most, among those with the sparsity asked for that place."""
    order: list[int] = []
    for sparsity in sparsities:
        rest = [j for j in range(len(factors)) if j not in order and sparsities[j] == sparsity]
        gains = [regress_series(cells, with_intercept(factors[[*order, j]])).explained.sum() for j in rest]
        order.append(rest[int(np.argmax(gains))])
    return order
