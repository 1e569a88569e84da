"""The one error that reaches users, and its RFC 9457 document."""

from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, Field


class Problem(BaseModel):
    """An error, as RFC 9457 describes it."""

    type: str = Field(description="Always about:blank: branch on `code`.", examples=["about:blank"])
    title: str = Field(description="The HTTP status in words.", examples=["Unprocessable Entity"])
    status: int = Field(description="The HTTP status.", examples=[422])
    code: str = Field(description="A stable name for the kind of error.", examples=["invalid_number"])
    detail: str = Field(
        description="The cause and the remedy.",
        examples=["Line 7, series AAPL: '0.0l2' is not a number. Correct it or leave the cell empty."],
    )


class ProblemError(Exception):
    """A failure that the user or the operator can mend. `detail` names the cause and the remedy."""

    def __init__(self, code: str, detail: str, status: int = 422, headers: dict[str, str] | None = None):
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.status = status
        self.headers = headers or {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.detail, self.status, self.headers)

    @property
    def problem(self) -> Problem:
        title = HTTPStatus(self.status).phrase
        return Problem(
            type="about:blank", title=title, status=self.status, code=self.code, detail=self.detail
        )
