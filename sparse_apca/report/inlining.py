"""The styles and scripts that a report carries, and the policy that lets nothing else load or run."""

import base64
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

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
