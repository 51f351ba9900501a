"""Eigenvalues and a mode's shape; root loci, damping and orbits along a parameter; the stable region."""

from collections.abc import Callable
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from tmib_cont.continuation.events import EventKind
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.palette import INK, LineStyle
from tmib_cont.views.wording import settings_sentence, varied_names

STABLE_COLOUR, UNSTABLE_COLOUR = palette.TYPE_STYLES[0].colour, palette.TYPE_STYLES[1].colour
DECAYS = LineStyle("does not grow", STABLE_COLOUR, marker="x-thin")
GROWS = LineStyle("grows", UNSTABLE_COLOUR, marker="circle")
HOPF_STYLE = LineStyle("Hopf point", INK, marker="square", hollow=True)
ACROSS = {
    EventKind.LIMIT: LineStyle("limiter switches", "#4D4D4D", (1, 2)),
    EventKind.FOLD: LineStyle("fold", INK, (6, 2, 1, 2)),
    EventKind.BRANCH_POINT: LineStyle("branch point", INK, (2, 2)),
}
GUIDE = LineStyle("5 % damping", "#8A8A8A", (4, 2), width=0.6)
STEADY_STYLES = {
    True: LineStyle("stable steady state", INK),
    False: LineStyle("unstable steady state", INK, (4, 1.6)),
}
ORBITS = {
    True: LineStyle("stable orbit", STABLE_COLOUR, marker="circle"),
    False: LineStyle("unstable orbit", UNSTABLE_COLOUR, marker="circle", hollow=True),
}
ORBIT_POINTS = {
    "fold": LineStyle("fold of orbits", INK, marker="diamond", hollow=True),
    "period_doubling": LineStyle("period doubling", INK, marker="pentagon", hollow=True),
    "torus": LineStyle("torus", INK, marker="hexagon", hollow=True),
    "limit": LineStyle("orbit touches a limit", "#4D4D4D", marker="triangle-down", hollow=True),
}
REGIONS = {"stable": "#CFE6F5", "not followed": "#E0E0E0"}
GOOD_DAMPING = 0.05
MOST_FOLLOWED, MOST_SHAPES = 4, 12
WELL_DAMPED = 0.2  # the view holds the modes with less damping than this


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    varied = len(varied_names(study.options.get("vary")))
    if varied == 2:
        return {"hopf_curves": draw_plane}
    return {"root_locus": draw_along} if varied else {"modes": draw_point}


def _panels(study: Study, canvas: Canvas, count: int) -> list[Axes]:
    """Set the caption of a figure of modes, and return `count` panels for it."""
    canvas.caption = canvas.caption and f"{study.summary[study.heading]} {settings_sentence(study)}".rstrip()
    return (
        canvas.panels(count, 1, 2.3 * count)
        if canvas.narrow
        else canvas.panels(1, count, 2.9 + 0.9 * (count == 1))
    )


def _complex_plane(ax: Axes, shown: pd.DataFrame) -> None:
    """Set up the complex plane so that it just holds the modes `shown`. Fast real modes fall outside it."""
    top = 1.12 * max(shown["imag"].max(), 0.1)
    left = min(1.25 * shown["real"].min(), -1.5 * GOOD_DAMPING * top)
    right = max(1.25 * shown["real"].max(), -0.15 * left)
    ax.axvline(0, color=INK, linewidth=0.6)
    ax.plot([0, -top * np.tan(np.arcsin(GOOD_DAMPING))], [0, top], **style.line(GUIDE))
    ax.set(xlim=(left, right), ylim=(-0.04 * top, top), xlabel="Re λ (1/s)", ylabel="Im λ (rad/s)")


