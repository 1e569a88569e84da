import datetime
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import sparse_apca
from sparse_apca.analysis.factor_labels import brief
from sparse_apca.analysis.fitting import analyse
from sparse_apca.ingest.panels import read_panel
from sparse_apca.schema.requests import FitRequest
from tests.shared import ROOT
from tests.sparse_apca.library.frames import DAYS, NAMES, POLARS, PRICES, VALUES, WIDE

NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 12)), DAYS, NAMES)


@pytest.fixture(scope="module")
def result():
    return sparse_apca.fit(WIDE, name="Desk <b>")


def test_a_frame_gives_what_the_service_makes_of_its_file():
    shuffled = PRICES[NAMES[5:] + NAMES[:5]]
    request = FitRequest(transform="returns")
    expected = analyse(read_panel(shuffled.to_csv().encode()), request)[0]
    assert sparse_apca.fit(shuffled, transform="returns").details == expected


def test_options_take_python_values():
    groups = pd.Series(["Oil"] * 6 + ["Banks"] * 6, NAMES)
    result = sparse_apca.fit(
        WIDE,
        start=DAYS[5],
        end=datetime.date(2021, 4, 20),
        series=WIDE.columns[2:],
        sparsity=np.int64(6),
        groups=groups,
        events=dict.fromkeys(DAYS[5:70], "News"),
        winsorize=None,
    )
    assert (result.factors.index[0], str(result.factors.index[-1].date())) == (DAYS[5], "2021-04-20")
    assert (list(result.loadings.index), len(result.shocks)) == (NAMES[2:], 6)
    assert {group.name: group.n_series for group in result.details.groups} == {"Oil": 4, "Banks": 6}
    assert list(result.shocks["events"].notna()) == [day in DAYS[5:70] for day in result.shocks["period"]]


def test_groups_and_events_as_frames(result):
    day = result.shocks["period"][0]
    with_tables = sparse_apca.fit(
        WIDE,
        groups=pl.DataFrame({"ticker": NAMES, "sector": ["Oil", "Banks"] * 6}),
        events=pd.DataFrame({"text": ["A rate rise"]}, [day]),
    )
    assert with_tables.shocks["events"][0] == "A rate rise"
    assert list(with_tables.explain(day)["group"]) == ["Oil", "Banks"] * 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"transfrom": "returns"}, "Did you mean transform"),
        ({"layout": "tall"}, "layout"),
        ({"winsorize": float("nan")}, "finite"),
        ({"method": object()}, "JSON"),
        ({"callback_url": "https://example.com"}, "Client"),
        ({"groups": "absent.csv"}, "absent.csv"),
    ],
    ids=range(6),
)
def test_a_wrong_option_is_named(options, words):
    with pytest.raises(sparse_apca.InputError, match=words):
        sparse_apca.fit(WIDE, **options)


def test_the_shocks_are_the_selected_periods(result):
    shocks = result.shocks
    assert set(shocks["period"]) == set(DAYS[result.factors["factor_1"] != 0])
    np.testing.assert_allclose(shocks["move"], WIDE.loc[shocks["period"]].mean(axis=1))
    assert shocks["leaders"][0] == [leader.series for leader in result.details.shocks[0].leaders]


def test_the_views_are_short_and_lead_with_the_shocks(result):
    top = result.details.shocks[0].period
    assert len(repr(result)) < 120
    assert result.summary().splitlines()[2].split()[0] == top
    assert "<0.001" in result.summary().splitlines()[2]
    assert repr(result.summary()) == result.summary()
    assert top in result._repr_html_()
    assert "Desk &lt;b&gt;" in result._repr_html_()
    markers = [trace for trace in result.plot().data if trace.mode == "markers"]
    assert sorted(day for trace in markers for day in trace.x) == sorted(result.shocks["period"])


def test_a_doubt_comes_first_and_is_a_python_warning_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sparse_apca.fit(PRICES)
    assert [one.message.code for one in caught] == [one.code for one in result.warnings]
    (levels,) = [one for one in caught if one.message.code == "looks_like_levels"]
    assert (levels.category, levels.filename) == (sparse_apca.DataWarning, __file__)
    assert str(pickle.loads(pickle.dumps(levels.message))).startswith("looks_like_levels: ")
    assert result.summary().startswith("Warning (")
    assert "looks_like_levels" in repr(result)


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_every_view_copes_with_no_shock(result, tmp_path):
    empty = sparse_apca.fit(NOISE, false_discovery_rate=0.01)
    assert (len(empty.shocks), list(empty.shocks.columns)) == (0, list(result.shocks.columns))
    assert "No shock" in empty.summary()
    assert empty.plot().to_json()
    assert empty._repr_html_()
    assert len(empty.score(NOISE)) == 80
    assert empty.save_report(tmp_path / "report.html").stat().st_size > 10_000


