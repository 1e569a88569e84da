"""What routes depend on."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Query, Request, Security
from fastapi.security import HTTPBearer
from starlette.convertors import PathConvertor, register_url_convertor

from service.api.access import Access
from service.api.parsers.pool import Pool
from service.api.waiting import Waiting
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.schema.fields import documented
from worker.backend import Backend


@dataclass(frozen=True)
class Context:
    """The parts of one API process: its storage, its guard, its parsers and its waiting clients."""

    backend: Backend
    access: Access
    pool: Pool
    waiting: Waiting


_bearer = HTTPBearer(auto_error=False, description="An API key, if the operator has set any.")


async def _context(request: Request) -> Context:
    return request.app.state.context


async def _owner(request: Request, documented_only: Annotated[object, Security(_bearer)]) -> str:
    return request.app.state.context.access.owner(request.headers)


Service = Annotated[Context, Depends(_context)]
Owner = Annotated[str, Depends(_owner)]
Reading = Annotated[ReadOptions, Query()]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on a page.", examples=[50])]
Cursor = Annotated[
    int | None,
    Query(
        ge=0,
        le=2**53,
        description="To get the next page, give the `next_cursor` of the last one.",
        examples=[120],
    ),
]


IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="Makes a retry safe: the same key and body give the same job or monitor.",
        examples=["nightly-2026-01-05"],
    ),
]
Start = Annotated[
    str | None,
    Query(
        description="Only from this date or label on. A year or a month counts whole.", examples=["2008-09"]
    ),
]
End = Annotated[
    str | None, Query(description="Only up to this date or label, and with it.", examples=["2009-06-30"])
]


class AppendOptions(ReadOptions):
    """How to read the rows, and whether they may change the past."""

    correct: bool = documented(
        "Let the rows replace known periods or fill skipped ones. A monitor redoes its verdicts from there.",
        True,
        default=False,
    )


def reading_in(options: ReadOptions) -> ReadOptions:
    """The options for reading a file, without what else a route's query has."""
    return ReadOptions(**options.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True))


class _LabelConvertor(PathConvertor):
    regex = r"[\s\S]+"  # a period's label may hold slashes and line breaks


register_url_convertor("label", _LabelConvertor())
