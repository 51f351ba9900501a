"""One disturbance: the swing curves, the energy, and for two free angles the path over the landscape."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tmib_cont.common.statuses import Status
from tmib_cont.network.machine_lists import names_in
from tmib_cont.network.nodes import nodes_of, split_by
from tmib_cont.studies.statuses import status_words
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.angle_plane import ANGLES, CRITICAL_LEVEL_LABEL, angle_labels, draw_landscape
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.wording import UNJUDGED_STATUSES, buses, unjudged_runs

MACHINE_DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)))  # a larger group is drawn as one
LATER_SWITCHING_DASHES = ((0, (6, 2)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
SIGNALS = {"v_": "terminal voltage (p.u.)", "efd_": "field voltage (p.u.)"}  # of detailed machines
PLANT_SIGNALS = {"p": "plant P (p.u.)", "q": "plant Q (p.u.)", "v": "plant voltage\n(p.u.)"}
PAST_THE_SLIP = 1.04  # a run is drawn until this multiple of its slip time; then the angles run away
TALLEST_PANELS = 7.4  # inches, which leaves room on a journal's page for the caption and the legend
SHORTEST_AXIS = 0.01  # s, for a run whose network fails at once
DEAD_VOLTAGE = 1e-6  # p.u.: a bus that never rises above this has no source
Run = tuple[Any, pd.DataFrame]  # a row of `runs`, and its part of `trajectory`


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    return {"simulation": draw_simulation}


def draw_simulation(study: Study, canvas: Canvas) -> None:
    """Draw the swing curves, the energy, the lowest bus voltage and, for two free angles, the landscape.

    Two runs each get a panel of angles. A single run gets a panel of angles and one of speeds.
    """
    trajectory, planar = study.tables["trajectory"], "landscape" in study.tables
    runs: list[Run] = [
        (
            run,
            trajectory[
                (trajectory["run"] == run.run) & ~(trajectory["time"] > PAST_THE_SLIP * run.slip_time)
            ],
        )
        for run in study.tables["runs"].itertuples()
    ]
    if "efd_1" in trajectory or not study.column_names:
        return _draw_detailed(study, runs, canvas)
    with_voltages, two_columns = "bus_voltages" in study.tables, planar and not canvas.narrow
    axes = _classical_panels(canvas, planar, with_voltages)
    curves = (
        [(run, "delta_") for run in runs] if len(runs) > 1 else [(runs[0], "delta_"), (runs[0], "omega_")]
    )
    for ax, (run, prefix) in zip(axes, curves, strict=False):
        _swings(ax, study, run, prefix, canvas)
    if len(axes) > 2:
        _energy(axes[2], study, runs)
    if planar and len(axes) > 3:
        _landscape(axes[3], study, runs, canvas)
    for ax in (voltages := axes[3 + planar :]):
        for run, path in runs:
            ax.plot(*_lowest_voltage(study, run, path), **_run_line(run, study))
        ax.set_ylabel("lowest bus\nvoltage (p.u.)")
    in_time = [*axes[:3], *voltages]
    for ax in in_time:
        ax.set_xlim(0, max(path["time"].iloc[-1] for _, path in runs))
    for ax in in_time if two_columns else [axes[:3][-1], *voltages] if planar else in_time[-1:]:
        ax.set_xlabel("time (s)")


def _classical_panels(canvas: Canvas, planar: bool, with_voltages: bool) -> list[Axes]:
    """Lay out two panels of swings and one of energy, then any for the landscape and for the voltage."""
    if not planar or canvas.narrow:
        heights = [1.0, 1.0, 1.0, *([1.8] if planar else []), *([0.8] if with_voltages else [])]
        height = min(sum(heights) * (1.5 if canvas.narrow else 1.8), TALLEST_PANELS)
        return canvas.panels(len(heights), 1, height, height_ratios=heights)
    if not with_voltages:
        return canvas.panels(2, 2, 5.2, height_ratios=[1, 1.25])
    axes = canvas.panels(3, 2, 6.7, 5, height_ratios=[1, 1.25, 0.55])
    if canvas.given is None and (grid := axes[-1].get_gridspec()):
        axes[-1].set_subplotspec(grid[2, :])
    return axes


def _lowest_voltage(study: Study, run: Any, path: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the times of a run's drawn `path`, and the lowest voltage of any bus at each.

    A bus that has no voltage once the fault is cleared was cut off by the trip, and is left out.
    """
    table = study.tables["bus_voltages"]
    table = table[(table["run"] == run.run) & (table["time"] <= path["time"].iloc[-1])]
    voltages = table.filter(regex=r"^bus_\d+$")
    cleared = voltages[table["time"] > max(_switchings(study, run).values())]
    live = voltages.loc[:, cleared.max() > DEAD_VOLTAGE] if len(cleared) else voltages
    return table["time"], live.min(axis=1)


