import numpy as np
import pytest

from sparse_apca.core.numerics.scaling import median_and_deviation
from sparse_apca.report.factor_table import MOST_ROWS, table_data
from sparse_apca.report.figures.figure import extremes
from sparse_apca.report.render import render_report
from sparse_apca.report.study import Study
from sparse_apca.schema.results import Group
from tests.sparse_apca.report.samples import (
    data,
    dates,
    figures,
    fitted,
    markup,
    planted,
    stretched,
    with_panel,
)


@pytest.mark.parametrize(("method", "sparsity"), [("paper", 60_000), ("dense", 200_000)])
def test_a_long_panel_is_thinned_without_losing_its_extremes(method, sparsity):
    result = stretched(200_000, 20, sparsity, method=method)
    report, factor = render_report(result), result.factors[0]
    assert len(markup(report)) < 400_000
    line = figures(report)["The factor over time"]["data"][0]["y"]
    assert [min(line), max(line)] == pytest.approx(
        [min(factor.dense_values), max(factor.dense_values)], rel=1e-4
    )
    assert f"{len(line):,} of 200,000 periods" in report
    assert f"the largest {MOST_ROWS:,} of {sparsity:,} moves" in report
    assert table_data(Study(result))["rows"][0][1] == result.index[np.abs(factor.values).argmax()]


def test_a_thinned_curve_keeps_its_minimum():
    _, curve, minimum = figures(render_report(stretched(20_000, 20, 777)))["How many periods"]["data"]
    assert len(curve["x"]) <= 1_500
    assert minimum["x"] == [curve["x"][np.argmin(curve["y"])]] == [777]


@pytest.mark.parametrize("n_groups", [0, 10, 5_000])
def test_a_wide_panel_is_thinned_without_losing_its_extremes(n_groups):
    result = stretched(120, 20_000, 12)
    members = [result.series[k::n_groups] for k in range(n_groups)]
    result.groups = [
        Group(name=names[0], n_series=len(names), series=names, mean_loadings=[0]) for names in members
    ]
    report, loadings = render_report(result), result.factors[0].loadings
    assert len(markup(report)) < 1_200_000
    dots = figures(report)["Loadings"]["data"][1]["x"]
    assert [min(dots), max(dots)] == pytest.approx([min(loadings), max(loadings)], rel=1e-4)
    assert f"{len(dots):,} of 20,000 series are drawn" in report
    assert ("4,960 smaller groups" in report) == (n_groups == 5_000)


def test_many_factors_are_all_listed_but_not_all_drawn():
    result = fitted(planted(n_series=60), method="dense", n_factors=15)
    report = render_report(result)
    assert sum(title.startswith("Factor") for title in figures(report)) == 12
    assert "The first 12 of 15 factors are drawn" in report
    assert {factor for _, _, factor, *_ in table_data(Study(result))["rows"]} == set(range(1, 16))


def test_every_lone_spike_survives_thinning():
    values = np.random.default_rng(0).normal(size=10_007)
    values[13::500], values[14::500] = 50, -50
    kept = extremes(values, 100)
    assert len(kept) <= 100
    assert set(np.flatnonzero(np.abs(values) == 50)) <= set(kept)


@pytest.mark.parametrize(
    ("shape", "request_", "most"),
    [
        ((3_000, 330), {"n_factors": 12, "sparsity": 300}, 2_500_000),
        ((60, 20_000), {"n_factors": 2, "sparsity": 8}, 3_000_000),
    ],
)
def test_many_shocks_or_series_keep_the_file_small_and_the_most_unusual_moves(shape, request_, most):
    groups = {f"S{i}": f"Sector {i % 17}" for i in range(shape[1])}
    result, moves = with_panel(planted(*shape) / 100, dates(shape[0]), groups=groups, **request_)
    report = render_report(result, moves)
    assert len(result.shocks) == 1_000 or shape[1] == 20_000
    assert len(report.encode()) < most
    shown = data(report)
    values = planted(*shape)
    center, usual = median_and_deviation(values)
    for shock, entry in zip(result.shocks, shown["shocks"], strict=True):
        sizes = (values[result.index.index(shock.period)] - center) / usual
        kept = {result.series[at] for at in entry["series"]}
        assert {result.series[np.abs(sizes).argmax()], *(one.series for one in shock.leaders)} <= kept
    assert len(shown["series"]["lowest"]) == shape[1]
