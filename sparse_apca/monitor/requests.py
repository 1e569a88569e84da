"""Reads a monitor's request, for the library and the service alike."""

from collections.abc import Mapping

from pydantic import ValidationError

from sparse_apca.errors import InputError
from sparse_apca.ingest.annotations import read_groups
from sparse_apca.ingest.fit_requests import invalid_request
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.options import ReadLimits
from sparse_apca.schema.monitors import MonitorRequest


def assemble_monitor_request(parts: Mapping[str, bytes], limits: ReadLimits) -> MonitorRequest:
    """Build one request from the parts of a call. Raises `InputError`, which names each wrong field.

    Parameters
    ----------
    parts : `request` is JSON, and `groups` is a table. Each may be absent.
    limits : The largest tables to accept.
    """
    fields = load_json(parts["request"], limits) if parts.get("request", b"").strip() else {}
    if isinstance(fields, dict):
        if unknown := [
            name for name in (*fields, *parts) if name not in {*MonitorRequest.model_fields, "request"}
        ]:
            known = ", ".join(MonitorRequest.model_fields)
            raise InputError(
                "invalid_request", f"{unknown[0][:80]}: a monitor has no such field. Use one of: {known}."
            )
        if "groups" in parts and fields.get("groups") is not None:
            raise InputError("invalid_request", "groups is given as a table and in the request. Keep one.")
        if "groups" in parts:
            fields["groups"] = read_groups(parts["groups"], limits)
    try:
        return MonitorRequest.model_validate(fields)
    except ValidationError as error:
        raise invalid_request(error.errors()) from None
