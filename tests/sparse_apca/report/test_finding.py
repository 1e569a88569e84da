"""What a report opens with: the answer or the doubt, the shocks, who moved, and each series."""

import numpy as np
import pytest

from sparse_apca.report.naming import file_name
from sparse_apca.report.render import render_report
from tests.sparse_apca.report.samples import (
    data,
    figures,
    fitted,
    planted,
    storm_values,
    storms,
    text,
    with_panel,
)

NOISE = np.random.default_rng(0).normal(size=(300, 20))


def test_it_names_its_data_and_opens_with_what_happened():
    result, moves = storms()
    report, first = render_report(result, moves), result.shocks[0]
    assert text(report, "h1") == (
        f"{result.n_shocks} shocks in {len(result.index):,} days. The most unexpected was {first.period}."
    )
    words = text(report)
    parts = [
        "Storms · storms.csv",
        f"{result.index[0]} to {result.index[-1]}",
        "0.01 is shown as 1%",
        "What happened",
        f"{first.period} {first.label}",
        first.events[0].text,
        f"1 in {1 / first.rarity:,.0f} days",
        f"{first.move:+.2%} {first.breadth:.0%}",
        "Kinds of shock over time",
        "Look up a series",
        "The statistics of the fit",
    ]
    places = [words.index(part) for part in parts]
    assert places == sorted(places)
    assert "without the panel" not in words


def test_the_papers_shocks_have_q_values():
    result, moves = with_panel(n_factors=1, sparsity=30)
    words = text(render_report(result, moves), "section", "shocks")
    assert "q-value" in words
    assert "<0.001" in words
    assert f" {result.shocks[-1].q_value:.2f} " in words


@pytest.mark.parametrize(
    ("values", "method", "start"),
    [
        (100 + planted().cumsum(0), "paper", "These values look like prices"),
        (100 + planted().cumsum(0), "surprise", "These values look like prices"),
        (NOISE, "paper", "No day stands out"),
        (NOISE, "surprise", "No day stands out"),
    ],
)
def test_a_doubtful_fit_leads_with_the_doubt(values, method, start):
    report = render_report(*with_panel(values, method=method))
    assert text(report, "h1").startswith(start)
    assert "all the same" in text(report, "header")
    assert "What happened" not in text(report)


def test_a_lesser_warning_comes_before_the_shocks_but_is_no_headline():
    report = render_report(*with_panel(n_factors=1, sparsity=12, groups={"absent": "A"}))
    assert text(report, "h1").startswith("12 shocks in 120 days.")
    assert "unmatched_groups" in text(report, "header")


def test_a_series_that_moved_alone_is_named_in_the_headline():
    values = planted()
    values[3, 5] = 70
    result, moves = with_panel(values, n_factors=1, sparsity=13)
    result.shocks.sort(key=lambda shock: shock.scope != "single")
    result.warnings = []
    assert text(render_report(result, moves), "h1").endswith("was S5 alone, on 2020-01-04.")


def test_an_empty_answer_has_no_empty_table_or_picture():
    result, moves = with_panel(NOISE, false_discovery_rate=0.05, events=[{"period": "2020-01-05"}])
    report = render_report(result, moves)
    assert "None of the 300 days passed the test for a shock" in text(report, "header")
    assert not any(f'id="{part}"' in report for part in ("shocks", "kinds", "dates", "events"))


def test_who_moved_is_the_panels_own_row_by_series_and_by_group():
    result, moves = storms()
    groups = np.array(result.series_groups())
    for shock, entry in zip(result.shocks, data(render_report(result, moves))["shocks"], strict=True):
        row = 100 * storm_values()[result.index.index(shock.period)]
        assert [float(move.removesuffix("%")) for move in entry["moves"]] == pytest.approx(row, abs=0.0051)
        means = {name: row[groups == name].mean() for name in set(groups)}
        assert {name: float(move.removesuffix("%")) for name, move, *_ in entry["groups"]} == pytest.approx(
            means, abs=0.0051
        )


