"""A move that builds over several periods is one shock."""

import numpy as np
import pytest

from sparse_apca import core
from sparse_apca.core.surprise.model import learn


def market(seed, n_periods=1500):
    rng = np.random.default_rng(seed)
    sectors = rng.normal(size=(n_periods, 4)).repeat(8, axis=1)
    return (rng.normal(size=(n_periods, 1)) + 0.6 * sectors + rng.normal(size=(n_periods, 32))) / 1.5


@pytest.mark.parametrize("series", [slice(None), slice(8)], ids=["market", "sector"])
@pytest.mark.parametrize("seed", range(3))
def test_a_slide_is_one_shock(seed, series):
    values = market(seed)
    values[700:705, series] -= 1.6
    found = np.flatnonzero(core.fit(values, method="surprise", horizon=5).selected)
    assert len(found) == 14  # 1% of the judged periods
    (last,) = found[(found >= 700) & (found < 712)]
    assert 703 <= last <= 706


def test_not_sparse_is_for_panels_with_no_slide():
    quiet, slid = market(4), market(4)
    slid[700:705] -= 3
    codes = [[one.code for one in core.fit(X, method="surprise", horizon=5).warnings] for X in (quiet, slid)]
    assert codes == [["not_sparse"], []]


def test_no_horizon_hides_an_outage():
    values = market(0)
    values[700] -= 60
    assert 700 <= np.nanargmin(core.fit(values, method="surprise", horizon=10).rarity) < 710


def test_new_periods_keep_the_rate_and_tell_a_long_slide_once():
    values = market(1, 9000)
    values[4000:4012] -= 1.6
    model, _, _, memory = learn(values[:3000], horizon=5)
    watched = model.watch(values[3000:], None, memory)
    alerts = model.rarity.of(watched.judged.evidence) <= 0.01
    assert 0.007 <= alerts.mean() <= 0.014
    assert alerts[1000:1016].sum() == 1
    assert watched.goes_on[1000:1016].sum() >= 3


def test_row_by_row_is_the_same_as_at_once():
    values = market(2, 900)
    values[820:828] += 1.6
    model, _, _, memory = learn(values[:800], horizon=4)
    whole, one_by_one = model.judge(values[800:], None, memory)[0].evidence, []
    for row in values[800:]:
        judged, memory = model.judge(row[None], None, memory)
        one_by_one += judged.evidence.tolist()
    np.testing.assert_allclose(one_by_one, whole, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"method": "surprise", "horizon": 30}, "set horizon to 20 or less"), ({"horizon": 5}, "left out with")],
)
def test_a_horizon_that_cannot_be_used_is_refused(options, remedy):
    with pytest.raises(core.FitError, match=remedy):
        core.fit(market(0, 200), **options)
