"""From the caller's numbers to the cells that are fitted: cap, centre, scale, and leave out the unusable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.table import estimator_named
from sparse_apca.core.numerics.arrays import ROUND_OFF, Bools, Floats, blocks, tally, zero_filled, zero_gaps
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.options import MIN_PERIODS, Options

MAD_TO_SD = 1.4826
MEAN_DEVIATION_TO_SD = 1.2533
SAFE_MAGNITUDE = 1e140  # results hold squares of the values


@dataclass(frozen=True, eq=False)
class Scaling:
    """How a panel's numbers become cells: (capped x − center) / (scale·unit). The names are a stored format.

    Parameters
    ----------
    used : Which of the caller's series are fitted. The other arrays cover only these.
    center, scale : One of each per series.
    unit : A power of two that brings the panel near one, so that its units cannot overflow anything.
    caps : Each series' lowest and highest value (2 × N), if it is winsorized.
    """

    used: Bools
    center: Floats
    scale: Floats
    unit: float
    caps: Floats | None

    def apply(self, values: Floats) -> Cells:
        """The scaled cells of the fitted series.

        `values`: periods × all of the caller's series, with NaN for gaps.
        """
        kept = values if self.used.all() else values.compress(self.used, axis=1)
        if self.caps is not None:
            kept = kept.clip(*self.caps)
        scaled = np.subtract(kept, self.center, order="C")
        scaled *= 1 / (self.scale * self.unit)
        return Cells.adopt(scaled)

    def spread(self, rows: np.ndarray) -> np.ndarray:
        """Per-series rows over all of the caller's series, with zero for those left out."""
        return spread(rows, self.used)


def spread(rows: np.ndarray, used: Bools) -> np.ndarray:
    """Rows over the fitted series, widened to all of the caller's series, with zero for those left out.

    `used`: which of the caller's series those are.
    """
    full = np.zeros((*rows.shape[:-1], len(used)), dtype=rows.dtype)
    full[..., used] = rows
    return full


@dataclass(frozen=True, eq=False)
class Survey:
    """Which series can be fitted.

    Parameters
    ----------
    counts : How many periods each series has.
    magnitude : Each series' largest absolute value.
    too_short, constant : The two reasons to leave a series out.
    """

    counts: np.ndarray
    magnitude: Floats
    too_short: Bools
    constant: Bools

    @property
    def usable(self) -> Bools:
        """The series that have enough periods, and vary."""
        return ~(self.too_short | self.constant)


