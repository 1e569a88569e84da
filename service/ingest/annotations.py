"""The tables that go with a panel: groups of series, and dated events."""

import polars as pl

from service.ingest.options import DEFAULT_LIMITS, ReadLimits


def read_groups(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> dict[str, str]:
    return {row[0]: row[1] for row in pl.read_csv(data, infer_schema=False).rows()}


def read_events(
    data: bytes, *, day_first: bool | None = None, limits: ReadLimits = DEFAULT_LIMITS
) -> list[dict[str, str]]:
    rows = pl.read_csv(data, infer_schema=False).to_dicts()
    return [
        {
            "period": next(iter(row.values())),
            "category": row.get("category") or "",
            "text": row.get("text") or "",
        }
        for row in rows
    ]


def canonical_labels(labels: list[str], day_first: bool | None = None) -> list[str]:
    return list(labels)
