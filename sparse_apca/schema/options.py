"""How a request's option is declared, and what the flags, the keywords and the page's form read from that."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from sparse_apca.schema.fields import documented


class Names(Enum):
    """Marks a text in a field's type as one of the caller's labels, which are spelled as a panel's are."""

    SERIES = "series"
    PERIOD = "period"
    GROUP = "group"


@dataclass(frozen=True, eq=False)
class Shown:
    """How people see an option. One without a label is not on the page's form."""

    label: str | None = None
    hint: str | None = None
    """What the form's empty field says."""
    words: Mapping[str, str] = field(default_factory=dict)
    """The form's words for each choice."""
    table: str | None = None
    """What its table holds, if it may come as a file. `ingest/fit_requests.py` lists the table's reader."""
    flag: bool = True


def option(description: str, example: Any, shown: Shown, **more: Any) -> Any:
    """Declare a field of a request. Its default is None unless `more`, which is for `Field`, gives one."""
    declared = documented(description, example, **{"default": None} | more)
    declared.metadata.append(shown)
    return declared


@dataclass(frozen=True)
class Option:
    """A declared field. One that is nested, such as `cv.splits`, has a path of two names."""

    path: tuple[str, ...]
    field: FieldInfo
    shown: Shown

    @property
    def name(self) -> str:
        return self.path[-1]

    @property
    def forms(self) -> dict[type, Any]:
        """The kinds of value that it takes, as `forms_of` gives them."""
        return forms_of(self.field.rebuild_annotation())

    @property
    def choices(self) -> list[str]:
        """The fixed words that it takes, alone or in a list."""
        single = get_args(self.forms[list])[0] if list in self.forms else None
        members = [*_members(self.field.annotation), *_members(single)]
        return [word for one in members if get_origin(one) is Literal for word in get_args(one)]


def options_of(model: type[BaseModel]) -> Iterator[Option]:
    """A model's fields. One whose default is a model itself stands for that model's fields."""
    for name, declared in model.model_fields.items():
        if isinstance(declared.default, BaseModel):
            for inner in options_of(type(declared.default)):
                yield Option((name, *inner.path), inner.field, inner.shown)
        else:
            shown = next((one for one in declared.metadata if isinstance(one, Shown)), Shown())
            yield Option((name,), declared, shown)


def types_of(model: type[BaseModel]) -> dict[str, Any]:
    """Each field's type, with its `Names` marks."""
    return {name: one.rebuild_annotation() for name, one in model.model_fields.items()}


def tables_of(model: type[BaseModel]) -> dict[str, str]:
    """The fields that may come as a file, and what each one's table holds."""
    return {one.name: one.shown.table for one in options_of(model) if one.shown.table}


@cache
def forms_of(annotation: Any) -> dict[type, Any]:
    """Which of bool, int, float, str, list, dict and BaseModel a type allows, and its member for each."""
    forms: dict[type, Any] = {}
    for member in _members(annotation):
        kind = get_origin(member) or member
        if kind is Literal:
            kind = str
        forms[BaseModel if issubclass(kind, BaseModel) else kind] = member
    return forms


def _members(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _members(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for one in get_args(annotation) for member in _members(one)]
    return [] if annotation in (None, NoneType) else [annotation]


@cache
def _mark(annotation: Any) -> Names | None:
    if isinstance(annotation, Names):
        return annotation
    if get_origin(annotation) in (Annotated, Union, UnionType):
        return next(filter(None, map(_mark, get_args(annotation))), None)
    return None


def relabelled(value: Any, annotation: Any, spell: Callable[[Names, Any], Any]) -> Any:
    """A value that is not checked yet, with `spell` applied to each part that its type marks with `Names`."""
    if value is None:
        return None
    forms = forms_of(annotation)
    if isinstance(value, Mapping) and BaseModel in forms:
        types = types_of(forms[BaseModel])
        return {name: relabelled(part, types.get(name), spell) for name, part in value.items()}
    if isinstance(value, Mapping) and dict in forms:
        keys, values = get_args(forms[dict])
        return {relabelled(key, keys, spell): relabelled(part, values, spell) for key, part in value.items()}
    if isinstance(value, list) and list in forms:
        return [relabelled(part, get_args(forms[list])[0], spell) for part in value]
    if (mark := _mark(annotation)) and not isinstance(value, list | Mapping):
        return spell(mark, value)
    return value
