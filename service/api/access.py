"""Who is calling, and whether a browser is being used against its owner."""

import base64
import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from service.api.callers import EVERYONE, owners_by_key
from sparse_apca.errors import AuthenticationError, ForbiddenError
from worker.settings import PREFIX, Settings


class Access:
    """Checks each request's key and origin.

    Parameters
    ----------
    settings : The keys, and the host names to answer to.
    """

    def __init__(self, settings: Settings):
        self._owners = [
            (hashlib.sha256(key.get_secret_value().encode()).digest(), owner)
            for key, owner in owners_by_key(settings).items()
        ]
        self._hosts = {host.lower() for host in settings.allowed_hosts} | {"localhost"}

    def owner(self, headers: Headers) -> str:
        """The owner that a request with these `headers` acts as. A missing or wrong key is refused."""
        if not self._owners:
            return EVERYONE
        digest = hashlib.sha256(_presented_key(headers)).digest()
        if matches := [owner for known, owner in self._owners if hmac.compare_digest(known, digest)]:
            return matches[0]
        # Basic makes a browser ask for the key when a link is opened. A script's fetch must not trigger that.
        scheme = "Basic" if "text/html" in headers.get("accept", "") else "Bearer"
        raise AuthenticationError(
            "unauthorized",
            "A valid API key is needed. Send 'Authorization: Bearer KEY'; in a browser, give it as the password.",
            headers={"WWW-Authenticate": f'{scheme} realm="sparse-apca"'},
        )

    def check_site(self, method: str, headers: Headers) -> None:
        """Refuse a request, given its `method` and `headers`, if another site's page made a browser send it."""
        host = headers.get("host", "")
        if not self._owners and not self._is_ours(_hostname(f"//{host}")):
            # Another site's name, pointed at this address, would pass as the same origin.
            detail = (
                f"Without API keys, the service does not answer to the name {host[:80]}. Use localhost or "
            )
            raise ForbiddenError(
                "host_not_allowed", f"{detail}its address, or list it in {PREFIX}ALLOWED_HOSTS."
            )
        if self._owners and headers.get("authorization", "").lower().startswith("bearer "):
            return  # a browser never adds this by itself
        site, origin = headers.get("sec-fetch-site"), headers.get("origin")
        is_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        is_foreign = site not in (None, "same-origin", "none") and not is_link
        if is_foreign or (
            site != "same-origin" and origin and origin.partition("://")[2].lower() != host.lower()
        ):
            detail = "A page on another site cannot use this service. Open the service's own page, or use a script."
            raise ForbiddenError("cross_site_request", detail)

    def _is_ours(self, name: str) -> bool:
        return name in self._hosts or _address(name) is not None


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the address `host`."""
    address = _address(host)
    return host == "localhost" or (address is not None and address.is_loopback)


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _presented_key(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode("latin-1")
    try:
        user, _, password = base64.b64decode(value).partition(b":")
    except ValueError:
        return b""
    return (password or user) if scheme.lower() == "basic" else b""
