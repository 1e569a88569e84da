"""HTTP for the client: retries, waiting, pages and typed errors. It knows no particular resource."""

import os
import random
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar
from urllib.parse import quote, urljoin
from uuid import uuid4

import httpx
import orjson
import socksio
from pydantic import BaseModel, ValidationError

from sparse_apca import errors
from sparse_apca.errors import Error, InputError, StillRunningError, UnavailableError

Model = TypeVar("Model", bound=BaseModel)

PATIENCE_SECONDS = 120
FIRST_CONTACT_SECONDS = 3
"""An address that has never answered is more likely wrong than restarting."""
NETWORK_FAULTS = httpx.HTTPError, socksio.SOCKSError
"""httpx lets the second through if a SOCKS proxy hangs up, or is none."""
_LONGEST_PAUSE_SECONDS = 5
_WORTH_RETRYING = {429, 502, 503, 504}
_CLASSES = {
    name: kind for name, kind in vars(errors).items() if isinstance(kind, type) and issubclass(kind, Error)
}
# For answers that name no class, as those of a proxy or of an earlier release.
_BY_STATUS: dict[int, type[Error]] = {
    400: errors.MalformedError,
    401: errors.AuthenticationError,
    403: errors.ForbiddenError,
    404: errors.NotFoundError,
    409: errors.ConflictError,
    410: errors.DataLostError,
    413: errors.TooLargeError,
    415: errors.UnsupportedFormatError,
    429: errors.BusyError,
    502: UnavailableError,
    503: UnavailableError,
    504: UnavailableError,
    507: errors.StorageFullError,
}


