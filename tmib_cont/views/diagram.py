"""A bifurcation diagram: each branch by its type, the UEP that sets the critical energy, and the events."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.lines import copy_steps, stretches

CROWDED = 12  # branches; with more, the higher types are thinner
FLUTTERS = -1  # in place of type 0, for a point about which an oscillation grows
NOTICED_STEP = 0.02  # of the axis: a smaller change of copy is drawn as if the branch ran on


def is_crowded(study: Study) -> bool:
    return study.tables["branches"]["branch"].nunique() > CROWDED


def draw_diagram(ax: Axes, study: Study, canvas: Canvas) -> None:
    branches, crowded = study.tables["branches"], is_crowded(study)
    flutters = branches.get("flutter", False) & (branches["n_unstable"] == 0)
    branches = branches.assign(
        kind=branches["n_unstable"].mask(flutters, FLUTTERS), norm=canvas.angle(branches["norm"])
    )
    for run in sorted(stretches(branches, "kind"), key=lambda run: run["n_unstable"].iloc[0]):
        ax.plot(run["value"], run["norm"], **_branch_line(int(run["kind"].iloc[0]), crowded))
    for column, look in palette.UEPS.items():
        band = style.line(look, solid_capstyle="butt", zorder=1 + 1 / look.width)
        for run in stretches(branches, column) if column in branches else ():
            if run[column].iloc[0]:
                ax.plot(run["value"], run["norm"], **band)
    _special_points(ax, study, canvas, crowded)
    for step in copy_steps(branches):
        noticed = np.ptp(step["norm"]) > NOTICED_STEP * branches["norm"].max()
        own = _branch_line(int(step["kind"].iloc[0]), crowded)
        ax.plot(step["value"], step["norm"], **(style.line(palette.OTHER_COPY, zorder=1) if noticed else own))
    if not len(branches):
        ax.text(0.5, 0.5, "no equilibria in this range", ha="center", transform=ax.transAxes)
    elif not study.tables["equilibria"]["complete"].all():
        canvas.caption += " Other equilibria may exist."
    ax.set_ylabel(rf"equilibria: $|\delta^*|$ ({canvas.angle_unit})")
    ax.set_ylim(bottom=0)


def draw_event_lines(ax: Axes, study: Study) -> None:
    for event in study.tables["events"].itertuples():
        if not (look := palette.event_style(event.kind)).marker:
            ax.axvline(event.value, zorder=1, **style.line(look))


def _branch_line(kind: int, crowded: bool) -> dict[str, Any]:
    """The lower types matter more: they lie on top, and stay thick."""
    look = palette.FLUTTERING if kind == FLUTTERS else palette.type_style(kind)
    width = look.width * (0.6 if crowded and kind > 1 else 0.8 if crowded and kind == 1 else 1)
    return style.line(look, linewidth=width, zorder=2 + 1 / (2 + kind))


def _special_points(ax: Axes, study: Study, canvas: Canvas, crowded: bool) -> None:
    events: pd.DataFrame = study.tables["events"]
    # Where the stable point is lost by meeting a saddle, that too is a fold.
    folds = events[(events["kind"] == "fold") | ((events["kind"] == "sep_lost") & events["branch_2"].notna())]
    for kind, points in {"fold": folds, "branch_point": study.tables["branch_points"]}.items():
        if len(points):
            mark = style.point(palette.EVENTS[kind])
            mark["markersize"] *= 0.7 if crowded else 1
            norm = np.linalg.norm(points.filter(regex=r"^delta_"), axis=1)
            ax.plot(points["value"], canvas.angle(norm), **mark)
