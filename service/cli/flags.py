"""What the commands share: the flags that follow from a request's fields, and the checks on their files."""

import functools
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from pydantic import BaseModel

from sparse_apca.schema.options import Option, forms_of, options_of

Command = Callable[..., None]
Url = Annotated[str | None, typer.Option(metavar="SERVICE", help="Use this running service.")]
Key = Annotated[
    str | None,
    typer.Option(
        envvar="SPARSE_APCA_API_KEY",
        show_envvar=True,
        metavar="KEY",
        help="Your key for the service at --url.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Report = Annotated[Path | None, typer.Option(dir_okay=False, help="Write the HTML report here.")]


def with_flags(
    *, without: Sequence[str] = (), order: Sequence[str] = (), **models: type[BaseModel]
) -> Callable[[Command], Command]:
    """Give a command a flag for each field of some models, less those named in `without`.

    With `request=FitRequest`, its parameter `request` gets the fields that were given, and a table as its path.
    The parameters named in `order` come first.
    """
    options = {
        parameter: [one for one in options_of(model) if one.shown.flag and one.name not in without]
        for parameter, model in models.items()
    }

    def decorate(command: Command) -> Command:
        parameters: list[inspect.Parameter] = []
        for own in inspect.signature(command).parameters.values():
            if own.name in options:
                parameters += map(_parameter, options[own.name])
            else:
                parameters.append(own.replace(kind=own.POSITIONAL_OR_KEYWORD))
        parameters.sort(key=lambda one: order.index(one.name) if one.name in order else len(order))
        signature = inspect.Signature(parameters)

        @functools.wraps(command)
        def run(*arguments: Any, **keywords: Any) -> None:
            given = dict(signature.bind(*arguments, **keywords).arguments)
            fields = {parameter: _take_fields(given, declared) for parameter, declared in options.items()}
            command(**given, **fields)

        run.__dict__["__signature__"] = signature
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate


def _flag(*path: str) -> str:
    return "--" + "-".join(path).replace("_", "-")


def _parameter(option: Option) -> inspect.Parameter:
    names = list(dict.fromkeys([_flag(option.name), _flag(*option.path)]))
    forms, help = option.forms, option.shown.table or option.field.description or ""
    if option.choices and not all(f"`{word}`" in help for word in option.choices):
        help += f" Choices: {', '.join(option.choices)}."
    if default := option.field.default:
        help += f" Default: {','.join(default) if isinstance(default, list) else str(default).lower()}."
    kind: Any = str
    more: dict[str, Any] = {"metavar": _metavar(option)}
    if option.shown.table:
        kind, more = Path, {"exists": True, "dir_okay": False}
    elif set(forms) == {bool}:
        kind, more = bool, {}
        names[0] += f"/{_flag('no', option.name)}"
    elif set(forms) in ({int}, {float}):
        (kind,) = forms
    elif set(forms) == {list} or dict in forms:
        kind = list[str]
    declared = typer.Option(*names, help=help.replace("`", "'"), show_default=False, **more)
    annotation = Annotated[kind | None, declared]
    return inspect.Parameter(
        option.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None, annotation=annotation
    )


def _metavar(option: Option) -> str:
    forms = option.forms
    if BaseModel in forms:
        return ":".join(forms[BaseModel].model_fields).upper()
    if dict in forms:
        return "WORD|NAME=WORD,…" if str in forms else "NAME=VALUE,…"
    if set(forms) == {list}:
        return "A,B"
    return "N" if int in forms or float in forms else "TEXT"


def _take_fields(given: dict[str, Any], options: list[Option]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for option in options:
        value = given.pop(option.name, None)
        if value is None or value == []:
            continue
        if isinstance(value, str | list) and not option.shown.table:
            value = _from_texts([value] if isinstance(value, str) else value, option)
        place = fields
        for outer in option.path[:-1]:
            place = place.setdefault(outer, {})
        place[option.name] = value
    return fields


def _from_texts(texts: list[str], option: Option) -> Any:
    """What does not look like the field's type is passed on as typed, for the request's own check to judge."""
    forms, last = option.forms, texts[-1]
    if last.startswith(("{", "[")) and forms.keys() & {list, dict, BaseModel}:
        with suppress(ValueError):
            return json.loads(last)
    items = [item.strip() for text in texts for item in text.split(",")]
    if BaseModel in forms:
        numbers = [_single(part, int) for item in items for part in item.split(":")]
        names = list(forms[BaseModel].model_fields)
        if not 1 < len(numbers) <= len(names) or not all(isinstance(one, int) for one in numbers):
            least = ":".join(names[:2]).upper()
            raise typer.BadParameter(
                f"write it as {least} or {_metavar(option)}, in whole numbers", param_hint=_flag(option.name)
            )
        return dict(zip(names, numbers, strict=False))
    if dict in forms and any("=" in item for item in items):
        pairs = (item.rpartition("=") for item in items)  # a series' name may hold "=", as EURUSD=X does
        return {
            name.strip() or "*": _single(text.strip(), get_args(forms[dict])[1]) for name, _, text in pairs
        }
    if list in forms and (len(items) > 1 or len(forms) == 1):
        return [_single(item, get_args(forms[list])[0]) for item in items if item]
    return _single(last, option.field.annotation)


def _single(text: str, annotation: Any) -> Any:
    forms = forms_of(annotation)
    if forms.get(str) is not str:  # a label such as 007 stays text
        for kind in filter(forms.__contains__, (int, float)):
            with suppress(ValueError):
                return kind(text)
    return text


def tables_in(fields: dict[str, Any]) -> list[Path]:
    """The files among the fields that `with_flags` gave."""
    return [value for value in fields.values() if isinstance(value, Path)]


def check_panel_files(given: Any) -> Any:
    """Refuse a path, or one of a list, that does not exist. A web address is told why."""
    for path in filter(None, given if isinstance(given, list | tuple) else [given]):
        if str(path) != "-" and not Path(path).exists():
            from sparse_apca.library.files import refuse_web_address

            refuse_web_address(Path(path))
            raise typer.BadParameter(f"Path '{path}' does not exist.")
    return given


def panel_data(files: list[Path]) -> bytes | list[Path]:
    """The files, or what is on standard input if they are `-`."""
    if Path("-") not in files:
        return files
    if len(files) > 1:
        raise typer.BadParameter("standard input cannot be joined with other files")
    return sys.stdin.buffer.read()


def check_output(output: Path | None, inputs: Iterable[Path], flag: str = "--report") -> None:
    """Refuse an output that cannot be written, or that would replace one of the command's own files."""
    if output is None:
        return
    if not output.parent.is_dir():
        raise typer.BadParameter(f"the directory {output.parent} does not exist", param_hint=flag)
    if any(_would_replace(output, path) for path in inputs):
        raise typer.BadParameter("that is one of the input files, or the monitor's own", param_hint=flag)


def _would_replace(output: Path, path: Path) -> bool:
    if not output.exists():
        return output.resolve() == path.resolve()  # a monitor's file that is about to be made
    if path == Path("-"):
        with suppress(OSError, ValueError):
            return os.path.samestat(output.stat(), os.fstat(sys.stdin.fileno()))
    # An HTML file in an input folder is an earlier report. Links can give one file several paths.
    files = (one for one in path.rglob("*") if one.suffix != ".html") if path.is_dir() else [path]
    return any(one.exists() and output.samefile(one) for one in files)
