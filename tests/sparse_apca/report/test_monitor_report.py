from itertools import cycle

import pytest

from sparse_apca.report.monitor import render_monitor_report
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Verdict
from tests.sparse_apca.report.samples import figures, monitored, text


def test_it_shows_the_latest_verdict_every_alert_the_backtest_and_the_outlook():
    _, verdicts, backtest, outlook, _ = monitored()
    report, alerts = render_monitor_report(*monitored()), [one for one in verdicts if one.alert]
    assert text(report, "h1") == f"No alert on {verdicts[-1].period}."
    assert f"The last alert was {alerts[-1].period}" in text(report, "header")

    table = text(report, "section", "shocks")
    places = [table.index(f"{one.period} {one.shock.label or 'No one factor'}") for one in alerts]
    assert places == sorted(places, reverse=True)

    tested = text(report, "section", "backtest")
    assert tested.startswith("The back-test The stated alert rate held.")
    assert f"{backtest.rate:.2%}, where 1.00% is stated" in tested
    assert f"Kupiec {backtest.kupiec_p_value:.2f}" in tested
    assert f"Christoffersen {backtest.christoffersen_p_value:.2f}" in tested
    drawn = figures(report)
    assert drawn["Alerts by year"]["data"][0]["y"] == [year.n_alerts for year in backtest.by_year]
    rarest = min(one.rarity for one in alerts)
    assert max(drawn["Rarity over time"]["data"][0]["y"]) == pytest.approx(min(1 / rarest, 1e6), rel=1e-4)

    one = outlook.series[0]
    assert f"{one.series} {one.volatility:.2%} {one.usual:.2%}" in text(report, "section", "outlook")


@pytest.mark.parametrize("extended", [False, True])
def test_an_alert_leads_with_its_explanation(extended):
    name, verdicts, *rest = monitored()
    row = next(row for row, one in enumerate(verdicts) if one.alert and one.rarity > 1e-6)
    last = verdicts[row].model_copy(deep=True)
    last.shock.rarity_extended = extended
    report = render_monitor_report(name, [*verdicts[:row], last], *rest)
    assert ("extended tail" in text(report, "header")) == extended
    assert ("days extended tail" in text(report, "section", "shocks")) == extended
    assert text(report, "h1") == f"Alert on {last.period}: 1 in {1 / last.rarity:,.0f} days."
    assert last.text in text(report, "header")


def test_a_rate_that_does_not_hold_is_said_first_and_in_the_tests():
    name, verdicts, backtest, *rest = monitored()
    doubt = FitWarning(code="rate_does_not_hold", message="Too many alerts.")
    failed = backtest.model_copy(update={"kupiec_p_value": 0.0001, "warnings": [doubt]})
    report = render_monitor_report(name, verdicts, failed, *rest)
    assert "Too many alerts." in text(report, "header")
    assert "The stated alert rate did not hold." in text(report, "section", "backtest")
    assert "Kupiec <0.001 The stated rate does not hold" in text(report, "section", "backtest")


def test_a_monitor_of_prices_leads_with_the_doubt():
    report = render_monitor_report(
        *monitored(), warnings=[FitWarning(code="looks_like_levels", message="Prices.")]
    )
    assert "in doubt" in text(report, "h1")
    assert "Prices." in text(report, "aside", "warnings")


@pytest.mark.parametrize(
    ("warnings", "headline"),
    [
        (None, "This monitor has no verdict yet."),
        ([], "<week 1> is in the warm-up."),
        ([FitWarning(code="wrong_units", message="<In percent>")], "<week 1> could not be judged."),
    ],
)
def test_a_monitor_with_nothing_judged_says_so(warnings, headline):
    verdicts = (
        []
        if warnings is None
        else [Verdict(period="<week 1>", rarity=None, alert=False, shock=None, warnings=warnings)]
    )
    report = render_monitor_report(None, verdicts, None, None, 0.01)
    assert text(report, "h1") == headline
    assert all(part in text(report) for part in ("no alert", "untested", "no outlook"))
    assert ("<In percent>" in text(report)) == bool(warnings)


def test_a_kind_keeps_its_lane_when_a_refit_words_it_anew():
    name, verdicts, *rest = monitored()
    verdicts = [one.model_copy(deep=True) for one in verdicts]
    labels = cycle(
        ["Broad, led by A", "Broad, led by B", "A, B against C", "B, A against C", "C against A, B"]
    )
    for one in verdicts:
        if one.shock:
            one.shock.label = next(labels)
            one.shock.scope = "system" if "Broad" in one.shock.label else "group"
    lanes = figures(render_monitor_report(name, verdicts, *rest))["Kinds of alert over time"]["layout"][
        "yaxis"
    ]
    assert sorted(lanes["ticktext"]) == ["B", "Broad", "C"]


@pytest.mark.parametrize(("status", "words"), [("large", "A large move on"), ("watch", "worth a look")])
def test_a_verdict_short_of_an_alert_leads_with_its_status_and_text(status, words):
    name, verdicts, *rest = monitored()
    row = next(row for row, one in enumerate(verdicts) if one.status == status)
    report = render_monitor_report(name, verdicts[: row + 1], *rest)
    assert words in text(report, "h1")
    assert verdicts[row].text in text(report, "header")


def test_the_history_lists_verdicts_of_an_earlier_release():
    old = Verdict.model_validate(
        {"period": "2020-01-02", "rarity": 0.1, "alert": False, "warnings": [], "shock": None}
    )
    assert "2020-01-02 No alert 1 in 10" in text(
        render_monitor_report(None, [old], None, None, 0.01), "section", "history"
    )
