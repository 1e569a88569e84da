"""What the models of requests and results have in common."""

from typing import Any, Self

from pydantic import BaseModel, Field

from sparse_apca.warnings import Doubt


def documented(description: str, example: Any, **more: Any) -> Any:
    """Declare a field with the description and the example that the OpenAPI document shows."""
    return Field(description=description, examples=[example], **more)


class FitWarning(BaseModel):
    """A reason to doubt the result."""

    code: str = documented("A stable name for this kind of warning.", "repeated_factor")
    message: str = documented(
        "What was seen, and what to do about it.", "Factors 1 and 2 have nearly the same loadings."
    )

    @classmethod
    def of(cls, notice: Doubt) -> Self:
        """The warning for a `Notice`, which is how the code below the schema reports a doubt."""
        return cls(code=notice.code, message=notice.message)
