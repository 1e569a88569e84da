"""Which stored data is whose. Each record names an owner, which is a caller's name or a hash of a key."""

import hashlib
from functools import cache

from pydantic import SecretStr
from redis import Redis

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

    Parameters
    ----------
    redis : The connection.
    settings : The callers. The data of an owner who can still call is never taken.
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
    """Log each owner in `redis` that no key in `settings` acts as, with the way to reach its data."""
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
