"""sparse-apca fit: in this process, or on a service."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from service.api.intake import read_limits
from service.api.validation import admit
from service.cli.settings import checked_settings
from sparse_apca.client.fits import RemoteModel, follow, submit_parts
from sparse_apca.client.transport import PATIENCE_SECONDS as PATIENCE_SECONDS
from sparse_apca.client.transport import Transport
from sparse_apca.core.options import Progress
from sparse_apca.ingest.fit_requests import assemble_request, parse_read_options
from sparse_apca.ingest.panels import read_panel
from sparse_apca.library.files import write_text
from sparse_apca.library.fitting import LocalModel
from sparse_apca.schema.results import FitResult


def in_process(
    parts: dict[str, bytes],
    reading: dict[str, Any],
    progress: Progress,
    file_name: str | None = None,
    report: Path | None = None,
) -> FitResult:
    """Fit here, under the limits and the number of threads that the settings give a service.

    Parameters
    ----------
    parts : `file`, and any of `request`, `groups` and `events`.
    reading : The reading options.
    progress : It is called with the stage and the share of the work that is done.
    file_name : What the result is to call the panel.
    report : Where to write the report, if one is wanted.
    """
    settings, options = checked_settings(), parse_read_options(reading)
    request = assemble_request(parts, options, read_limits(settings))
    panel = read_panel(parts["file"], options, read_limits(settings))
    with threadpool_limits(settings.threads):
        model = LocalModel.fit(panel, admit(request, panel, settings), progress, file_name)
        if report:
            write_text(report, model.report())
    return model.result


def on_service(
    url: str,
    api_key: str | None,
    parts: dict[str, bytes],
    reading: dict[str, Any],
    progress: Progress,
    file_name: str | None = None,
    announce: Callable[[str], None] = lambda line: None,
    report: Path | None = None,
) -> FitResult:
    """Fit on a service, and wait through any restart of it. Ctrl-C cancels the job.

    Parameters
    ----------
    url, api_key : The service, and the caller's key.
    parts, reading, progress, file_name, report : As for `in_process`.
    announce : It is given a line with the fit's id, as soon as the service has accepted it.
    """
    with closing(Transport(url, api_key)) as transport:
        job = submit_parts(transport, parts, reading, file_name)
        announce(f"Fit {job.id} is at {transport.url}/v1/fits/{job.id}")
        result = follow(transport, job.id, progress=progress, cancel_on_interrupt=True)
        if report:
            write_text(report, RemoteModel(transport, job.id).report())
    return result