def error_of(problem: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Error:
    """The error that a problem document describes."""
    status = problem["status"]
    usual = _BY_STATUS.get(status, errors.ServiceError if status >= 500 else InputError)
    error = _CLASSES.get(problem.get("kind") or "", usual)(problem["code"], problem["detail"])
    error.answered_status, error.headers = status, dict(headers or {})
    return error


def path_of(*segments: str) -> str:
    """The path under /v1 with the given `segments`, each escaped, so that an id cannot name another route."""
    if not all(isinstance(segment, str) and segment.strip(".") for segment in segments):
        raise InputError(
            "invalid_request", "An id is missing. Give the text that the service returned as `id`."
        )
    return "/v1/" + "/".join(quote(segment, safe="") for segment in segments)


def retry_after(response: httpx.Response) -> float:
    """The seconds that an answer asks us to wait. Its header Retry-After may be a number or a date."""
    asked = response.headers.get("retry-after", "")
    if asked.isdecimal():
        return float(asked)
    with suppress(ValueError, OverflowError):
        date = parsedate_to_datetime(asked)
        return max(date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time(), 0)
    return 0


@contextmanager
def proxy_errors() -> Iterator[None]:
    """Explain why httpx refuses to make a client, if that is because of a proxy's address."""
    try:
        yield
    except (ValueError, httpx.InvalidURL) as error:
        if isinstance(error, ValueError) and "proxy" not in str(error):
            raise
        raise InputError(
            "invalid_proxy",
            f"The proxy cannot be used ({error}). In ALL_PROXY, HTTPS_PROXY and HTTP_PROXY, give an address "
            "that starts with http://, https://, socks5:// or socks5h://, or unset them.",
        ) from None


class Transport:
    """A connection to one service. Its parameters are those of `Client`."""

    def __init__(
        self, url: str, api_key: str | None = None, patience: float = PATIENCE_SECONDS, **http_options: Any
    ):
        key = (os.environ.get("SPARSE_APCA_API_KEY", "") if api_key is None else api_key).strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError("invalid_api_key", "An API key has printable ASCII characters only.")
        try:
            address = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise InputError("invalid_url", f"The service's address is not valid: {error}") from None
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError("invalid_url", "Give the service's address as in http://localhost:8000.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        if key:  # httpx would send a user in the address in place of the key
            address = address.copy_with(userinfo=b"")
        self._http_options = {"base_url": address, "timeout": httpx.Timeout(600, connect=10), **http_options}
        self._authorization = {"Authorization": f"Bearer {key}"} if key else {}
        self._patience, self._has_answered = patience, False
        self._connect()

    def __reduce__(self) -> tuple[Any, ...]:
        # A result can be pickled, but no secret may go to disk with it.
        return type(self), (self.url, None, self._patience)

    def _connect(self) -> None:
        with proxy_errors():
            self._http = httpx.Client(**self._http_options)
        weakref.finalize(self, self._http.close)  # few callers close a client themselves

    def close(self) -> None:
        """Close the open connections. A later call opens new ones."""
        self._http.close()

    def send(
        self,
        method: str,
        path: str,
        *,
        wait: float = 0,
        idempotency_key: str | None = None,
        repeatable: bool = True,
        patience: float | None = None,
        params: Mapping[str, Any] | None = None,
        **body: Any,
    ) -> httpx.Response:
        """Make one call, try it again while that can help, and raise a typed error if it fails.

        Parameters
        ----------
        method, path : What to call.
        wait : How many seconds the service may hold its answer until the work ends.
        idempotency_key : Names the call, so that the service does its work once. Each POST gets a random one.
        repeatable : False if the route ignores that key, and a repeat would do its work twice.
        patience : Replaces the connection's own for this call.
        params : The query. None is left out.
        **body : `content`, `files` or `json`, as httpx takes them.
        """
        if self._http.is_closed:
            self._connect()
        headers = self._authorization | ({"Prefer": f"wait={wait:.3f}"} if wait > 0 else {})
        if method == "POST":
            headers["Idempotency-Key"] = _checked_key(idempotency_key or uuid4().hex)
        query = {name: value for name, value in (params or {}).items() if value is not None}
        patience = self._patience if patience is None else patience
        failing_since, pause, may_have_arrived = None, 0.1, False
        while True:
            asked_pause = 0.0
            try:
                response = self._http.request(method, path, headers=headers, params=query, **body)
            except NETWORK_FAULTS as fault:
                detail = (
                    f"Cannot reach the service at {self.url} ({fault}). Check the address, and that it runs."
                )
                error: Error = UnavailableError("unreachable", detail)
                may_have_arrived |= not isinstance(fault, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                self._has_answered = True
                is_deleted = method == "DELETE" and response.status_code == 404 and may_have_arrived
                if response.is_success or is_deleted:
                    return response
                error = _refusal(response)
                if response.status_code not in _WORTH_RETRYING:
                    raise error
                may_have_arrived |= response.status_code in (502, 504)
                asked_pause = retry_after(response)
            failing_since = failing_since or time.monotonic()
            allowed = patience if self._has_answered else min(patience, FIRST_CONTACT_SECONDS)
            # The random part keeps many clients from all returning at the same moment.
            delay = max(asked_pause, pause * random.uniform(0.5, 1))
            if time.monotonic() + delay > failing_since + allowed or (may_have_arrived and not repeatable):
                raise error
            time.sleep(delay)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def call(self, model: type[Model], method: str, path: str, **options: Any) -> Model:
        """`send` the `method` to the `path` with its `options`, and read the answer as the given `model`."""
        response = self.send(method, path, **options)
        try:
            return model.model_validate_json(response.content)
        except ValidationError:
            raise _not_the_service(response) from None

    def pages(self, model: type[Model], path: str, **params: Any) -> Iterator[Model]:
        """Every item that the `path` lists for the query `params`, as a `model`. Pages are fetched as needed."""
        cursor = None
        while True:
            page = self.call(_Page, "GET", path, params=params | {"cursor": cursor})
            yield from map(model.model_validate, page.items)
            if (cursor := page.next_cursor) is None:
                return

    def wait_for(
        self,
        model: type[Model],
        path: str,
        has_ended: Callable[[Model], bool],
        timeout: float | None = None,
        step: float = 30,
    ) -> Model:
        """Follow a resource until its work ends, also through a restart of the service.

        `path` must honour `Prefer: wait`. `has_ended` is shown each state, at least every `step` seconds. After
        `timeout`, `StillRunningError` is raised and the work goes on.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            asked_at = time.monotonic()
            left = max(deadline - asked_at, 0)
            try:
                state = self.call(
                    model, "GET", path, wait=min(step, left), patience=min(self._patience, left)
                )
            except UnavailableError as error:
                detail = f"{error.detail} The work goes on: ask for {path} later."
                raise UnavailableError(error.code, detail, error.answered_status, error.headers) from None
            if has_ended(state):
                return state
            if time.monotonic() >= deadline:
                raise StillRunningError(
                    "still_running", f"{path} has not ended after {timeout:g} s. It goes on."
                )
            time.sleep(max(0, asked_at + 0.2 - time.monotonic()))  # a service may be set to hold no answer


class _Page(BaseModel):
    items: list[dict[str, Any]]
    next_cursor: int | str | None = None


def _checked_key(key: str) -> str:
    if not (key.isascii() and key.isprintable() and key == key.strip()):
        raise InputError(
            "invalid_request", "An idempotency key is printable ASCII, with no space at its ends."
        )
    return key


def _refusal(response: httpx.Response) -> Error:
    try:
        return error_of(orjson.loads(response.content), response.headers)
    except (orjson.JSONDecodeError, KeyError, TypeError):
        return _not_the_service(response)


def _not_the_service(response: httpx.Response) -> Error:
    status, url = response.status_code, response.url.copy_with(userinfo=b"", query=None)
    detail = (
        f"{url} answered {status}, but not as sparse-apca does. Check the address, and any proxy before it."
    )
    if response.has_redirect_location:
        target = urljoin(str(url), response.headers["location"]).partition("?")[0]
        detail = (
            f"{url} answered {status}, a redirect to {target}. If the service is there, give that address."
        )
    return error_of({"status": status, "code": "not_the_service", "detail": detail}, response.headers)
