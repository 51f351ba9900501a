"""What the printed figures share: colour-blind-safe colours, and line styles that survive greyscale."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmib_cont.errors import InputError

# The Okabe-Ito palette.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#666666",
)
TYPE_STYLES: dict[int, dict[str, Any]] = {
    0: {"color": BLUE, "linestyle": "-", "label": "stable (type 0)"},
    1: {"color": VERMILION, "linestyle": "--", "label": "type 1"},
    2: {"color": GREEN, "linestyle": ":", "label": "type 2"},
}
TYPE_MARKERS = {0: "s", 1: "o", 2: "^"}
TIME_STYLES: dict[str, dict[str, Any]] = {
    "tau": {"color": GREEN, "linestyle": "-", "linewidth": 2.0, "label": r"$\tau$"},
    "tau_h": {"color": BLUE, "linestyle": "-.", "linewidth": 1.6, "label": r"$\tau_\mathrm{H}$"},
    "tau_a": {"color": VERMILION, "linestyle": "--", "linewidth": 1.3, "label": r"$\tau_\mathrm{A}$"},
}
RESOLUTION = 170  # dots per inch


def new_figure(size: tuple[float, float], managed: bool = False) -> Figure:
    """A `managed` figure belongs to pyplot and shows with it; any other leaves no global state."""
    if not managed:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def given_axes(ax: Any, most: int) -> list[Axes]:
    axes = list(np.ravel(ax))
    if not 1 <= len(axes) <= most or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"This figure takes at most {most} Matplotlib axes. Give those, or leave out ax.")
    return axes


def figure_of(ax: Axes) -> Figure:
    figure = ax.figure
    while not isinstance(figure, Figure):
        figure = figure.figure
    return figure


def save_figure(draw: Callable[[], Figure], path: Path) -> None:
    """With no date inside, so that the same study gives the same file."""
    figure = draw()
    if layout := figure.get_layout_engine():
        # Laid out once for every format; otherwise each save draws the figure twice.
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(path, dpi=RESOLUTION, metadata={"CreationDate": None} if path.suffix == ".pdf" else None)


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def symbol(parameter: str) -> str:
    if match := re.fullmatch(r"([GBPQ])_([A-Za-z0-9]{1,8})", parameter):
        return rf"${match[1]}_\mathrm{{{match[2]}}}$"
    return literal(parameter)


def axis_label(parameter: str, unit: str) -> str:
    return f"{symbol(parameter)} ({unit})"


def legend_above(ax: Axes, handles: Iterable[Artist], columns: int = 4) -> None:
    """Outside the axes, where it can cover no data. Each label appears once."""
    labelled = {str(each.get_label()): each for each in handles if not str(each.get_label()).startswith("_")}
    if labelled:
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0), "borderaxespad": 0.2}
        ax.legend(
            labelled.values(), labelled, ncols=columns, frameon=False, fontsize=9, columnspacing=1.2, **place
        )


def broken_at_jumps(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With a gap wherever a step is far steeper than both of its neighbours. Infinite values are gaps too."""
    y = np.where(np.isfinite(y), y, np.nan)
    if len(y) < 8 or np.isnan(y).all():
        return x, y
    step = np.abs(np.diff(y))
    slope = np.r_[np.nan, step / np.diff(x), np.nan]
    jumps = (slope[1:-1] > 5 * np.fmax(slope[:-2], slope[2:])) & (step > 0.01 * (np.nanmax(y) - np.nanmin(y)))
    after = np.flatnonzero(jumps) + 1
    return np.insert(x, after, np.nan), np.insert(y, after, np.nan)
