"""What every route does alike: it names the query parameters that it ignored, and it answers a GET with an ETag."""

import hashlib
import re
from collections.abc import Callable, Coroutine
from difflib import get_close_matches
from typing import Any
from urllib.parse import quote, urlencode

import orjson
from fastapi import Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Header, Path
from fastapi.routing import APIRoute

from service.api.http.answers import JSON
from sparse_apca.schema.requests import FitRequest, MonitorRequest

NAMES_SHOWN = 5
_REQUEST_FIELDS = FitRequest.model_fields.keys() | MonitorRequest.model_fields.keys()


class Route(APIRoute):
    """Give it to each router as `route_class`."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        fields = get_flat_params(self.dependant)
        known = [field.alias for field in fields if not isinstance(field.field_info, Path | Header)]

        async def handle_alike(request: Request) -> Response:
            # Programs send unknown parameters, for example to defeat a cache, so they are served.
            ignored = [name for name in request.query_params if _is_ignored(name, known, request.method)]
            if ignored:
                kept = [pair for pair in request.query_params.multi_items() if pair[0] in known]
                misspelt = [(name, "") for name in request.query_params.keys() - {*known, *ignored}]
                query = urlencode(kept + misspelt).encode()
                request = Request({**request.scope, "query_string": query}, request.receive)
            response = await handle(request)
            if ignored:
                _tell_of(ignored, known, response)
            return _tagged(request, response)

        return handle_alike


def _is_ignored(name: str, known: list[str], method: str) -> bool:
    """An option that was meant for a file that is sent along is refused, or the data would be stored misread."""
    if name in known:
        return False
    sends_a_file = method == "POST" and "day_first" in known
    return not (sends_a_file and (name in _REQUEST_FIELDS or _meant(name, known)))


def _meant(name: str, known: list[str]) -> str | None:
    return next(iter(get_close_matches(name[:80].lower(), known, n=1, cutoff=0.7)), None)


def _tell_of(ignored: list[str], known: list[str], response: Response) -> None:
    """Name them in a header, and among the answer's own `warnings` if it has that field."""
    shown = [name[:80] for name in ignored[:NAMES_SHOWN]]
    response.headers["Unknown-Parameters"] = ", ".join(quote(name, safe="") for name in shown)
    if response.media_type != JSON or not getattr(response, "body", None):
        return
    answer = orjson.loads(response.body)
    if not isinstance(answer, dict) or "warnings" not in answer:
        return
    message = f"These query parameters are unknown, and were ignored: {', '.join(shown)}."
    if meant := next(filter(None, (_meant(name, known) for name in shown)), None):
        message += f" Did you mean {meant}?"
    message += f" This route takes: {', '.join(known)}." if known else " This route takes none."
    answer["warnings"].append({"code": "unknown_parameter", "message": message})
    response.body = orjson.dumps(answer)
    response.headers["Content-Length"] = str(len(response.body))


def _tagged(request: Request, response: Response) -> Response:
    """The answer with an ETag, or 304 if the caller has it already. A list so long that it is streamed has none."""
    if request.method != "GET" or response.status_code != 200 or not hasattr(response, "body"):
        return response
    tag = f'"{hashlib.sha256(response.body).hexdigest()[:32]}"'
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    held = ",".join(request.headers.getlist("if-none-match"))
    if held.strip() == "*" or tag in re.findall(r'"[^"]*"', held):  # a proxy that compresses adds W/
        return Response(status_code=304, headers=headers)
    response.headers.update(headers)
    return response
