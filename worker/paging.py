"""Pages of ids, newest first. A cursor stays good while items come and go."""

from typing import Any

from redis import Redis


def page(redis: Redis, key: str, limit: int, cursor: int | None) -> tuple[list[str], int | None]:
    top = "+inf" if cursor is None else f"({cursor}"
    found: Any = redis.zrevrangebyscore(key, top, "-inf", start=0, num=limit + 1, withscores=True)
    following = int(found[limit - 1][1]) if len(found) > limit else None
    return [item.decode() for item, _ in found[:limit]], following
