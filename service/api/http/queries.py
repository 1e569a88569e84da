"""Keeps an unknown query parameter from misleading the reader of a list."""

from collections.abc import Callable, Collection
from difflib import get_close_matches

from fastapi import Request

from sparse_apca.errors import InputError
from sparse_apca.schema.fields import FitWarning

NAMES_SHOWN = 5


def unknown_parameters(
    known: Collection[str], fields: Collection[str]
) -> Callable[[Request], list[FitWarning]]:
    """Make a dependency that refuses what was meant as a filter, and warns of any other unknown parameter.

    The others are served because programs send them, for example to defeat a cache.

    Parameters
    ----------
    known : The parameters that the route takes.
    fields : The fields of the listed items, by which a caller might hope to filter.
    """

    def check(request: Request) -> list[FitWarning]:
        unknown = [name[:80] for name in request.query_params if name not in known][:NAMES_SHOWN]
        offer = f"This list takes: {', '.join(known)}."
        for name in unknown:
            close = get_close_matches(name.lower(), known, n=1, cutoff=0.7)
            if close or name in fields:
                remedy = f"Did you mean {close[0]}?" if close else offer
                raise InputError("invalid_request", f"{name}: unknown query parameter. {remedy}")
        message = f"These query parameters are unknown, and were ignored: {', '.join(unknown)}. {offer}"
        return [FitWarning(code="unknown_parameter", message=message)] if unknown else []

    return check
