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
from tmib_cont.views.canvas import POINTS_PER_INCH, Canvas
from tmib_cont.views.conditions import groups_sentence
from tmib_cont.views.heights import ENERGY, NORM, angle_names, height_column, with_heights
from tmib_cont.views.lines import copy_steps, stretches, without_slivers

CROWDED = 12  # branches; with more, the higher types are thinner and have no numbers
FLUTTERS = -1  # in place of type 0, for a point about which an oscillation grows
NO_TYPE = -2  # in place of the type, for a point beyond the singular surface
TICK_SPACING = 0.025  # of the panel's diagonal, between the marks of the low-voltage law
NOTICED_STEP = 0.02  # of the axis: a smaller change of copy is drawn as if the branch ran on
LABEL_ROOM = 0.09  # of the heights' range, above and below them: room for a branch's number
NAME_PLACES = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9])  # along a branch, the best first
NAME_SIDES = np.array([[0, 1], [0, -1], [-1, 0], [1, 0], [-0.8, 0.8], [0.8, -0.8], [0.8, 0.8], [-0.8, -0.8]])
NAME_OFFSET = 0.95  # font sizes from a branch to the centre of its name
CLEAR = 2.0  # font sizes: a name this far from any other branch cannot be mistaken for that branch's
LINE_POINTS = 150  # stand for a line, when the room beside it is measured


def is_crowded(study: Study) -> bool:
    """Return whether the sweep has so many branches that the diagram must thin and leave unnamed the lesser
    ones.
    """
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
    types = branches["n_unstable"].fillna(NO_TYPE).astype(int)
    flutters = branches.get("flutter", False) & (types == 0)
    branches = branches.assign(kind=types.mask(flutters, FLUTTERS), height=height(branches))
    for run in sorted(stretches(branches, "kind"), key=lambda run: max(run["kind"].iloc[0], 0)):
        ax.plot(run["value"], run["height"], **_branch_line(int(run["kind"].iloc[0]), crowded))
    mark_low_voltage_law(ax, branches)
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
        _name_branches(ax, branches.dropna(subset="height"), events, crowded, canvas, name_of)
    if len(branches) and not study.tables["equilibria"]["complete"].all():
        canvas.caption += " Other equilibria may exist."
    canvas.caption += f" {groups_sentence(study.case)}"
    ax.set_ylabel(_height_label(column, study, canvas))
    ax.margins(y=LABEL_ROOM)


def mark_low_voltage_law(ax: Axes, branches: pd.DataFrame) -> None:
    """Draw ticks across the branches, at their `height`, wherever some load follows the low-voltage law."""
    ticks = style.point(palette.LOW_VOLTAGE_LAW, markevery=TICK_SPACING, markeredgewidth=0.5, zorder=3)
    for run in stretches(branches, "low_voltage_law") if "low_voltage_law" in branches else ():
        if run["low_voltage_law"].iloc[0] and len(run := run.dropna(subset="height")):
            ax.plot(run["value"], run["height"], **ticks)


def draw_event_lines(ax: Axes, study: Study) -> None:
    """Draw a vertical line at each event of a kind that has no marker."""
    for event in study.tables["events"].itertuples():
        if not (look := palette.event_style(event.kind)).marker:
            ax.axvline(event.value, zorder=1, **style.line(look))


def _height_label(column: str, study: Study, canvas: Canvas) -> str:
    """Return the label of the vertical axis, which shows this column."""
    assert study.case
    if column == ENERGY:
        return r"potential energy, $E_\mathrm{pot}$ (p.u.)"
    if column == NORM:
        return rf"norm of the angles, $|\delta^*|$ ({canvas.angle_unit})"
    return rf"angle of {style.literal(angle_names(study.case)[column])}, $\delta^*$ ({canvas.angle_unit})"


def _branch_look(kind: int) -> palette.LineStyle:
    return {FLUTTERS: palette.FLUTTERING, NO_TYPE: palette.BEYOND_SURFACE}.get(kind) or palette.type_style(
        kind
    )


