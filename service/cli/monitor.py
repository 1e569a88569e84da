"""sparse-apca monitor: its commands and their options."""

from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli.flags import (
    Json,
    Key,
    Report,
    Url,
    check_output,
    check_panel_files,
    panel_data,
    tables_in,
    with_flags,
)
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.schema.requests import MonitorRequest

ALERT_STATUS = 3
"""1 is an error, and 2 a wrong option."""

app = typer.Typer(
    help="Is today unusual, and why? Keep a monitor in a file or on a service, and send it each new period.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Which = Annotated[str, typer.Argument(help="The monitor's file; or, with --url, its name or id.")]
Rows = Annotated[
    list[Path],
    typer.Argument(
        help="A file, a folder or several files with one series each, or - for standard input.",
        callback=check_panel_files,
        allow_dash=True,
    ),
]


@app.command()
@with_flags(request=MonitorRequest, reading=ReadOptions, without=["name"])
def create(
    monitor: Annotated[str, typer.Argument(help="The file to keep it in; or, with --url, a name for it.")],
    history: Rows,
    *,
    request: dict[str, Any],
    url: Url = None,
    api_key: Key = None,
    as_json: Json = False,
    report: Report = None,
    reading: dict[str, Any],
) -> None:
    """Create a monitor from a history, and print its back-test. For prices, add --transform returns."""
    from service.cli import monitor_actions as actions
    from service.cli.progress import progress_bar

    if request.get("callback_url") and not url:
        raise typer.BadParameter("only a service sends callbacks, so add --url", param_hint="--callback-url")
    check_output(report, [*history, *tables_in(request), *_own_file(monitor, url)])
    with actions.home(url, api_key) as home:
        with progress_bar("reading") as progress:
            created = home.create(monitor, panel_data(history), progress, request | reading)
        actions.show(created, as_json=as_json, report=report)


@app.command()
@with_flags(reading=ReadOptions)
def append(
    monitor: Which,
    rows: Rows,
    *,
    correct: Annotated[
        bool, typer.Option("--correct", help="Let the rows replace known periods or fill skipped ones.")
    ] = False,
    quiet: Annotated[
        bool,
        typer.Option(
            "--quiet", "-q", help="For cron: print only what is announced, and rows that are in doubt."
        ),
    ] = False,
    url: Url = None,
    api_key: Key = None,
    timeout: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="With --url: the longest wait for a refit.")
    ] = 3600,
    as_json: Json = False,
    report: Report = None,
    reading: dict[str, Any],
) -> None:
    """Send new periods, and print their verdicts. The exit status is 3 if an alert is among them.

    A monitor that was created with --notify gives it for those statuses instead.

    Known periods are passed over, so the same growing file can be sent each day. If nothing is new, the last
    row's verdict is printed again. What an earlier run could not announce is printed too.
    """
    options = reading | {"correct": correct} | ({"timeout": timeout} if url else {})
    from service.cli import monitor_actions as actions

    check_output(report, [*rows, *_own_file(monitor, url)])
    data = panel_data(rows)
    with actions.home(url, api_key) as home:
        with home.changing(monitor) as opened:
            news, last = actions.append(opened, data, options)
            unannounced = opened.unannounced
        verdicts = news if quiet or news else [last]
        left_over = [one for one in unannounced if one not in verdicts]
        is_announced = actions.tell(opened, left_over + verdicts, quiet=quiet, as_json=as_json)
        if report:
            opened.save_report(report)
        if unannounced:  # last of all, so that whatever fails before, the next run tells them again
            with home.changing(monitor) as opened:
                opened.mark_announced(unannounced)
    raise typer.Exit(ALERT_STATUS if is_announced else 0)


@app.command()
def remove(
    monitor: Which,
    period: Annotated[str, typer.Argument(help="The period's label, as the monitor prints it.")],
    url: Url = None,
    api_key: Key = None,
) -> None:
    """Take back an appended period, such as one sent under a wrong date. Later verdicts are redone."""
    from service.cli import monitor_actions as actions

    with actions.home(url, api_key) as home, home.changing(monitor) as opened:
        opened.remove(period)


@app.command()
def portfolio(
    monitor: Which,
    name: Annotated[str, typer.Argument(help="The portfolio's name.")],
    weights: Annotated[
        Path | None, typer.Argument(help="A table of series and weight.", exists=True, dir_okay=False)
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Drop the portfolio.")] = False,
    url: Url = None,
    api_key: Key = None,
) -> None:
    """Add a portfolio or replace its weights, from the next period on, and print each portfolio's risk."""
    from service.cli import monitor_actions as actions
    from sparse_apca.monitor.wording import risk_lines

    if remove == (weights is not None):
        raise typer.BadParameter("give a file of weights, or --remove")
    with actions.home(url, api_key) as home, home.changing(monitor) as opened:
        opened.set_portfolio(name, weights)
        lines = list(risk_lines(opened.outlook))
    print("\n".join(lines) or "Done.")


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
    from service.cli import monitor_actions as actions

    if as_json and as_csv:
        raise typer.BadParameter("choose one of --json and --csv", param_hint="--csv")
    check_output(report, _own_file(monitor, url))
    with actions.home(url, api_key) as home:
        actions.show(home.open(monitor), as_json=as_json, as_csv=as_csv, report=report)


@app.command()
def digest(
    monitor: Which,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="PERIOD", help="The first period, or a date. The default is the week up to the last."
        ),
    ] = None,
    url: Url = None,
    api_key: Key = None,
) -> None:
    """Tell the week in a few lines: what stood out, what was amiss with the data, and the outlook."""
    from service.cli import monitor_actions as actions

    with actions.home(url, api_key) as home:
        print(home.open(monitor).digest(since))


@app.command()
def explain(
    monitor: Which,
    period: Annotated[str, typer.Argument(help="The period's label, as the monitor prints it.")],
    url: Url = None,
    api_key: Key = None,
) -> None:
    """Print one judged period as CSV, with a row for each series."""
    from service.cli import monitor_actions as actions

    with actions.home(url, api_key) as home:
        print(home.open(monitor).explain(period).write_csv(), end="")


@app.command("list")
def list_(
    url: Annotated[str, typer.Option(metavar="SERVICE", help="The running service.")], api_key: Key = None
) -> None:
    """List your monitors on a service, newest first."""
    from sparse_apca.client.client import Client

    with Client(url, api_key) as client:
        for one in client.monitors():
            size = f"{one.n_periods:,} periods to {one.last_period}, alerts: {one.n_alerts:,}"
            size += ", overdue" if one.overdue else ""
            print(f"{one.id}  {one.status:<8}  {size}  {one.name or ''}".rstrip())


@app.command()
def delete(monitor: Which, url: Url = None, api_key: Key = None) -> None:
    """Delete a monitor, with its rows and verdicts."""
    from service.cli import monitor_actions as actions

    with actions.home(url, api_key) as home:
        home.delete(monitor)


def _own_file(monitor: str, url: str | None) -> list[Path]:
    return [] if url else [Path(monitor)]
