"""The two panels of a sweep: the bifurcation diagram, and the clearing times with the energy margin."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tmib_cont.arguments import ranges
from tmib_cont.studies.study import Study
from tmib_cont.views import style

COPY_JUMP = 0.5  # rad: a larger step along a branch is a change of copy on the torus
EVENT_LINES: dict[str, dict[str, Any]] = {
    "uep_switch": {"color": "black", "linestyle": (0, (1, 2)), "label": "UEP switch"},
    "sep_lost": {"color": style.PURPLE, "linestyle": (0, (6, 2)), "label": "stable point lost"},
    "margin_zero": {"color": style.GREY, "linestyle": (0, (6, 2, 1, 2)), "label": "zero margin"},
    "motoring": {"color": style.ORANGE, "linestyle": (0, (6, 2, 1, 2, 1, 2)), "label": r"$P_\mathrm{m} = 0$"},
}


def plot_sweep(study: Study, ax: Any = None, managed: bool = False, title: str = "") -> Figure:
    panels = 1 + ("metrics" in study.tables)
    if ax is None:
        figure = style.new_figure((6.4, 1.0 + 3.0 * panels), managed)
        axes = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
        figure.suptitle(title, fontsize=11)
    else:
        axes = style.given_axes(ax, panels)
    (span,) = ranges(study.options["vary"])
    for panel, draw in zip(axes, (_diagram, _metrics), strict=False):
        draw(panel, study)
        panel.set_xlim(span.low, span.high)
    axes[-1].set_xlabel(style.axis_label(span.name, study.facts["unit"]))
    return style.figure_of(axes[0])


def stretches(branches: pd.DataFrame, key: str) -> Iterator[pd.DataFrame]:
    """The unbroken runs of each branch on which the column `key` is constant."""
    for _, branch in branches.groupby("branch"):
        jumped = branch.filter(regex=r"^delta_").diff().abs().max(axis=1) > COPY_JUMP
        for _, run in branch.groupby((jumped | (branch[key] != branch[key].shift())).cumsum()):
            yield run


def _diagram(ax: Axes, study: Study) -> None:
    branches, events = study.tables["branches"], study.tables["events"]
    handles: list[Artist] = []
    for run in sorted(stretches(branches, "n_unstable"), key=lambda run: run["n_unstable"].iloc[0]):
        handles += ax.plot(run["value"], run["norm"], **style.TYPE_STYLES[min(run["n_unstable"].iloc[0], 2)])
    thick: dict[str, Any] = {
        "color": style.VERMILION,
        "linewidth": 3.6,
        "solid_capstyle": "butt",
        "label": "closest UEP",
    }
    for run in stretches(branches, "closest"):
        handles += ax.plot(run["value"], run["norm"], **thick) if run["closest"].iloc[0] else []
    for points, marker, label in (
        (events[events["kind"] == "fold"], "o", "fold"),
        (study.tables["branch_points"], "D", "branch point"),
    ):
        if len(points):
            norm = np.linalg.norm(points.filter(regex=r"^delta_"), axis=1)
            handles += ax.plot(points["value"], norm, marker, color="black", mfc="white", ms=5.5, label=label)
    if not len(branches):
        ax.text(0.5, 0.5, "no equilibria in this range", ha="center", transform=ax.transAxes)
    elif not study.complete:
        ax.set_ylabel("\n(lowest UEPs found; not known to be complete)", fontsize=9)
    ax.set_ylabel(r"$|\delta^*|$ (rad)" + ax.get_ylabel())
    ax.set_ylim(bottom=0)
    style.legend_above(ax, handles + _event_lines(ax, events))


def _metrics(ax: Axes, study: Study) -> None:
    metrics = study.tables["metrics"]
    values = metrics["value"].to_numpy()
    handles: list[Artist] = []
    for column, look in style.TIME_STYLES.items():
        handles += ax.plot(*style.broken_at_jumps(values, metrics[column].to_numpy()), clip_on=False, **look)
    if np.isinf(metrics["tau"]).any():
        endless = values[np.isinf(metrics["tau"])]
        along_top: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "color": style.GREEN,
            "label": r"$\tau = \infty$",
        }
        handles += ax.plot(endless, np.full(len(endless), 0.985), "^", markersize=3, **along_top)
    right = ax.twinx()
    margin = style.broken_at_jumps(values, metrics["energy_margin"].to_numpy())
    handles += right.plot(
        *margin, color="black", linewidth=1, label=r"$\Delta\mathcal{H}_\mathrm{max}$ (right axis)"
    )
    _event_lines(ax, study.tables["events"])
    ax.set_ylabel("clearing time (s)")
    right.set_ylabel(r"$\Delta\mathcal{H}_\mathrm{max}$ (p.u.)")
    ax.set_ylim(bottom=0)
    right.set_ylim(0, max(right.get_ylim()[1], 0.01))
    style.legend_above(ax, handles, columns=5)


def _event_lines(ax: Axes, events: pd.DataFrame) -> list[Artist]:
    marked = events[events["kind"].isin(EVENT_LINES)]
    return [ax.axvline(row.value, linewidth=1, **EVENT_LINES[row.kind]) for row in marked.itertuples()]
