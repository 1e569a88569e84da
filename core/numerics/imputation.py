"""Dense factors of a panel with gaps: fill the gaps from the fit, refit, and repeat (EM).

The filled panel is the fit plus its residual on the observed cells. A sweep forms that residual a few periods at
a time and takes all that it needs from them at once, because reading the panel is most of the cost.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.condensing import Condensed

PROBES = 4
"""How many directions each sweep moves toward the residual's leading components, where the next rank starts."""
FIRST_PROBING_SWEEPS = 3
MAX_SWEEPS = 200
LONGEST_STEP = 1.5
"""Gaps hide part of a new component, so it starts that much larger. Any step below 2 lowers the error."""


class _Fit(NamedTuple):
    """X ≈ scores' · directions, whose rows are orthonormal."""

    scores: Floats
    directions: Floats


class _Sweep(NamedTuple):
    """What one pass over a fit's residual R finds. V is the fit's directions, and then the probes."""

    fit: _Fit
    error: float
    moved: Floats
    """The filled panel's scores on the directions, and then R's on the probes."""
    crosses: Floats
    """moved · R."""


class Completion:
    """Dense fits of rank 1, 2, … to the observed cells, each started from the one before."""

    def __init__(self, cells: Cells):
        self.sweeps = 0
        """How many times the gaps have been refilled."""
        self._cells, self._condensed = cells, Condensed(cells)
        self._step = min(cells.values.size / cells.counts.sum(), LONGEST_STEP)
        self._fresh = _fresh_probes(cells)
        nothing = _Fit(np.empty((0, self._condensed.cells.n_periods)), np.empty((0, cells.n_series)))
        observed, probes = self._condensed.cells.observed, np.array(list(islice(self._fresh, PROBES)))
        self._gaps = [(rows, np.flatnonzero(observed[rows] == 0)) for rows in _blocks(self._condensed.cells)]
        for _ in range(FIRST_PROBING_SWEEPS):
            self._last = self._sweep(nothing, _orthonormal(probes))
            probes = self._last.crosses
        self._fits, self._errors = [nothing], [self._last.error]

    def falls(self, max_rank: int) -> Floats:
        """What each further rank takes off the observed squared error: the panel's eigenvalues."""
        while len(self._errors) <= max_rank:
            self._last = self._converge(*self._one_more_rank(self._last), tolerance=1e-4)
            self._fits.append(self._last.fit)
            self._errors.append(self._last.error)
        return (-np.diff(self._errors[: max_rank + 1])).clip(0)

    def filled(self, rank: int) -> Floats:
        """The panel with its gaps filled by the fit of this rank."""
        self.falls(rank)
        fit = _refitted(self._converge(self._fits[rank], np.empty((0, self._cells.n_series)), tolerance=1e-7))
        filled = np.dot(self._condensed.expand(fit.scores).T, fit.directions)
        for rows in _blocks(self._cells):
            filled[rows] *= 1 - self._cells.observed[rows]
            filled[rows] += self._cells.values[rows]
        return filled

    def _one_more_rank(self, last: _Sweep) -> tuple[_Fit, Floats]:
        """The fit with the best component that the probes found, and the probes that go on."""
        rank = len(last.fit.scores)
        whitening = _whitening(last.moved[rank:])
        crosses = whitening @ last.crosses[rank:]
        best_first = np.linalg.eigh(crosses @ crosses.T)[1].T[::-1]
        loadings = best_first @ crosses
        scores = np.vstack([last.fit.scores, self._step * best_first[0] @ whitening @ last.moved[rank:]])
        fit = _as_fit(scores, np.vstack([last.fit.directions, loadings[0]]))
        return fit, np.vstack([loadings[1:], next(self._fresh)])

    def _converge(self, fit: _Fit, probes: Floats, tolerance: float) -> _Sweep:
        sweep = self._sweep(fit, _orthonormal(probes))
        for _ in range(MAX_SWEEPS):
            previous = sweep.error
            sweep = self._sweep(_refitted(sweep), _orthonormal(sweep.crosses[len(fit.scores) :]))
            if previous - sweep.error <= tolerance * sweep.error + 1e-14 * self._errors[0]:
                break
        return sweep

    def _sweep(self, fit: _Fit, probes: Floats) -> _Sweep:
        self.sweeps += 1
        values, scores, rank = self._condensed.cells.values, fit.scores.T.copy(), len(fit.scores)
        # The products are fastest with a column for each vector, and with columns that come in fours.
        count = rank + len(probes)
        width = count + -count % 4 * (count > 1)
        vectors, crosses = np.zeros((2, values.shape[1], width))
        error, moved = 0.0, np.zeros((len(values), width))
        vectors.T[:count], moved[:, :rank] = np.vstack([fit.directions, probes]), scores
        for rows, gaps in self._gaps:
            residual = values[rows]
            if rank:
                residual = np.dot(scores[rows], fit.directions)
                np.subtract(values[rows], residual, out=residual).ravel()[gaps] = 0
            error += float(np.vdot(residual, residual))
            moved[rows] += residual @ vectors
            crosses += residual.T @ moved[rows]
        return _Sweep(fit, error, moved.T[:count], crosses.T[:count])


def _fresh_probes(cells: Cells) -> Iterator[Floats]:
    """New probes. They are drawn over periods, so that the order of the columns plays no part."""
    rng = np.random.default_rng(0)
    while True:  # many at once cost one pass over the panel
        yield from rng.standard_normal((4 * PROBES, cells.n_periods)) @ cells.values


def _blocks(cells: Cells) -> list[slice]:
    """Few enough periods to stay in the fastest cache, but enough for an efficient product."""
    length = 16 * max(2**11 // cells.n_series, 2)
    return [slice(start, start + length) for start in range(0, cells.n_periods, length)]


def _refitted(sweep: _Sweep) -> _Fit:
    """The filled panel's regression on its own scores."""
    fit, rank = sweep.fit, len(sweep.fit.scores)
    scores = sweep.moved[:rank]
    whitening = _whitening(scores)
    loadings = whitening @ (scores @ fit.scores.T @ fit.directions + sweep.crosses[:rank])
    left, sizes, directions = np.linalg.svd(loadings, full_matrices=False)
    return _Fit((left * sizes).T @ whitening @ scores, directions)


def _as_fit(scores: Floats, loadings: Floats) -> _Fit:
    directions, mixing = np.linalg.qr(loadings.T)
    return _Fit(mixing @ scores, directions.T)


def _whitening(rows: Floats) -> Floats:
    """W such that the rows of W · rows are orthonormal or zero. It is far cheaper than a QR of long rows."""
    gram = rows @ rows.T
    scales = divide(np.ones(len(gram)), np.sqrt(np.diag(gram)))
    variances, rotation = np.linalg.eigh(gram * scales * scales[:, None])
    return divide(rotation.T * scales, np.sqrt(variances * (variances > 1e-10))[:, None])


def _orthonormal(rows: Floats) -> Floats:
    return np.linalg.qr(rows.T)[0].T if len(rows) else rows
