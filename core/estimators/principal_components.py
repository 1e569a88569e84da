"""Ordinary asymptotic PCA of the whole panel: the number of factors, and where sparse fits start."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, as_factors
from sparse_apca.core.numerics.cells import WIDE, Cells
from sparse_apca.core.numerics.imputation import Completion
from sparse_apca.core.numerics.spectrum import Gram, Spectra
from sparse_apca.core.options import Options
from sparse_apca.core.selection.factor_count import Eigenvalues, FactorCount, default_max_factors

RANKS_AT_A_TIME = 8
MAX_COUNTED_WITH_GAPS = 64
MAX_COUNTING_SWEEPS = 1000
"""With gaps, no further ranks are tried after this many factors, or this many refills of the panel."""


@dataclass(frozen=True, eq=False)
class DenseFit:
    """The principal components of a whole panel.

    Parameters
    ----------
    eigenvalues : Those of XX'/(NT), in the caller's units.
    count : How the number of factors was chosen, unless it was given.
    spectra : The eigenvectors of the panel, with its gaps filled by this fit.
    count_was_cut_short : Whether counting the factors stopped at its bound.
    """

    eigenvalues: Eigenvalues
    count: FactorCount | None
    spectra: Spectra
    factors: Floats
    count_was_cut_short: bool = False

    @property
    def residual_variance(self) -> float:
        """The mean square that the factors leave, in the caller's units."""
        return float(self.eigenvalues.residual_variance()[len(self.factors)])


def whole_spectrum(values: Floats, n_factors: int | None = None) -> Spectra:
    """The eigenvectors of a panel, with all its series as one set. Unless `n_factors` says more, one may do."""
    on_demand = (n_factors or 1) == 1 and min(values.shape) >= WIDE
    return Spectra(Gram(values), np.arange(values.shape[1])[None], on_demand=on_demand)


def fit_dense(cells: Cells, options: Options, unit: float = 1.0) -> DenseFit:
    """Count the factors, and find them as √T times the leading eigenvectors of XX'.

    `unit`: what the cells were divided by. The eigenvalues are given in the caller's units.
    """
    shape = cells.n_periods, cells.n_series
    max_rank = options.max_rank(*shape)  # a zero eigenvalue past it would look like a perfect ratio
    max_factors = options.max_factors or default_max_factors(*shape)
    per_cell = unit**2 / cells.counts.sum()
    total = float(cells.sums_of_squares.sum() * per_cell)
    was_cut_short = False
    if cells.has_gaps:
        completion, given = Completion(cells), options.given_n_factors or 0
        first, most = max(RANKS_AT_A_TIME + 1, given), min(max(max_factors + 1, given), max_rank)
        # Each rank costs its own EM run, so go on only while further factors may be hiding.
        for rank in [*range(first, most, RANKS_AT_A_TIME), most]:
            eigenvalues = Eigenvalues(completion.falls(rank) * per_cell, total, *shape)
            if given or eigenvalues.are_enough(options.factor_rule):
                break
            if rank > MAX_COUNTED_WITH_GAPS or completion.sweeps >= MAX_COUNTING_SWEEPS:
                was_cut_short = rank < most
                break
    else:
        spectra = whole_spectrum(cells.values, options.given_n_factors)
        eigenvalues = Eigenvalues(spectra.eigenvalues[0, :max_rank] * per_cell, total, *shape)
    options.check_rank(eigenvalues.rank)

    count, n_factors = None, options.given_n_factors
    if n_factors is None:
        count = eigenvalues.choose(options.factor_rule, max_factors)
        n_factors = count.n_factors
    if cells.has_gaps:
        spectra = whole_spectrum(completion.filled(n_factors), n_factors)
    return DenseFit(eigenvalues, count, spectra, as_factors(spectra.dense(n_factors)[0]), was_cut_short)
