"""The plane of two parameters: shaded by its number of equilibria, beside contours of τ_A and τ."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tmib_cont.common.statuses import Status
from tmib_cont.studies.study import Study, estimate_statuses
from tmib_cont.studies.time_to_go_by import leading_time, time_that_holds
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.conditions import groups_sentence

MAPPED = ("tau_a", "tau")
MAP_COLOURS = ListedColormap(
    colormaps["BuGn"](np.linspace(0.1, 0.7, 64))
)  # light enough to see the curves on


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    return {"fold_map": draw_fold_map}


def draw_fold_map(study: Study, canvas: Canvas) -> None:
    """Draw three maps of the plane, each under the curves of folds: the count of equilibria, τ_A and τ."""
    grid = (3, 1, 6.2) if canvas.narrow else (1, 3, 2.7)
    axes = canvas.panels(*grid, sharex=True, sharey=True)
    if study.case:
        canvas.caption += f" {groups_sentence(study.case)}"
    metrics, side = study.tables["metrics"], study.options["points"]
    leading = leading_time(metrics) if "later_swing" in metrics and metrics["later_swing"].any() else "tau"
    metrics = metrics.assign(tau=time_that_holds(metrics))

    def field(column: pd.Series) -> np.ndarray:
        return column.to_numpy(dtype=float).reshape(side, side)

    x, y, counts = (field(metrics[name]) for name in ("value_1", "value_2", "equilibria"))
    counts = np.where(field(estimate_statuses(metrics) == Status.NO_STABLE_POINT), 0, counts)
    bands, looks = palette.count_bands(counts.astype(int))
    for band in np.unique(bands):
        shade, label = looks[band].colour, looks[band].label
        axes[0].contourf(x, y, bands >= band, levels=[0.5, 1.5], colors=[shade])
        canvas.keys.append(Patch(facecolor=shade, edgecolor="0.4", linewidth=0.5, label=label))
    if canvas.given is None:
        axes[0].set_title("equilibria")

    # A few very long times must not flatten the rest of the scale.
    longest = metrics[list(MAPPED)].replace(np.inf, np.nan).quantile(0.98).max()
    levels = MaxNLocator(10).tick_values(0, max(float(np.nan_to_num(longest, nan=1.0)), 0.01))
    filled = None
    for ax, name in zip(axes[1:], MAPPED, strict=False):
        times = field(metrics[name].clip(upper=2 * levels[-1]))
        ax.set_title(style.metric_label(leading if name == "tau" else name))
        if np.isfinite(times).any():
            filled = ax.contourf(x, y, times, levels=levels, cmap=MAP_COLOURS, extend="max")
            ax.contour(x, y, times, levels=levels[1:], colors="#555555", linewidths=0.3)
        if name == "tau" and "later_swing" in metrics and metrics["later_swing"].any():
            _later_swing(ax, x, y, field(metrics["later_swing"]), canvas)
    if filled:
        ax.figure.colorbar(filled, ax=axes[1:], label="clearing time (s)", aspect=40 if canvas.narrow else 20)

    first, second = map(style.axis_label, study.facts["parameters"], study.facts["units"])
    for k, ax in enumerate(axes):
        _curves(ax, study, labelled=ax is axes[0])
        ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), xlabel=first, ylabel=second)
        if canvas.given is None:
            ax.label_outer()
            if k != 1:  # a label is longer than one panel, so the middle label serves all three
                (ax.set_ylabel if canvas.narrow else ax.set_xlabel)("")


def _later_swing(ax: Axes, x: np.ndarray, y: np.ndarray, marked: np.ndarray, canvas: Canvas) -> None:
    """Hatch the `marked` part of the map, where a later swing fails well before τ."""
    look, hatch = palette.LATER_SWING, style.LATER_SWING_HATCH
    tint = (look.colour, 0.55)
    area = ax.contourf(x, y, marked, levels=[0.5, 1.5], colors=[tint], hatches=[hatch["hatch"]])
    area.set(edgecolor=hatch["edgecolor"], linewidth=0)
    canvas.keys.append(Patch(facecolor=tint, label=look.label, **hatch))


def _curves(ax: Axes, study: Study, labelled: bool) -> None:
    """Draw the curves of folds and of switches, and mark the cusps. Only `labelled` ones enter the legend."""
    curves = pd.concat([study.tables["fold_curves"], study.tables["switch_curves"]])
    unlabelled: dict[str, Any] = {} if labelled else {"label": "_"}
    for _, curve in curves.groupby("curve"):
        first = curve.iloc[0]
        drawn = style.line(palette.curve_style(first["kind"], first.get("detail")), **unlabelled)
        ax.plot(curve["value_1"], curve["value_2"], **drawn)
    if len(cusps := curves[curves["cusp"]]):
        ax.plot(cusps["value_1"], cusps["value_2"], **style.point(palette.EVENTS["cusp"], **unlabelled))
