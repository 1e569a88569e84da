import numpy as np
import pytest

from sparse_apca.analysis.fitting import analyse
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, sample

SERIES = ["A", "B", "C", "D", "Flat"]
MONTHS = [f"2008-{month:02}" for month in range(1, 13)]


def result_of(index=MONTHS, **request):
    """Periods 3 and 10 are active, and the loadings are 1, 2, 3 and 4."""
    factor = np.zeros(12)
    factor[[2, 9]] = np.sqrt(6), -np.sqrt(6)
    panel = Panel(index, SERIES, np.outer(factor, [1, 2, 3, 4, 0]))
    return analyse(panel, FitRequest.model_validate({"sparsity": 2, **request}))[0]


def test_groups_average_their_fitted_series_and_strays_are_reported():
    result = result_of(groups={"A": "x", "b ": "x", "Flat": "x", "C": 7, "Z": "y"})
    assert [(g.name, g.n_series, g.mean_loadings) for g in result.groups] == [
        ("7", 1, [pytest.approx(3)]),
        ("x", 2, [pytest.approx(1.5)]),
    ]
    messages = {warning.code: warning.message for warning in result.warnings}
    assert ": Z." in messages["unmatched_groups"]
    assert ": D." in messages["ungrouped_series"]
    assert ": Flat." in messages["constant_series"]
    assert (result.factors[0].loadings[4], result.r_squared.sparse[4]) == (None, None)


def test_events_are_counted_once_per_period_and_category():
    events = [
        {"period": "2008-10-13", "category": "Policy; Banks"},
        {"period": "2008-10-29", "category": "Policy", "text": "A cut"},
        {"period": "2008-05-01"},
        {"period": "1987-10-19"},
    ]
    result = result_of(events=events)
    found = result.events
    assert [(one.period, one.event_period, one.factors) for one in found.matched] == [
        ("2008-10", "2008-10-13", [1]),
        ("2008-10", "2008-10-29", [1]),
    ]
    assert found.frequencies == {"Banks": 1, "Policy": 1}
    assert (found.unexplained, found.inactive, found.unmatched) == (
        ["2008-03"],
        ["2008-05-01"],
        ["1987-10-19"],
    )
    assert result.warnings[-1].code == "unmatched_events"


@pytest.mark.parametrize(
    ("index", "period"),
    [
        ([f"{month}-01" for month in MONTHS], "2008-10-13"),
        ([f"{month}-28" for month in MONTHS], "2008-10-31"),
        ([f"{2006 + i // 4}-Q{i % 4 + 1}" for i in range(12)], "2008-06-30"),
        ([f"{2006 + i // 4}-{i % 4 * 3 + 3:02}-01" for i in range(12)], "2008-04-02"),
        ([str(year) for year in range(1999, 2011)], "2008-10-13"),
        (np.arange("2008-08-15", "2008-11-01", 7, dtype="M8[D]").astype(str).tolist(), "2008-10-13"),
        (
            np.arange("2008-10-13T06", "2008-10-14T06", 2, dtype="M8[h]")
            .astype("M8[s]")
            .astype(str)
            .tolist(),
            "2008-10-14",
        ),
        (np.arange("2008-08-11", "2008-11-01", 7, dtype="M8[D]").astype(str).tolist(), "2008-10-16"),
        ([f"2008-10-13T09:{minute:02}:00" for minute in range(0, 60, 5)], "2008-10-13T09:47:00"),
        (list("abcdefghijkl"), "j"),
    ],
)
def test_an_event_falls_into_the_period_that_covers_it(index, period):
    assert [one.period for one in result_of(index, events=[{"period": period}]).events.matched] == [index[9]]


def test_events_that_cover_many_periods_do_not_inflate_the_result():
    panel = labelled(sample(n_periods=250, n_series=8).values)
    yearly = [{"period": "2020", "category": f"kind {i % 3}", "text": "x" * 200} for i in range(1000)]
    exact = {"period": panel.index[100], "category": "kind 0", "text": "That day"}
    result = analyse(panel, FitRequest(method="dense", events=[*yearly, exact]))[0]
    assert len(result.model_dump_json()) < 4_000_000  # every pair would take 70 MB
    assert "events_abridged" in [warning.code for warning in result.warnings]
    assert result.events.frequencies == {"kind 0": 250, "kind 1": 250, "kind 2": 250}
    assert sum(event.period == panel.index[0] for event in result.events.matched) == 1000
    assert (
        next(shock for shock in result.shocks if shock.period == exact["period"]).events[0].text == "That day"
    )
