"""The two panels of a sweep: the bifurcation diagram, and the clearing times with the energy margin."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from tmib_cont.common.arguments import ranges
from tmib_cont.common.metrics import METRICS
from tmib_cont.network.machine_lists import names_in
from tmib_cont.studies.study import Study
from tmib_cont.studies.time_to_go_by import leading_time
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import POINTS_PER_INCH, Canvas, text_width
from tmib_cont.views.diagram import draw_diagram, draw_event_lines, is_crowded
from tmib_cont.views.lines import broken_at_jumps, cell_edges
from tmib_cont.views.wording import buses

FEW_BRANCHES = 4  # with more, the diagram is taller
STRIP = 0.1  # of the lower panel's height, for the critical machines
PANEL_SHARE = 0.7  # the least of a figure's width that a panel takes, once it is laid out
MOST_MACHINES_IN_STRIP = 6
PADDING = 1.2  # a cell is at least so many times as wide as its name
VARIOUS = "various"


class StripCell(NamedTuple):
    """One cell of the strip that names the critical machines above the clearing times."""

    left: float
    width: float
    name: str


def drawings(study: Study) -> dict[str, Callable[..., Any]]:
    return {"sweep": draw_sweep}


def draw_sweep(study: Study, canvas: Canvas, name_of: Callable[[pd.Series], str] | None = None) -> list[Axes]:
    """Draw the bifurcation diagram above the clearing times, and return the panels.

    `name_of` labels a branch, as in `draw_diagram`.
    """
    several = study.tables["branches"]["branch"].nunique() > FEW_BRANCHES
    heights = np.array(
        [1.8 if is_crowded(study) else 1.4 if several else 1.2, 1.0][: 1 + ("metrics" in study.tables)]
    )
    height = 0.4 + heights.sum() * (1.75 if canvas.narrow else 2.4)
    axes = canvas.panels(len(heights), 1, height, sharex=True, height_ratios=heights)
    (span,) = ranges(study.options["vary"])
    draw_diagram(axes[0], study, canvas, name_of)
    if len(axes) > 1:
        _metrics(axes[1], study, canvas)
    for ax in axes:
        draw_event_lines(ax, study)
        ax.set_xlim(span.low, span.high)
    axes[-1].set_xlabel(style.axis_label(span.name, study.facts["unit"]))
    return axes


def _metrics(ax: Axes, study: Study, canvas: Canvas) -> None:
    """Draw the clearing times, the energy margin on a second axis, and the strip of critical machines."""
    metrics = study.tables["metrics"]
    values = metrics["value"].to_numpy()
    style.draw_times(ax, metrics)
    cells = _readable_cells(
        metrics, PANEL_SHARE * ax.figure.bbox.width / ax.figure.dpi * POINTS_PER_INCH, canvas
    )
    height = 1 - STRIP * bool(cells)
    if len(endless := values[np.isinf(metrics[name := leading_time(metrics)])]):
        along_top = style.metric_point(name, markersize=3, label=rf"{METRICS[name].symbol} $= \infty$")
        ax.plot(
            endless, np.full(len(endless), height - 0.02), transform=ax.get_xaxis_transform(), **along_top
        )
    right = ax.twinx()
    margin = style.metric_line("energy_margin", label=f"{METRICS['energy_margin'].symbol} (right axis)")
    right.plot(*broken_at_jumps(values, metrics["energy_margin"].to_numpy()), **margin)
    ax.set_ylabel("clearing time (s)")
    right.set_ylabel(f"energy margin, {style.metric_label('energy_margin')}")
    for each in (ax, right):
        top = max(each.dataLim.y1, 0.01) * 1.06 / height
        each.set_ylim(-0.015 * top, top)  # so that a time of 0 is not hidden by the frame
    if cells:
        _critical_machines(right, cells, canvas)


def _readable_cells(metrics: pd.DataFrame, room: float, canvas: Canvas) -> list[StripCell]:
    """Return a cell for each stretch with the same critical machines, where their name fits in it.

    `room` is the panel's width in points. Just above τ a run lingers on the stability boundary, and
    microseconds can decide which machines leave. Where the set changes from sample to sample, one cell says
    "various".
    """
    if "critical_machines" not in metrics:
        return []
    edges = cell_edges(metrics["value"].to_numpy())

    def runs(names: Iterable[str]) -> Iterator[tuple[StripCell, int]]:
        start = 0
        for name, run in groupby(names):
            count = len(list(run))
            yield StripCell(edges[start], edges[start + count] - edges[start], name), count
            start += count

    def fits(cell: StripCell) -> bool:
        return PADDING * text_width(cell.name, canvas.small_font) <= room * cell.width / np.ptp(edges)

    sets = (
        each and style.literal(buses(names_in(each), MOST_MACHINES_IN_STRIP))
        for each in metrics["critical_machines"]
    )
    names = [
        name
        for cell, count in runs(sets)
        for name in [cell.name if not cell.name or fits(cell) else VARIOUS] * count
    ]
    cells = [cell for cell, _ in runs(names) if cell.name and fits(cell)]
    return cells if any(cell.name != VARIOUS for cell in cells) else []


def _critical_machines(ax: Axes, cells: list[StripCell], canvas: Canvas) -> None:
    """Draw the cells that name the critical machines along the top of the panel."""
    look, size = palette.CRITICAL_MACHINES, canvas.small_font - 0.5
    frame: dict[str, Any] = {"facecolor": (look.colour, 0.15), "edgecolor": look.colour, "linewidth": 0.6}
    placed: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "zorder": 6}
    for left, width, name in cells:
        ax.add_artist(Rectangle((left, 1 - STRIP), width, STRIP, color="white", linewidth=0, **placed))
        ax.add_artist(Rectangle((left, 1 - STRIP), width, STRIP, **frame, **placed))
        ax.text(left + width / 2, 1 - 0.55 * STRIP, name, size=size, ha="center", va="center", **placed)
    canvas.keys.append(Rectangle((0, 0), 1, 1, label=look.label, **frame))