def test_a_gap_is_neither_a_move_nor_a_worst_date():
    values = planted()
    values[:50, 2] = np.nan
    result, moves = with_panel(values, n_factors=1, sparsity=12)
    shown = data(render_report(result, moves))
    early = next(at for at, shock in enumerate(result.shocks) if shock.period < "2020-02")
    assert sorted(shown["shocks"][early]["series"]) == [0, 1, *range(3, 20)]
    order = np.argsort(values[50:, 2]) + 50
    assert shown["series"]["lowest"][2][::2] == order[:5].tolist()
    assert shown["series"]["highest"][2][::2] == order[::-1][:5].tolist()
    assert list(map(float, shown["series"]["lowest"][2][1::2])) == pytest.approx(
        values[order[:5], 2], rel=0.005
    )


def test_each_shock_is_a_mark_in_the_lane_of_its_kind():
    result, moves = storms()
    figure = figures(render_report(result, moves))["Kinds of shock over time"]
    lanes = figure["layout"]["yaxis"]["ticktext"]
    marks = {
        number: (period, lanes[lane], symbol)
        for trace in figure["data"]
        for number, period, lane, symbol in zip(
            trace["customdata"], trace["x"], trace["y"], trace["marker"]["symbol"], strict=True
        )
    }
    assert marks == {
        number: (shock.period, shock.label.split(", ")[0], f"triangle-{shock.direction}")
        for number, shock in enumerate(result.shocks)
    }


def test_without_the_panel_it_says_what_it_cannot_show():
    result, _ = storms()
    report = render_report(result)
    assert "only the leaders of each date" in text(report, "p", "without-panel")
    assert [result.series[at] for at in data(report)["shocks"][0]["series"]] == [
        leader.series for leader in result.shocks[0].leaders
    ]


def test_a_result_that_was_stored_without_shocks_lists_its_dates():
    result = fitted(n_factors=1, sparsity=12, events=[{"period": "2020-01-11", "text": "Rate cut"}])
    result.shocks, result.n_shocks, result.loading_units, result.factors[0].label = [], None, None, None
    report = render_report(result)
    assert text(report, "h1").startswith("12 shocks in 120 days.")
    assert "stored without its shocks" in text(report, "p", "without-panel")
    assert all(part in text(report, "details", "dates") for part in [*result.factors[0].support, "Rate cut"])


def test_series_in_different_units_get_no_mean_move():
    assert "Mean move" not in text(render_report(*with_panel(standardize=True)), "section", "shocks")


@pytest.mark.parametrize(
    ("name", "data_name", "stem"),
    [
        ("US stocks, Q1", "prices.csv", "US-stocks-Q1"),
        (None, "prices_v1.2.csv.gz", "prices_v1-2"),
        ('../"\r\n', "Börse.xlsx", "Börse"),
        (None, None, "2020-01-01-to-2020-04-29"),
    ],
)
def test_files_are_named_after_the_data(name, data_name, stem):
    result = fitted(n_factors=1, sparsity=12).model_copy(update={"name": name, "data_name": data_name})
    assert file_name(result, "report.html") == f"{stem}-paper-report.html"


def test_the_lowest_of_a_level_is_a_value_with_no_sign():
    values = 1000 + 10 * planted()
    shown = data(render_report(*with_panel(values, n_factors=1, sparsity=12)))["series"]
    assert (shown["levels"], shown["lowest"][0][1]) == (list(range(20)), f"{values[:, 0].min():,.0f}")


@pytest.mark.parametrize("seed", range(6))
def test_the_largest_in_the_headline_is_the_largest_in_the_table(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(200, 12))
    values[::20] += rng.normal(size=(10, 1)) * (
        rng.normal(6 * (seed % 2), 6, 12) + rng.normal(size=(10, 1)) * 3
    )
    result = fitted(values, n_factors=1, sparsity=8).model_copy(update={"warnings": []})
    largest = max(result.shocks, key=lambda shock: abs(shock.move))
    headline = text(render_report(result), "h1")
    assert ("largest" in headline) == (largest.period in headline)
