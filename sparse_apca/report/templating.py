"""Fills the templates, and inlines their styles and scripts.

Every text is escaped unless a template marks it as safe.
"""

import base64
import hashlib
import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from sparse_apca import wording
from sparse_apca.schema.units import move_text

# Each script may use the names of those before it.
_SCRIPTS = "helpers", "table", "shocks", "series", "scales", "traces", "figures", "expectations"


@dataclass(frozen=True)
class Assets:
    """The texts of the `styles` and `scripts`, and the Content Security `policy` that allows only them."""

    styles: list[str]
    scripts: list[str]
    policy: str


@cache
def load_assets() -> Assets:
    """Read the assets that every report has."""
    assets = files("sparse_apca.report") / "assets"
    styles = [(assets / f"{name}.css").read_text("utf-8") for name in ("base", "report")]
    scripts = [(assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS]
    policy = (
        f"default-src 'none'; script-src {' '.join(map(_hash, scripts))}; style-src 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    return Assets(styles, scripts, policy)


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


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
