"""Pages of ids, newest first. A cursor stays good while items come and go."""

from collections.abc import Callable, Sequence
from typing import cast

from redis import Redis

from worker.replies import text

SEARCH_BATCH = 200


def page(
    redis: Redis,
    key: str,
    limit: int,
    cursor: int | None,
    matches: Callable[[list[str]], Sequence[bool]] | None = None,
    lowest: int = 0,
) -> tuple[list[str], int | None]:
    """One page of a sorted set with distinct whole scores, from below `cursor` down to `lowest`, and the next cursor.

    `matches` says of each id in a batch whether it belongs in the list. By default all do.
    """
    found: list[tuple[str, int]] = []
    size = SEARCH_BATCH if matches else limit + 1
    while len(found) <= limit:
        top = "+inf" if cursor is None else f"({cursor}"
        reply = redis.zrevrangebyscore(key, top, lowest, start=0, num=size, withscores=True)
        batch = [(text(item), int(score)) for item, score in cast(list[tuple[bytes, float]], reply)]
        verdicts = matches([item for item, _ in batch]) if matches else [True] * len(batch)
        found += [pair for pair, is_wanted in zip(batch, verdicts, strict=True) if is_wanted]
        if len(batch) < size:
            break
        cursor = batch[-1][1]
    return [item for item, _ in found[:limit]], found[limit - 1][1] if len(found) > limit else None
