"""sparse-apca monitor: its commands and their options."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

ALERT_STATUS = 3
"""1 is an error, and 2 a wrong option."""
_READING = "layout value series_column period_column table sheet day_first decimal encoding"

app = typer.Typer(
    help="Is today unusual, and why? Keep a monitor in a file or on a service, and send it each new period.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _option(help: str, metavar: str = "NAME") -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


Which = Annotated[str, typer.Argument(help="The monitor's file; or, with --url, its name or id.")]
Rows = Annotated[
    list[Path],
    typer.Argument(
        help="A file, a folder or several files with one series each, or - for standard input.",
        exists=True,
        allow_dash=True,
    ),
]
Url = Annotated[str | None, _option("The running service that keeps the monitor.", "SERVICE")]
Key = Annotated[
    str | None,
    typer.Option(
        envvar="SPARSE_APCA_API_KEY",
        show_envvar=True,
        metavar="KEY",
        help="Your key for the service at --url.",
    ),
]
Report = Annotated[Path | None, typer.Option(dir_okay=False, help="Write the HTML report here.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Layout = Annotated[str | None, _option("Reading: wide, long or transposed.")]
Value = Annotated[str | None, _option("Reading: which value, where a series has several.")]
SeriesColumn = Annotated[str | None, _option("Reading: the column of series names.")]
PeriodColumn = Annotated[str | None, _option("Reading: the column of periods.")]
Table = Annotated[int | None, _option("Reading: which of several stacked tables, from 1.", "N")]
Sheet = Annotated[str | None, _option("Reading: which sheet, or file in a zip.")]
DayFirst = Annotated[bool | None, typer.Option(help="Reading: whether 01/02 is 1 February.")]
Decimal = Annotated[str | None, _option("Reading: the decimal mark, . or ,", "MARK")]
Encoding = Annotated[str | None, _option("Reading: the character encoding.")]


@app.command()
def create(
    monitor: Annotated[str, typer.Argument(help="The file to keep it in; or, with --url, a name for it.")],
    history: Rows,
    transform: Annotated[
        str | None, _option("none (default); returns, log_returns, diff or fred for levels; or auto.")
    ] = None,
    alert_rate: Annotated[
        float | None, _option("The share of periods that should be alerts (0.01).", "SHARE")
    ] = None,
    warm_up: Annotated[
        int | None, _option("How many first periods get no rarity (750 if daily).", "N")
    ] = None,
    refit_every: Annotated[int | None, _option("The periods between refits (250 if daily).", "N")] = None,
    groups: Annotated[
        Path | None, typer.Option(help="A table of series and group.", exists=True, dir_okay=False)
    ] = None,
    callback_url: Annotated[
        str | None, _option("With --url: where the service sends alerts.", "ADDRESS")
    ] = None,
    url: Url = None,
    api_key: Key = None,
    as_json: Json = False,
    report: Report = None,
    layout: Layout = None,
    value: Value = None,
    series_column: SeriesColumn = None,
    period_column: PeriodColumn = None,
    table: Table = None,
    sheet: Sheet = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Create a monitor from a history, and print its back-test. For prices, add --transform returns."""
    options = _picked(locals(), f"transform alert_rate warm_up refit_every groups callback_url {_READING}")
    from service.cli import monitoring
    from service.cli.progress import progress_bar

    if callback_url and not url:
        raise typer.BadParameter("only a service sends callbacks, so add --url", param_hint="--callback-url")
    _check_report(report, [*history, groups, None if url else Path(monitor)])
    with monitoring.home(url, api_key) as home:
        with progress_bar("reading") as progress:
            created = home.create(monitor, _data(history), progress, options)
        monitoring.show(created, as_json=as_json, report=report)


