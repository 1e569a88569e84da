"""Dense principal components of a panel and of subsets of its series, always from the smaller side."""

from functools import cached_property

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Floats, Ints, project_out, unit
from sparse_apca.core.numerics.cells import WIDE, over_periods, over_series

SLOWEST_RATE = 0.6
"""Power steps must shrink their error by this factor, or they are no faster than LAPACK."""


class Gram:
    """X'X, formed once: a subset's is a block of it. A wide panel uses XX' instead."""

    def __init__(self, values: Floats):
        self.values = values
        self.is_tall = values.shape[0] >= values.shape[1]

    @cached_property
    def _whole(self) -> Floats:
        return self.values.T @ self.values if self.is_tall else self.values @ self.values.T

    def of(self, series: Ints) -> Floats:
        """The Gram matrix of some of the series."""
        if len(series) == self.values.shape[1]:
            return self._whole
        if self.is_tall:
            return self._whole[series].take(series, axis=1)
        columns = self.values.take(series, axis=1)
        return columns @ columns.T


class Spectra:
    """The eigenvalues and eigenvectors of several equally large sets of series.

    Parameters
    ----------
    series_sets : The positions of each set's series, one set per row.
    leading_only : Find only each set's first component.
    whole : Those of the whole panel, if they are known. They can speed up `leading_only`.
    on_demand : Find the eigenvectors only when they are used. It is faster if that is just the first.
    """

    def __init__(
        self,
        gram: Gram,
        series_sets: Ints,
        *,
        leading_only: bool = False,
        whole: "Spectra | None" = None,
        on_demand: bool = False,
    ):
        self.gram = gram
        self.series_sets = series_sets
        self.membership = np.zeros((len(series_sets), gram.values.shape[1]))
        np.put_along_axis(self.membership, series_sets, 1.0, axis=1)
        self._found: list[Floats] = []
        if on_demand:
            self.eigenvalues = np.array(
                [np.linalg.eigvalsh(gram.of(one))[::-1].clip(0) for one in series_sets]
            )
            return
        pairs = self._leading_from(whole) if leading_only and whole is not None else []
        pairs = pairs or [_decompose(gram.of(series), leading_only) for series in series_sets]
        self.eigenvalues = np.array([values for values, _ in pairs])
        self._found = [vectors for _, vectors in pairs]

    def dense(self, n_factors: int) -> Floats:
        """Each set's leading components, of length one (sets × k × T); zero past the set's size."""
        n_sets, n_components = self.eigenvalues.shape
        sets = np.repeat(np.arange(n_sets), n_factors)
        combined = self._combine(sets, np.tile(np.eye(n_factors, min(n_factors, n_components)), (n_sets, 1)))
        return unit(combined).reshape(n_sets, n_factors, -1)

    def leading_after(self, sets: Ints, basis: Floats, periods: Ints | None = None) -> Floats:
        """The leading component of each of m problems, once its basis is projected out.

        Parameters
        ----------
        sets : The number of each problem's set of series.
        basis : k orthonormal vectors for each problem, m × k × n.
        periods : The n periods on which they are given. They are zero elsewhere. By default, all.
        """
        periods = np.arange(basis.shape[-1]) if periods is None else periods
        weights = _leading_eigenvector(self.eigenvalues[sets], self._coordinates(sets, basis, periods))
        combined = self._combine(sets, weights)
        combined[:, periods] = project_out(combined.take(periods, axis=1), basis)
        return unit(combined)

    def _eigenvectors(self, one: int, count: int) -> Floats:
        """The first `count` of one set's, as rows."""
        if not self._found or len(self._found[one]) < count:
            self._found = [
                _eigenvectors(self.gram.of(series), values, count)
                for series, values in zip(self.series_sets, self.eigenvalues, strict=True)
            ]
        return self._found[one][:count]

    def _leading_from(self, whole: "Spectra") -> list[tuple[Floats, Floats]]:
        """Each set's first component by power steps from the whole panel's; or nothing, if that would be slow.

        No set's second eigenvalue is above the whole panel's, which tells how fast the steps converge.
        """
        if not self.gram.is_tall or self.series_sets.shape[1] < WIDE:
            return []
        gram, vectors = self.gram.of(whole.series_sets[0]), unit(whole._eigenvectors(0, 1) * self.membership)
        second, least = whole.eigenvalues[0, 1], np.vecdot(vectors @ gram, vectors).min()
        if second >= SLOWEST_RATE * least:
            return []
        vectors = _power_steps(gram, vectors, second / least, self.membership)
        values = np.vecdot(vectors @ gram, vectors)
        kept = np.take_along_axis(vectors, self.series_sets, axis=1)
        return list(zip(values[:, None], kept[:, None], strict=True))

    def _combine(self, sets: Ints, weights: Floats) -> Floats:
        """Weighted sums of each set's components, each component as long as its singular value."""
        values, is_tall = self.gram.values, self.gram.is_tall
        combined = np.zeros((len(sets), values.shape[1 if is_tall else 0]))
        for one in np.unique(sets):
            rows, vectors = np.flatnonzero(sets == one), self._eigenvectors(one, weights.shape[1])
            if is_tall:
                combined[np.ix_(rows, self.series_sets[one])] = weights[rows] @ vectors
            else:
                combined[rows] = (weights[rows] * np.sqrt(self.eigenvalues[one, : len(vectors)])) @ vectors
        return over_series(combined, values) if is_tall else combined

    def _coordinates(self, sets: Ints, basis: Floats, periods: Ints) -> Floats:
        """The transpose of `_combine`: the basis' inner products with those components."""
        values = self.gram.values
        listed = slice(None) if len(periods) == len(values) else periods  # a slice copies nothing
        crosses = over_periods(basis, values[listed]) if self.gram.is_tall else basis
        coordinates = np.empty((*basis.shape[:2], self.eigenvalues.shape[1]))
        for one in np.unique(sets):
            rows, vectors = sets == one, self._eigenvectors(one, self.eigenvalues.shape[1])
            if self.gram.is_tall:
                coordinates[rows] = over_periods(crosses[rows][..., self.series_sets[one]], vectors.T)
            else:
                coordinates[rows] = over_periods(crosses[rows], vectors.T[listed]) * np.sqrt(
                    self.eigenvalues[one]
                )
        return coordinates


