"""Figures 4, 6 and 7: a sweep with the letters and the domain by which the paper's text refers to it."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tmib_cont.common.metrics import METRICS
from tmib_cont.common.statuses import Status
from tmib_cont.network.machine_lists import names_in
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.sweep import draw_sweep
from tmib_cont.views.wording import buses

SEGMENTS = "ABC"  # the paper's names for the types 0, 1 and 2
DRAWN = ["energy_margin", "tau_h", "tau_a", "tau"]
MARKER_SPACING = 0.08  # of the panel's diagonal
STEP_RATIO = 2.5  # τ has a step where it changes so many times more than between the samples on either side


def load_study(sweep: Study, canvas: Canvas) -> None:
    """Draw a sweep as the paper's Figures 4, 6 and 7 show it."""
    metrics = sweep.tables["metrics"].copy()
    # The paper's domain: a margin that is not negative, and machines that generate.
    metrics.loc[metrics["status"] != Status.OK, DRAWN] = np.nan
    plain = metrics.drop(columns="critical_machines", errors="ignore")
    axes = draw_sweep(replace(sweep, tables=sweep.tables | {"metrics": plain}), canvas, _segment)
    _mark_types(axes[0])
    if len(axes) > 1 and "critical_machines" in metrics:
        _explain_step(axes[1], metrics, canvas)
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


def _explain_step(ax: Axes, metrics: pd.DataFrame, canvas: Canvas) -> None:
    """Break τ's line at its largest step that comes with other critical machines, and name those machines."""
    change, machines = metrics["tau"].diff().abs(), metrics["critical_machines"]
    is_step = change > STEP_RATIO * np.maximum(change.shift(1), change.shift(-1))
    if (steps := change[is_step & (machines != machines.shift())]).empty:
        return
    after = metrics.index.get_loc(steps.idxmax())
    left, right = (buses(names_in(machines.iloc[row]), 3) for row in (after - 1, after))
    value, tau = metrics[["value", "tau"]].iloc[after]
    (line,) = (each for each in ax.lines if each.get_label() == METRICS["tau"].symbol)
    x, y = np.array(line.get_data())
    line.set_data(*(np.insert(each, np.argmax(x >= value), np.nan) for each in (x, y)))
    text = f"{METRICS['tau'].symbol} steps: the critical machines change\nfrom {left} to {right}."
    style.remark(ax, text, (value, tau), (0.03, 0.52), canvas.small_font)