def _branch_line(kind: int, crowded: bool) -> dict[str, Any]:
    """Return the line style of a branch of this type.

    The lower types matter more, so they lie on top and stay thick.
    """
    look = _branch_look(kind)
    width = look.width * (0.6 if crowded and kind > 1 else 0.8 if crowded and kind == 1 else 1)
    return style.line(look, linewidth=width, zorder=2 + 1 / (3 + kind))


def _name_branches(
    ax: Axes,
    branches: pd.DataFrame,
    events: pd.DataFrame,
    crowded: bool,
    canvas: Canvas,
    name_of: Callable[[pd.Series], str] | None,
) -> None:
    """Label each branch where its name is clear of the lines, of the other names and of the frame.

    A crowded diagram labels only the stable branch and the closest or controlling UEPs.
    """
    leading = branches["kind"].isin([0, FLUTTERS]) | branches.filter(list(palette.UEP_STYLES)).any(axis=1)
    points = branches[["value", "height"]].to_numpy(dtype=float)
    panel = np.array(ax.bbox.size) / ax.figure.dpi * POINTS_PER_INCH / canvas.small_font
    extent = panel / [1, 1 + 2 * LABEL_ROOM]
    # From here on, x and y are places in the panel, in font sizes.
    scale = extent / np.maximum(np.ptp(points, axis=0), 1e-9)
    branches = branches.assign(**dict(zip("xy", ((points - points.min(axis=0)) * scale).T, strict=True)))
    curves = [(run["branch"].iloc[0], _evenly_spaced(run)) for run in stretches(branches, "branch")]
    has_line = [not palette.event_style(kind).marker for kind in events["kind"]]
    uprights = np.r_[0, extent[0], (events["value"].to_numpy()[has_line] - points[:, 0].min()) * scale[0]]
    for number, rows in (branches[leading] if crowded else branches).groupby("branch"):
        values = rows["value"].to_numpy()
        places = rows.iloc[np.searchsorted(values, values[0] + NAME_PLACES * np.ptp(values))]
        centres = places[["x", "y"]].to_numpy()[:, None] + NAME_OFFSET * NAME_SIDES
        own, others = (
            _distances(centres, [curve for owner, curve in curves if (owner == number) == is_own])
            for is_own in (True, False)
        )
        overprinted = np.minimum(np.minimum(own, others), np.abs(centres[..., :1] - uprights).min(axis=2))
        room = 4 * np.minimum(overprinted, 0.85 * NAME_OFFSET) + np.minimum(others, CLEAR)
        room[(np.abs(centres - extent / 2) > (panel - 1) / 2).any(axis=2)] -= CLEAR  # on or past the frame
        place, side = np.unravel_index(room.argmax(), room.shape)
        curves.append((None, centres[place, side][None]))
        row = places.iloc[place]
        ax.annotate(
            name_of(row) if name_of else str(number),
            (row["value"], row["height"]),
            tuple(NAME_OFFSET * canvas.small_font * NAME_SIDES[side]),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            size=canvas.small_font,
            color=_branch_look(int(row["kind"])).colour,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            zorder=4,
        )


def _evenly_spaced(run: pd.DataFrame) -> np.ndarray:
    """Points at equal distances along the line through the columns `x` and `y`."""
    line = run[["x", "y"]].to_numpy()
    along = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
    return np.column_stack(
        [np.interp(np.linspace(0, along[-1], LINE_POINTS), along, each) for each in line.T]
    )


def _distances(centres: np.ndarray, curves: list[np.ndarray]) -> np.ndarray:
    """Return how far each of the `centres`, shape (places, sides, 2), is from the nearest point of the
    curves.
    """
    points = np.vstack([np.empty((0, 2)), *curves])
    return np.linalg.norm(centres[:, :, None] - points, axis=-1).min(axis=2, initial=np.inf)
