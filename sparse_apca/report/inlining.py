"""The styles and scripts that a report carries, and the policy that lets nothing else load or run."""

import base64
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class Assets:
    styles: list[str]
    scripts: list[str]
    policy: str


@cache
def load_assets() -> Assets:
    assets = files("sparse_apca.report") / "assets"
    styles = [assets / "base.css", assets / "report.css"]
    sources = [
        assets / "table.js",
        files("plotly") / "package_data/plotly.min.js",
        assets / "figures.js",
    ]
    scripts = [source.read_text("utf-8") for source in sources]
    # Plotly sets inline styles, and saves a figure by way of an image in memory.
    policy = (
        f"default-src 'none'; script-src {' '.join(map(_hash, scripts))}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )
    return Assets([style.read_text("utf-8") for style in styles], scripts, policy)


def _hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