def test_scores_match_series_by_name(result):
    scores = result.score(WIDE)
    assert list(scores["alert"]) == list(result.factors["factor_1"] != 0)
    pd.testing.assert_frame_equal(result.score(WIDE[NAMES[::-1]]), scores)
    assert result.score(POLARS)["alert"].to_list() == list(scores["alert"])
    assert result.score(WIDE.iloc[-1])["score_1"].to_dict() == pytest.approx(scores["score_1"][-1:].to_dict())


def test_a_new_row_may_be_a_record(result):
    expected = result.score(WIDE[-2:])["score_1"].to_list()
    records = [{"date": day, **row} for day, row in WIDE[-2:].iterrows()]
    for rows in records, {name: WIDE[name][-2:] for name in NAMES}:
        assert result.score(rows)["score_1"].to_list() == pytest.approx(expected)
    assert result.score(records[-1])["score_1"].to_list() == pytest.approx(expected[-1:])
    with pytest.raises(sparse_apca.InputError, match="S03"):
        result.score(records[-1] | {"S03": np.inf})


def test_surprise_gives_rarities_and_its_scores_repeat_its_shocks():
    storms = pd.read_csv(ROOT / "examples/storms.csv", index_col=0, parse_dates=True)
    result = sparse_apca.fit(storms, method="surprise")
    shocks = result.shocks.set_index("period")
    np.testing.assert_allclose(result.rarity.loc[shocks.index, "rarity"], shocks["rarity"])
    assert "1 in " in result.summary()
    kinds = shocks["label"].map(brief, na_action="ignore").value_counts()
    assert f"{kinds.index[0]}: {kinds.iloc[0]}" in result.summary()
    with pytest.warns(sparse_apca.ScoreWarning):  # the first periods have no history to be judged by
        scores = result.score(storms)
    assert set(scores.index[scores["alert"].fillna(False)]) == set(shocks.index)


def test_an_absent_series_is_a_warning_and_unnamed_ones_are_refused(result):
    with pytest.warns(sparse_apca.ScoreWarning, match="S03"):
        result.score(WIDE.drop(columns="S03"))
    with pytest.raises(sparse_apca.InputError, match="Name them"):
        result.score(VALUES)
    with pytest.raises(sparse_apca.InputError, match="had 12 columns"):
        sparse_apca.fit(VALUES).score(VALUES[:, 1:])


def test_the_price_before_the_first_change_draws_no_warning():
    scores = sparse_apca.fit(PRICES[:60], transform="returns").score(PRICES[70:73])
    assert list(scores["alert"].isna()) == [True, False, False]


def test_a_period_is_split_into_common_and_own(result):
    parts = result.explain("2021/02/01")
    np.testing.assert_allclose(parts["common"] + parts["own"], WIDE.loc["2021-02-01"])
    with pytest.raises(sparse_apca.NotFoundError, match="nearest"):
        result.explain("2021-01-09")


def test_a_result_can_be_pickled(result):
    copy = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(copy.score(WIDE), result.score(WIDE))


def test_a_report_that_cannot_be_written(result, tmp_path):
    with pytest.raises(sparse_apca.InputError, match="Cannot write"):
        result.save_report(tmp_path / "absent/report.html")


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_a_next_period_numbered_with_four_digits_is_not_taken_for_a_year():
    moves = np.random.default_rng(0).normal(size=(1201, 6))
    levels = pd.DataFrame(moves.cumsum(0), pd.Index(np.arange(1, 1202), name="period")).add_prefix("s")
    result = sparse_apca.fit(levels[:1200], transform="diff", sparsity=5)
    alone, after_the_last = result.score(levels[1200:]), result.score(levels[1199:])
    assert alone.notna().all(axis=None)
    pd.testing.assert_frame_equal(alone, after_the_last.tail(1))
