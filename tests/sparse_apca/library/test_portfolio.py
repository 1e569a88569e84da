import numpy as np
import pandas as pd
import polars as pl
import pytest

import sparse_apca
from sparse_apca.core.portfolio.filling import fill
from sparse_apca.ingest.weights import read_weights

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.NotSparseWarning")
BOOK = {"BANK1": 0.5, "TECH2": 0.8, "UTIL3": -0.3}


@pytest.fixture(scope="module")
def returns():
    return pd.read_csv("examples/storms.csv", index_col=0, parse_dates=True).iloc[:500]


@pytest.fixture(scope="module")
def fitted(returns):
    return sparse_apca.fit(returns, method="surprise")


def moves(returns, book=BOOK):
    return returns[list(book)] @ pd.Series(book)


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "surprise"},
        {"standardize": True},
        *({"method": one} for one in ("refined", "lasso", "dense")),
    ],
    ids=str,
)
def test_kinds_are_the_weighted_common_parts_and_add_up(returns, options):
    result = sparse_apca.fit(returns, **options)
    book = result.portfolio(BOOK)
    assert np.allclose(book.periods["move"], moves(returns))
    assert list(book.shocks["period"]) == list(result.shocks["period"])
    assert list(book.worst["period"]) == list(moves(returns).nsmallest(10).index)
    for one in book.details.shocks[0], book.details.worst[-1]:
        explained = result.explain(one.period)
        assert sum(kind.move for kind in one.kinds) == pytest.approx(moves(explained.T)["common"])
        assert one.own == pytest.approx(moves(explained.T)["own"])
        assert sum(by.move for by in one.contributors) == pytest.approx(one.move)


def test_every_form_of_weights_gives_one_answer(fitted, returns, tmp_path):
    series = pd.Series(BOOK)
    series.to_csv(tmp_path / "book.csv")
    forms = (
        series,
        series.to_frame("weight"),
        pl.DataFrame({"ticker": list(BOOK), "sector": list("abc"), "Weight": list(BOOK.values())}),
        pl.DataFrame([BOOK]),
        tmp_path / "book.csv",
        series.reindex(returns.columns, fill_value=0).to_numpy(),
        {name.lower(): weight for name, weight in BOOK.items()},
    )
    for form in forms:
        assert np.allclose(fitted.portfolio(form).periods["move"], moves(returns))


@pytest.mark.parametrize(
    "file",
    [
        b"A,0.6\nB,-0.4\n",
        b"name;part\nA;0,6\nB;-0,4\n",
        b"Symbol,Weight (%),Maturity\nA,60%,2030-01-15\nB,-40%,2031-01-15\n",
        b"series,weight\nA,0.5\nB,-0.4\nA,0.1\n",
        b'{"A": 0.6, "B": -0.4}',
        b'{"weights": [{"series": "A", "weight": 0.6}, {"series": "B", "weight": -0.4}]}',
    ],
)
def test_files_of_weights(file):
    weights = read_weights(file)
    assert (weights.index, weights.series) == ([], ["A", "B"])
    assert np.allclose(weights.values, [[0.6, -0.4]])


@pytest.mark.parametrize(
    "weights",
    [{}, {"BANK1": 0}, {"BANK1": np.nan}, {"BANK1": "much"}, {"BANK1": 1e300}, [0.5, 0.5], b"", b"a\nb\n"],
)
def test_bad_weights_are_refused(fitted, weights):
    with pytest.raises(sparse_apca.InputError) as caught:
        fitted.portfolio(weights)
    assert caught.value.code == "invalid_weights"


def test_an_unknown_name_says_how_much_it_holds(fitted, returns):
    with pytest.warns(sparse_apca.DataWarning, match="unknown_weights.*NOPE, with 20% of"):
        book = fitted.portfolio(BOOK | {"NOPE": -0.4})
    assert np.allclose(book.periods["move"], moves(returns))
    with pytest.raises(sparse_apca.InputError, match="NOPE"):
        fitted.portfolio({"NOPE": 1})


