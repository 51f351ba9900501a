"""A screen: the faults in order; or, along a parameter, their heat map above the worst-case envelope."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tmib_cont.studies.study import Study
from tmib_cont.views import style

MOST_FAULTS = 70  # more labels than this cannot be read on one page
ROW_HEIGHT = 0.17  # inches
NO_VALUE = "0.82"
# A few very long times must not take up the whole colour scale.
COLOURED_SHARE, MOST_TIMES_MEDIAN = 0.98, 3
WORST: dict[str, Any] = {"color": "white", "linewidth": 1.6, "label": "worst fault"}
LATE: dict[str, Any] = {"edgecolor": "white", "hatch": "///", "linewidth": 0}
PROTECTION: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.2, "label": "clearing time"}


def plot_screen(study: Study, ax: Any = None, managed: bool = False) -> Figure:
    varied = "envelope" in study.tables
    faults = study.tables["ranking" if varied else "metrics"].head(MOST_FAULTS)
    if ax is None:
        heights = [max(ROW_HEIGHT * len(faults), 1.2), 1.8][: 1 + varied]
        figure = style.new_figure((6.4, sum(heights) + 1.0 + 0.4 * varied), managed)
        axes = list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    else:
        axes = style.given_axes(ax, 1 + varied)
    (_heat_map if varied else _ranking)(axes[0], study, faults)
    names = [style.literal(f"{row.fault_bus}, {row.trip}") for row in faults.itertuples()]
    axes[0].set_yticks(range(len(faults)), names, fontsize=8)
    axes[0].set_ylim(len(faults) - 0.5, -0.5)
    cropped = f" (worst {len(faults)} of {study.facts['faults']:,})" * (len(faults) < study.facts["faults"])
    axes[0].set_ylabel(f"fault bus, trip{cropped}")
    if len(axes) > 1:
        _envelope(axes[1], study)
    if varied:
        axes[-1].set_xlabel(style.axis_label(study.facts["parameter"], study.facts["unit"]))
    return style.figure_of(axes[0])


def _ranking(ax: Axes, study: Study, faults: pd.DataFrame) -> None:
    rows, times = np.arange(len(faults)), faults[list(style.TIME_STYLES)].replace(np.inf, np.nan)
    look = style.TIME_STYLES["tau"]
    ax.barh(rows, times["tau"].fillna(0), height=0.65, color=look["color"], alpha=0.6)
    handles: list[Artist] = [Patch(color=look["color"], alpha=0.6, label=look["label"])]
    for column, marker in (("tau_h", "o"), ("tau_a", "x")):
        marks: dict[str, Any] = {**style.TIME_STYLES[column], "linestyle": "none"}
        handles += ax.plot(times[column], rows, marker=marker, ms=5, mfc="none", **marks)
    for row, fault in enumerate(faults.itertuples()):
        if not 0 < fault.tau < np.inf:
            reason = fault.status.replace("_", " ") if fault.status != "ok" else ""
            words = {0: r"$\tau = 0$", np.inf: r"$\tau = \infty$"}.get(fault.tau, "")
            note = ", ".join(filter(None, [words, reason]))
            ax.text(0.01, row, note, transform=ax.get_yaxis_transform(), va="center", fontsize=8)
    if study.options.get("clearing_time"):
        handles.append(ax.axvline(study.options["clearing_time"], **PROTECTION))
    ax.set_xlim(left=0)
    ax.set_xlabel("critical clearing time (s)")
    style.legend_above(ax, handles)


def _heat_map(ax: Axes, study: Study, faults: pd.DataFrame) -> None:
    metrics, envelope = study.tables["metrics"], study.tables["envelope"]
    values = envelope["value"].to_numpy()
    half = (values[1] - values[0]) / 2
    edges = np.r_[values - half, values[-1] + half]
    groups = metrics.groupby(["fault_bus", "trip"]).indices
    places = np.array([groups[fault] for fault in zip(faults["fault_bus"], faults["trip"], strict=True)])
    tau = metrics["tau"].to_numpy()[places]
    finite = tau[np.isfinite(tau)]
    typical = MOST_TIMES_MEDIAN * np.median(finite[finite > 0]) if finite.any() else 1.0
    top = min(typical, np.quantile(finite, COLOURED_SHARE) or 1.0) if finite.size else 1.0
    image = ax.imshow(
        np.minimum(tau, top),
        colormaps["viridis"].with_extremes(bad=NO_VALUE),
        vmin=0,
        vmax=top,
        aspect="auto",
        interpolation="nearest",
        extent=(edges[0], edges[-1], len(faults) - 0.5, -0.5),
    )
    ax.figure.colorbar(image, ax=ax, label=r"$\tau$ (s)", extend="max" if (tau > top).any() else "neither")
    outline = [patheffects.withStroke(linewidth=3.4, foreground="black")]
    handles: list[Artist] = []
    for row, here in enumerate(places):
        is_worst = metrics["rank"].iloc[here].eq(1).to_numpy(dtype=bool, na_value=False) & (tau[row] > 0)
        if len(runs := _runs(is_worst, edges)):
            ends = np.c_[runs, np.full(len(runs), np.nan)].ravel()
            handles += ax.plot(ends, np.full(len(ends), row), path_effects=outline, **WORST)
        if "cleared_too_late" in metrics:
            runs = _runs(metrics["cleared_too_late"].to_numpy()[here], edges)
            ax.broken_barh([(start, end - start) for start, end in runs], (row - 0.5, 1), fc="none", **LATE)
    if "cleared_too_late" in metrics:
        handles.append(Patch(facecolor=image.cmap(0.2), label="cleared too late", **LATE))
    if np.isnan(tau).any():
        handles.append(Patch(color=NO_VALUE, label="no value"))
    ax.set_xlim(values[0], values[-1])
    style.legend_above(ax, handles)


def _runs(marked: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The two ends of each unbroken run of marked cells, shape (runs, 2)."""
    return edges[np.flatnonzero(np.diff(marked, prepend=False, append=False))].reshape(-1, 2)


def _envelope(ax: Axes, study: Study) -> None:
    envelope = study.tables["envelope"]
    values = envelope["value"].to_numpy()
    handles: list[Artist] = []
    for column, look in style.TIME_STYLES.items():
        handles += ax.plot(*style.broken_at_jumps(values, envelope[column].to_numpy()), clip_on=False, **look)
    if study.options.get("clearing_time"):
        handles.append(ax.axhline(study.options["clearing_time"], **PROTECTION))
    ax.set_xlim(values[0], values[-1])
    ax.set_ylim(bottom=0)
    ax.set_ylabel("least over the faults (s)")
    style.legend_above(ax, handles)