def draw_point(study: Study, canvas: Canvas) -> None:
    """Draw the eigenvalues at one operating point, and the shape of the least damped oscillation."""
    axes, modes, shape = _panels(study, canvas, 2), study.tables["modes"], study.tables["mode_shape"]
    _complex_plane(axes[0], modes[(modes["damping_ratio"] < WELL_DAMPED) | (modes.index < 2)])
    for look, rows in ((DECAYS, modes[modes["real"] <= 0]), (GROWS, modes[modes["real"] > 0])):
        if len(rows):
            axes[0].plot(rows["real"], rows["imag"], **style.point(look))
    for ax in axes[1:]:
        leading = shape.sort_values("magnitude", ascending=False).head(MOST_SHAPES).sort_index()
        # A bar's sign says whether the machine swings with the largest swing or against it.
        places, along = np.arange(len(leading)), leading["magnitude"] * np.cos(leading["phase"])
        ax.barh(places, along, color=STABLE_COLOUR, height=0.6, label="speed, in phase with the largest")
        ax.plot(
            leading["participation"],
            places,
            **style.point(LineStyle("participation", INK, marker="diamond", hollow=True)),
        )
        ax.axvline(0, color=INK, linewidth=0.6)
        ax.set_yticks(places, [style.literal(name) for name in leading["machine"]])
        frequency = modes["frequency"][modes["imag"] > 0].head(1).tolist()
        label = f"shape of the {frequency[0]:.2f} Hz mode" if frequency else "no mode oscillates"
        ax.set(
            xlim=(-1.08, 1.08), ylim=(max(len(places), 1) - 0.4, -0.6), xlabel=label, ylabel="machine at bus"
        )


def draw_along(study: Study, canvas: Canvas) -> None:
    """Draw the root loci and damping ratios along one parameter, and the orbits if there are any."""
    with_orbits = len(study.tables.get("cycles", ())) > 0
    axes, modes, events = (
        _panels(study, canvas, 2 + with_orbits),
        study.tables["modes"],
        study.tables["events"],
    )
    label = style.axis_label(study.facts["parameter"], study.facts["unit"])
    hopfs, swings = events[events["kind"] == EventKind.HOPF], modes[(modes["imag"] > 0) | (modes["real"] > 0)]
    least = swings.groupby("mode")["damping_ratio"].min().sort_values(kind="stable").head(MOST_FOLLOWED)
    followed = least.index[(least < WELL_DAMPED) | (np.arange(len(least)) == 0)]
    _complex_plane(axes[0], swings[swings["mode"].isin(followed)] if len(followed) else modes)
    others = modes[~modes["mode"].isin(followed)]
    axes[0].plot(
        others["real"],
        others["imag"],
        ".",
        color=palette.OTHER_MACHINES.colour,
        markersize=1.5,
        label="other modes",
    )
    for number, look in zip(followed, cycle(palette.TYPE_STYLES), strict=False):
        rows = modes[modes["mode"] == number]
        named = rows.loc[rows["damping_ratio"].idxmin()]
        drawn = style.line(look, label=f"{named.frequency:.2f} Hz mode")
        axes[0].plot(rows["real"], rows["imag"], **drawn)
        axes[0].plot(*rows[["real", "imag"]].iloc[-1], "o", color=look.colour, markersize=3.5)
        for ax in axes[1:2]:
            ax.plot(rows["value"], 100 * rows["damping_ratio"], **drawn)
    axes[0].plot([], [], "o", color="#4D4D4D", markersize=3.5, label="at the highest value")
    if len(hopfs):
        axes[0].plot(0 * hopfs["imag"], hopfs["imag"], **style.point(HOPF_STYLE))
    for ax in axes[1:2]:
        ax.axhline(0, color=INK, linewidth=0.6)
        ax.axhline(100 * GOOD_DAMPING, **style.line(GUIDE))
        if len(hopfs):
            ax.plot(hopfs["value"], 0 * hopfs["value"], **style.point(HOPF_STYLE))
        for event in events[events["kind"] != EventKind.HOPF].itertuples():
            look = ACROSS.get(event.kind) or palette.event_style(event.kind)
            ax.axvline(event.value, **style.line(look, linewidth=1.0))
        ax.set_ylim(top=min(ax.get_ylim()[1], 200 * max([WELL_DAMPED, *least.head(1)])))
        ax.set(xlabel=label, ylabel="damping ratio (%)")
    for ax in axes[2:]:
        _orbits(ax, study, canvas)
        ax.set_xlabel(label)


