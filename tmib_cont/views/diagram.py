"""A bifurcation diagram: each branch by its type, the UEP that sets the critical energy, and the events."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from tmib_cont.continuation.events import EventKind
from tmib_cont.studies.study import Study
from tmib_cont.studies.tables import are_folds
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.conditions import groups_sentence
from tmib_cont.views.heights import ENERGY, NORM, angle_names, height_column, with_heights
from tmib_cont.views.lines import copy_steps, stretches, without_slivers

CROWDED = 12  # branches; with more, the higher types are thinner and have no numbers
FLUTTERS = -1  # in place of type 0, for a point about which an oscillation grows
NOTICED_STEP = 0.02  # of the axis: a smaller change of copy is drawn as if the branch ran on
LABEL_ROOM = 0.09  # of the heights' range, above and below them: room for a branch's number
NAME_PLACES = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9])  # along a branch, the best first
# Of the heights' range: a name this far from any other branch cannot be mistaken for that branch's.
CLEAR = 0.1


def is_crowded(study: Study) -> bool:
    """Whether the sweep has so many branches that the diagram must thin and leave unnamed the lesser ones."""
    return study.tables["branches"]["branch"].nunique() > CROWDED


def draw_diagram(
    ax: Axes, study: Study, canvas: Canvas, name_of: Callable[[pd.Series], str] | None = None
) -> None:
    """Draw a sweep's branches, its chosen UEPs and its events.

    `name_of` gives a branch's label from one of its rows. By default the label is the branch's number in the
    tables.
    """
    assert study.case
    column, crowded = height_column(canvas.axis, study.case), is_crowded(study)

    def height(points: pd.DataFrame) -> pd.Series:
        return points[column] if column == ENERGY else canvas.angle(points[column])

    branches = without_slivers(study.tables["branches"])
    flutters = branches.get("flutter", False) & (branches["n_unstable"] == 0)
    branches = branches.assign(kind=branches["n_unstable"].mask(flutters, FLUTTERS), height=height(branches))
    for run in sorted(stretches(branches, "kind"), key=lambda run: run["n_unstable"].iloc[0]):
        ax.plot(run["value"], run["height"], **_branch_line(int(run["kind"].iloc[0]), crowded))
    for uep, look in palette.UEP_STYLES.items():
        band = style.line(look, solid_capstyle="butt", zorder=1 + 1 / look.width)
        for run in stretches(branches, uep) if uep in branches else ():
            if run[uep].iloc[0]:
                ax.plot(run["value"], run["height"], **band)
    events = study.tables["events"]
    special: dict[str, pd.DataFrame] = {
        EventKind.FOLD: events[are_folds(events)],
        EventKind.BRANCH_POINT: study.tables["branch_points"],
    }
    for kind, look in palette.EVENTS.items():
        if look.marker and len(points := special.get(kind, events[events["kind"] == kind])):
            mark = style.point(look)
            mark["markersize"] *= 0.7 if crowded else 1
            ax.plot(points["value"], height(with_heights(points, branches)), **mark)
    reach = branches["height"].max() - branches["height"].min()
    for step in copy_steps(branches):
        noticed = np.ptp(step["height"].to_numpy()) > NOTICED_STEP * reach
        own = _branch_line(int(step["kind"].iloc[0]), crowded)
        ax.plot(
            step["value"], step["height"], **(style.line(palette.OTHER_COPY, zorder=1) if noticed else own)
        )
    if branches["height"].isna().all():
        absent = "no stable point, so no energy" if len(branches) else "no equilibria in this range"
        ax.text(0.5, 0.5, absent, ha="center", transform=ax.transAxes)
    else:
        _name_branches(ax, branches.dropna(subset="height"), crowded, canvas, name_of)
    if len(branches) and not study.tables["equilibria"]["complete"].all():
        canvas.caption += " Other equilibria may exist."
    canvas.caption += f" {groups_sentence(study.case)}"
    ax.set_ylabel(_height_label(column, study, canvas))
    ax.margins(y=LABEL_ROOM)


def draw_event_lines(ax: Axes, study: Study) -> None:
    """Draw a vertical line at each event of a kind that has no marker."""
    for event in study.tables["events"].itertuples():
        if not (look := palette.event_style(event.kind)).marker:
            ax.axvline(event.value, zorder=1, **style.line(look))


def _height_label(column: str, study: Study, canvas: Canvas) -> str:
    """The label of the vertical axis, which shows this column."""
    assert study.case
    if column == ENERGY:
        return r"potential energy, $E_\mathrm{pot}$ (p.u.)"
    if column == NORM:
        return rf"norm of the angles, $|\delta^*|$ ({canvas.angle_unit})"
    return rf"angle of {style.literal(angle_names(study.case)[column])}, $\delta^*$ ({canvas.angle_unit})"


def _branch_line(kind: int, crowded: bool) -> dict[str, Any]:
    """The line style of a branch of this type.

    The lower types matter more, so they lie on top and stay thick.
    """
    look = palette.FLUTTERING if kind == FLUTTERS else palette.type_style(kind)
    width = look.width * (0.6 if crowded and kind > 1 else 0.8 if crowded and kind == 1 else 1)
    return style.line(look, linewidth=width, zorder=2 + 1 / (2 + kind))


def _name_branches(
    ax: Axes,
    branches: pd.DataFrame,
    crowded: bool,
    canvas: Canvas,
    name_of: Callable[[pd.Series], str] | None,
) -> None:
    """Label the branches.

    A crowded diagram labels only the stable branch and the closest or controlling UEPs.
    """
    leading = (branches["n_unstable"] == 0) | branches.filter(list(palette.UEP_STYLES)).any(axis=1)
    curves = dict(list(branches.groupby("branch")))
    for number, rows in (branches[leading] if crowded else branches).groupby("branch"):
        others = [curve for other, curve in curves.items() if other != number]
        row, side = _clearest_place(rows, others, CLEAR * np.ptp(branches["height"].to_numpy()))
        ax.annotate(
            name_of(row) if name_of else str(number),
            (row["value"], row["height"]),
            (0, side * 0.85 * canvas.small_font),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            size=canvas.small_font,
            color=palette.type_style(int(row["n_unstable"])).colour,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            zorder=4,
        )


def _clearest_place(rows: pd.DataFrame, others: list[pd.DataFrame], enough: float) -> tuple[pd.Series, int]:
    """The row of a branch, and its side (+1 for above), with the most room before another branch."""
    values = rows["value"].to_numpy()
    places = rows.iloc[np.searchsorted(values, values[0] + NAME_PLACES * np.ptp(values))]
    heights = [np.interp(places["value"], each["value"], each["height"], np.nan, np.nan) for each in others]
    gaps = np.reshape(heights, (-1, len(places), 1)) - places[["height"]].to_numpy()
    gaps = gaps * [1, -1]
    room = np.where(gaps >= 0, gaps, np.inf).min(axis=0, initial=enough)
    # A branch close behind also makes the name doubtful, though less so.
    place, below = np.unravel_index((room + 0.3 * room[:, ::-1]).argmax(), room.shape)
    return places.iloc[place], 1 - 2 * int(below)
