"""simulate and replicate."""

import csv
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same output.")]


def simulate(
    out: Annotated[Path, typer.Argument(dir_okay=False, help="The panel's file.")] = Path("simulated.csv"),
    design: Annotated[
        str,
        typer.Option(
            help="The paper's: one-factor, one-factor-ar, three-factors, three-factors-ar. Harder ones: "
            "uneven-noise, correlated-loadings, means, missing, late-starts."
        ),
    ] = "one-factor",
    n_periods: Annotated[int | None, typer.Option(min=3, help="T (200 for one factor, else 300).")] = None,
    n_series: Annotated[int | None, typer.Option(min=3, help="N (50 for one factor, else 100).")] = None,
    sparsity: Annotated[
        str | None, typer.Option(help="A number, or one per factor: 15,30,45 (T/10).")
    ] = None,
    keep_largest: Annotated[
        bool, typer.Option(help="Keep a factor's largest values, not random dates.")
    ] = False,
    seed: Seed = 0,
) -> None:
    """Write a simulated panel as CSV, and its truth beside it as JSON."""
    import numpy as np

    from sparse_apca.core.simulation import designs
    from sparse_apca.schema.requests import fit_errors

    if not (base := designs.DESIGNS.get(design)):
        raise typer.BadParameter(f"choose one of {', '.join(designs.DESIGNS)}", param_hint="--design")
    try:
        counts = tuple(map(int, sparsity.split(","))) if sparsity else ()
    except ValueError:
        raise typer.BadParameter(
            "give whole numbers, such as 30 or 15,30,45", param_hint="--sparsity"
        ) from None
    chosen = replace(
        base,
        n_periods=n_periods or base.n_periods,
        n_series=n_series or base.n_series,
        sparsity=counts * base.n_factors if len(counts) == 1 else counts,
        keep_largest=keep_largest,
    )
    with fit_errors():
        sample = designs.simulate(chosen, np.random.default_rng(seed))
    index = np.busday_offset(np.datetime64("2000-01-03"), np.arange(chosen.n_periods)).astype(str)
    series = [f"S{i + 1:0{len(str(chosen.n_series))}}" for i in range(chosen.n_series)]
    with out.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["date", *series])
        for label, row in zip(index, sample.values, strict=True):
            table.writerow([label, *np.where(np.isnan(row), np.array(None), row)])
    factors = [
        {
            "sparsity": count,
            "values": f.tolist(),
            "support": index[f != 0].tolist(),
            "loadings": loadings.tolist(),
        }
        for count, f, loadings in zip(sample.sparsity, sample.factors.T, sample.loadings.T, strict=True)
    ]
    truth = out.with_suffix(".truth.json")
    truth.write_text(
        json.dumps({"design": design, "index": index.tolist(), "series": series, "factors": factors})
    )
    print(f"Wrote {out} ({chosen.n_periods:,} × {chosen.n_series:,}: {chosen.description}) and {truth}.")


def replicate(
    table: Annotated[
        list[str] | None,
        typer.Option(
            help="1, 2, S.I, S.II, S.III, S.IV, S.2 (the figure), coverage or refined. Repeatable. [all]"
        ),
    ] = None,
    replications: Annotated[int, typer.Option(min=2, help="Per cell. The paper has 500.")] = 40,
    jobs: Annotated[int, typer.Option(min=1, help="How many cores to use.")] = os.cpu_count() or 1,
    seed: Seed = 0,
) -> None:
    """Rerun the paper's simulations, and print its figures beside ours."""
    from service.cli.progress import progress_bar
    from service.replication.experiments import run
    from service.replication.tables import LEGEND, all_tables

    known = {name.lower(): found for name, found in all_tables().items()}
    if unknown := [name for name in table or () if name.lower() not in known]:
        raise typer.BadParameter(
            f"{unknown[0]} is not one of {', '.join(all_tables())}", param_hint="--table"
        )
    tables = [known[name.lower()] for name in table or known]
    with progress_bar("simulating") as progress:
        experiments = [experiment for one in tables for experiment in one.experiments]
        outcomes = run(experiments, replications, seed, jobs, lambda done: progress("simulating", done))
    print(f"{replications} replications. {LEGEND}", *(one.render(outcomes) for one in tables), sep="\n\n")
