"""How many factors: the eigenvalue ratio (2.12), the paper's criterion (2.11), or Bai and Ng's."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.options import FactorRule


@dataclass(frozen=True, eq=False)
class FactorCount:
    """How the number of factors was chosen.

    `criterion`: the rule's value for 1, 2, … factors. The smallest wins.
    """

    rule: FactorRule
    n_factors: int
    criterion: Floats


def default_max_factors(n_periods: int, n_series: int) -> int:
    """min(N, T)/3, and at least one."""
    return max(1, min(n_periods, n_series) // 3)


@dataclass(frozen=True, eq=False)
class Eigenvalues:
    """The eigenvalues of XX'/(NT), and the rules that count factors from them.

    Parameters
    ----------
    values : The leading eigenvalues, from the largest down.
    total : The panel's mean square, which is the sum of all of them.
    """

    values: Floats
    total: float
    n_periods: int
    n_series: int

    @property
    def rank(self) -> int:
        """How many of them are above round-off."""
        return int(np.count_nonzero(self.values > self._round_off))

    @property
    def _round_off(self) -> float:
        return self.total * max(self.n_periods, self.n_series, 500) * float(np.finfo(float).eps)

    def residual_variance(self) -> Floats:
        """After 0, 1, 2, … dense factors."""
        return (self.total - np.cumulative_sum(self.values, include_initial=True)).clip(self._round_off)

    def choose(self, rule: FactorRule, max_factors: int) -> FactorCount:
        """The k that minimises λₖ₊₁/λₖ, or log V(k) + k·g, where V is the residual variance and g a penalty.

        `rule`: `ratio`; `bai_ng`, whose g is `rate`; or `ic`, which multiplies that by log T.

        References
        ----------
        Gao, arXiv 2407.09738, (2.11) and (2.12). Bai and Ng (2002).
        """
        limit = max(1, min(max_factors, self.rank, len(self.values) - 1))
        if rule == "ratio":
            floored = self.values.clip(self._round_off)
            criterion = floored[1 : limit + 1] / floored[:limit]
        else:
            criterion = self._information(np.log(self.n_periods) if rule == "ic" else 1.0)[1 : limit + 1]
        return FactorCount(rule, int(criterion.argmin()) + 1, criterion)

    def are_enough(self, rule: FactorRule) -> bool:
        """Whether no more eigenvalues are needed: the last is near the noise, and the rule stops short of it."""
        noise_edge = self.residual_variance()[-1] * (self.n_periods**-0.5 + self.n_series**-0.5) ** 2
        limit = len(self.values) - 1
        return bool(self.values[-1] <= 5 * noise_edge) and self.choose(rule, limit).n_factors < limit

    settle = are_enough  # the released name

    def show_no_factor(self) -> bool:
        """Neither of the paper's rules can say "none"; Bai and Ng's can."""
        limit = default_max_factors(self.n_periods, self.n_series)
        return bool(self._information(1.0)[: limit + 1].argmin() == 0)

    def _information(self, weight: float) -> Floats:
        variance = self.residual_variance()
        return np.log(variance) + np.arange(len(variance)) * weight * rate(self.n_series, self.n_periods)


def rate(n: float, t: float) -> float:
    """Bai and Ng's penalty per parameter: (n + t)/(nt) · log(nt/(n + t))."""
    return float((n + t) / (n * t) * np.log(n * t / (n + t)))
