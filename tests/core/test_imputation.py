"""Dense fits of a panel with gaps, against plain EM."""

import numpy as np
import pytest

from sparse_apca.core.numerics import condensing
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.imputation import Completion


def gapped(pattern, shape=(400, 12), noise=0.3):
    rng = np.random.default_rng(0)
    whole = (rng.standard_normal((shape[0], 3)) * [4, 2, 1]) @ rng.standard_normal((3, shape[1]))
    whole += noise * rng.standard_normal(shape)
    gaps = rng.random(shape) < (0.15 if pattern == "scattered" else 0.005)
    if pattern == "late starts":
        gaps[: shape[0] // 4, :2] = gaps[: shape[0] // 2, 2] = True
    return whole, Cells.adopt(np.where(gaps, np.nan, whole))


def plain_em(cells, rank):
    filled = cells.values
    for _ in range(150):
        left, sizes, right = np.linalg.svd(filled, full_matrices=False)
        fit = left[:, :rank] * sizes[:rank] @ right[:rank]
        filled = np.where(cells.observed > 0, cells.values, fit)
    return filled, ((filled - fit) ** 2).sum()


@pytest.mark.parametrize(
    ("pattern", "shape"), [("scattered", (400, 12)), ("scattered", (30, 80)), ("late starts", (400, 12))]
)
def test_it_ends_where_plain_em_does(pattern, shape):
    cells = gapped(pattern, shape)[1]
    completion, (filled, error) = Completion(cells), plain_em(cells, 3)
    assert cells.sums_of_squares.sum() - completion.falls(3).sum() == pytest.approx(error, rel=1e-3)
    np.testing.assert_allclose(completion.filled(3), filled, atol=0.05)


@pytest.mark.parametrize("pattern", ["scattered", "late starts"])
def test_a_panel_with_no_noise_is_restored(pattern):
    whole, cells = gapped(pattern, noise=0)
    completion = Completion(cells)
    np.testing.assert_allclose(completion.filled(3), whole, atol=1e-3)
    assert completion.falls(6)[3:].sum() < 1e-11 * cells.sums_of_squares.sum()


def test_condensing_changes_no_fit(monkeypatch):
    cells = gapped("late starts")[1]
    monkeypatch.setattr(condensing, "MAX_GROUP_CELLS", 1500)
    assert condensing.Condensed(cells).cells.n_periods < 100
    short = Completion(cells)
    monkeypatch.setattr(condensing, "LEAST_GAIN", 1000)
    long = Completion(cells)
    np.testing.assert_allclose(short.falls(5), long.falls(5), rtol=1e-8)
    np.testing.assert_allclose(short.filled(2), long.filled(2), atol=1e-8)
