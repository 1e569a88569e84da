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
            help="The panel's file, a folder with one file for each series, or - for standard input.",
            exists=True,
            allow_dash=True,
        ),
    ],
    method: Annotated[
        str | None,
        _text(
            "paper (default) for the largest moves, surprise for the most unexpected; or refined, lasso or dense.",
            "NAME",
        ),
    ] = None,
    n_factors: Annotated[str | None, _text("The number of factors, or auto (default).", "N")] = None,
    factor_rule: Annotated[
        str | None, _text("How auto counts the factors: ratio (default), ic or bai_ng.", "NAME")
    ] = None,
    max_factors: Annotated[int | None, _text("The most factors that auto considers.", "N")] = None,
    sparsity: Annotated[
        str | None,
        _text("How many periods to select: a number, one per factor (15,30), or auto (default).", "N"),
    ] = None,
    splits: Annotated[
        int | None,
        _text(
            "How many random halves of the series choose the sparsity (10).", "N", "--splits", "--cv-splits"
        ),
    ] = None,
    criterion: Annotated[
        str | None,
        _text("What chooses the sparsity: ic (default) or pc.", "NAME", "--criterion", "--cv-criterion"),
    ] = None,
    grid: Annotated[
        str | None, _text("The sparsities to try.", "MIN:MAX[:STEP]", "--grid", "--cv-grid")
    ] = None,
    per_factor: Annotated[
        bool, typer.Option("--per-factor", "--cv-per-factor", help="Choose one sparsity per factor.")
    ] = False,
    seed: Annotated[int | None, _text("The seed of the random halves (0).", "N")] = None,
    center: Annotated[bool, typer.Option(help="Subtract each series' mean.")] = True,
    standardize: Annotated[
        bool | None, typer.Option(help="Divide each series by its standard deviation.")
    ] = None,
    transform: Annotated[
        str | None,
        _text(
            "none (default); returns, log_returns, diff or fred for levels such as prices; or auto.", "NAME"
        ),
    ] = None,
    start: Annotated[str | None, _text("The first period to fit.", "PERIOD")] = None,
    end: Annotated[str | None, _text("The last period to fit.", "PERIOD")] = None,
    series: Annotated[list[str] | None, _text("Fit only these. Repeatable.", "A,B")] = None,
    winsorize: Annotated[float | None, _text("Cap at this many robust standard deviations.", "K")] = None,
    standard_errors: Annotated[
        str | None, _text("The loadings' standard errors: hac (default) or iid.", "NAME")
    ] = None,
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
    url: Annotated[
        str | None, _text("Fit on this running service, and print the fit's id.", "SERVICE")
    ] = None,
    api_key: Annotated[
        str | None,
        typer.Option(
            envvar="SPARSE_APCA_API_KEY",
            show_envvar=True,
            metavar="KEY",
            help="Your key for the service at --url.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    report: Annotated[Path | None, typer.Option(dir_okay=False, help="Write the HTML report here.")] = None,
    name: Annotated[str | None, _text("Your own words for this fit.")] = None,
    alert_rate: Annotated[
        float | None, _text("For surprise: the share of periods to select (0.01).", "SHARE")
    ] = None,
    false_discovery_rate: Annotated[
        float | None, _text("Select by q-value, in place of --sparsity. It may select nothing.", "SHARE")
    ] = None,
    shocks: Annotated[int, typer.Option(min=0, metavar="N", help="How many shocks the summary lists.")] = 10,
    more_files: Annotated[
        list[Path] | None,
        typer.Argument(exists=True, show_default=False, help="Further files, each with its own series."),
    ] = None,
) -> None:
    """List the periods on which a panel moved, and what happened on each.

    Use --method paper, the default, for the largest moves: it is the published estimator. Use --method
    surprise for the moves that were most unexpected at the time. For prices, add --transform returns.
    """
    given = dict(locals())
    from service.cli import fitting
    from service.cli.progress import progress_bar
    from sparse_apca.library.files import name_of, read_files
    from sparse_apca.library.summary import summarise

    files, is_piped = [file, *(more_files or ())], str(file) == "-"
    if is_piped and more_files:
        raise typer.BadParameter("standard input cannot be joined with other files", param_hint="FILE")
    if report and not report.parent.is_dir():
        raise typer.BadParameter(f"the directory {report.parent} does not exist", param_hint="--report")
    if report and _is_among(report, [*files, *filter(None, (groups, events))]):
        raise typer.BadParameter("that is one of the input files", param_hint="--report")
    if (api_key := api_key and api_key.strip()) and not (api_key.isascii() and api_key.isprintable()):
        raise typer.BadParameter("a key has printable ASCII characters only", param_hint="--api-key")
    request = {
        **_picked(given, "method factor_rule max_factors seed center standardize transform"),
        **_picked(given, "start end winsorize standard_errors name alert_rate false_discovery_rate"),
        "n_factors": _counts(n_factors or "auto", ","),
        "sparsity": _counts(sparsity or "auto", ","),
        "series": [name.strip() for names in series for name in names.split(",")] if series else None,
        "cv": {**_picked(given, "splits criterion per_factor"), "grid": _grid(grid)},
    }
    reading = _picked(
        given, "layout value series_column period_column table sheet day_first decimal encoding"
    )
    parts = {name: path.read_bytes() for name, path in (("groups", groups), ("events", events)) if path}
    parts["file"] = sys.stdin.buffer.read() if is_piped else read_files(files)
    parts["request"] = json.dumps(request).encode()

    def announce(line: str) -> None:
        if not as_json:
            print(line, flush=True)
        elif sys.stderr.isatty():  # a program that reads the JSON gets nothing else
            print(line, file=sys.stderr)

    file_name = None if is_piped else name_of(files)
    with progress_bar("reading") as progress:
        if url:
            result = fitting.on_service(url, api_key, parts, reading, progress, file_name, announce, report)
        else:
            result = fitting.in_process(parts, reading, progress, file_name, report)
    print(result.model_dump_json() if as_json else summarise(result, shocks))


def _is_among(report: Path, inputs: list[Path]) -> bool:
    """Whether the report would replace an input. In an input folder, only an HTML file may be replaced."""
    return report.exists() and any(
        report.suffix != ".html" and report.resolve().is_relative_to(path.resolve())
        if path.is_dir()
        else path.exists() and report.samefile(path)
        for path in inputs
    )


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
