"""How every field of the API is declared."""

from typing import Any

from pydantic import Field


def documented(description: str, example: Any, **more: Any) -> Any:
    return Field(description=description, examples=[example], **more)