def _draw_detailed(study: Study, runs: Sequence[Run], canvas: Canvas) -> None:
    """Draw a column for each run of a detailed study.

    Its panels show the angles, the machines' voltages and field voltages, and any plants' P, Q and voltage.
    """
    columns = study.tables["trajectory"].filter(regex="^plant_").columns
    has_angles = study.column_names or any(name.endswith("_delta") for name in columns)
    rows = [
        *(["delta_"] if has_angles else []),
        *(SIGNALS if study.column_names else ()),
        *(PLANT_SIGNALS if len(columns) else ()),
    ]
    height = min(len(rows) * (4.6 if canvas.narrow else 5.6) / 3, TALLEST_PANELS)
    axes = canvas.panels(len(rows), len(runs), height, sharex="col")
    for ax, (run, prefix) in zip(axes, ((run, prefix) for prefix in rows for run in runs), strict=False):
        ax.set_xlim(0, run[1]["time"].iloc[-1] or SHORTEST_AXIS)
        if prefix in PLANT_SIGNALS:
            _plants(ax, run[1], prefix, canvas)
            _mark_switchings(ax, study, run[0])
            ax.set_ylabel(PLANT_SIGNALS[prefix])
            continue
        _swings(ax, study, run, prefix, canvas)
        if prefix == "delta_":
            _plants(ax, run[1], "delta", canvas)
        if prefix == "efd_" and len(columns):
            ax.set_ylabel("field voltage\n(p.u.)")
        if prefix == "v_" and "bus_voltages" in study.tables:
            ax.plot(*_lowest_voltage(study, *run), **style.line(palette.LOWEST_VOLTAGE))
            ax.set_ylabel("voltage (p.u.)")
    for ax in axes[-len(runs) :]:
        ax.set_xlabel("time (s)")


def _plants(ax: Axes, path: pd.DataFrame, signal: str, canvas: Canvas) -> None:
    """Draw one signal of every plant that has it. Many plants share one label."""
    names = [name.removeprefix("plant_").removesuffix("_p") for name in path.filter(regex="^plant_.*_p$")]
    few = len(names) <= len(MACHINE_DASHES)
    for place, name in enumerate(names):
        if (values := path.get(f"plant_{name}_{signal}")) is not None:
            label = style.literal(f"plant {name}") if few else f"{len(names)} plants"
            drawn = style.line(
                palette.PLANTS, label=label, linewidth=palette.PLANTS.width * (1 if few else 0.6)
            )
            drawn["linestyle"] = MACHINE_DASHES[place if few else 0]
            ax.plot(path["time"], canvas.angle(values.to_numpy()) if signal == "delta" else values, **drawn)


def _swings(ax: Axes, study: Study, shown: Run, prefix: str, canvas: Canvas) -> None:
    """Draw one quantity of every machine against time. `prefix` starts the names of its columns."""
    assert study.case
    (run, path), names = shown, study.column_names
    # If no run slips, the critical machines are those that would slip first.
    critical = names_in(
        study.tables["runs"]["critical_machines"].iloc[-1] or study.facts["critical_machines"]
    )
    if study.case.has_groups:
        leaving = {k for k, name in enumerate(study.case.machine_names) if name in critical}
        critical = [
            name for name, x in zip(names, nodes_of(study.case).members, strict=False) if leaving >= set(x)
        ]
    # A machine that the trip leaves alone runs off any scale.
    joined = {k for island in split_by(study.case, study.case.fault).islands for k in island}
    drawn_at_all = [k for k in range(len(names)) if study.case.has_groups or k in joined]
    values = path[[f"{prefix}{k}" for k in range(1, len(names) + 1)]].to_numpy()
    values = values if prefix in SIGNALS else canvas.angle(values)
    for is_critical, look in ((True, palette.CRITICAL_MACHINES), (False, palette.OTHER_MACHINES)):
        group = [k for k in drawn_at_all if (names[k] in critical) == is_critical]
        labels = _machine_labels([names[k] for k in group], is_critical, canvas)
        for place, (k, label) in enumerate(zip(group, labels, strict=True)):
            few = len(group) <= len(MACHINE_DASHES)
            drawn = style.line(
                look, label=label, zorder=2 + is_critical, linewidth=look.width * (1 if few else 0.6)
            )
            drawn["linestyle"] = MACHINE_DASHES[place * few]
            ax.plot(path["time"], values[:, k], **drawn)
    _mark_switchings(ax, study, run)
    later = math.isfinite(run.slip_time) and run.clearing_time < study.facts["tau"]
    if later:
        look = palette.LATER_SWING
        ax.axvspan(
            0.9 * run.slip_time, path["time"].iloc[-1], color=look.colour, lw=0, zorder=0, label=look.label
        )
    if prefix == "delta_":
        status = study.tables["metrics"]["status"].iloc[0] if "metrics" in study.tables else Status.OK
        if math.isfinite(run.slip_time):
            verdict = f"slips at {run.slip_time:.2f} s{' (later swing)' if later else ''}"
        elif unjudged_runs(study)[run.Index]:
            verdict = "not judged"
        elif status in (*UNJUDGED_STATUSES, Status.UNSTABLE):
            verdict = f"no slip,\nbut {status_words(status)}"
        else:
            verdict = "holds"
        ax.set_title(f"cleared at {run.clearing_time:.4f} s: {verdict}", fontsize=canvas.small_font + 0.5)
    labels_by_prefix = {"delta_": f"angle ({canvas.angle_unit})", "omega_": f"speed ({canvas.angle_unit}/s)"}
    ax.set_ylabel((labels_by_prefix | SIGNALS)[prefix])


