"""Who is calling, whose data is whose, and whether a browser is being used against its owner.

Each record names an owner, which is a caller's name or a hash of a key.
"""

import base64
import hashlib
import hmac
import ipaddress
from functools import cache
from urllib.parse import urlsplit

from pydantic import SecretStr
from redis import Redis
from starlette.datastructures import Headers

from sparse_apca.errors import AuthenticationError, ForbiddenError
from worker.adoption import adopt, owners_with_data
from worker.logs import log
from worker.settings import PREFIX, Settings

EVERYONE = "open"
"""The owner of all that is stored while there are no keys."""


def owner_named(name: str) -> str:
    """The owner of the data of the caller called `name`."""
    return f"caller-{name}"


@cache
def owner_of_key(key: SecretStr) -> str:
    """The owner of the data of a `key` with no name. The hash is slow, so a stolen backup gives no key away."""
    return hashlib.pbkdf2_hmac("sha256", key.get_secret_value().encode(), b"sparse-apca", 100_000, 16).hex()


def owners_by_key(settings: Settings) -> dict[SecretStr, str]:
    """The owner that each key in `settings` acts as."""
    names = {key: name for name, keys in settings.callers.items() for key in keys}
    return {key: owner_named(names[key]) if key in names else owner_of_key(key) for key in settings.api_keys}


def adopt_data(redis: Redis, settings: Settings) -> None:
    """Give each named caller what its keys stored before they had a name, and what `adopt` lists for it.

    The data of an owner who can still call is never taken.
    """
    unreachable = _unreachable(redis, settings).keys()
    for name, keys in settings.callers.items():
        sources = {owner_of_key(key) for key in keys}
        for listed in settings.adopt.get(name, []):  # an old key, an owner, or a former name
            sources |= {
                owner_of_key(listed),
                listed.get_secret_value(),
                owner_named(listed.get_secret_value()),
            }
        for source in sources & unreachable:
            if n_moved := adopt(redis, source, owner_named(name)):
                log.info("caller %s adopted %d items of the owner %s", name, n_moved, source)


def report_unreachable(redis: Redis, settings: Settings) -> None:
    """Log each owner that no key acts as, with the way to reach its data."""
    for owner, counts in _unreachable(redis, settings).items():
        log.warning(
            "no key reaches the data of the owner %s (%s). To give it to a caller, set %sADOPT=NAME:%s",
            owner,
            ", ".join(f"{sort}: {count}" for sort, count in counts.items()),
            PREFIX,
            owner,
        )


def _unreachable(redis: Redis, settings: Settings) -> dict[str, dict[str, int]]:
    active = set(owners_by_key(settings).values()) or {EVERYONE}
    return {owner: counts for owner, counts in owners_with_data(redis).items() if owner not in active}


class Access:
    """Checks each request's key and origin."""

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
