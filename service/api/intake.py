"""From request bodies to stored panels, accepted jobs and scores. All of it runs in the pool."""

import hashlib
from collections.abc import Mapping
from pathlib import PureWindowsPath

import orjson

from service.api.bodies import Body, is_multipart, too_large
from service.api.callbacks import check_callback_url
from service.api.validation import admit
from sparse_apca.analysis.scoring import score
from sparse_apca.errors import InputError
from sparse_apca.ingest.fit_requests import assemble_request
from sparse_apca.ingest.options import ReadLimits, ReadOptions
from sparse_apca.ingest.panels import read_panel
from sparse_apca.schema.requests import FitRequest
from worker.backend import Backend
from worker.jobs.register import Idempotency
from worker.logs import log, logging_as
from worker.settings import Settings
from worker.storage.archive import load_model
from worker.storage.summaries import PanelSummary

FIT_PARTS = "file", "request", "groups", "events"
PANEL_PARTS = "file", "name"
LONGEST_NAME = 200


def read_limits(settings: Settings) -> ReadLimits:
    """The limits that `settings` puts on reading a file."""
    return ReadLimits(settings.max_unpacked_bytes, settings.max_cells, settings.max_json_depth)


def add_panel(
    backend: Backend, owner: str, body: Body, options: ReadOptions, name: str | None = None
) -> PanelSummary:
    """Read an uploaded panel and keep it.

    Parameters
    ----------
    backend : Where to keep it.
    owner : The caller.
    body : The file, or a form with the part `file` and perhaps the part `name`.
    options : How to read the file.
    name : What to call the panel. By default it is the part `name`, or else the file's name.
    """
    if is_multipart(body.content_type):
        parts, filenames = body.split(PANEL_PARTS)
        file = parts["file"] if "file" in parts else body.file()  # which says what is missing
        name = name or _given_name(parts.get("name", b"")) or name_of_file(filenames)
    else:
        file = body.read()
    panel = read_panel(file, options, read_limits(backend.settings))
    for what, labels in ("periods", panel.index), ("series", panel.series):
        if len(labels) < 2:
            detail = f"A panel needs several {what}, and this one has {len(labels)}. Send more {what}."
            raise InputError(f"too_few_{what}", " ".join([detail, *panel.notes]))
    return backend.panels.add(owner, panel, name)


def score_periods(backend: Backend, job_id: str, body: Body, options: ReadOptions) -> str:
    """Score new periods with a finished fit, and return the scores as JSON.

    Parameters
    ----------
    backend : Where the fit is kept.
    job_id : The fit's id.
    body : The new periods, in any form that a panel takes.
    options : How to read them.
    """
    new = read_panel(body.file(), options, read_limits(backend.settings))
    return score(load_model(backend.store, job_id), new).model_dump_json()


def submit_fit(
    backend: Backend, owner: str, body: Body, options: ReadOptions, key: str | None, request_id: str
) -> str:
    """Check a fit request, queue it, and return the job's id.

    Parameters
    ----------
    backend : Where to queue it.
    owner : The caller.
    body : The request as JSON, or a form with the parts in `FIT_PARTS`.
    options : How to read the file, if one came along.
    key : The caller's Idempotency-Key.
    request_id : The HTTP request's id, for the log.
    """
    settings = backend.settings
    if is_multipart(body.content_type):
        parts, filenames = body.split(FIT_PARTS)
    else:
        parts, filenames = {"request": _json_only(body.read())}, {}
    file = parts.pop("file", None)
    for name, part in parts.items():
        if len(part) > settings.max_request_bytes:
            raise too_large(f"The part {name}", settings, "max_request_bytes")
    request = assemble_request(parts, options, read_limits(settings))
    _require_one_panel(request, file, options)

    idempotency = None if key is None else Idempotency(key, _fingerprint(request, file, options))
    if earlier := backend.jobs.replayed(owner, idempotency):
        return earlier
    if request.callback_url is not None:
        check_callback_url(request.callback_url, settings, owner)
    if idempotency is None:  # with a key, a twin of this call may be what has just filled the queue
        backend.jobs.require_room(owner)

    staged = None
    if file is None:
        request = admit(request, backend.panels.load(owner, str(request.panel_id)), settings)
    else:
        panel = read_panel(file, options, read_limits(settings))
        request = admit(request, panel, settings)
        staged = backend.panels.stage(panel, name_of_file(filenames))
        request = request.model_copy(update={"panel_id": staged.id})
    job_id = backend.jobs.accept(
        owner, request, staged=staged, idempotency=idempotency, request_id=request_id
    )
    with logging_as(job_id=job_id, request_id=request_id):
        log.info("job queued")
    return job_id


def name_of_file(filenames: Mapping[str, str]) -> str | None:
    """The name of the part `file` among a form's `filenames`, without its folders. Standard input has none."""
    name = PureWindowsPath(filenames.get("file", "")).name[:LONGEST_NAME]  # it splits on both kinds of slash
    return None if name in ("", "-") else name


def _given_name(part: bytes) -> str:
    if len(name := part.decode(errors="replace").strip()) > LONGEST_NAME:
        raise InputError("invalid_request", f"name: It has over {LONGEST_NAME} characters. Shorten it.")
    return name


def _json_only(data: bytes) -> bytes:
    if not data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        raise InputError(
            "invalid_request",
            'The body must be a JSON object such as {"panel_id": "…"}. To send a file with the fit, use multipart '
            "(curl -F file=@panel.csv); or upload it to /v1/panels first.",
        )
    return data


def _require_one_panel(request: FitRequest, file: bytes | None, options: ReadOptions) -> None:
    if (file is None) == (request.panel_id is None):
        given = "neither" if file is None else "both"
        raise InputError("invalid_request", f"Give panel_id or a part named file. This request has {given}.")
    if file is None and (unused := options.model_dump(exclude_none=True, exclude={"day_first"})):
        detail = f"{', '.join(unused)}: reading options apply to a file. Give them when you upload the panel."
        raise InputError("invalid_request", detail)


def _fingerprint(request: FitRequest, file: bytes | None, options: ReadOptions) -> str:
    """Of the meaning, since a retry may order its fields differently or draw another multipart boundary."""
    # Defaults are left out, so that a field added by a later release does not change it.
    fields = [model.model_dump(exclude_defaults=True) for model in (request, options)]
    digest = hashlib.sha256(orjson.dumps(fields, option=orjson.OPT_SORT_KEYS))
    digest.update(file or b"")
    return digest.hexdigest()
