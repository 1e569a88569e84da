"""Reads a fit request, for the library and the service alike, and words what is wrong with it."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.annotations import canonical_labels, read_events, read_groups
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.options import ReadLimits, ReadOptions
from sparse_apca.schema.requests import CrossValidation, Event, FitRequest, Grid

ERRORS_SHOWN = 5
_FIELDS_UNDER = {None: FitRequest, "cv": CrossValidation, "grid": Grid, "events": Event, "query": ReadOptions}


def assemble_request(parts: Mapping[str, bytes], options: ReadOptions, limits: ReadLimits) -> FitRequest:
    """Build one request from the parts of a call.

    Parameters
    ----------
    parts : `request` is JSON, and `groups` and `events` are tables. Each may be absent.
    options : How the panel's file is read. Its `day_first` holds for the request's dates too.
    limits : The largest tables to accept.
    """
    fields = load_json(parts["request"], limits) if parts.get("request", b"").strip() else {}
    if isinstance(fields, dict):
        if twice := [name for name in ("groups", "events") if name in parts and fields.get(name) is not None]:
            raise InputError(
                "invalid_request", f"{twice[0]} is given as a table and in the request. Keep one."
            )
        if "groups" in parts:
            fields["groups"] = read_groups(parts["groups"], limits)
        if "events" in parts:
            events = read_events(parts["events"], day_first=options.day_first, limits=limits)
            fields["events"] = [{name: value or None for name, value in event.items()} for event in events]
    return parse_request(fields, options.day_first)


def parse_request(fields: object, day_first: bool | None = None) -> FitRequest:
    """Check a request's fields, and spell its dates as a panel's labels are spelled.

    Parameters
    ----------
    fields : The request, as decoded from JSON.
    day_first : Whether 01/02/2024 is 1 February.
    """
    try:
        request = FitRequest.model_validate(fields)
    except ValidationError as error:
        raise invalid_request(error.errors()) from None
    window = {name: str(value) for name in ("start", "end") if (value := getattr(request, name)) is not None}
    changes: dict[str, Any] = dict(
        zip(window, canonical_labels(list(window.values()), day_first), strict=True)
    )
    if events := request.events:
        periods = canonical_labels([str(event.period) for event in events], day_first)
        changes["events"] = [e.model_copy(update={"period": p}) for e, p in zip(events, periods, strict=True)]
    return request.model_copy(update=changes)


def parse_read_options(fields: Mapping[str, Any]) -> ReadOptions:
    """Check the options for reading a file.

    Parameters
    ----------
    fields : Fields of `ReadOptions`, by name.
    """
    try:
        return ReadOptions(**fields)
    except ValidationError as error:
        raise invalid_request(error.errors()) from None


def invalid_request(errors: Sequence[Mapping[str, Any]]) -> Error:
    """One error that names each wrong field. It does not echo the input, which may be huge.

    Parameters
    ----------
    errors : The faults, as pydantic lists them.
    """
    return InputError("invalid_request", " ".join(map(_explain, errors[:ERRORS_SHOWN])))


def _explain(error: Mapping[str, Any]) -> str:
    path = [str(part)[:80] for part in error["loc"]]
    place = ".".join(part for part in path if part not in ("query", "header", "path")) or "The request"
    if error["type"] == "extra_forbidden":
        parent = next((part for part in reversed(path[:-1]) if part in _FIELDS_UNDER), None)
        known = list(_FIELDS_UNDER[parent].model_fields)  # type: ignore[attr-defined]
        close = get_close_matches(path[-1], known, n=1)
        remedy = f"Did you mean {close[0]}?" if close else f"Remove it, or use one of: {', '.join(known)}."
        if parent == "query" and path[-1] in FitRequest.model_fields:
            remedy = "It belongs in the fit request: the JSON body, or the multipart part `request`."
        return f"{place}: unknown {'query parameter' if parent == 'query' else 'field'}. {remedy}"
    if error["type"] == "model_type":
        return f"{place}: Input should be a JSON object."
    return f"{place}: {error['msg'].removeprefix('Value error, ')}."
