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
    """A reason to doubt a fit.

    Parameters
    ----------
    code : A stable name, to branch on.
    message : What was seen, and the remedy.
    """

    code: str
    message: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """X ≈ factors · loadings'. The arrays are read-only. A loading that is unknown is zero, and not `identified`.

    Parameters
    ----------
    factors : T × r, each with f'f/T = 1, or all zero if it selects no period. For `surprise` they are surprises,
        in expected volatilities.
    loadings : N × r, in the panel's units. They are in standard deviations if it was standardized, and in
        expected volatilities for `surprise`.
    sparsity : How many periods each factor selects.
    standard_errors : Those of the loadings, N × r.
    hac_lags : The lags behind each series' standard errors.
    identified : N × r. False where a loading is unknown.
    used : The series that were not left out.
    stability : T × r. The share of the halves of the series that select each period. For `surprise`, a
        probability.
    dense_factors : T × r. Each factor's projection on the principal components, with f'f/T = 1.
    explained_variance : The share of the panel's variance that each factor adds.
    dense_variance_share : The share of each dense factor's variance that lies on the selected periods.
    r_squared_sparse, r_squared_dense : The share of each series' variance that either kind of factors explains.
    iterations, converged : How each factor's iterations went.
    eigenvalues : The leading ones of XX'/(NT).
    factor_count : How the number of factors was chosen, unless it was given.
    sparsity_choice : How cross-validation chose the sparsity, if it did.
    scorer : Judges other periods by the same rule.
    warnings : The reasons to doubt the fit.
    q_values : T × r. The least false discovery rate at which a period stands out on a factor. None for `dense`.
    rarity : For `surprise`: the share of periods that are at least as unusual as each, with NaN where none is
        known.
    selected : The selected periods (T), if the method selects whole periods. The next three come with it.
    leading_factor : The position of the factor that led in each period, or −1.
    hit_group : The group that each period hit, or None.
    period_q_values : One q-value per period.
    selected_moves : The selected periods × N, as multiples of each series' usual move, if the fit has them at hand.
    """

    factors: Floats
    loadings: Floats
    sparsity: tuple[int, ...]
    standard_errors: Floats
    hac_lags: Ints
    identified: Bools
    used: Bools
    stability: Floats
    dense_factors: Floats
    explained_variance: Floats
    dense_variance_share: Floats
    r_squared_sparse: Floats
    r_squared_dense: Floats
    iterations: tuple[int, ...]
    converged: tuple[bool, ...]
    eigenvalues: Floats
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
    selected_moves: Floats | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False

    @property
    def n_factors(self) -> int:
        """r."""
        return len(self.sparsity)
