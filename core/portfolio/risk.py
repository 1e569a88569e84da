"""Forecasts a book's next move, from the earlier moves of its positions alone.

The expected size is a product of powers of exponential means. The book's own moves give its level. Its gross
moves, Σ|position's move|, are far less noisy, and tell how the last days differ from that level. A fitted
term lets losses raise the size more than gains do. Value at risk is that size times a quantile of the earlier
moves over theirs, as in filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999).
"""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Floats

LEVEL = 0.01
MIN_MOVES = 30

# The means: three of the book's absolute moves, three of its gross moves, and two of its signed moves.
_RATES = (1 - 0.5 ** (1 / np.array([12, 48, 400, 3, 12, 48, 2, 8]))).tolist()
_POWERS = np.array([0.1, 0.75, 0.15, 0.45, 0.35, -0.8])
_SHARE_RATE = _RATES[1]
_BURN_IN = 10
_WILD = 10  # times the recent size: a wrong price must not raise the forecast for a year
_RIDGE = 15
# Even years hold few losses of the 1% tail. Student's t with five degrees of freedom counts as so many periods.
_PRIOR_PERIODS = 300
_PRIOR_LOSSES = np.array([2.61, 3.45])


class RiskForecast(NamedTuple):
    """For the next period. The last two are losses, as positive numbers."""

    volatility: float
    value_at_risk: float
    expected_shortfall: float


class Risk(NamedTuple):
    """All that a book's forecast needs of the past. The names of the fields are the stored format."""

    n_moves: int
    means: Floats
    contributions: Floats
    """Each position's mean move in the direction of the book's."""
    asymmetry: Floats
    multiples: Floats
    """Turn the expected size into a `RiskForecast`. They are NaN if the book had too few moves."""

    @classmethod
    def learn(cls, parts: Floats) -> "Risk":
        """From periods × positions of weighted moves. A period in which no position moved teaches nothing."""
        blank = cls(0, np.zeros(len(_RATES)), np.zeros(parts.shape[1]), np.zeros(2), np.full(3, np.nan))
        means, risk = blank._follow(parts)
        rows = np.flatnonzero(parts.any(1))[_BURN_IN:]
        rows = rows[means[rows, 1] > 0]
        if len(rows) < MIN_MOVES - _BURN_IN:
            return risk
        moves, means = parts.sum(1)[rows], means[rows]
        risk = risk._replace(asymmetry=_asymmetry(means[:, -2:], np.abs(moves) / risk._sizes(means)))
        return risk._replace(multiples=_multiples(moves / risk._sizes(means)))

    def advance(self, parts: Floats) -> tuple[Floats, "Risk"]:
        """Each period's value at risk as it was forecast the period before, and the risk after the last."""
        means, risk = self._follow(parts)
        return self._sizes(means) * self.multiples[1], risk

    @property
    def forecast(self) -> RiskForecast | None:
        """None if the book had too few moves."""
        figures = self._sizes(self.means[None]) * self.multiples
        return None if np.isnan(figures).any() else RiskForecast(*figures.tolist())

    @property
    def shares(self) -> Floats:
        """Each position's share of the book's recent moves. They sum to one, and a hedge's is negative."""
        return self.contributions / (self.contributions.sum() or np.inf)

    def _sizes(self, means: Floats) -> Floats:
        logs = np.log(np.maximum(means[:, :-2], np.finfo(np.float64).tiny))
        return np.exp((logs * _POWERS).sum(1) + (means[:, -2:] * self.asymmetry).sum(1))

    def _follow(self, parts: Floats) -> tuple[Floats, "Risk"]:
        """The means before each period, and the risk after the last."""
        n_moves, means, before = self.n_moves, self.means.tolist(), []
        moves, kept = parts.sum(1), np.zeros(len(parts))
        for row, (move, gross) in enumerate(zip(moves.tolist(), np.abs(parts).sum(1).tolist(), strict=True)):
            before.append(means)
            if not gross:
                continue
            n_moves, size, signed = n_moves + 1, abs(move), 0.0
            if n_moves > _BURN_IN and means[0]:
                size = min(size, _WILD * max(means[:2]))
                gross = min(gross, _WILD * max(means[4:6]))
                signed = max(-5, min(move / means[0], 5))
            kept[row] = size / move if move else 0
            news, least = (size, size, size, gross, gross, gross, signed, signed), 1 / n_moves
            # Until a mean has had its half-life of moves, it is their plain mean.
            means = [
                mean + (rate if rate > least else least) * (new - mean)
                for mean, rate, new in zip(means, _RATES, news, strict=True)
            ]
        ages = np.cumsum(kept[::-1] != 0)[::-1]
        contributions = self.contributions * (1 - _SHARE_RATE) ** np.count_nonzero(kept)
        contributions += (kept * (1 - _SHARE_RATE) ** (ages - 1)) @ parts
        after = self._replace(n_moves=n_moves, means=np.array(means), contributions=contributions)
        return np.array(before).reshape(len(parts), len(means)), after


def _asymmetry(signed: Floats, sizes: Floats) -> Floats:
    """The b of E[size] = exp(b·signed + c), by quasi-likelihood with a ridge."""
    design, ridge = np.column_stack([signed, np.ones(len(sizes))]), np.array([_RIDGE, _RIDGE, 1])
    information, found = design.T @ design + np.diag(ridge), np.zeros(3)
    for _ in range(5):
        errors = np.minimum(sizes / np.exp(design @ found), _WILD) - 1
        found += np.linalg.solve(information, errors @ design - ridge * found)
    return found[:2]


def _multiples(standardized: Floats) -> Floats:
    """The standard deviation, value at risk and expected shortfall of moves over their expected sizes."""
    losses = -standardized.clip(-2 * _WILD, 2 * _WILD)
    deviation = np.sqrt(np.mean(losses**2))
    quantile = np.quantile(losses, 1 - LEVEL)
    seen = np.array([quantile, losses[losses >= quantile].mean()]).clip(0)
    trust = len(losses) / (len(losses) + _PRIOR_PERIODS)
    return np.r_[deviation, trust * seen + (1 - trust) * deviation * _PRIOR_LOSSES]
