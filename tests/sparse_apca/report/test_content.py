"""The statistics of the fit."""

import numpy as np
import pytest

from sparse_apca.report.factor_table import table_data
from sparse_apca.report.render import render_report
from sparse_apca.report.study import Study
from tests.sparse_apca.report.samples import dates, figures, fitted, planted, storms, text


def trace(figure, name):
    return next(trace for trace in figure["data"] if trace.get("name", "").startswith(name))


@pytest.mark.parametrize("method", ["paper", "refined", "lasso", "dense"])
@pytest.mark.parametrize("n_factors", [1, 2])
def test_every_method_shows_all_its_moves(method, n_factors):
    result = fitted(method=method, n_factors=n_factors)
    report = render_report(result)
    listed = {(label, factor) for _, label, factor, *_ in table_data(Study(result))["rows"]}
    assert listed == {(period, j) for j, factor in enumerate(result.factors, 1) for period in factor.support}
    assert sum("actor" in title and title.endswith("over time") for title in figures(report)) == n_factors
    assert sum(title.startswith("Loadings") for title in figures(report)) == n_factors
    assert ("A zero means" in report) == (method != "dense")


def test_the_timeline_has_the_support_with_its_events():
    result = fitted(n_factors=1, events=[{"period": "2020-01-11", "category": "Policy", "text": "Rate cut"}])
    factor, figure = result.factors[0], figures(render_report(result))["The factor over time"]
    assert trace(figure, "Every")["y"] == pytest.approx(factor.dense_values, rel=1e-4)
    marks = {
        x: (y, label)
        for marked in figure["data"]
        if marked["mode"] == "markers"
        for x, y, label in zip(marked["x"], marked["y"], marked["hovertext"], strict=True)
    }
    assert sorted(marks) == factor.support
    value, label = marks["2020-01-11"]
    assert value == pytest.approx(factor.values[10], rel=1e-4)
    assert all(part in label for part in ("2020-01-11", f"{abs(value):.2f}", "100%", "Rate cut (Policy)"))


def test_each_factors_curve_marks_its_own_choice():
    result = fitted(n_factors=2, cv={"per_factor": True})
    drawn = figures(render_report(result))
    for j, curve in enumerate(result.selection.sparsity.per_factor):
        figure = drawn[f"How many dates for factor {j + 1}"]
        assert trace(figure, "Minimum")["x"] == [result.factors[j].sparsity]
        assert trace(figure, "As good")["x"][:2] == curve.plausible


def test_a_weak_factors_lone_spike_is_not_the_largest_move():
    result = fitted(n_factors=3, sparsity=[12, 8, 1])
    assert max(map(abs, result.factors[2].values)) > max(map(abs, result.factors[0].values))
    assert table_data(Study(result))["rows"][-1][2] == 3


def test_given_numbers_are_not_shown_as_chosen():
    report = render_report(fitted(n_factors=1, sparsity=12))
    assert "The request set their number" in report
    assert "The number of factors was given" in report
    assert "How many dates" not in figures(report)


def test_another_factor_rule_gets_its_own_curve():
    result = fitted(factor_rule="bai_ng")
    drawn = figures(render_report(result))
    assert drawn["Bai and Ng’s criterion"]["data"][0]["y"] == result.selection.n_factors.criterion
    ratios = np.divide(result.eigenvalues[1:], result.eigenvalues[:-1])
    assert drawn["Eigenvalue ratios"]["data"][0]["y"] == pytest.approx(ratios)


def test_loadings_have_intervals_and_group_means():
    result = fitted(n_factors=1, groups={f"S{i}": "AB"[i % 2] for i in range(18)})
    figure, factor = figures(render_report(result))["Loadings"], result.factors[0]
    intervals, dots, means = figure["data"]
    by_name = dict(zip(figure["layout"]["yaxis"]["ticktext"], means["x"], strict=True))
    assert by_name.keys() == {"A", "B", "In no group"}
    for group in result.groups:
        assert by_name[group.name] == pytest.approx(group.mean_loadings[0], rel=1e-4)
    k = next(k for k, label in enumerate(dots["hovertext"]) if "<b>S3</b>" in label)
    expected = factor.loadings[3] + 1.96 * factor.standard_errors[3] * np.array([-1, 1])
    assert intervals["x"][3 * k : 3 * k + 2] == pytest.approx(expected, rel=1e-4)


def test_series_without_a_loading_are_counted_and_not_drawn_at_zero():
    values = planted()
    values[:, 4] = 1
    report = render_report(fitted(values, n_factors=1))
    names = figures(report)["Loadings"]["layout"]["yaxis"]["ticktext"]
    assert set(names) == {f"S{i}" for i in range(20)} - {"S4"}
    assert "No loading could be estimated for 1 series" in report


def test_event_bars_count_categories_and_what_is_left():
    events = [{"period": "2020-01-01", "category": "A; B"}, {"period": "2020-01-11", "category": "A"}]
    result = fitted(n_factors=1, sparsity=12, events=[*events, {"period": "2020-01-21"}])
    figure = figures(render_report(result))["Events by category"]
    bars = dict(zip(figure["layout"]["yaxis"]["ticktext"], figure["data"][0]["x"], strict=True))
    assert bars == {"A": 2, "B": 1, "No category": 1, "No listed event": 9}


@pytest.mark.parametrize(
    ("index", "second", "noun"),
    [
        ([f"{1990 + t // 4}-Q{t % 4 + 1}" for t in range(120)], "1990-04-01", "quarters"),
        (dates(120, "2020-01-01T09:30"), "2020-01-01T09:31", "periods"),
        ([f"week {t}" for t in range(120)], 1, "periods"),
    ],
)
def test_labels_are_placed_in_time_only_if_they_are_dates(index, second, noun):
    report = render_report(fitted(index=index, n_factors=1))
    assert trace(figures(report)["The factor over time"], "Every")["x"][1] == second
    assert f"in 120 {noun}." in text(report, "h1")


def test_a_surprise_fit_has_no_statistic_of_the_other_methods():
    result, moves = storms()
    report = render_report(result, moves)
    words, drawn = text(report, "section", "statistics"), figures(report)
    assert all(part in words for part in ("expected volatilities", "Probability", "above the noise"))
    assert not any(
        part in words for part in ("random halves", "mean square of 1", "was given", "Dense variance")
    )
    assert "Eigenvalue ratios" not in drawn
    assert sum(drawn["How much of each series is explained"]["data"][0]["y"]) == len(result.series)
