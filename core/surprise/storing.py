"""Takes a tree of dataclasses and named tuples apart into arrays and plain values, and builds it again.

The names of their fields are therefore part of the stored format.
"""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any, TypeVar, get_type_hints

import numpy as np

from sparse_apca.core.scoring import Stored

T = TypeVar("T")


def take_apart(tree: Any, prefix: str) -> Stored:
    """The leaves that JSON can hold, and the arrays, each named by its path after `prefix`."""
    fields: dict[str, Any] = {}
    arrays: dict[str, np.ndarray] = {}
    for name, kind in get_type_hints(type(tree)).items():
        value, path = getattr(tree, name), f"{prefix}.{name}"
        if _is_branch(kind):
            more_fields, more_arrays = take_apart(value, path)
            fields |= more_fields
            arrays |= more_arrays
        elif isinstance(value, np.ndarray):
            arrays[path] = np.ascontiguousarray(value)
        else:
            fields[path] = value
    return fields, arrays


def put_together(kind: type[T], leaves: Mapping[str, Any], prefix: str) -> T:
    """The inverse of `take_apart`, from both kinds of leaves in one mapping. An absent leaf takes its default."""
    parts = {}
    for name, inner in get_type_hints(kind).items():
        path = f"{prefix}.{name}"
        if _is_branch(inner):
            parts[name] = put_together(inner, leaves, path)
        elif path in leaves:
            parts[name] = leaves[path]
    return kind(**parts)


def _is_branch(kind: Any) -> bool:
    return is_dataclass(kind) or (isinstance(kind, type) and hasattr(kind, "_fields"))
