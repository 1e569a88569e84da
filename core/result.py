"""What a fit returns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.core.scoring import PeriodScorer
from sparse_apca.core.selection.factor_count import FactorCount
from sparse_apca.core.selection.sparsity import SparsityChoice


@dataclass(frozen=True)
class Notice:
    """A reason to doubt a fit. The message gives the value seen and the remedy."""

    code: str
    message: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """X ≈ factors · loadings'. Nothing in it is NaN: an undefined loading is zero, and not `identified`."""

    factors: Floats
    """T × r, each with f'f/T = 1."""
    loadings: Floats
    """N × r, in the panel's units (standard deviations, if it was standardized)."""
    sparsity: tuple[int, ...]
    standard_errors: Floats
    """N × r."""
    hac_lags: Ints
    identified: Bools
    """N × r."""
    used: Bools
    """The series that were not left out."""
    stability: Floats
    """T × r: the share of half-panels that select each period."""
    dense_factors: Floats
    """T × r: each factor's projection on the dense principal components, with f'f/T = 1."""
    explained_variance: Floats
    dense_variance_share: Floats
    r_squared_sparse: Floats
    r_squared_dense: Floats
    iterations: tuple[int, ...]
    converged: tuple[bool, ...]
    eigenvalues: Floats
    """The leading ones of XX'/(NT)."""
    factor_count: FactorCount | None
    sparsity_choice: SparsityChoice | None
    scorer: PeriodScorer
    warnings: tuple[Notice, ...] = ()
    q_values: Floats | None = None
    rarity: Floats | None = None
    selected: Bools | None = None
    leading_factor: Ints | None = None
    hit_group: Sequence[str | None] | None = None
    period_q_values: Floats | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False

    @property
    def n_factors(self) -> int:
        return len(self.sparsity)