def _switchings(study: Study, run: Any) -> dict[str, float]:
    """Return the times of a run's switchings, by their names in the legend."""
    if (table := study.tables.get("switchings")) is None:
        return {palette.CLEARING.label: run.clearing_time}
    own = table[table["run"] == run.run]
    return dict(zip(own["switching"], own["time"], strict=True))


def _mark_switchings(ax: Axes, study: Study, run: Any) -> None:
    """Draw a vertical line at each switching. Each kind has its own dashes."""
    for place, (name, time) in enumerate(_switchings(study, run).items()):
        line = style.line(palette.CLEARING, label=name)
        if place:
            line["linestyle"] = LATER_SWITCHING_DASHES[place - 1]
        ax.axvline(time, **line)


def _machine_labels(names: Sequence[str], critical: bool, canvas: Canvas) -> list[str]:
    """Return a legend's label for each machine. Many machines share one label, and '_' hides the rest."""
    if len(names) <= len(MACHINE_DASHES):
        return [style.literal(f"bus {name}{' (critical)' * critical}") for name in names]
    together = (
        f"critical: {buses(names, 5 if canvas.narrow else 12)}"
        if critical
        else f"{len(names)} other machines"
    )
    return [style.literal(together)] + ["_"] * (len(names) - 1)


def _run_line(run: Any, study: Study) -> dict[str, Any]:
    """Return the style of a run's line.

    A run that slips only in a later swing is solid, to tell it from the run that is cleared after τ.
    """
    drawn = style.line(
        palette.HOLDS if run.stable else palette.SLIPS, label=f"cleared at {run.clearing_time:.4f} s"
    )
    return drawn | {"linestyle": "-"} if run.clearing_time < study.facts["tau"] else drawn


def _energy(ax: Axes, study: Study, runs: Sequence[Run]) -> None:
    """Draw each run's energy above the pre-fault point, so that the critical level stands at the margin."""
    start, levels = runs[0][1]["potential"].iloc[0], [0.0]
    ax.set_ylabel("energy gained (p.u.)")
    if math.isnan(start):
        ax.text(0.5, 0.5, "no stable point, so no energy", ha="center", transform=ax.transAxes)
        ax.set_yticks([])
        return
    for run, path in runs:
        total = path["kinetic"] + path["potential"] - start
        ax.plot(path["time"], total, **_run_line(run, study))
        _mark_switchings(ax, study, run)
        # A run that slips gains or loses energy without bound.
        bounded = total if run.stable else total[path["time"] <= (run.clearing_time + run.slip_time) / 2]
        levels += [bounded.min(), bounded.max()]
    if math.isfinite(critical := study.facts["critical_energy"] - start):
        ax.axhline(critical, **style.metric_line("critical_energy", label=CRITICAL_LEVEL_LABEL))
        levels.append(critical)
    if (spread := np.ptp(levels)) > 0:
        ax.set_ylim(min(levels) - 0.05 * spread, max(levels) + 0.25 * spread)


def _landscape(ax: Axes, study: Study, runs: Sequence[Run], canvas: Canvas) -> None:
    """Draw each run's path over the contours of the potential energy."""
    assert study.case
    names, reference = nodes_of(study.case).names, study.facts["reference"]

    def in_plane(table: pd.DataFrame) -> pd.DataFrame:
        """Put the two plotted angles in the table. With no infinite bus they are taken from the reference."""
        angles = table[study.tables["landscape"].filter(regex="^delta_").columns].to_numpy()
        if reference:
            angles = np.delete(angles - angles[:, [names.index(reference)]], names.index(reference), axis=1)
        return table.assign(**dict(zip(ANGLES, angles.T, strict=True)))

    grid = in_plane(study.tables["landscape"])
    side = math.isqrt(len(grid))
    surface = [grid[name].to_numpy().reshape(side, side) for name in (*ANGLES, "potential")]
    draw_landscape(ax, surface, study.facts["critical_energy"], in_plane(study.tables["equilibria"]), canvas)
    for run, path in runs:
        angles, during = canvas.angle(in_plane(path)[ANGLES].to_numpy()), path["time"] <= run.clearing_time
        ax.plot(*angles[path["time"] >= run.clearing_time].T, **_run_line(run, study))
        if run.clearing_time > 0:
            ax.plot(*angles[during].T, zorder=4, **style.line(palette.FAULT_ON_STYLE))
    ax.plot(*angles[0], **style.point(palette.PRE_FAULT))
    ax.set(
        **angle_labels(
            [f"{name} from bus {reference}" if reference else name for name in names if name != reference],
            canvas,
        )
    )
