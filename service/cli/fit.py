"""sparse-apca fit: its options."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer


def _text(help: str, metavar: str = "TEXT", *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def _table(help: str) -> Any:
    return typer.Option(help=help, exists=True, dir_okay=False)


def fit(
    file: Annotated[
        Path,
        typer.Argument(
            help="The panel: CSV, Excel, Parquet or JSON; - for standard input.",
            exists=True,
            dir_okay=False,
            allow_dash=True,
        ),
    ],
    method: Annotated[str | None, _text("paper (default), refined, lasso or dense.", "NAME")] = None,
    n_factors: Annotated[str | None, _text("A number, or auto (default).", "N")] = None,
    factor_rule: Annotated[str | None, _text("ratio (default), ic or bai_ng.", "NAME")] = None,
    max_factors: Annotated[int | None, _text("The most factors that auto considers.", "N")] = None,
    sparsity: Annotated[
        str | None, _text("A number, one per factor (15,30), or auto (default).", "N")
    ] = None,
    splits: Annotated[
        int | None, _text("Random halves of the series (10).", "N", "--splits", "--cv-splits")
    ] = None,
    criterion: Annotated[
        str | None, _text("ic (default) or pc.", "NAME", "--criterion", "--cv-criterion")
    ] = None,
    grid: Annotated[
        str | None, _text("The sparsities to try.", "MIN:MAX[:STEP]", "--grid", "--cv-grid")
    ] = None,
    per_factor: Annotated[
        bool, typer.Option("--per-factor", "--cv-per-factor", help="Choose one sparsity per factor.")
    ] = False,
    seed: Annotated[int | None, _text("Of the random halves (0).", "N")] = None,
    center: Annotated[bool, typer.Option(help="Subtract each series' mean.")] = True,
    standardize: Annotated[
        bool | None, typer.Option(help="Divide each series by its standard deviation.")
    ] = None,
    transform: Annotated[
        str | None, _text("none (default), returns, log_returns, diff or fred.", "NAME")
    ] = None,
    start: Annotated[str | None, _text("The first period to fit.", "PERIOD")] = None,
    end: Annotated[str | None, _text("The last period to fit.", "PERIOD")] = None,
    series: Annotated[list[str] | None, _text("Fit only these. Repeatable.", "A,B")] = None,
    winsorize: Annotated[float | None, _text("Cap at this many robust standard deviations.", "K")] = None,
    standard_errors: Annotated[str | None, _text("hac (default) or iid.", "NAME")] = None,
    groups: Annotated[Path | None, _table("A table of series and group.")] = None,
    events: Annotated[Path | None, _table("A table of period, category and text.")] = None,
    layout: Annotated[str | None, _text("Reading: wide, long or transposed.", "NAME")] = None,
    value: Annotated[str | None, _text("Reading: which value, where a series has several.", "NAME")] = None,
    series_column: Annotated[str | None, _text("Reading: the column of series names.", "NAME")] = None,
    period_column: Annotated[str | None, _text("Reading: the column of periods.", "NAME")] = None,
    table: Annotated[int | None, _text("Reading: which of several stacked tables, from 1.", "N")] = None,
    sheet: Annotated[str | None, _text("Reading: which sheet, or file in a zip.", "NAME")] = None,
    day_first: Annotated[bool | None, typer.Option(help="Reading: whether 01/02 is 1 February.")] = None,
    decimal: Annotated[str | None, _text("Reading: the decimal mark, . or ,", "MARK")] = None,
    encoding: Annotated[str | None, _text("Reading: the character encoding.", "NAME")] = None,
    url: Annotated[str | None, _text("Fit on this running service.", "SERVICE")] = None,
    api_key: Annotated[
        str | None,
        typer.Option(envvar="SPARSE_APCA_API_KEY", show_envvar=True, metavar="KEY", help="For --url."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    report: Annotated[Path | None, typer.Option(dir_okay=False, help="Write the HTML report here.")] = None,
) -> None:
    """Fit one panel, with no server or on a running one."""
    given = dict(locals())
    from service.cli import fitting
    from service.cli.progress import progress_bar
    from service.cli.summary import summarise

    if report and not report.parent.is_dir():
        raise typer.BadParameter(f"the directory {report.parent} does not exist", param_hint="--report")
    if (
        report
        and report.exists()
        and any(path and path.exists() and report.samefile(path) for path in (file, groups, events))
    ):
        raise typer.BadParameter("that is one of the input files", param_hint="--report")
    if (api_key := api_key and api_key.strip()) and not (api_key.isascii() and api_key.isprintable()):
        raise typer.BadParameter("a key has printable ASCII characters only", param_hint="--api-key")
    request = {
        **_picked(given, "method factor_rule max_factors seed center standardize transform"),
        **_picked(given, "start end winsorize standard_errors"),
        "n_factors": _counts(n_factors or "auto", ","),
        "sparsity": _counts(sparsity or "auto", ","),
        "series": [name.strip() for names in series for name in names.split(",")] if series else None,
        "cv": {**_picked(given, "splits criterion per_factor"), "grid": _grid(grid)},
    }
    reading = _picked(
        given, "layout value series_column period_column table sheet day_first decimal encoding"
    )
    parts = {name: path.read_bytes() for name, path in (("groups", groups), ("events", events)) if path}
    parts["file"] = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    parts["request"] = json.dumps(request).encode()

    with progress_bar("reading") as progress:
        if url:
            result = fitting.on_service(url, api_key, parts, reading, progress)
        else:
            result = fitting.in_process(parts, reading, progress)
    if report:
        from sparse_apca.report.render import render_report

        report.write_text(render_report(result), encoding="utf-8")
    print(result.model_dump_json() if as_json else summarise(result))


def _picked(given: dict[str, Any], names: str) -> dict[str, Any]:
    return {name: given[name] for name in names.split() if given[name] is not None}


def _counts(text: str, separator: str) -> int | list[int] | str:
    """Anything but numbers is passed on as typed, for the request's own check to judge."""
    try:
        numbers = [int(part) for part in text.split(separator)]
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


def _grid(text: str | None) -> dict[str, int] | None:
    if text is None:
        return None
    numbers = _counts(text.replace(",", ":"), ":")
    if not isinstance(numbers, list) or len(numbers) > 3:
        raise typer.BadParameter(
            "write it as MIN:MAX or MIN:MAX:STEP, such as 100:300:5", param_hint="--grid"
        )
    return dict(zip(("min", "max", "step"), numbers, strict=False))
