"""sparse-apca fit: in this process, or on a service."""

import time
from contextlib import suppress
from typing import Any

import httpx
from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from service.api.intake import assemble_request, read_limits
from service.api.validation import admit, invalid_request
from service.cli.settings import checked_settings
from sparse_apca.analysis.fitting import analyse
from sparse_apca.core.options import Progress
from sparse_apca.errors import InputError
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.ingest.panels import read_panel
from sparse_apca.schema.results import FitResult

PATIENCE_SECONDS = 120


def in_process(parts: dict[str, bytes], reading: dict[str, Any], progress: Progress) -> FitResult:
    settings = checked_settings()
    try:
        options = ReadOptions(**reading)
    except ValidationError as error:
        raise invalid_request(error.errors()) from None
    request = assemble_request(parts, options, read_limits(settings))
    panel = read_panel(parts["file"], options, read_limits(settings))
    with threadpool_limits(settings.threads):
        return analyse(panel, admit(request, panel, settings), progress)[0]


def on_service(
    url: str, api_key: str | None, parts: dict[str, bytes], reading: dict[str, Any], progress: Progress
) -> FitResult:
    base = url if "://" in url else f"http://{url}"
    headers = {"Prefer": "wait=1"} | ({"Authorization": f"Bearer {api_key}"} if api_key else {})
    try:
        with httpx.Client(base_url=base, headers=headers, timeout=httpx.Timeout(600, connect=10)) as client:
            job = _follow(client, _job(client.post("/v1/fits", files=parts, params=reading)), progress)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        detail = f"Cannot reach the service at {url} ({error}). Check --url, and that the service is running."
        raise InputError("unreachable", detail) from None
    if job["status"] != "succeeded":
        raise InputError(job["status"], job["error"]["detail"] if job["error"] else "The job was canceled.")
    return FitResult.model_validate(job["result"])


def _follow(client: httpx.Client, job: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """Until it ends, through a restart of the service. Ctrl-C cancels it."""
    path, heard_at = f"/v1/fits/{job['id']}", time.monotonic()
    try:
        while job["status"] in ("queued", "running"):
            progress(job["progress"]["stage"], job["progress"]["fraction"])
            with suppress(httpx.TransportError):
                if not (response := client.get(path)).is_server_error:
                    job, heard_at = _job(response), time.monotonic()
                    continue
            if time.monotonic() - heard_at > PATIENCE_SECONDS:
                raise InputError(
                    "unreachable", f"The service stopped answering. The job goes on: GET {path} later."
                )
            time.sleep(1)
    except KeyboardInterrupt:
        with suppress(httpx.HTTPError):
            client.post(f"{path}/cancel", timeout=5)
        raise
    return job


def _job(response: httpx.Response) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        body = response.json()
        if not response.is_success:
            raise InputError(body["code"], body["detail"])
        if body["progress"]:
            return body
    detail = f"{response.url} answered {response.status_code}, but not as sparse-apca does. Check --url."
    raise InputError("not_the_service", detail)
