"""Dense factors of a panel with gaps: fill the gaps from the fit, refit, and repeat (EM)."""

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, unit
from sparse_apca.core.numerics.cells import Cells


class Completion:
    """Dense fits of rank 1, 2, … to the observed cells, each started from the one before.

    Parameters
    ----------
    cells : The scaled panel.
    """

    def __init__(self, cells: Cells):
        self.sweeps = 0
        """How many times the gaps have been refilled."""
        self._cells = cells
        self._gaps = 1 - cells.observed
        self._bases = [np.empty((0, cells.n_periods))]
        self._loadings = [np.empty((0, cells.n_series))]
        self._errors = [float(cells.sums_of_squares.sum())]

    def falls(self, max_rank: int) -> Floats:
        """What each further rank takes off the observed squared error: the panel's eigenvalues.

        Parameters
        ----------
        max_rank : The last rank to fit.
        """
        while len(self._errors) <= max_rank:
            filled = self._fill(self._bases[-1], self._loadings[-1])
            basis = np.vstack([self._bases[-1], _next_direction(filled, self._bases[-1])])
            basis, loadings, error = self._refit(basis, filled, tolerance=1e-4)
            self._bases.append(basis)
            self._loadings.append(loadings)
            self._errors.append(error)
        return (-np.diff(self._errors[: max_rank + 1])).clip(0)

    def filled(self, rank: int) -> Floats:
        """The panel with its gaps filled by the fit of this rank.

        Parameters
        ----------
        rank : The number of components.
        """
        self.falls(rank)
        start = self._fill(self._bases[rank], self._loadings[rank])
        return self._fill(*self._refit(self._bases[rank], start, tolerance=1e-7)[:2])

    def _fill(self, basis: Floats, loadings: Floats) -> Floats:
        filled = np.dot(basis.T, loadings)
        filled *= self._gaps
        filled += self._cells.values
        return filled

    def _refit(self, basis: Floats, filled: Floats, tolerance: float) -> tuple[Floats, Floats, float]:
        error, total = np.inf, self._errors[0]
        for _ in range(200):
            self.sweeps += 1
            basis = np.linalg.qr(filled @ (basis @ filled).T)[0].T
            loadings = basis @ filled
            filled = self._fill(basis, loadings)
            # The fit is exact in the gaps, so its error on the filled panel is its observed error.
            previous = error
            error = float(np.vdot(filled, filled) + np.vdot(loadings, loadings - 2 * (basis @ filled)))
            if previous - error <= tolerance * error + 1e-14 * total:
                break
        return basis, loadings, max(error, 0.0)


def _next_direction(filled: Floats, basis: Floats) -> Floats:
    """Close to the leading component of what the basis leaves unexplained."""
    # A block of random directions, fixed and drawn over periods, so that column order plays no part.
    block = np.random.default_rng(0).standard_normal((6, len(filled)))
    for _ in range(4):
        block = (block @ filled) @ filled.T
        block = np.linalg.qr((block - block @ basis.T @ basis).T)[0].T
    crosses = block @ filled
    return unit(np.linalg.eigh(crosses @ crosses.T)[1][:, -1] @ block)
