"""Joining the data, the assets and Plotly into one page."""

import json
import re
from functools import cache
from importlib.resources import files
from typing import Any

SCRIPTS = (
    *("sweep", "between", "physics", "boundary", "wording", "verdict", "legend", "plots", "zoom"),
    *("fold_map", "diagram", "times", "landscape", "swings", "spectrum", "null_vector"),
    *("numbers", "notices", "readout", "saving", "controls", "main"),
)
FRAME_HEIGHT = 1200  # pixels: the panels and a table of four points


def asset(name: str) -> str:
    """Return the text of a file in `assets/`."""
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


@cache
def _fixed_parts() -> dict[str, str]:
    """Return the style sheet, Plotly and the scripts, which are the same in every page."""
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return {
        "style": asset("page.css"),
        "plotly": plotly.replace("</script", r"<\/script"),
        "scripts": "\n".join(asset(f"{name}.js") for name in SCRIPTS),
    }


def data_text(data: Any) -> str:
    """Return the data as JSON that is safe inside an HTML element."""
    # With no "<" in the data, a user's text cannot end the element that holds it.
    return json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c")


def page(data: dict[str, Any]) -> str:
    """Return the whole HTML page for the data."""
    parts = _fixed_parts() | {"data": data_text(data)}
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], asset("page.html"))


def framed(html: str) -> str:
    """Wrap the page in a frame for a notebook, which keeps their styles, scripts and keys apart."""
    source = html.replace("&", "&amp;").replace("'", "&#39;")
    return (
        '<iframe title="Sweep explorer" sandbox="allow-scripts allow-downloads" '
        f"style=\"width: 100%; height: {FRAME_HEIGHT}px; border: 0\" srcdoc='{source}'></iframe>"
    )
