"""What the models of requests and results have in common."""

from typing import Any

from pydantic import BaseModel, Field


def documented(description: str, example: Any, **more: Any) -> Any:
    """Declare a field with the description and the example that the OpenAPI document shows.

    Parameters
    ----------
    description : What the field holds, in plain sentences.
    example : A typical value.
    **more : Further arguments of `pydantic.Field`, such as `default`.
    """
    return Field(description=description, examples=[example], **more)


class FitWarning(BaseModel):
    """A reason to doubt the result."""

    code: str = documented("A stable name for this kind of warning.", "repeated_factor")
    message: str = documented(
        "What was seen, and what to do about it.", "Factors 1 and 2 have nearly the same loadings."
    )
