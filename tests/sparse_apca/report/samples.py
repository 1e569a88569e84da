"""Results to render: real fits of small panels, and stretched copies for the large shapes."""

import html
import json
import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import sparse_apca
from sparse_apca.analysis.finished_fit import with_moves
from sparse_apca.analysis.fitting import analyse
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest

EXAMPLES = Path(__file__).parents[3] / "examples"
HOSTILE = [
    "</script><script>window.hacked=1</script>",
    "<img src=x onerror=window.hacked=1>",
    '<a href="/trap">link</a>',
    "<!--<script>",
    "&lt;b&gt; %{y} {{ 7*7 }} $x^2$",
]


def dates(count, start="2020-01-01"):
    return np.datetime_as_string(np.datetime64(start) + np.arange(count)).tolist()


def planted(n_periods=120, n_series=20):
    """Two factors, on every 10th and every 15th period."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n_periods, n_series))
    for rows, size in (values[::10], 9), (values[7::15], 6):
        rows += size * np.outer(rng.choice([-1, 1], len(rows)), rng.normal(0.5, 1, n_series))
    return values


def with_panel(values=None, index=None, series=None, **request):
    """A result and its panel's moves."""
    values = planted() if values is None else values
    index = index or dates(len(values))
    series = series or [f"S{i}" for i in range(values.shape[1])]
    panel = Panel(values=values, index=index, series=series, notes=[])
    request = FitRequest.model_validate(request)
    return with_moves(panel, request, *analyse(panel, request))


def fitted(*data, **request):
    return with_panel(*data, **request)[0]


@cache
def storms(method="surprise"):
    """The example's result and moves. They are shared, so copy before changing them."""
    tables = {"groups": EXAMPLES / "sectors.csv", "events": EXAMPLES / "storm_events.csv"}
    with warnings.catch_warnings(action="ignore"):
        model = sparse_apca.fit(EXAMPLES / "storms.csv", method=method, name="Storms", **tables)._model
    return with_moves(model.panel, model.request, model.result, model.scoring)


@cache
def storm_values():
    return sparse_apca.read(EXAMPLES / "storms.csv").values


@cache
def monitored():
    """The arguments of the example's monitor's report."""
    with warnings.catch_warnings(action="ignore"):
        monitor = sparse_apca.Monitor(EXAMPLES / "storms.csv", groups=EXAMPLES / "sectors.csv", warm_up=250)
    return "Storms", list(monitor.verdicts), monitor.backtest, monitor.outlook, 0.01


def hostile():
    """Every text that a user controls is markup. Returns the result and its moves."""
    index = [f"{HOSTILE[t // 10 % 5]}{t}" for t in range(120)]
    series = [f"{HOSTILE[i % 5]}{i}" for i in range(20)]
    result, moves = with_panel(
        index=index,
        series=series,
        n_factors=1,
        groups={name: HOSTILE[i % 5] for i, name in enumerate(series)} | {HOSTILE[0]: "absent"},
        events=[
            {"period": index[10 * k], "category": text.replace(";", ""), "text": text}
            for k, text in enumerate(HOSTILE)
        ],
    )
    return result.model_copy(update={"notes": HOSTILE, "name": HOSTILE[0], "data_name": HOSTILE[1]}), moves


def stretched(n_periods, n_series, sparsity, **request):
    """A small fit with its lists replaced by long ones, which is much quicker than a large fit."""
    rng, result = np.random.default_rng(1), fitted(n_factors=1, **request)
    result.index, result.series = dates(n_periods, "2020-01-01T00:00"), [f"S{i}" for i in range(n_series)]
    result.shocks, result.n_shocks = [], None
    factor, dense = result.factors[0], rng.standard_t(4, n_periods)
    rows = np.sort(np.argsort(-np.abs(dense))[:sparsity])
    factor.values = np.where(np.isin(np.arange(n_periods), rows), 2 * dense, 0).tolist()
    factor.dense_values, factor.sparsity = dense.tolist(), sparsity
    factor.support, factor.stability = [result.index[row] for row in rows], rng.random(sparsity).tolist()
    factor.loadings, factor.standard_errors = rng.normal(size=n_series).tolist(), [0.1] * n_series
    shares = rng.random(n_series)
    result.r_squared.dense, result.r_squared.sparse = shares.tolist(), (shares**2).tolist()
    if curve := result.selection.sparsity:
        grid = np.arange(1, n_periods // 2 + 1)
        curve.grid, curve.exact, curve.plausible = grid.tolist(), [True] * len(grid), [sparsity, sparsity + 1]
        curve.criterion = (np.log(grid / sparsity) ** 2).tolist()
    return result


def markup(report):
    """The report without the scripts that every report has."""
    return re.sub(r"<script>.*?</script>", "", report, flags=re.DOTALL)


def figures(report):
    """Each figure's JSON, by its title."""
    pattern = r'<figure>.*?<h3(?: hidden)?>(.*?)</h3>.*?<script type="application/json">(.*?)</script>'
    return {title: json.loads(spec) for title, spec in re.findall(pattern, markup(report), re.DOTALL)}


def data(report):
    """What the scripts show when a date or a series is opened."""
    return json.loads(re.search(r'<script type="application/json" id="data">(.*?)</script>', report)[1])


def text(report, tag="main", id=None):
    """The words in the first element with this tag and id."""
    start = f'<{tag} [^>]*id="{id}"[^>]*>' if id else f"<{tag}(?: [^>]*)?>"
    inner = re.search(f"{start}(.*?)</{tag}>", re.sub(r"<script.*?</script>", "", report, flags=re.S), re.S)[
        1
    ]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</?(span|b)\b[^>]*>", "", inner))).split())