def as_panel(values: ArrayLike) -> Floats:
    """A two-dimensional array of floats, with NaN for gaps. Raises `FitError` if that cannot be made."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        panel = _as_floats(values)
    except (TypeError, ValueError):
        raise FitError("invalid_panel", "The panel must hold numbers only, with NaN for a gap.") from None
    if panel.ndim != 2:
        raise FitError("invalid_panel", f"The panel must be periods × series, not of shape {panel.shape}.")
    return panel


def as_scored_panel(values: ArrayLike, n_series: int) -> Floats:
    """`as_panel` for periods that a finished fit is to score."""
    panel = as_panel(values)
    low, high = (end.reduce(panel, axis=None, initial=0) for end in (np.fmin, np.fmax))
    if panel.shape[1] != n_series or max(-low, high) > SAFE_MAGNITUDE:
        raise FitError(
            "invalid_panel",
            f"Scoring needs the fit's {n_series} series, with no value beyond ±{SAFE_MAGNITUDE:.0e}.",
        )
    return panel


def _as_floats(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except TypeError:  # pandas' nullable columns mark a gap with NA, which float() refuses
        fill = np.frompyfunc(lambda cell: np.nan if type(cell).__name__ == "NAType" else cell, 1, 1)
        return np.asarray(fill(np.asarray(values, dtype=object)), dtype=np.float64)


def min_observations(n_periods: int) -> int:
    """How many periods a series needs: ten, or half of a short panel, but at least three."""
    return max(MIN_PERIODS, min(10, n_periods // 2))


def survey(values: Floats, options: Options) -> Survey:
    """Find the usable series. Raises `FitError` if they cannot answer the options."""
    options.check_shape(*values.shape)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    magnitude = np.fmax(-low, high)
    top = np.fmax.reduce(magnitude)
    if top > SAFE_MAGNITUDE or 0 < top < 1 / SAFE_MAGNITUDE:
        row, column = np.argwhere(np.abs(values) == top)[0] + 1
        remedy = (
            f"Correct it, or rescale the panel to between {1 / SAFE_MAGNITUDE:.0e} and {SAFE_MAGNITUDE:.0e}."
        )
        raise FitError(
            "values_out_of_range",
            f"The largest value, in period {row} of series {column}, has size {top:.3g}. "
            + ("Use NaN for a gap." if np.isinf(top) else remedy),
        )
    counts = len(values) - tally(np.isnan(values), 0)
    too_short = counts < min_observations(len(values))
    is_flat = high - low <= np.maximum(ROUND_OFF * magnitude, SAFE_MAGNITUDE**-2)
    found = Survey(counts, magnitude, too_short, ~too_short & is_flat)
    options.check_shape(len(values), int(found.usable.sum()))
    return found


def learn_scaling(values: Floats, found: Survey, options: Options) -> Scaling:
    """The caps, centres and scales that the options ask for."""
    used = found.usable
    kept = values if used.all() else values.compress(used, axis=1)
    caps = None if options.winsorize is None else _caps(kept, options.winsorize)
    if caps is not None:
        kept = kept.clip(*caps)
    if (counts := found.counts[used]).min() < len(values):
        parts = blocks(len(kept), kept.shape[1], 2**15)
        mean = sum(zero_filled(kept[rows]).sum(0) for rows in parts) / counts
    else:
        mean = kept.mean(0)
    is_centered = options.center or estimator_named(options.method).fits_intercept
    center = mean if is_centered else np.zeros_like(mean)
    if not options.standardize:
        unit = 2.0 ** np.round(np.log2(found.magnitude[used].max()))
        return Scaling(used, center, np.ones_like(mean), float(unit), caps)
    magnitude = found.magnitude[used]
    parts = blocks(kept.shape[1], len(kept), 2**20)
    deviation = np.concatenate([np.nanstd(kept[:, part] / magnitude[part], axis=0) for part in parts])
    return Scaling(used, center, deviation * magnitude, 1.0, caps)


def _caps(values: Floats, width: float) -> Floats:
    median, deviation = median_and_deviation(values)
    return median + np.array([[-width], [width]]) * deviation


def median_and_deviation(values: Floats) -> tuple[Floats, Floats]:
    """Each column's median, and its robust standard deviation: 1.4826 · median |x − median|.

    `values`: rows × columns, with NaN for gaps. Every column has a value.
    """
    median, deviation = np.empty((2, values.shape[1]))
    for part in blocks(values.shape[1], len(values)):
        rows = values[:, part].T.copy()
        counts = tally(~np.isnan(rows), 1)
        median[part] = _medians(rows, counts)
        distances = np.abs(np.subtract(rows, median[part, None], out=rows), out=rows)
        robust = MAD_TO_SD * _medians(distances, counts)
        # A series that is mostly one value has no median deviation, and would be capped to a constant.
        fallback = MEAN_DEVIATION_TO_SD * zero_gaps(distances).sum(1) / counts
        deviation[part] = np.where(robust > ROUND_OFF * fallback, robust, fallback)
    return median, deviation


def _medians(rows: Floats, counts: np.ndarray) -> Floats:
    """Reorders the rows in place, with NaN last. It is several times faster than `np.nanmedian`."""
    if (counts == (count := rows.shape[1])).all():
        rows.partition(count // 2)
        return np.asarray(rows[:, : (count + 1) // 2].max(1) + rows[:, count // 2]) / 2
    rows.sort()
    each = np.arange(len(rows))
    return (rows[each, (counts - 1) // 2] + rows[each, counts // 2]) / 2
