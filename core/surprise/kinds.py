"""The kinds of shock: rotated principal components of the standardized moves, and each period's scores on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, blocks, divide, fill, run_starts, tally
from sparse_apca.core.surprise.moves import StandardizedMoves
from sparse_apca.core.surprise.rotation import rotate, rotate_broad

CLIP = 5.0
MAX_KINDS = 20
HUBER = 2.0
MIN_NOISE = 0.1
_HUBER_STEPS = 3
_DIRECT_SIZE = 700


@dataclass(frozen=True, eq=False)
class Kinds:
    """z_t = Λf_t + e_t, where each factor has variance one.

    Parameters
    ----------
    loadings : Factors × series. The first is the leading principal component; the others are rotated.
    noise : The variance of each series' own part.
    eigenvalues : The leading ones of the moves' covariance, over the number of series.
    """

    loadings: Floats
    noise: Floats
    eigenvalues: Floats

    @classmethod
    def fit(cls, moves: StandardizedMoves, n_factors: int | None, max_factors: int | None) -> "Kinds":
        """Find the components of the moves, clipped at five, that stand above the noise.

        Parameters
        ----------
        moves : The standardized moves.
        n_factors : How many to keep, or None to count them.
        max_factors : The most that counting may give. It never gives over 20.
        """
        observed, clipped = moves.observed, moves.standardized.clip(-CLIP, CLIP)
        n_periods, n_series = clipped.shape
        variances = divide(np.einsum("ti,ti->i", clipped, clipped), tally(observed, 0))
        most = n_factors or max(min(max_factors or MAX_KINDS, MAX_KINDS, n_series // 3, n_periods // 10), 1)
        if has_gaps := not observed.all():
            _fill_with_first_factor(clipped, observed)
        eigenvalues, vectors = _leading(clipped, min(most + 1, n_series, n_periods))
        loadings = vectors * np.sqrt(eigenvalues)[:, None]
        if has_gaps:
            loadings = _undo_shrinking(loadings, observed)
        clear, likely = _count(eigenvalues[:most], variances, observed)
        rotated = rotate(loadings[:n_factors]) if n_factors else rotate_broad(loadings[:likely], clear, most)
        noise = np.maximum(variances - (rotated**2).sum(0), MIN_NOISE * np.maximum(variances, 1))
        return cls(rotated, noise, eigenvalues / n_series)

    @property
    def variances(self) -> Floats:
        """The variance that each factor explains, summed over the series."""
        return np.maximum((self.loadings**2).sum(1), 1e-12)

    def scores(self, capped: Floats, observed: Bools) -> tuple[Floats, Floats]:
        """Each period's factors by Huber's regression with a ridge, and the share of each that was seen.

        The ridge is the factors' own variance, so that a few observed series cannot give a large score.

        Parameters
        ----------
        capped : Periods × series, from `cap_largest`.
        observed : False in the gaps.
        """
        # In units of each series' own noise, one bound serves them all.
        scale = self.noise**-0.5
        moves, loadings = capped * scale, self.loadings * scale
        scores, seen = np.zeros((len(moves), len(loadings))), np.ones((len(moves), len(loadings)))
        if len(gapped := np.flatnonzero(~observed.all(1))):
            inverses, gaps = self._inverses(observed[gapped]), ~observed
            seen[gapped] = divide(1 - np.einsum("tjj->tj", inverses), 1 - np.diag(self._full_inverse))
        residuals, weights = moves, loadings.T.copy()
        for step in range(_HUBER_STEPS + 1):
            if step:
                residuals = scores @ loadings
                np.subtract(moves, residuals, out=residuals).clip(-HUBER, HUBER, out=residuals)
                if len(gapped):
                    fill(residuals, gaps, 0)
            gradient = residuals @ weights - scores
            change = gradient @ self._full_inverse
            if len(gapped):
                change[gapped] = np.matvec(inverses, gradient[gapped])
            scores += change
        return scores, seen

    def own_moves(self, capped: Floats, observed: Bools) -> Floats:
        """Each factor's score as its leading series alone would give it, with no other factor taken out.

        Parameters
        ----------
        capped, observed : As for `scores`.
        """
        seen = observed[:1] if observed.all() else observed
        return divide(capped @ self._leaders.T, seen.astype(np.float64) @ (self._leaders * self.loadings).T)

    @cached_property
    def _leaders(self) -> Floats:
        return self.loadings**2 * self.loadings

    @cached_property
    def _full_inverse(self) -> Floats:
        return self._inverses(np.ones((1, len(self.noise)), dtype=bool))[0]

    @cached_property
    def _products(self) -> Floats:
        """Each series' part of the normal equations."""
        return np.einsum("ai,bi->iab", self.loadings / self.noise, self.loadings).reshape(len(self.noise), -1)

    def _inverses(self, observed: Bools) -> Floats:
        size = len(self.loadings)
        # Late starts leave long runs of periods with the same gaps, which share one inverse.
        is_new = run_starts(observed)
        grams = (observed[is_new].astype(np.float64) @ self._products).reshape(-1, size, size)
        return np.linalg.inv(grams + np.eye(size))[is_new.cumsum() - 1]


