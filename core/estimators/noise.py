"""AR(1) noise per series, and the tridiagonal weights that it gives to least squares."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparse_apca.core.estimators.assignment import Assignment
from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, blocks, divide
from sparse_apca.core.numerics.cells import Cells, consecutive, over_periods, over_series
from sparse_apca.core.numerics.regression import pair_products, solve

MAX_PERSISTENCE = 0.98
MIN_RELATIVE_VARIANCE = 1e-4  # or a series that the factors fit exactly would take all the weight


class Noise(NamedTuple):
    """Each series' noise, e_t = φ·e_{t−1} + u_t. The field names are a stored format.

    Parameters
    ----------
    persistence : φ.
    variance : The variance of u.
    """

    persistence: Floats
    variance: Floats

    @classmethod
    def white(cls, n_series: int) -> "Noise":
        """Noise with no persistence and unit variance."""
        return cls(np.zeros(n_series), np.ones(n_series))


class Tridiagonal(NamedTuple):
    """A symmetric tridiagonal matrix.

    Parameters
    ----------
    diagonal : Its T diagonal entries.
    beside : The T − 1 entries next to the diagonal.
    """

    diagonal: Floats
    beside: Floats

    def off_diagonal(self, vector: Floats) -> Floats:
        """The product with a vector, leaving out the diagonal."""
        product = np.zeros_like(vector)
        product[1:] = self.beside * vector[:-1]
        product[:-1] += self.beside * vector[1:]
        return product

    def times(self, vector: Floats) -> Floats:
        """The product with a vector."""
        return self.diagonal * vector + self.off_diagonal(vector)

    def solve_on(self, support: Bools, target: Floats) -> Floats:
        """Solve the equations of some periods, with zeros in the others.

        Parameters
        ----------
        support : The periods to solve for.
        target : The right side, T values.
        """
        periods = np.flatnonzero(support & (self.diagonal > 0))
        solution = np.zeros_like(target)
        if len(periods):
            bands = np.zeros((3, len(periods)))
            bands[0, 1:] = bands[2, :-1] = self.beside[periods[:-1]] * (np.diff(periods) == 1)
            bands[1] = self.diagonal[periods]
            solution[periods] = scipy.linalg.solve_banded((1, 1), bands, target[periods], check_finite=False)
        return solution


def whiten(values: Floats, observed: Floats, persistence: Floats) -> Floats:
    """Prais–Winsten: subtract φ times the period before, or scale by √(1 − φ²) where that one is a gap.

    Parameters
    ----------
    values : T × N, after any leading axes.
    persistence : Each series' φ.
    """
    whitened = values * np.sqrt(1 - persistence**2)
    paired = consecutive(observed) > 0
    whitened[..., 1:, :] = np.where(
        paired, values[..., 1:, :] - persistence * values[..., :-1, :], whitened[..., 1:, :]
    )
    return whitened * observed


@dataclass(frozen=True, eq=False)
class Weighted:
    """Generalised least squares under AR(1) noise.

    Series i has the precision matrix (M + φ²·I − φ·P) / σ². M marks its observed periods, P the observed
    pairs of neighbours, and I holds each observed period's number of observed neighbours, less one.
    """

    cells: Cells
    noise: Noise

    @cached_property
    def _pairs(self) -> Floats:
        return consecutive(self.cells.observed)

    @cached_property
    def _inner(self) -> Floats:
        inner = -self.cells.observed
        inner[1:] += self._pairs
        inner[:-1] += self._pairs
        return inner

    @cached_property
    def _values(self) -> Floats:
        """Each series times its precision matrix, without the variance."""
        values, persistence = self.cells.values, self.noise.persistence
        if not persistence.any():
            return values
        weighted = values * self._inner
        weighted *= persistence
        weighted[1:] -= values[:-1] * self._pairs
        weighted[:-1] -= values[1:] * self._pairs
        weighted *= persistence
        weighted += values
        return weighted

    def regress(self, design: Floats) -> tuple[Floats, float]:
        """Each series' coefficients, and the fall in weighted squared error."""
        persistence = self.noise.persistence
        same = pair_products(design, design)
        grams = self.cells.by_series(same)
        if persistence.any():
            lagged = over_periods(pair_products(design[:, 1:], design[:, :-1]), self._pairs)
            grams = grams + persistence**2 * over_periods(same, self._inner)
            grams -= persistence * (lagged + lagged.swapaxes(0, 1))
        crosses = design @ self._values
        coefficients = solve(grams, crosses)
        return coefficients, float(((coefficients * crosses) / self.noise.variance).sum())

    def factor_equations(self, coefficients: Floats, n_factors: int) -> "FactorEquations":
        """The factors' normal equations, given the coefficients.

        `n_factors`: how many rows of the design are factors. Later rows are held fixed.
        """
        persistence = self.noise.persistence
        weights = coefficients[:n_factors] / self.noise.variance
        products = pair_products(weights, coefficients)
        diagonal = over_series(products, self.cells.observed)
        beside = np.zeros_like(diagonal[..., 1:])
        if persistence.any() and self.cells.n_periods > 1:
            beside = -over_series(products * persistence, self._pairs)
        if persistence.any():
            diagonal += over_series(products * persistence**2, self._inner)
        return FactorEquations(over_series(weights, self._values), diagonal, beside)


