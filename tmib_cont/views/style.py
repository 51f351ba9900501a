"""The palette as Matplotlib's keywords, and the marks that several figures make."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.font_manager import findfont, get_font

from tmib_cont.common.errors import printable
from tmib_cont.common.metrics import METRICS, TIMES
from tmib_cont.studies.time_to_go_by import leading_time
from tmib_cont.views import palette
from tmib_cont.views.lines import broken_at_jumps, cell_edges, marked_runs
from tmib_cont.views.palette import LineStyle
from tmib_cont.views.parameter_labels import Label, parameter_label

# Both come with Matplotlib. STIX matches a journal's Times, and embeds in a third of the time.
FONTS = ["STIXGeneral", "DejaVu Sans"]
MARKERS: dict[str, Any] = {
    "square": "s",
    "circle": "o",
    "triangle-up": "^",
    "triangle-down": "v",
    "triangle-left": "<",
    "triangle-right": ">",
    "pentagon": "p",
    "hexagon": "h",
    "octagon": "8",
    "diamond-tall": "d",
    "circle-open": "o",
    "square-open": "s",
    "diamond": "D",
    "hexagram": (6, 1, 0),
    "star-triangle-up": [
        (0, 1),
        (-0.22, 0.13),
        (-0.87, -0.5),
        (0, -0.25),
        (0.87, -0.5),
        (0.22, 0.13),
        (0, 1),
    ],
    "star": "*",
    "star-square": (4, 1, 45),
    "line-ns": "|",
    "x-thin": "x",
    "x": "X",
    "cross": "P",
    "hourglass": [(-0.8, -1), (0.8, -1), (-0.8, 1), (0.8, 1), (-0.8, -1)],
    "bowtie": [(-1, -0.8), (-1, 0.8), (1, -0.8), (1, 0.8), (-1, -0.8)],
    "y-down": "1",
    "y-up": "2",
    "y-left": "3",
    "y-right": "4",
}
# In points. Stars need more room than solid shapes to look as large, and an outline must clear its point.
MARKER_SIZES = {
    "diamond": 4.0,
    "hexagram": 7.5,
    "star-triangle-up": 11.0,
    "star": 10.0,
    "star-square": 8.0,
    "circle-open": 9.5,
    "square-open": 10.5,
}
MARKER_SIZE = 5.0
LATER_SWING_HATCH: dict[str, Any] = {"hatch": "....", "edgecolor": "#B8860B", "linewidth": 0}


def line(look: LineStyle, **changes: Any) -> dict[str, Any]:
    """Return Matplotlib's keywords for a line in the style `look`, with any `changes`."""
    dashes = (0, look.dashes) if look.dashes else "-"
    return {"color": look.colour, "linestyle": dashes, "linewidth": look.width, "label": look.label} | changes


def point(look: LineStyle, **changes: Any) -> dict[str, Any]:
    """Return Matplotlib's keywords for a marker in the style `look`, with any `changes`."""
    surrounds = look.marker.endswith("-open")
    return {
        "linestyle": "none",
        "marker": MARKERS[look.marker],
        "markersize": MARKER_SIZES.get(look.marker, MARKER_SIZE),
        "color": palette.INK if surrounds else look.colour,
        "markerfacecolor": "none" if surrounds else "white" if look.hollow else look.colour,
        "markeredgewidth": 0.9 if look.hollow or look.marker.startswith(("x-", "y-", "line-")) else 0.3,
        "label": look.label,
        "zorder": 5,
    } | changes


def metric_line(name: str, **changes: Any) -> dict[str, Any]:
    return line(palette.METRIC_STYLES[name], label=METRICS[name].symbol) | changes


def metric_point(name: str, **changes: Any) -> dict[str, Any]:
    return point(palette.METRIC_STYLES[name], label=METRICS[name].symbol) | changes


def metric_label(name: str) -> str:
    return f"{METRICS[name].symbol} ({METRICS[name].unit})"


def times_in(table: pd.DataFrame) -> list[str]:
    """Name the table's columns of clearing times, with the leading one first. An older study has fewer."""
    return [name for name in dict.fromkeys([leading_time(table), *TIMES]) if name in table]


def draw_times(ax: Axes, table: pd.DataFrame) -> None:
    """Draw each clearing time against the column `value`, and shade where a later swing fails sooner."""
    values = table["value"].to_numpy()
    for name in times_in(table):
        thin = {"linewidth": palette.FIRST_SWING_WIDTH} if name == "tau" != leading_time(table) else {}
        ax.plot(*broken_at_jumps(values, table[name].to_numpy()), **metric_line(name, **thin))
    if "later_swing" in table:
        shade(ax, values, table["later_swing"].to_numpy(), palette.LATER_SWING)


def shade(ax: Axes, values: np.ndarray, marked: np.ndarray, look: LineStyle) -> None:
    """Shade the whole height of the axes, behind the data, around each marked sample."""
    if marked.any():
        spans = [(start, end - start) for start, end in marked_runs(marked, cell_edges(values))]
        area: dict[str, Any] = {"color": look.colour, "linewidth": 0, "zorder": 0, "label": look.label}
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **area)


def remark(ax: Axes, text: str, about: tuple[float, ...], at: tuple[float, float], size: float) -> None:
    """Write a remark `at` a place in parts of the panel, with a line to the point that it is `about`."""
    ax.annotate(
        text,
        (about[0], about[1]),
        at,
        textcoords="axes fraction",
        size=size,
        va="center",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1.5},
        arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkB": 3},
    )


def literal(text: str) -> str:
    """Escape a user's text, so that Matplotlib does not read it as mathematics.

    A letter that no font has becomes '?'.
    """
    if not text.isascii():
        fonts = [get_font(findfont(name)) for name in FONTS]
        text = "".join(c if any(font.get_char_index(ord(c)) for font in fonts) else "?" for c in text)
    return printable(text).replace("$", r"\$")


def symbol(parameter: str) -> str:
    """Return a parameter's name for a figure. A name such as G_C is set as a mathematical symbol."""
    label = parameter_label(parameter)
    return _mathematics(label) if parameter == f"{label.letter}_{label.subscript}" else literal(parameter)


def axis_label(parameter: str, unit: str) -> str:
    """Return the label of a parameter's axis: its words, its symbol and its unit."""
    label = parameter_label(parameter)
    text = literal(label.words) + (f", {_mathematics(label)}" if label.letter else "")
    return f"{text} ({unit})" if unit else text


def _mathematics(label: Label) -> str:
    return rf"${label.letter}_\mathrm{{{label.subscript}}}$" if label.subscript else f"${label.letter}$"
