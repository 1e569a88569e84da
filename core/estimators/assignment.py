"""Which factors are active in each period, decided for all the factors together.

Where loadings are alike, changing one factor at a time cannot hand a period from one factor to another. So each
factor gets a price, each period takes the set of factors that lowers its error most after prices, and the prices
are moved until every factor has its sparsity.
"""

from itertools import combinations
from math import comb

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, largest
from sparse_apca.core.numerics.regression import pair_products, solve

MAX_SETS = 64
MAX_PRICE_ROUNDS = 60


class Assignment:
    """How much each set of factors would lower each period's squared error.

    Parameters
    ----------
    grams : The left sides of each period's normal equations, r × r × T.
    crosses : Their right sides, r × T.
    """

    def __init__(self, grams: Floats, crosses: Floats):
        self._grams, self._crosses = grams, crosses
        n_factors, members = len(crosses), list[tuple[int, ...]]()
        for size in range(n_factors + 1):
            if size > 1 and len(members) + comb(n_factors, size) > MAX_SETS:
                break
            members += combinations(range(n_factors), size)
        self._sets = np.array([np.isin(range(n_factors), chosen) for chosen in members])
        self._gains = np.zeros((len(members), crosses.shape[1]))
        for row, chosen in enumerate(self._sets[1:], 1):
            self._gains[row] = (solve(grams[chosen][:, chosen], crosses[chosen]) * crosses[chosen]).sum(0)

    def at(self, prices: Floats) -> Bools:
        """Each period's best set of factors (r × T), once their prices are paid.

        `prices`: r × T, or r × 1 for the same in every period.
        """
        return self._sets[(self._gains - self._sets @ prices).argmax(0)].T

    def values(self, supports: Bools) -> Floats:
        """The factors' least-squares values, r × T.

        `supports`: where each factor is active, r × T.
        """
        weights = supports.astype(np.float64)
        return solve(self._grams * pair_products(weights, weights), self._crosses * weights)

    def clear(self, sparsities: Ints) -> tuple[Bools, Floats]:
        """Each factor's periods (r × T), and the highest prices at which those periods would choose it."""
        prices = np.zeros(len(sparsities))
        for _ in range(MAX_PRICE_ROUNDS):
            for j, sparsity in enumerate(sparsities):
                prices[j] = np.mean(self._bounds(j, prices, sparsity))
            if (self.at(prices[:, None]).sum(1) == sparsities).all():
                break
        supports = largest(np.array([self._worth(j, prices) for j in range(len(prices))]).clip(0), sparsities)
        for j, sparsity in enumerate(sparsities):
            prices[j] = self._bounds(j, prices, sparsity) @ [0.99, 0.01]
        return supports, prices

    def _worth(self, j: int, prices: Floats) -> Floats:
        """The most that each period would pay for factor j."""
        net, has = self._gains - (self._sets @ prices)[:, None], self._sets[:, j]
        return net[has].max(0) + prices[j] - net[~has].max(0)

    def _bounds(self, j: int, prices: Floats, sparsity: int) -> Floats:
        """The prices between which `sparsity` periods take factor j."""
        return np.append(-np.sort(-self._worth(j, prices)), 0)[sparsity - 1 : sparsity + 1].clip(0)
