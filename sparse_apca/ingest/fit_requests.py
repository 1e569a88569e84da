"""Reads a fit's or a monitor's request, for the library and the service alike, and words what is wrong."""

from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.annotations import canonical_labels, read_events, read_groups
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.options import ReadLimits, ReadOptions
from sparse_apca.ingest.weights import read_portfolios
from sparse_apca.schema.options import Names, forms_of, relabelled, tables_of
from sparse_apca.schema.requests import FitRequest, MonitorRequest

ERRORS_SHOWN = 5
Model = TypeVar("Model", bound=BaseModel)


def _events(data: bytes, limits: ReadLimits, day_first: bool | None) -> list[dict[str, str | None]]:
    events = read_events(data, day_first=day_first, limits=limits)
    return [{name: value or None for name, value in event.items()} for event in events]


TABLE_READERS: dict[str, Callable[[bytes, ReadLimits, bool | None], Any]] = {
    "groups": lambda data, limits, day_first: read_groups(data, limits),
    "events": _events,
    "portfolios": lambda data, limits, day_first: read_portfolios(data, limits),
}
"""For each field that may come as a file: what makes the field's value of that file."""


def assemble_request(parts: Mapping[str, bytes], options: ReadOptions, limits: ReadLimits) -> FitRequest:
    """A fit's request, as `assemble` builds it. The panel's `day_first` holds for its dates too."""
    return assemble(FitRequest, parts, limits, options.day_first)


def assemble_monitor_request(
    parts: Mapping[str, bytes], limits: ReadLimits, day_first: bool | None = None
) -> MonitorRequest:
    """A monitor's request, as `assemble` builds it."""
    return assemble(MonitorRequest, parts, limits, day_first)


def assemble(
    model: type[Model], parts: Mapping[str, bytes], limits: ReadLimits, day_first: bool | None = None
) -> Model:
    """Build one request from a call's parts: `request` is JSON, and its tables are files. Each may be absent."""
    fields = load_json(parts["request"], limits) if parts.get("request", b"").strip() else {}
    if isinstance(fields, dict):
        for name in filter(parts.__contains__, TABLE_READERS):
            if fields.get(name) is not None:
                raise InputError(
                    "invalid_request", f"{name} is given as a table and in the request. Keep one."
                )
            # A table that the model does not have is refused as any unknown field is.
            is_known = name in tables_of(model)
            fields[name] = TABLE_READERS[name](parts[name], limits, day_first) if is_known else None
    return checked(model, fields, day_first)


def parse_request(fields: object, day_first: bool | None = None) -> FitRequest:
    """A fit's request, as `checked` gives it."""
    return checked(FitRequest, fields, day_first)


def checked(model: type[Model], fields: object, day_first: bool | None = None) -> Model:
    """Check fields that were decoded from JSON, and spell their dates as a panel's labels are spelled."""
    try:
        request = model.model_validate(fields)
        respelled = _with_canonical_periods(model, request.model_dump(exclude_unset=True), day_first)
        return model.model_validate(respelled) if respelled else request
    except ValidationError as error:
        raise invalid_request(error.errors(), model) from None


def _with_canonical_periods(
    model: type[BaseModel], fields: dict[str, Any], day_first: bool | None
) -> dict[str, Any] | None:
    """None if they name no period."""
    # One date can tell the order of day and month for the others of its list, or for the window's other end.
    window = {name: value for name, value in fields.items() if not isinstance(value, list | dict)}
    batches = [window, *({name: value} for name, value in fields.items() if name not in window)]
    changes: dict[str, Any] = {}
    for batch in batches:
        changes |= _respelled(model, batch, day_first)
    return fields | changes if changes else None


def _respelled(model: type[BaseModel], fields: dict[str, Any], day_first: bool | None) -> dict[str, Any]:
    periods: list[str] = []
    places: list[str] = []

    def collect(mark: Names, label: Any) -> Any:
        if mark is Names.PERIOD:
            periods.append(str(label))
        return label

    for name, value in fields.items():
        relabelled({name: value}, model, collect)
        numbers = range(1, len(periods) - len(places) + 1)
        places += [f"entry {n} of `{name}`" if isinstance(value, list) else f"`{name}`" for n in numbers]
    if not periods:
        return {}
    spelled = dict(zip(periods, canonical_labels(periods, day_first, places.__getitem__), strict=True))
    return relabelled(
        fields, model, lambda mark, label: spelled[str(label)] if mark is Names.PERIOD else label
    )


def parse_read_options(fields: Mapping[str, Any]) -> ReadOptions:
    """Check the options for reading a file."""
    try:
        return ReadOptions(**fields)
    except ValidationError as error:
        raise invalid_request(error.errors()) from None


def invalid_request(errors: Sequence[Mapping[str, Any]], model: type[BaseModel] = FitRequest) -> Error:
    """One error that names each field that pydantic found wrong. It does not echo the input, which may be huge."""
    return InputError("invalid_request", " ".join(_explain(one, model) for one in errors[:ERRORS_SHOWN]))


def _explain(error: Mapping[str, Any], model: type[BaseModel]) -> str:
    path = [str(part)[:80] for part in error["loc"]]
    place = ".".join(part for part in path if part not in ("query", "header", "path")) or "The request"
    if error["type"] == "model_type":
        return f"{place}: Input should be a JSON object."
    if error["type"] != "extra_forbidden":
        return f"{place}: {error['msg'].removeprefix('Value error, ')}."
    is_query = path[:-1] == ["query"]
    known = list((ReadOptions if is_query else _model_at(model, path[:-1])).model_fields)
    close = get_close_matches(path[-1], known, n=1)
    remedy = f"Did you mean {close[0]}?" if close else f"Remove it, or use one of: {', '.join(known)}."
    if is_query and path[-1] in FitRequest.model_fields:
        remedy = "It belongs in the fit request: the JSON body, or the multipart part `request`."
    if is_query:
        return f"{place}: unknown query parameter. {remedy}"
    if model is MonitorRequest and len(path) == 1:
        return f"{place}: a monitor has no such field. {remedy}"
    return f"{place}: unknown field. {remedy}"


def _model_at(model: type[BaseModel], path: list[str]) -> type[BaseModel]:
    for name in filter(lambda name: name in model.model_fields, path):
        forms = forms_of(model.model_fields[name].rebuild_annotation())
        inner = forms_of(get_args(forms[list])[0]) if list in forms else forms
        model = inner.get(BaseModel, model)
    return model
