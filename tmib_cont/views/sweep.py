"""The two panels of a sweep: the bifurcation diagram, and the clearing times with the energy margin."""

from collections.abc import Callable
from itertools import pairwise
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from tmib_cont.arguments import ranges
from tmib_cont.metrics import METRICS
from tmib_cont.network.machine_lists import names_in
from tmib_cont.studies.study import Study
from tmib_cont.studies.time_to_go_by import leading_time
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import POINTS, Canvas, text_width
from tmib_cont.views.diagram import draw_diagram, draw_event_lines, is_crowded
from tmib_cont.views.lines import broken_at_jumps, cell_edges
from tmib_cont.views.wording import buses

FEW_BRANCHES = 4  # with more, the diagram is taller
STRIP = 0.1  # of the lower panel's height, for the critical machines
PANEL_SHARE = 0.7  # the least of a figure's width that a panel takes, once it is laid out
MOST_KEYED_GROUPS = 6


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    return {"sweep": draw_sweep}


def draw_sweep(study: Study, canvas: Canvas) -> None:
    several = study.tables["branches"]["branch"].nunique() > FEW_BRANCHES
    heights = np.array(
        [1.8 if is_crowded(study) else 1.3 if several else 1.0, 1.0][: 1 + ("metrics" in study.tables)]
    )
    height = 0.4 + heights.sum() * (1.75 if canvas.narrow else 2.5)
    axes = canvas.panels(len(heights), 1, height, sharex=True, height_ratios=heights)
    (span,) = ranges(study.options["vary"])
    draw_diagram(axes[0], study, canvas)
    if len(axes) > 1:
        _metrics(axes[1], study, canvas)
    for ax in axes:
        draw_event_lines(ax, study)
        ax.set_xlim(span.low, span.high)
    axes[-1].set_xlabel(style.axis_label(span.name, study.facts["unit"]))


def _metrics(ax: Axes, study: Study, canvas: Canvas) -> None:
    metrics = study.tables["metrics"]
    values = metrics["value"].to_numpy()
    style.draw_times(ax, metrics)
    grouped = "critical_machines" in metrics and metrics["critical_machines"].astype(bool).any()
    height = 1 - STRIP * grouped
    if len(endless := values[np.isinf(metrics[name := leading_time(metrics)])]):
        along_top = style.metric_point(name, markersize=3, label=rf"{METRICS[name].symbol} $= \infty$")
        ax.plot(
            endless, np.full(len(endless), height - 0.02), transform=ax.get_xaxis_transform(), **along_top
        )
    right = ax.twinx()
    margin = style.metric_line("energy_margin", label=f"{METRICS['energy_margin'].symbol} (right axis)")
    right.plot(*broken_at_jumps(values, metrics["energy_margin"].to_numpy()), **margin)
    ax.set_ylabel("clearing time (s)")
    right.set_ylabel(style.metric_label("energy_margin"))
    for each in (ax, right):
        top = max(each.dataLim.y1, 0.01) * 1.06 / height
        each.set_ylim(-0.015 * top, top)  # so that a time of 0 is not hidden by the frame
    if grouped:
        _critical_machines(right, values, metrics["critical_machines"].to_numpy(dtype=object), canvas)


def _critical_machines(ax: Axes, values: np.ndarray, groups: np.ndarray, canvas: Canvas) -> None:
    """A strip along the top, cut where the group changes. A name too long for its cell goes to the legend."""
    look, size, edges = palette.CRITICAL_MACHINES, canvas.small_font - 0.5, cell_edges(values)
    cuts = np.r_[0, np.flatnonzero(groups[1:] != groups[:-1]) + 1, len(groups)]
    scale = PANEL_SHARE * ax.figure.bbox.width / ax.figure.dpi * POINTS / (edges[-1] - edges[0])
    cell: dict[str, Any] = {"facecolor": (look.colour, 0.15), "edgecolor": look.colour, "linewidth": 0.6}
    placed: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "zorder": 6}
    letters: dict[str, str] = {}
    for start, stop in pairwise(cuts):
        if not (group := groups[start]):
            continue
        left, width = edges[start], edges[stop] - edges[start]
        ax.add_artist(Rectangle((left, 1 - STRIP), width, STRIP, color="white", linewidth=0, **placed))
        ax.add_artist(Rectangle((left, 1 - STRIP), width, STRIP, **cell, **placed))
        if width * scale < 0.7 * size:
            continue
        name = style.literal(buses(names_in(group), 10))
        if text_width(name, size) > width * scale:
            if group not in letters and len(letters) < MOST_KEYED_GROUPS:
                letters[group] = ascii_uppercase[len(letters)]
            name = letters.get(group, "")
        ax.text(left + width / 2, 1 - 0.55 * STRIP, name, size=size, ha="center", va="center", **placed)
    canvas.keys.append(Rectangle((0, 0), 1, 1, label=look.label, **cell))
    for group, letter in letters.items():
        names = style.literal(buses(names_in(group), 4 if canvas.narrow else 10))
        canvas.keys.append(Line2D([], [], linestyle="none", label=f"{letter}: {names}"))
