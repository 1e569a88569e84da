"""How many factors: the eigenvalue ratio (2.12), the paper's criterion (2.11), or Bai and Ng's."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.options import FactorRule


@dataclass(frozen=True, eq=False)
class FactorCount:
    rule: FactorRule
    n_factors: int
    criterion: Floats
    """For 1, 2, … factors. The smallest wins."""


def default_max_factors(n_periods: int, n_series: int) -> int:
    return max(1, min(n_periods, n_series) // 3)


@dataclass(frozen=True, eq=False)
class Eigenvalues:
    """Of XX'/(NT), so that they add up to `total`, the mean square of the panel."""

    values: Floats
    total: float
    n_periods: int
    n_series: int

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.values > self._round_off))

    @property
    def _round_off(self) -> float:
        return self.total * max(self.n_periods, self.n_series, 500) * float(np.finfo(float).eps)

    def residual_variance(self) -> Floats:
        """After 0, 1, 2, … dense factors."""
        return (self.total - np.cumulative_sum(self.values, include_initial=True)).clip(self._round_off)

    def choose(self, rule: FactorRule, max_factors: int) -> FactorCount:
        limit = max(1, min(max_factors, self.rank, len(self.values) - 1))
        if rule == "ratio":
            floored = self.values.clip(self._round_off)
            criterion = floored[1 : limit + 1] / floored[:limit]
        else:
            criterion = self._information(np.log(self.n_periods) if rule == "ic" else 1.0)[1 : limit + 1]
        return FactorCount(rule, int(criterion.argmin()) + 1, criterion)

    def are_enough(self, rule: FactorRule) -> bool:
        """Whether these leading ones are enough: the rule stops short of the last, which is near the noise."""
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