@app.command()
def append(
    monitor: Which,
    rows: Rows,
    correct: Annotated[
        bool, typer.Option("--correct", help="Let the rows replace known periods or fill skipped ones.")
    ] = False,
    quiet: Annotated[
        bool,
        typer.Option(
            "--quiet", "-q", help="For cron: print only new alerts, and rows that could not be judged."
        ),
    ] = False,
    url: Url = None,
    api_key: Key = None,
    timeout: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="With --url: the longest wait for a refit.")
    ] = 3600,
    as_json: Json = False,
    report: Report = None,
    layout: Layout = None,
    value: Value = None,
    series_column: SeriesColumn = None,
    period_column: PeriodColumn = None,
    table: Table = None,
    sheet: Sheet = None,
    day_first: DayFirst = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Send new periods, and print their verdicts. The exit status is 3 if an alert is among them.

    Known periods are passed over, so the same growing file can be sent each day. If nothing is new, the last
    row's verdict is printed again.
    """
    options = _picked(locals(), f"correct {_READING}") | ({"timeout": timeout} if url else {})
    from service.cli import monitoring

    _check_report(report, [*rows, None if url else Path(monitor)])
    data = _data(rows)
    with monitoring.home(url, api_key) as home:
        with home.changing(monitor) as opened:
            news, last = monitoring.append(opened, data, options)
        has_alert = monitoring.tell(news if quiet or news else [last], quiet=quiet, as_json=as_json)
        if report:
            opened.save_report(report)
    raise typer.Exit(ALERT_STATUS if has_alert else 0)


@app.command()
def remove(
    monitor: Which,
    period: Annotated[str, typer.Argument(help="The period's label, as the monitor prints it.")],
    url: Url = None,
    api_key: Key = None,
) -> None:
    """Take back an appended period, such as one sent under a wrong date. Later verdicts are redone."""
    from service.cli import monitoring

    with monitoring.home(url, api_key) as home, home.changing(monitor) as opened:
        opened.remove(period)


@app.command()
def show(
    monitor: Which,
    url: Url = None,
    api_key: Key = None,
    as_json: Json = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print every verdict as CSV.")] = False,
    report: Report = None,
) -> None:
    """Print the back-test, the last alerts and the latest verdict."""
    from service.cli import monitoring

    if as_json and as_csv:
        raise typer.BadParameter("choose one of --json and --csv", param_hint="--csv")
    _check_report(report, [None if url else Path(monitor)])
    with monitoring.home(url, api_key) as home:
        monitoring.show(home.open(monitor), as_json=as_json, as_csv=as_csv, report=report)


@app.command("list")
def list_(url: Annotated[str, _option("The running service.", "SERVICE")], api_key: Key = None) -> None:
    """List your monitors on a service, newest first."""
    from sparse_apca.client.client import Client

    with Client(url, api_key) as client:
        for one in client.monitors():
            size = f"{one.n_periods:,} periods to {one.last_period}, alerts: {one.n_alerts:,}"
            print(f"{one.id}  {one.status:<8}  {size}  {one.name or ''}".rstrip())


@app.command()
def delete(monitor: Which, url: Url = None, api_key: Key = None) -> None:
    """Delete a monitor, with its rows and verdicts."""
    from service.cli import monitoring

    with monitoring.home(url, api_key) as home:
        home.delete(monitor)


def _picked(given: dict[str, Any], names: str) -> dict[str, Any]:
    return {name: given[name] for name in names.split() if given[name] is not None}


def _data(files: list[Path]) -> bytes | list[Path]:
    if Path("-") in files and len(files) > 1:
        raise typer.BadParameter("standard input cannot be joined with other files")
    return sys.stdin.buffer.read() if Path("-") in files else files


def _check_report(report: Path | None, inputs: list[Path | None]) -> None:
    if report and not report.parent.is_dir():
        raise typer.BadParameter(f"the directory {report.parent} does not exist", param_hint="--report")
    if report and report.resolve() in [path.resolve() for path in inputs if path]:
        raise typer.BadParameter("that is the monitor's file, or one of the inputs", param_hint="--report")