def test_a_dated_weight_is_held_from_the_end_of_its_period(fitted, returns):
    table = pd.DataFrame(
        [BOOK, {"BANK1": 2.0}], index=pd.to_datetime(["2020-03-02", "2020-06-06"])
    )  # a Saturday
    expected = pd.concat(
        [
            0 * moves(returns)[:"2020-03-02"],
            moves(returns)["2020-03-03":"2020-06-05"],
            2 * returns.BANK1["2020-06-06":],
        ]
    )
    long = table.rename_axis(index="date", columns="ticker").stack().dropna().rename("weight").reset_index()
    for form in table, long, {date: row.dropna() for date, row in table.iterrows()}:
        assert np.allclose(fitted.portfolio(form).periods["move"], expected)
    with pytest.raises(sparse_apca.InputError, match="no date"):
        fitted.portfolio({"2030-01-02": BOOK})


def test_log_returns_are_summed_as_simple_ones(returns):
    result = sparse_apca.fit((1 + returns).cumprod(), transform="log_returns", method="surprise")
    assert np.allclose(result.portfolio(BOOK).periods["move"], moves(returns)[1:])


def test_with_a_horizon_a_shock_is_the_sum_from_its_start(returns):
    shock = sparse_apca.fit(returns, method="surprise", horizon=5).portfolio(BOOK).details.shocks[0]
    covered = moves(returns)[shock.start : shock.period]
    assert (len(covered), shock.move) == (5, pytest.approx(covered.sum()))
    assert sum(by.move for by in shock.contributors) == pytest.approx(shock.move)


def test_money_and_sensitivities_are_plain_numbers(fitted, returns):
    assert fitted.portfolio(BOOK).details.unit == "fraction"
    assert fitted.portfolio({"BANK1": 1e6}).details.unit == "number"
    book = sparse_apca.fit(returns.cumsum(), transform="diff", method="surprise").portfolio(BOOK)
    assert book.details.unit == "number"
    assert "sensitivity" in book.summary()


def test_only_the_time_before_a_listing_is_estimated(returns):
    gappy = returns.copy()
    gappy.iloc[:250, gappy.columns.get_loc("BANK1")] = np.nan
    gappy.iloc[[0, 300], gappy.columns.get_loc("TECH2")] = np.nan
    gappy.iloc[400:, gappy.columns.get_loc("UTIL3")] = np.nan
    result = sparse_apca.fit(gappy, method="surprise")
    with pytest.warns(sparse_apca.DataWarning, match="unknown_moves.*UTIL3"):
        periods = result.portfolio(BOOK).periods
    assert np.allclose(periods["filled"], np.where(np.arange(500) < 250, 0.5 / 1.6, 0))
    assert np.allclose(periods["move"][250:], moves(gappy.fillna(0))[250:])
    alone = result.portfolio({"BANK1": 1})
    assert np.corrcoef(alone.periods["move"][:250], returns.BANK1[:250])[0, 1] > 0.6
    estimated = pd.concat([alone.shocks, alone.worst]).query("filled == 1")
    assert 0 < estimated["own"].abs().sum() < 0.4 * estimated["move"].abs().sum()


def test_one_wrong_price_does_not_reach_the_estimates(returns):
    values = returns.to_numpy().copy()
    values[:250, 0], values[100, 1] = np.nan, 99.0
    assert abs(fill(values, np.ones(40, dtype=bool)).values[100, 0]) < 0.05


def test_the_report_and_the_figure(fitted, tmp_path):
    book = fitted.portfolio(BOOK)
    assert "Losses by kind" in book.save_report(tmp_path / "report.html").read_text()
    *bars, totals = book.plot().data
    assert np.allclose(sum(np.array(bar.x) for bar in bars), totals.x, atol=1e-5)