def _decompose(gram: Floats, leading_only: bool) -> tuple[Floats, Floats]:
    """Eigenvalues from the largest down, and their eigenvectors as rows."""
    values = vectors = np.empty(0)
    if leading_only:
        last = len(gram) - 1
        values, vectors = scipy.linalg.eigh(gram, subset_by_index=(last, last), check_finite=False)
    if not values.size:  # LAPACK's subset routine can return nothing when eigenvalues tie
        values, vectors = np.linalg.eigh(gram)
    keep = slice(1 if leading_only else None)
    return values[::-1][keep].clip(0), np.ascontiguousarray(vectors.T[::-1][keep])


def _eigenvectors(gram: Floats, eigenvalues: Floats, count: int) -> Floats:
    """At least `count` of them. The first alone comes from power steps, if its eigenvalue stands apart."""
    if count == 1:
        start = unit(gram[[np.vecdot(gram, gram).argmax()]])
        # A start that does far better than the second eigenvalue is mostly the first eigenvector.
        if (least := (start @ gram @ start.T).item()) * SLOWEST_RATE > eigenvalues[1]:
            return _power_steps(gram, start, eigenvalues[1] / least)
    return _decompose(gram, leading_only=False)[1]


def _power_steps(gram: Floats, vectors: Floats, rate: float, membership: Floats | float = 1.0) -> Floats:
    """Leading eigenvectors to round-off, from starts whose error shrinks by the `rate` or more in each step."""
    for _ in range(int(np.log(1e-16) / np.log(max(rate, 1e-8))) + 1):
        before, vectors = vectors, unit(vectors @ gram * membership)
        if np.abs(vectors - before).max() < 1e-15:
            break
    return vectors


def _leading_eigenvector(diagonal: Floats, downdate: Floats) -> Floats:
    """The leading eigenvector of D − C'C for each row's falling diagonal D and k × n matrix C.

    Its eigenvalue μ is at least D's entry k + 1. So the later coordinates can be eliminated, which leaves an
    eigenproblem of size k + 1 that depends on μ. Each Rayleigh quotient is then a Newton step up to μ.
    """
    k = downdate.shape[1]
    head, tail = downdate[..., : k + 1], downdate[..., k + 1 :]
    head_diagonal = diagonal[:, : k + 1, None] * np.eye(head.shape[-1])
    resolution = 1e-14 * diagonal[:, :1] + 1e-200
    eigenvalue = np.linalg.eigvalsh(head_diagonal - head.mT @ head)[:, -1:]
    for _ in range(50):
        damped = tail / np.maximum(eigenvalue - diagonal[:, k + 1 :], resolution)[:, None]
        coupling = np.linalg.solve(np.eye(k) + damped @ tail.mT, head)
        in_head = np.linalg.eigh(head_diagonal - head.mT @ coupling)[1][..., -1]
        vector = unit(np.hstack([in_head, -np.vecmat(np.matvec(coupling, in_head), damped)]))
        quotient = np.vecdot(diagonal, vector**2) - (np.matvec(downdate, vector) ** 2).sum(-1)
        previous, eigenvalue = eigenvalue, quotient[:, None]
        if (eigenvalue - previous <= resolution).all():
            break
    return vector
