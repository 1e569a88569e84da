import numpy as np
import pandas as pd
import pytest

import sparse_apca
from sparse_apca.core.portfolio.risk import Risk
from sparse_apca.monitor import portfolios
from sparse_apca.monitor.backtest import backtest

pytestmark = pytest.mark.filterwarnings("ignore:rate_does_not_hold|alerts_cluster|skipped_periods")
LONG, HEDGED = {"BANK1": 0.5, "TECH2": 0.5}, {"BANK1": 1.0, "UTIL3": -1.0}
RETURNS = pd.read_csv("examples/storms.csv", index_col=0, parse_dates=True).iloc[:330]
PRICES = (1 + RETURNS).cumprod()


def monitor(rows=200, history=PRICES, **options):
    options = {
        "transform": "log_returns",
        "warm_up": 120,
        "refit_every": 70,
        "portfolios": {"mine": LONG},
    } | options
    return sparse_apca.Monitor(history.iloc[:rows], **options)


def books(one):
    return {verdict.period: verdict.portfolios for verdict in one.verdicts}, one.outlook.portfolios


def rebalanced(history, stops=(230, 275, 330)):
    one = monitor(history=history)
    one.append(history.iloc[200 : stops[0]])
    one.set_portfolio("mine", HEDGED)
    one.set_portfolio("other", LONG)
    one.append(history.iloc[stops[0] : stops[1]])
    one.remove_portfolio("other")
    one.append(history.iloc[stops[1] : stops[2]])
    return one


@pytest.mark.parametrize("refit_every", [82, 85])  # a refit with the old weights, and one just as they change
def test_each_verdict_has_the_move_and_the_risk_that_was_forecast(refit_every):
    one = monitor(refit_every=refit_every)
    for row in range(200, 215):
        weights = HEDGED if row >= 205 else LONG
        one.set_portfolio("mine", weights)
        ahead = one.outlook.portfolios["mine"]
        found = one.append(PRICES.iloc[row])[0].portfolios["mine"]
        assert found.move == pytest.approx(RETURNS.iloc[row][list(weights)] @ pd.Series(weights))
        assert found.value_at_risk == ahead.value_at_risk
        assert ahead.volatility < ahead.value_at_risk < ahead.expected_shortfall
        assert sum(by.share for by in ahead.contributors) == pytest.approx(1)
    table = one.table().dropna(subset="mine.move")
    assert list(table["mine.breach"]) == list(table["mine.move"] < -table["mine.value_at_risk"])
    assert one.backtest.portfolios["mine"].n_periods == 80
    assert "value at risk" in one.summary()


def test_row_by_row_through_a_file_is_the_same_as_a_batch(tmp_path):
    one = monitor(250)
    for row in range(250, 265):
        one.append(PRICES.iloc[row])
        one = sparse_apca.Monitor.load(one.save(tmp_path / "saved"))
    assert books(one) == books(monitor(265))


def test_a_correction_is_replayed_with_the_weights_of_the_time():
    wrong = PRICES.copy()
    wrong.iloc[210, 0] *= 1.02
    one = rebalanced(wrong)
    one.append(PRICES.iloc[210], correct=True)
    assert books(one) == books(rebalanced(PRICES))
    assert [sorted(one.verdicts[row].portfolios) for row in (229, 230, 275)] == [
        ["mine"],
        ["mine", "other"],
        ["mine"],
    ]


def test_weights_keep_their_place_when_a_period_is_put_in_or_taken_out():
    fewer, stops = PRICES.drop(PRICES.index[210]), (229, 274, 329)
    one = rebalanced(fewer, stops)
    one.append(PRICES.iloc[210], correct=True)
    assert books(one) == books(rebalanced(PRICES))
    one.remove(PRICES.index[210])
    assert books(one) == books(rebalanced(fewer, stops))


def test_replaced_weights_take_bounded_room():
    holdings = []
    for day in range(300):
        holdings = portfolios.with_weights(
            holdings, "mine", dict.fromkeys(map(str, range(500)), day + 1.0), day
        )
    assert sum(len(one["weights"]) for one in holdings) <= portfolios.MOST_PAST_WEIGHTS + 2 * 500
    assert [portfolios.in_force(holdings, day)[0]["weights"]["0"] for day in (0, 280, 299)] == [1, 281, 300]


def test_what_is_refused_changes_nothing_and_what_is_left_out_is_said():
    one = monitor()
    for name, weights in (
        ("..", LONG),
        ("", LONG),
        ("x", {"NOPE": 1}),
        ("x", PRICES.iloc[:2]),
        ("x", {"BANK1": np.inf}),
    ):
        with pytest.raises(sparse_apca.InputError):
            one.set_portfolio(name, weights)
    with pytest.raises(sparse_apca.NotFoundError):
        one.remove_portfolio("x")
    assert one.portfolios == {"mine": LONG}
    with pytest.warns(sparse_apca.DataWarning, match="NOPE, with 50%"):
        one.set_portfolio("x", LONG | {"NOPE": 1})
    assert [doubt.code for doubt in one.outlook.portfolios["x"].warnings] == ["unknown_weights"]
    with pytest.raises(sparse_apca.InputError, match="at most 20"):
        monitor(portfolios={str(at): LONG for at in range(21)})


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_levels_are_not_added_up_as_moves():
    one = monitor(transform="none")
    assert one.verdicts[-1].portfolios == {}
    assert [doubt.code for doubt in one.outlook.portfolios["mine"].warnings] == ["looks_like_levels"]


def test_a_table_may_hold_several_portfolios():
    table = b"portfolio,ticker,weight\na,BANK1,0.5\nb,BANK1,1\na,TECH2,0.5\nb,UTIL3,-1\n"
    assert monitor(130, portfolios=table).portfolios == {"a": LONG, "b": HEDGED}


def test_each_portfolio_may_come_in_its_own_form():
    given = {
        "frame": pd.Series(LONG).to_frame("weight"),
        "columns": b'{"weights": {"series": ["BANK1", "TECH2"], "weight": [0.5, 0.5]}}',
        "series": pd.Series(LONG),
    }
    assert monitor(130, portfolios=given).portfolios == dict.fromkeys(given, LONG)


def test_the_back_test_warns_of_too_many_breaches():
    one = monitor()
    for verdict in one.verdicts[-8:]:
        verdict.portfolios["mine"].breach = True
    assert "breach_rate_does_not_hold" in [
        doubt.code for doubt in backtest(one._state.settings, one.verdicts).warnings
    ]


def test_one_percent_of_losses_pass_the_value_at_risk_in_calm_and_in_storm():
    rng = np.random.default_rng(0)
    volatility = np.exp(np.sin(np.arange(23_000) / 40))
    parts = volatility[:, None] * (rng.standard_t(5, (23_000, 1)) + rng.normal(size=(23_000, 4)))
    breaches = parts[3000:].sum(1) < -Risk.learn(parts[:3000]).advance(parts[3000:])[0]
    assert 0.007 < breaches.mean() < 0.0145
    assert 0.004 < breaches[volatility[3000:] > 1].mean() < 0.02


def test_one_wrong_price_is_soon_forgotten():
    parts = np.random.default_rng(0).normal(size=(1000, 5))
    wrong = parts.copy()
    wrong[900, 0] = 1e6
    assert Risk.learn(wrong).forecast.value_at_risk < 1.3 * Risk.learn(parts).forecast.value_at_risk
