"""Figures 4, 6 and 7: a sweep with the letters, colours and domain by which the paper's text refers to it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tmib_cont.common.metrics import METRICS
from tmib_cont.common.statuses import Status
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.sweep import draw_sweep

SEGMENTS = "ABC"  # the paper's names for the types 0, 1 and 2
# Black, blue, red and green, in shades that the dashes keep apart for every reader.
COLOURS = {"energy_margin": palette.INK, "tau_h": "#004488", "tau_a": "#CC3311", "tau": "#228833"}
MARKER_SPACING = 0.08  # of the panel's diagonal


def load_study(sweep: Study, canvas: Canvas) -> None:
    """Draw a sweep as the paper's Figures 4, 6 and 7 show it."""
    metrics = sweep.tables["metrics"].drop(columns="critical_machines", errors="ignore")
    # The paper's domain: a margin that is not negative, and machines that generate.
    metrics.loc[metrics["status"] != Status.OK, list(COLOURS)] = np.nan
    axes = draw_sweep(replace(sweep, tables=sweep.tables | {"metrics": metrics}), canvas, _segment)
    _mark_types(axes[0])
    for ax in axes[1:]:
        for twin in ax.get_shared_x_axes().get_siblings(ax):
            for line in twin.lines:
                _recolour(line)
    for ax, letter in zip(axes, "ab" if canvas.given is None else "", strict=False):
        ax.set_title(f"({letter})", loc="left", pad=3)


def _segment(row: pd.Series) -> str:
    """Return the paper's letter for the type of the equilibrium in `row`."""
    return SEGMENTS[int(row["n_unstable"])]


def _mark_types(ax: Axes) -> None:
    """Add each type's letter and marker to its line, because Figure 5 uses the same markers."""
    for letter, look in zip(SEGMENTS, palette.TYPE_STYLES, strict=False):
        for line in (line for line in ax.lines if line.get_label() == look.label):
            line.set(label=f"{letter}: {look.label}", marker=style.MARKERS[look.marker], markersize=3.2)
            line.set_markevery((MARKER_SPACING / 2, MARKER_SPACING))


def _recolour(line: Line2D) -> None:
    """Give a metric's line the colour by which the paper's text refers to it."""
    for name, colour in COLOURS.items():
        if str(line.get_label()).startswith(METRICS[name].symbol):
            line.set_color(colour)
