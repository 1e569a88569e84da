import numpy as np
import pandas as pd
import pytest

import sparse_apca

pytestmark = pytest.mark.filterwarnings("ignore:rate_does_not_hold|alerts_cluster|no_backtest")
RETURNS = pd.read_csv("examples/storms.csv", index_col=0, parse_dates=True).iloc[:400]
STOCKS = 50 * (1 + RETURNS.iloc[:, 2:]).cumprod()
YIELDS = 1.5 + 2 * RETURNS.iloc[:, :2].cumsum().set_axis(["US2Y", "US10Y"], axis=1)
MIXED = STOCKS.join(YIELDS)
CHANGES = STOCKS.pct_change().join(YIELDS.diff())
GROUPS = {name: "Bonds" if name in YIELDS else "Stocks" for name in MIXED}
SETTLED = {"*": "returns", "US2Y": "diff", "US10Y": "diff"}


@pytest.mark.parametrize(
    "transform",
    [
        "auto",
        SETTLED,
        {"Bonds": "diff", "*": "returns"},
        {"us2y": "diff", "*": "auto"},
        {"Stocks": "returns", "Bonds": "diff"},
    ],
    ids=str,
)
def test_each_series_takes_its_own_transform_and_unit(transform):
    result = sparse_apca.fit(MIXED, transform=transform, groups=GROUPS, method="surprise")
    assert np.allclose(result.explain(MIXED.index[50])["move"], CHANGES.iloc[50])
    units = result.details.units
    assert (units.of("BANK5"), units.shared, units.move(0.02, "US10Y")) == ("fraction", False, "+0.02")
    book = result.portfolio({"BANK5": 1e6, "US10Y": -8e4})
    assert np.allclose(book.periods["move"], (1e6 * CHANGES.BANK5 - 8e4 * CHANGES.US10Y)[1:])
    assert "US10Y are not known to be returns. A weight on one is a sensitivity" in book.notes[-1]


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_the_paper_standardizes_unlike_units_and_scores_and_reports_follow(tmp_path):
    result = sparse_apca.fit(MIXED[:300], transform="auto")
    preparation = result.details.preparation
    assert (preparation.transforms, preparation.standardize) == (SETTLED, True)
    assert preparation.transform == SETTLED["*"]  # released clients expect a word here
    assert "take 'diff': US2Y, US10Y" in result.notes[0]
    twin = sparse_apca.fit(CHANGES[1:300], standardize=True)
    assert np.allclose(result.score(MIXED[300:])["score_1"], twin.score(CHANGES[300:])["score_1"])
    assert "differences for 2 series" in result.save_report(tmp_path / "report.html").read_text()


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_yields_that_no_name_gives_away_are_warned_of():
    def doubts(panel, transform="auto"):
        warnings = sparse_apca.fit(panel, transform=transform).warnings
        return [one.message for one in warnings if one.code == "mixed_panel"]

    unnamed = STOCKS.assign(BAA=YIELDS.US2Y + 3)
    assert "as yields would be: BAA." in doubts(unnamed)[0]
    assert doubts(unnamed, {"BAA": "returns", "*": "auto"}) == doubts(STOCKS) == []


def test_a_wrong_name_is_refused_and_a_forgotten_level_is_named():
    with pytest.raises(sparse_apca.InputError, match="neither a series nor a group: Bond"):
        sparse_apca.fit(MIXED, transform={"Bond": "diff"}, groups=GROUPS)
    with pytest.raises(sparse_apca.InputError, match=r"'returns'.*or a mapping"):
        sparse_apca.fit(MIXED, transform={"*": "return"})
    with pytest.warns(sparse_apca.SparseAPCAWarning) as caught:
        sparse_apca.fit(MIXED, transform={"US2Y": "diff"}, method="surprise")
    assert "mixed_panel" in [one.message.code for one in caught]


@pytest.mark.filterwarnings("ignore:new_series|unmatched_groups")
def test_a_monitor_keeps_the_mapping_also_for_a_later_member_of_a_group(tmp_path):
    options = {
        "transform": {"Bonds": "diff", "*": "returns"},
        "groups": GROUPS,
        "warm_up": 100,
        "refit_every": 100,
    }
    monitor = sparse_apca.Monitor(MIXED[:150].drop(columns="US2Y"), **options)
    monitor = sparse_apca.Monitor.load(monitor.save(tmp_path / "saved"))
    monitor.append(MIXED[150:220])
    moves = dict(monitor.explain(MIXED.index[210]).select("series", "move").iter_rows())
    assert moves == pytest.approx(dict(CHANGES.iloc[210]))
    assert "differences for 2 series" in monitor.save_report(tmp_path / "report.html").read_text()


def test_a_caller_who_chose_returns_is_told_of_a_price_of_zero():
    result = sparse_apca.fit(MIXED[:300], transform=SETTLED, method="surprise")
    with pytest.raises(sparse_apca.InputError, match="BANK5 is 0"):
        result.score(MIXED[300:].assign(BANK5=0.0))
