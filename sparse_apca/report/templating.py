"""Fills the templates. Every text is escaped unless a template marks it as safe."""

import re
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from sparse_apca import wording
from sparse_apca.report.inlining import load_assets
from sparse_apca.schema.units import move_text


def _unbroken_dates(text: str) -> Markup:
    """A browser would end a line at a date's hyphen."""
    return Markup(re.sub(r"\d{4}-[\dQWT:-]*\d", r'<span class="period">\g<0></span>', str(escape(text))))


_TEMPLATES = Environment(
    loader=PackageLoader("sparse_apca.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
_TEMPLATES.filters |= {
    "chance": wording.chance,
    "clipped": wording.clipped,
    "counted": wording.counted,
    "move_text": move_text,
    "one_in": wording.one_in,
    "percent": wording.percent,
    "signed": wording.signed,
    "thousands": "{:,}".format,
    "unbroken_dates": _unbroken_dates,
}


def fill(template: str, **values: Any) -> str:
    """Return the page that a `template` makes of the `values`, with its styles and scripts."""
    return _TEMPLATES.get_template(template).render(assets=load_assets(), **values)
