"""How a panel's moves are written. assets/helpers.js writes the numbers of `Units.shown` in the same way."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Floats

USUAL_RETURNS = 0.0005, 0.02
"""The median size of daily returns lies between these. Changes of a yield in percentage points are larger."""
_CELLS_JUDGED = 50_000


@dataclass(frozen=True)
class Units:
    """The units of a panel's moves.

    Parameters
    ----------
    is_percent : Whether 0.01 is written as 1%.
    is_shared : Whether all series are in one unit, so that a mean of their moves has a meaning.
    """

    is_percent: bool = False
    is_shared: bool = True

    @classmethod
    def of(
        cls, transform: str, standardize: bool, values: Floats | None, usual: float | None = None
    ) -> "Units":
        """Tell the units from what was done to a panel, or else from its moves.

        Parameters
        ----------
        transform, standardize : How the panel was prepared.
        values, usual : As for `look_like_returns`. Without values, moves that were given stay as they are.
        """
        if transform in ("returns", "log_returns"):
            return cls(is_percent=True)
        if transform == "fred" or standardize:
            return cls(is_shared=False)
        return cls(transform == "none" and values is not None and look_like_returns(values, usual))

    def shown(self, value: float) -> float:
        """A `value` as the number that is written: percent to two decimals, or else three or more digits."""
        if self.is_percent:
            return round(100 * value, 2)
        return round(value) if 100 <= abs(value) < 1e15 else float(f"{value:.3g}")

    def size(self, value: float) -> str:
        """The size of a `value`, with no sign."""
        number = abs(self.shown(value))
        if self.is_percent:
            return f"{number:,.2f}%"
        if number and not 1e-6 <= number < 1e15:
            return f"{number:.2e}"
        return f"{number:,.8f}".rstrip("0").removesuffix(".") if number < 100 else f"{number:,.0f}"

    def move(self, value: float) -> str:
        """A `value` with its sign."""
        number = self.shown(value)
        return ("−" if number < 0 else "+" if number else "") + self.size(value)


def look_like_returns(values: Floats, usual: float | None = None) -> bool:
    """Whether moves are small fractions of both signs, and finer than quoted rates are.

    Parameters
    ----------
    values : A panel's moves, with NaN for a gap, or only some of them.
    usual : The median size of a move, if the values are not typical ones.
    """
    sample = values[:: values.size // _CELLS_JUDGED + 1]
    sample = sample[np.isfinite(sample) & (sample != 0)]
    if not (sample < 0).any() or not (sample > 0).any() or np.quantile(np.abs(sample), 0.95) > 0.5:
        return False
    is_quoted = np.allclose(sample, sample.round(3), rtol=0, atol=1e-9)
    low, high = USUAL_RETURNS
    return bool(low < (usual or np.median(np.abs(sample))) < high and not is_quoted)