def cap_largest(moves: Floats) -> Floats:
    """Each period's largest move cut to the size of its second largest, so that no one series makes a shock."""
    sizes, rows = np.abs(moves), np.arange(len(moves))
    largest = sizes.argmax(1)
    sizes[rows, largest] = 0
    second = sizes[rows, sizes.argmax(1)]
    capped = moves.copy()
    capped[rows, largest] = np.copysign(second, moves[rows, largest])
    return capped


def _count(eigenvalues: Floats, variances: Floats, observed: Bools) -> tuple[int, int]:
    """How many eigenvalues pass the edge of pure noise (Marchenko and Pastur), by two measures of that noise.

    The clear ones pass it for the series' whole variance; the likely ones, for what the first factor leaves.
    """
    n_series = len(variances)
    edge = (1 + np.sqrt(n_series / tally(observed, 0).mean())) ** 2
    left = max(variances.sum() - eigenvalues[0], MIN_NOISE * variances.sum()) / (n_series - 1)
    clear = max(int((eigenvalues > variances.mean() * edge).sum()), 1)
    return clear, max(int((eigenvalues > left * edge).sum()), clear)


def _leading(moves: Floats, count: int) -> tuple[Floats, Floats]:
    """The leading eigenvalues of Z'Z/T, and their eigenvectors as rows."""
    n_periods, n_series = moves.shape
    side = moves if n_periods >= n_series else moves.T
    size = side.shape[1]
    if size <= _DIRECT_SIZE or count >= size // 2:
        gram = side.T @ side
        values, vectors = scipy.linalg.eigh(
            gram, subset_by_index=(size - count, size - 1), check_finite=False
        )
        if len(values) < count:  # LAPACK's subset routine can return too few when eigenvalues tie
            values, vectors = (part[..., -count:] for part in np.linalg.eigh(gram))
    else:
        values, vectors = scipy.sparse.linalg.eigsh(side.T @ side, count, v0=np.ones(size), tol=1e-10)
    values, rows = values[::-1].clip(0), vectors.T[::-1]
    if n_periods < n_series:
        rows = divide(rows @ moves, np.sqrt(values)[:, None])
    return values / n_periods, rows


def _fill_with_first_factor(moves: Floats, observed: Bools) -> None:
    """Zeros in the gaps would make the series that share their gaps look like a kind of their own."""
    mask = observed.astype(np.float64)
    loadings = moves.T @ (moves @ np.ones(moves.shape[1])) + 1e-9
    for _ in range(12):
        loadings /= np.sqrt(np.mean(loadings**2))
        scores = (moves @ loadings) / (mask @ loadings**2 + 1)
        loadings = divide(scores @ moves, scores**2 @ mask + np.mean(scores**2)) + 1e-12
    for part in blocks(len(moves), moves.shape[1]):
        moves[part] += np.outer(scores[part], loadings) * ~observed[part]


def _undo_shrinking(loadings: Floats, observed: Bools) -> Floats:
    """The filled cells hold none of the later factors, which shrinks a series' loadings by its share of gaps."""
    share = observed.mean(0)
    return np.vstack([loadings[:1], loadings[1:] / np.maximum(share, 0.25)])
