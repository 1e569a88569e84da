"""What the requests for a fit and for a monitor share: a form's parts, and the panel that they name or bring."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any, Self

import orjson
from pydantic import BaseModel, ConfigDict

from service.api.http.bodies import Body, is_multipart, too_large
from service.api.limits import read_limits
from sparse_apca.errors import InputError
from sparse_apca.ingest.fit_requests import Model, checked
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.schema.fields import documented
from sparse_apca.schema.monitors import MonitorRequest
from sparse_apca.schema.requests import FitRequest, Name
from worker.jobs.register import Idempotency
from worker.settings import Settings

LONGEST_NAME = 200


def name_of_file(filenames: Mapping[str, str]) -> str | None:
    """The name of the part `file` among a form's `filenames`, without its folders. Standard input has none."""
    name = PureWindowsPath(filenames.get("file", "")).name[:LONGEST_NAME]  # it splits on both kinds of slash
    return None if name in ("", "-") else name


@dataclass(frozen=True)
class Submission:
    """The body of a request for a fit or a monitor: the panel's file, if one came along, and the other parts."""

    file: bytes | None
    file_name: str | None
    parts: dict[str, bytes]

    @classmethod
    def of(cls, body: Body, allowed: tuple[str, ...], settings: Settings) -> Self:
        """Split a form with the `allowed` parts. A body that is no form is the part `request`."""
        if is_multipart(body.content_type):
            parts, filenames = body.split(allowed)
        else:
            parts, filenames = {"request": _json_only(body.read())}, {}
        file = parts.pop("file", None)
        for name, part in parts.items():
            if len(part) > settings.max_request_bytes:
                raise too_large(f"The part {name}", settings, "max_request_bytes")
        return cls(file, name_of_file(filenames), parts)

    def require_one_panel(self, request: FitRequest | MonitorRequest, options: ReadOptions) -> None:
        """Refuse a request with no panel or with two, or with reading options and no file to read."""
        if (self.file is None) == (request.panel_id is None):
            given = "neither" if self.file is None else "both"
            raise InputError(
                "invalid_request", f"Give panel_id or a part named file. This request has {given}."
            )
        # A fit also reads the dates of its events, so day_first has a use without a file.
        used = {"day_first"} if isinstance(request, FitRequest) else None
        if self.file is None and (unused := options.model_dump(exclude_none=True, exclude=used)):
            detail = (
                f"{', '.join(unused)}: reading options apply to a file. Give them when you upload the panel."
            )
            raise InputError("invalid_request", detail)

    def idempotency(
        self, key: str | None, request: FitRequest | MonitorRequest, options: ReadOptions
    ) -> Idempotency | None:
        """The caller's key with a fingerprint of the meaning, since a retry may order or frame its fields anew."""
        if key is None:
            return None
        # Defaults are left out, so that a field added by a later release does not change it.
        fields = [model.model_dump(exclude_defaults=True) for model in (request, options)]
        digest = hashlib.sha256(orjson.dumps(fields, option=orjson.OPT_SORT_KEYS))
        digest.update(self.file or b"")
        return Idempotency(key, digest.hexdigest())


def _json_only(data: bytes) -> bytes:
    if not data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{"):
        raise InputError(
            "invalid_request",
            'The body must be a JSON object such as {"panel_id": "…"}. To send a file along, use multipart '
            "(curl -F file=@panel.csv); or upload it to /v1/panels first.",
        )
    return data


class Renaming(BaseModel):
    """A change to a panel or a fit."""

    model_config = ConfigDict(extra="forbid")

    name: Name | None = documented("The new name. Null takes the name away.", "US stocks", default=None)


def read_changes(model: type[Model], body: Body, settings: Settings) -> dict[str, Any]:
    """The fields that the JSON body of a PATCH sets, once `model` has checked them."""
    return checked(model, load_json(body.read(), read_limits(settings))).model_dump(exclude_unset=True)
