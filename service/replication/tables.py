"""Each table: the experiments that it needs, and its text as Markdown."""

import tomllib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy import stats

from service.replication.experiments import Experiment, Outcomes
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.simulation import trials
from sparse_apca.core.simulation.designs import DESIGNS, Design

_MEASURES = {
    "error": "error of the factors",
    "recovery": "share of the support recovered",
    "lasso_error": "the Lasso's error",
    "lasso_rescaled_error": "the Lasso's error once rescaled (not in the paper)",
    "lasso_recovery": "the Lasso's share of the support",
    "hit_rate_r": "how often the number of factors is right",
    "hit_rate_s": "how often the sparsity is right",
}
LEGEND = (
    "A cell reads: the paper's figure / ours ± our Monte Carlo standard error. A star marks a cell outside the "
    "tolerance. With iid noise that is 5% (or 0.001) for errors and 0.01 for rates; with AR noise, 15% and 0.02; "
    "for the Lasso, 10%."
)


class Table(NamedTuple):
    """The `experiments` that a table needs, and how to `render` their outcomes as text."""

    experiments: list[Experiment]
    render: Callable[[Outcomes], str]


@dataclass(frozen=True)
class _Block:
    table: str
    measure: str
    n_factors: int
    noise: str
    n_series: list[int]
    n_periods: list[int]
    values: list[list[float]] | None

    def experiment(self, n_series: int, n_periods: int) -> Experiment:
        name = ("one-factor" if self.n_factors == 1 else "three-factors") + "-ar" * (self.noise == "ar")
        design = replace(DESIGNS[name], n_series=n_series, n_periods=n_periods)
        if self.measure == "hit_rate_s":
            return Experiment(trials.chosen_sparsity, replace(design, keep_largest=True))
        return Experiment(trials.known_sparsity, design)

    def tolerance(self, printed: float) -> float:
        if self.measure.startswith("lasso"):
            return 0.1 * printed
        if self.measure == "error":
            return max((0.05 if self.noise == "iid" else 0.15) * printed, 0.001)
        return 0.01 if self.noise == "iid" else 0.02

    def render(self, outcomes: Outcomes) -> str:
        rows = [[str(n), *self._cells(row, outcomes)] for row, n in enumerate(self.n_series)]
        title = f"Table {self.table}: {_MEASURES[self.measure]}, {self.noise.replace('ar', 'AR')} noise"
        return _markdown(title, ["N", *(f"T = {t}" for t in self.n_periods)], rows)

    def _cells(self, row: int, outcomes: Outcomes) -> Iterator[str]:
        for column, n_periods in enumerate(self.n_periods):
            ours = outcomes[self.experiment(self.n_series[row], n_periods)][self.measure]
            if self.values is None:
                yield _estimate(ours)
            else:
                printed = self.values[row][column]
                is_outside = abs(ours.mean() - printed) > self.tolerance(printed) + 1e-12
                yield f"{printed:.3f} / {_estimate(ours)}{' *' * bool(is_outside)}"


def all_tables() -> dict[str, Table]:
    """Every table, by the name that `--table` takes."""
    printed = tomllib.loads(files("service.replication").joinpath("published.toml").read_text())
    blocks = [_Block(**block) for block in printed["block"]]
    blocks += [
        replace(b, measure="lasso_rescaled_error", values=None) for b in blocks if b.measure == "lasso_error"
    ]
    names = dict.fromkeys(block.table for block in blocks)
    tables = {name: _paper_table([block for block in blocks if block.table == name]) for name in names}
    return tables | {"S.2": _normality(), "coverage": _coverage(), "refined": _refined()}


def _paper_table(blocks: list[_Block]) -> Table:
    experiments = [
        block.experiment(n, t) for block in blocks for n in block.n_series for t in block.n_periods
    ]
    return Table(experiments, lambda outcomes: "\n\n".join(block.render(outcomes) for block in blocks))


def _one_factor(n_series: int, n_periods: int) -> Design:
    return replace(DESIGNS["one-factor"], n_series=n_series, n_periods=n_periods)


def _normality() -> Table:
    experiment = Experiment(
        trials.loading_errors, _one_factor(300, 500), weight=4
    )  # the paper has 2,000 to 500

    def render(outcomes: Outcomes) -> str:
        found = outcomes[experiment]
        z = found["statistic"] / np.sqrt(found["variance"].mean())
        rows = [
            ["Mean", "0", _estimate(z)],
            ["Variance", "1", _estimate(z**2)],
            ["Third moment", "0", _estimate(z**3)],
            ["Fourth moment", "3", _estimate(z**4)],
            ["Within ±1.96", "0.95", _estimate(1.0 * (np.abs(z) <= trials.Z_95))],
            ["Kolmogorov–Smirnov p-value", "", f"{stats.kstest(z, 'norm').pvalue:.2f}"],
        ]
        title = "Figure S.2: √T(λ̂₁ − Hλ₁) over its estimated standard deviation, N = 300, T = 500"
        return _markdown(title, ["", "The paper's normal law", "Ours"], rows)

    return Table([experiment], render)


def _coverage() -> Table:
    experiment = Experiment(trials.loading_errors, _one_factor(150, 500))

    def render(outcomes: Outcomes) -> str:
        rows = [[kind, _estimate(outcomes[experiment][f"coverage_{kind}"])] for kind in ("iid", "hac")]
        return _markdown(
            "Coverage of 95% intervals for the loadings, N = 150, T = 500", ["Errors", "Ours"], rows
        )

    return Table([experiment], render)


def _refined() -> Table:
    experiments = [Experiment(partial(trials.both_methods, center=d.means), d) for d in DESIGNS.values()]
    columns = [(method, measure) for measure in ("error", "recovery") for method in ("paper", "refined")]

    def render(outcomes: Outcomes) -> str:
        rows = [
            [one.design.description, *(_estimate(outcomes[one]["_".join(column)]) for column in columns)]
            for one in experiments
        ]
        header = ["Design", *(f"{measure.capitalize()}, `{method}`" for method, measure in columns)]
        return _markdown("The refined estimator beside the paper's", header, rows)

    return Table(experiments, render)


def _estimate(draws: Floats) -> str:
    return f"{draws.mean():.4f} ± {stats.sem(draws):.4f}"


def _markdown(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(
        [f"### {title}", "", *("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)]
    )
