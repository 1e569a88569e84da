"""The fast forms of plain operations, against those operations."""

import numpy as np
import pytest

from sparse_apca.core.estimators.principal_components import whole_spectrum
from sparse_apca.core.numerics.arrays import fill, first_marked, tally, unit
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_periods
from sparse_apca.core.numerics.scaling import MAD_TO_SD, median_and_deviation


@pytest.mark.parametrize("length", [5, 2**16 - 1, 2**16])
def test_a_tally_does_not_overflow(length):
    marks = np.ones((length, 2), dtype=bool)
    marks[::2, 1] = False
    assert tally(marks, 0).tolist() == tally(marks.T, 1).tolist() == [length, length // 2]


def test_the_first_mark_may_be_late_or_absent():
    marks = np.arange(60)[:, None] >= [0, 3, 16, 59, 60]
    assert first_marked(marks).tolist() == [0, 3, 16, 59, 0]


@pytest.mark.parametrize("order", "CF")
def test_fill_writes_in_place_in_either_order(order):
    values = np.arange(6.0).reshape(2, 3).copy(order)
    fill(values, values % 4 == 1, -1)
    assert values.tolist() == [[0, -1, 2], [3, 4, -1]]


def test_a_row_with_one_entry_becomes_exactly_one():
    # Otherwise projecting it out of itself leaves round-off, and a second factor takes the first one's date.
    rows = np.diag(np.random.default_rng(0).normal(size=200))
    np.testing.assert_array_equal(unit(rows), np.sign(rows))


@pytest.mark.parametrize("n_periods", [1, 2, 101, 102])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_medians_are_those_of_numpy(n_periods, has_gaps):
    values = np.random.default_rng(0).normal(size=(n_periods, 7))
    values[1::3, 2] *= np.nan if has_gaps else 1
    median, deviation = median_and_deviation(values)
    np.testing.assert_array_equal(median, np.nanmedian(values, axis=0))
    np.testing.assert_allclose(deviation, MAD_TO_SD * np.nanmedian(np.abs(values - median), axis=0))


@pytest.mark.parametrize("periods", [np.arange(600), np.arange(0, 600, 3), np.r_[0:150, 450:600]])
def test_runs_of_the_same_gaps_give_the_same_sums(periods):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(600, 5))
    values[:100, 0] = values[250:400, 3] = values[500, 1] = np.nan
    cells = Cells.adopt(values).of_periods(periods)
    over_time, loadings = rng.normal(size=(2, 3, len(periods))), rng.normal(size=(2, 5))
    np.testing.assert_allclose(cells.by_series(over_time), over_time @ cells.observed, atol=1e-12)
    np.testing.assert_allclose(cells.by_period(loadings), loadings @ cells.observed.T, atol=1e-12)
    one_by_one = [
        np.linalg.lstsq(loadings.T * seen[:, None], row)[0]
        for row, seen in zip(cells.values, cells.observed, strict=True)
    ]
    np.testing.assert_allclose(regress_periods(cells, loadings).T, one_by_one, atol=1e-9)


@pytest.mark.parametrize("shape", [(300, 80), (80, 300)])
@pytest.mark.parametrize("kind", ["one strong factor", "noise", "the largest series stands apart"])
def test_components_found_on_demand_are_those_of_the_svd(shape, kind):
    rng = np.random.default_rng(0)
    values = rng.normal(size=shape) + (kind != "noise") * rng.normal(size=(shape[0], 1))
    if kind == "the largest series stands apart":
        values[0], values[:, 0] = 0, 0
        values[0, 0] = 100
    spectra, (left, sizes, _) = whole_spectrum(values), np.linalg.svd(values, full_matrices=False)
    np.testing.assert_allclose(spectra.eigenvalues[0], sizes**2, atol=1e-8)
    for count in 1, 3:
        np.testing.assert_allclose(np.abs(spectra.dense(count)[0]), np.abs(left.T[:count]), atol=1e-10)
