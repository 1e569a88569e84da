"""Checks a fit request, and words what is wrong with it."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from sparse_apca.analysis.preparation import settle
from sparse_apca.core.selection.factor_count import default_max_factors
from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.annotations import canonical_labels
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import CrossValidation, Event, FitRequest, Grid
from worker.settings import PREFIX, Settings

ERRORS_SHOWN = 5
_FIELDS_UNDER = {None: FitRequest, "cv": CrossValidation, "grid": Grid, "events": Event, "query": ReadOptions}


def invalid_request(errors: Sequence[Mapping[str, Any]]) -> Error:
    """The input is not echoed: it may be huge, or not be valid JSON."""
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


def parse_request(fields: object, day_first: bool | None = None) -> FitRequest:
    """With its dates spelled as a panel's labels are."""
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


def admit(request: FitRequest, panel: Panel, settings: Settings) -> FitRequest:
    """The request with its defaults filled in, unless it is past a limit or the panel cannot answer it."""
    asked = len(request.sparsity) if isinstance(request.sparsity, list) else 0
    _within(
        "n_factors",
        max(asked, 0 if request.n_factors == "auto" else request.n_factors),
        settings,
        "max_factors",
    )
    if request.max_factors and request.max_factors > default_max_factors(*panel.values.shape):
        _within("max_factors", request.max_factors, settings, "max_factors")
    _within("cv.splits", request.cv.splits, settings, "max_splits")
    _within(
        "The size of cv.grid",
        len(request.cv.grid.points) if request.cv.grid else 0,
        settings,
        "max_grid_size",
    )
    return settle(panel, request)


def _within(what: str, value: int, settings: Settings, setting: str) -> None:
    if value > (limit := getattr(settings, setting)):
        raise InputError(
            "limit_exceeded",
            f"{what} is {value:,}, above the limit of {limit:,}. Lower it, or raise {PREFIX}{setting.upper()}.",
        )
