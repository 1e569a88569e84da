"""sparse-apca fit: in this process, or on a service."""

import json
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from sparse_apca.schema.requests import FitRequest

if TYPE_CHECKING:
    from sparse_apca.core.options import Progress
    from sparse_apca.library.result import FittedModel
    from sparse_apca.schema.results import FitResult

# Programs may pass the first release's parameters by position. Later ones follow these.
_RELEASED_ORDER = (
    "file method n_factors factor_rule max_factors sparsity splits criterion grid per_factor seed center "
    "standardize transform start end series winsorize standard_errors groups events layout value series_column "
    "period_column table sheet day_first decimal encoding url api_key as_json report"
)


@with_flags(request=FitRequest, reading=ReadOptions, order=_RELEASED_ORDER.split())
def fit(
    file: Annotated[
        Path,
        typer.Argument(
            help="The panel's file, a folder with one file for each series, or - for standard input.",
            callback=check_panel_files,
            allow_dash=True,
        ),
    ],
    request: dict[str, Any],
    reading: dict[str, Any],
    url: Url = None,
    api_key: Key = None,
    as_json: Json = False,
    report: Report = None,
    shocks: Annotated[int, typer.Option(min=0, metavar="N", help="How many shocks the summary lists.")] = 10,
    more_files: Annotated[
        list[Path] | None,
        typer.Argument(
            callback=check_panel_files, show_default=False, help="Further files, each with its own series."
        ),
    ] = None,
    weights: Annotated[
        Path | None,
        typer.Option(
            exists=True,
            dir_okay=False,
            help="Also say what the shocks cost this portfolio: a table of series and weight, or of dates × series.",
        ),
    ] = None,
) -> None:
    """List the periods on which a panel moved, and what happened on each.

    Use --method paper, the default, for the largest moves: it is the published estimator. Use --method
    surprise for the moves that were most unexpected at the time. For prices, add --transform returns.
    """
    from service.cli.progress import progress_bar
    from sparse_apca.ingest.weights import read_weights
    from sparse_apca.library.files import name_of, read_files, write_text
    from sparse_apca.library.portfolio import summarise_portfolio
    from sparse_apca.library.summary import summarise

    files = [file, *(more_files or ())]
    check_output(report, [*files, *tables_in(request | {"weights": weights})])
    book = weights.read_bytes() if weights else None
    portfolio = None
    if book is not None:
        read_weights(book)  # a bad file is refused before a long fit
    api_key = api_key and api_key.strip()
    if api_key and not (api_key.isascii() and api_key.isprintable()):
        raise typer.BadParameter("a key has printable ASCII characters only", param_hint="--api-key")
    parts = {name: path.read_bytes() for name, path in request.items() if isinstance(path, Path)}
    parts["request"] = json.dumps({name: one for name, one in request.items() if name not in parts}).encode()
    if isinstance(data := panel_data(files), bytes):
        parts["file"], file_name = data, None
    else:
        parts["file"], file_name = read_files(files), name_of(files)

    def announce(line: str) -> None:
        if not as_json:
            print(line, flush=True)
        elif sys.stderr.isatty():  # a program that reads the JSON gets nothing else
            print(line, file=sys.stderr)

    def finish(model: "FittedModel") -> None:
        nonlocal portfolio
        if book is not None:
            portfolio = model.portfolio(book)
        if report:
            write_text(report, model.report(book))

    with progress_bar("reading") as progress:
        if url:
            result = on_service(url, api_key, parts, reading, progress, file_name, announce, finish=finish)
        else:
            result = in_process(parts, reading, progress, file_name, finish=finish)
    if portfolio is None:
        print(result.model_dump_json() if as_json else summarise(result, shocks))
    elif as_json:
        print(f'{result.model_dump_json()[:-1]},"portfolio":{portfolio.model_dump_json()}}}')
    else:
        print(summarise(result, shocks), summarise_portfolio(portfolio), sep="\n\n")


def in_process(
    parts: dict[str, bytes],
    reading: dict[str, Any],
    progress: "Progress",
    file_name: str | None = None,
    finish: Callable[["FittedModel"], None] = lambda model: None,
) -> "FitResult":
    """Fit here, under the limits and the number of threads that the settings give a service."""
    from service.api.limits import admit, read_limits
    from service.cli.settings import checked_settings, limited_threads
    from sparse_apca.ingest.fit_requests import assemble_request, parse_read_options
    from sparse_apca.ingest.panels import read_panel
    from sparse_apca.library.fitting import LocalModel

    settings, options = checked_settings(), parse_read_options(reading)
    request = assemble_request(parts, options, read_limits(settings))
    panel = read_panel(parts["file"], options, read_limits(settings))
    with limited_threads(settings):
        model = LocalModel.fit(panel, admit(request, panel, settings), progress, file_name)
        finish(model)
    return model.result


def on_service(
    url: str,
    api_key: str | None,
    parts: dict[str, bytes],
    reading: dict[str, Any],
    progress: "Progress",
    file_name: str | None = None,
    announce: Callable[[str], None] = lambda line: None,
    finish: Callable[["FittedModel"], None] = lambda model: None,
) -> "FitResult":
    """Fit on a service, and wait through any restart of it. Ctrl-C cancels the job."""
    from sparse_apca.client.fits import RemoteModel, follow, submit_parts
    from sparse_apca.client.transport import Transport

    with closing(Transport(url, api_key)) as transport:
        job = submit_parts(transport, parts, reading, file_name)
        announce(f"Fit {job.id} is at {transport.url}/v1/fits/{job.id}")
        result = follow(transport, job.id, progress=progress, cancel_on_interrupt=True)
        finish(RemoteModel(transport, job.id))
    return result