@dataclass(frozen=True, eq=False)
class FactorEquations:
    """The normal equations of r factors, among the k rows of a design.

    Parameters
    ----------
    crosses : Their right sides, r × T.
    diagonal : What ties factor j to row k in the same period, r × k × T.
    beside : The same for neighbouring periods, r × k × (T − 1).
    """

    crosses: Floats
    diagonal: Floats
    beside: Floats

    @property
    def information(self) -> Floats:
        """The precision of each factor's value in each period, r × T."""
        return np.einsum("jjt->jt", self.diagonal[:, : len(self.crosses)]).clip(0)

    def of(self, j: int, design: Floats) -> tuple[Tridiagonal, Floats]:
        """H and b such that factor j minimises f'Hf − 2b'f, given the other rows of the design."""
        matrices = [Tridiagonal(*bands) for bands in zip(self.diagonal[j], self.beside[j], strict=True)]
        others = sum(matrix.times(design[k]) for k, matrix in enumerate(matrices) if k != j)
        return matrices[j], self.crosses[j] - others

    def assignment(self, design: Floats) -> Assignment:
        """Each period's own problem, with its neighbours and the intercept held as in the design."""
        n_factors = len(self.crosses)
        grams = self.diagonal[:, :n_factors]
        slopes = [self.of(j, design) for j in range(n_factors)]
        residual = [target - matrix.times(design[j]) for j, (matrix, target) in enumerate(slopes)]
        return Assignment(grams, np.array(residual) + (grams * design[:n_factors]).sum(1))


def conditional_scores(matrix: Tridiagonal, target: Floats, factor: Floats) -> Floats:
    """Each period's best value, given the factor's values next to it.

    `matrix` and `target` are the factor's normal equations, and `factor` its present T values.
    """
    return divide(target - matrix.off_diagonal(factor), matrix.diagonal)


def estimate_noise(cells: Cells, design: Floats, coefficients: Floats) -> Noise:
    """Each series' AR(1) fit to its residuals, shrunk toward the panel's mean."""
    sums = np.zeros((4, cells.n_series))
    for part in blocks(cells.n_periods - 1, cells.n_series):
        rows = slice(part.start, part.stop + 1)
        observed = cells.observed[rows]
        residuals = cells.values[rows] - design[:, rows].T @ coefficients
        pairs = consecutive(observed)
        now, before = residuals[1:] * pairs, residuals[:-1] * pairs
        sums[:3] += [np.einsum("ti,ti->i", *pair) for pair in ((now, now), (now, before), (before, before))]
        sums[3] += pairs.sum(0)
    now_squared, lagged, before_squared, n_pairs = sums
    own = divide(lagged, before_squared).clip(-MAX_PERSISTENCE, MAX_PERSISTENCE)
    persistence = _shrink(own, 1 - own**2, n_pairs)
    variance = divide(now_squared - 2 * persistence * lagged + persistence**2 * before_squared, n_pairs)
    mean_square = cells.sums_of_squares / cells.counts
    # A series with no two periods in a row, such as a quarterly one among months, shows no innovations.
    variance = np.where(n_pairs > 1, variance, mean_square).clip(MIN_RELATIVE_VARIANCE * mean_square + 1e-200)
    return Noise(persistence, np.exp(_shrink(np.log(variance), np.full(len(own), 2.0), cells.counts)))


def _shrink(estimates: Floats, unit_variance: Floats, counts: Floats) -> Floats:
    """Toward the mean, by the share of the spread that is sampling noise."""
    sampling = unit_variance / counts.clip(1)
    true_spread = max(estimates.var() - sampling.mean(), 0.0)
    return estimates.mean() + (estimates - estimates.mean()) * true_spread / (true_spread + sampling)