def _orbits(ax: Axes, study: Study, canvas: Canvas) -> None:
    """Draw each orbit's extreme angles around the steady angle, for the machine that swings most."""
    cycles, steady, events = (study.tables[name] for name in ("cycles", "steady_states", "events"))
    swing = cycles.filter(regex="^max_").to_numpy() - cycles.filter(regex="^min_").to_numpy()
    machine = int(swing.max(axis=0).argmax())
    column, hopfs = f"delta_{machine + 1}", events[events["branch_2"].notna()]
    values, angles = steady["value"].to_numpy(), canvas.angle(steady[column].to_numpy())
    holds = np.maximum(steady["n_unstable"].to_numpy()[1:], steady["n_unstable"].to_numpy()[:-1]) == 0
    reach = np.r_[cycles["value"], hopfs["value"]]
    room = 0.4 * np.ptp(reach) or 0.01 * np.ptp(values)
    low, high = max(reach.min() - room, values[0]), min(reach.max() + room, values[-1])
    for stable, look in STEADY_STYLES.items():
        if (own := (holds == stable) & (values[1:] > low) & (values[:-1] < high)).any():
            ax.plot(
                values, np.where(np.r_[own, False] | np.r_[False, own], angles, np.nan), **style.line(look)
            )
    for end in (f"min_{column}", f"max_{column}"):
        for hopf in hopfs.to_dict("records"):
            rows = cycles[cycles["branch"] == hopf["branch_2"]]
            path = np.r_[hopf["value"], rows["value"]], canvas.angle(np.r_[hopf[column], rows[end]])
            ax.plot(*path, color=palette.OTHER_MACHINES.colour, linewidth=0.6)
        marks = [(look, cycles["stable"] == stable, {"markersize": 3.2}) for stable, look in ORBITS.items()]
        marks += [(look, cycles["point"] == kind, {}) for kind, look in ORBIT_POINTS.items()]
        for look, chosen, size in marks:
            if chosen.any():
                ax.plot(
                    cycles["value"][chosen], canvas.angle(cycles[end][chosen]), **style.point(look, **size)
                )
    ax.plot(hopfs["value"], canvas.angle(hopfs[column]), **style.point(HOPF_STYLE))
    assert study.case is not None
    names = study.case.machine_names
    where = f"at bus {style.literal(names[machine])}" if machine < len(names) else "of a grid-forming plant"
    ax.set_xlim(low, high)
    ax.set_ylabel(f"δ {where} ({canvas.angle_unit})")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=4)


def draw_plane(study: Study, canvas: Canvas) -> None:
    """Draw the stable region in the plane of two parameters, with the curves of Hopf points."""
    ax, grid, side = _panels(study, canvas, 1)[0], study.tables["stability"], study.options["points"]
    x, y, damping = (
        grid[name].to_numpy().reshape(side, side) for name in ("value_1", "value_2", "damping_ratio")
    )
    if np.isnan(damping).any():
        ax.set_facecolor(REGIONS["not followed"])
        canvas.keys.append(Patch(facecolor=REGIONS["not followed"], label="not followed"))
    ax.contourf(x, y, damping, levels=[-2, 0, 2], colors=["white", REGIONS["stable"]])
    canvas.keys.append(Patch(facecolor=REGIONS["stable"], label="stable"))
    canvas.keys.append(Patch(facecolor="white", edgecolor="0.4", linewidth=0.5, label="unstable"))
    if np.nanmin(damping) < GOOD_DAMPING < np.nanmax(damping):
        ax.contour(
            x, y, damping, levels=[GOOD_DAMPING], colors=GUIDE.colour, linewidths=GUIDE.width, linestyles="--"
        )
        ax.plot([], [], **style.line(GUIDE))
    for _, curve in study.tables["hopf_curves"].groupby("curve"):
        bounds = curve["bounds_stability"].to_numpy()
        if not bounds.all():
            look = LineStyle("Hopf curve, already unstable", UNSTABLE_COLOUR, (4, 1.6), width=0.9)
            ax.plot(curve["value_1"], curve["value_2"], **style.line(look))
        if bounds.any():
            ax.plot(
                curve["value_1"], curve["value_2"].where(bounds), **style.line(LineStyle("Hopf curve", INK))
            )
    own = study.facts["own_values"]
    if x.min() <= own[0] <= x.max() and y.min() <= own[1] <= y.max():
        ax.plot(*own, **style.point(palette.PRE_FAULT, label="the case as it stands", clip_on=False))
    first, second = map(style.axis_label, study.facts["parameters"], study.facts["units"])
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), xlabel=first, ylabel=second)
