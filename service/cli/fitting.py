"""sparse-apca fit: in this process, or on a service."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from threadpoolctl import threadpool_limits

from service.api.intake import read_limits
from service.api.validation import admit
from service.cli.settings import checked_settings
from sparse_apca.analysis.fitting import analyse
from sparse_apca.client.fits import follow, submit_parts
from sparse_apca.client.transport import PATIENCE_SECONDS as PATIENCE_SECONDS
from sparse_apca.client.transport import Transport
from sparse_apca.core.options import Progress
from sparse_apca.ingest.fit_requests import assemble_request, parse_read_options
from sparse_apca.ingest.panels import read_panel
from sparse_apca.schema.results import FitResult


def in_process(
    parts: dict[str, bytes], reading: dict[str, Any], progress: Progress, file_name: str | None = None
) -> FitResult:
    """Fit here, under the limits and the number of threads that the settings give a service.

    Parameters
    ----------
    parts : `file`, and any of `request`, `groups` and `events`.
    reading : The reading options.
    progress : It is called with the stage and the share of the work that is done.
    file_name : What the result is to call the panel.
    """
    settings, options = checked_settings(), parse_read_options(reading)
    request = assemble_request(parts, options, read_limits(settings))
    panel = read_panel(parts["file"], options, read_limits(settings))
    with threadpool_limits(settings.threads):
        return analyse(panel, admit(request, panel, settings), progress, data_name=file_name)[0]


def on_service(
    url: str,
    api_key: str | None,
    parts: dict[str, bytes],
    reading: dict[str, Any],
    progress: Progress,
    file_name: str | None = None,
    announce: Callable[[str], None] = lambda line: None,
) -> FitResult:
    """Fit on a service, and wait through any restart of it. Ctrl-C cancels the job.

    Parameters
    ----------
    url, api_key : The service, and the caller's key.
    parts, reading, progress, file_name : As for `in_process`.
    announce : It is given a line with the fit's id, as soon as the service has accepted it.
    """
    with closing(Transport(url, api_key)) as transport:
        job = submit_parts(transport, parts, reading, file_name)
        announce(f"Fit {job.id} is at {transport.url}/v1/fits/{job.id}")
        return follow(transport, job.id, progress=progress, cancel_on_interrupt=True)
