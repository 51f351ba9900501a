"""One disturbance in time: at a given clearing time, or on either side of the critical one."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import Effort, assess
from tmib_cont.clearing.energy import kinetic_energy
from tmib_cont.clearing.motor_stalls import has_motors, motor_speeds, stalls_in
from tmib_cont.clearing.search import RESOLUTION, search_clearing_time
from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import Analysis
from tmib_cont.common.statuses import Status
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case
from tmib_cont.network.machine_lists import listed
from tmib_cont.network.nodes import Nodes, nodes_of
from tmib_cont.network.reduction import Contingency, ReducedSystem, coi_weights_of, contingencies
from tmib_cont.network.sequences import check_backup_time, switching_words
from tmib_cont.network.solution.force import with_reference
from tmib_cont.network.steady_state import NONE_WITHIN_LIMITS, operating_point
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.simulator import Simulator, Trajectory
from tmib_cont.simulation.trajectory import switching_times
from tmib_cont.simulation.trials import StabilityCriterion
from tmib_cont.studies.answers import as_sentence, clearing_clause, print_alike
from tmib_cont.studies.bus_voltages import bus_voltage_table
from tmib_cont.studies.caveats import (
    grouping_warnings,
    moved_limit_warnings,
    safety_warnings,
    simulation_warnings,
    stall_warning,
    unstable_warning,
)
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.plant_outputs import plant_columns
from tmib_cont.studies.statuses import EXPLANATIONS
from tmib_cont.studies.study import Study, describe
from tmib_cont.studies.tables import angle_columns, equilibrium_table, machine_angles

SAMPLE_STEP = 0.005  # s: about a hundred samples in the fastest swing
MOST_SAMPLES = 6_000  # beyond 30 s the samples are further apart; the integration is as tight
# τ is known to RESOLUTION, and the first clearing times that fail may be a thin sliver, so nearest first.
BESIDE_TAU = RESOLUTION * np.array([2, 1, 0.5, 5, 10])
PLANTS_WINDOW = 3.0  # s after the last switching, where no machine's swing sets the length of a run
LANDSCAPE_POINTS = 81  # along each side of the landscape
GRID_BORDER = 0.7  # rad, beyond the equilibria


def simulation_study(
    case: Case, clearing_time: float | None, until: float | None, analysis: Analysis
) -> Study:
    check_backup_time(case.fault.primary_time, clearing_time)
    (contingency,) = contingencies(case)
    if not case.finite_machines:
        return _plants_alone(case, contingency, clearing_time, until, analysis)
    # A detailed run at the given time is followed until it settles, like those that find τ.
    protection = clearing_time if analysis.detailed else None
    assessment = replace(assess([contingency], analysis), effort=Effort.EVERYTHING, protection=protection)
    system, simulator, nodes = assessment.whole, assessment.simulator, nodes_of(case)
    if not system.solved.all():
        if operating_point(Grid(case)).beyond_limits[0]:
            raise InputError(f"There is no state to start from. The power flow {NONE_WITHIN_LIMITS}")
        raise InputError(f"There is no state to start from. {EXPLANATIONS[Status.NO_POWER_FLOW]}")
    landscape, columns = assessment.landscape, metric_columns(assessment)
    if not simulator.solved.all():
        raise InputError(" ".join(safety_warnings(columns, analysis, case=case)))
    metrics = pd.DataFrame(columns)
    found = metrics.iloc[0]
    after = analysis.window or float(found["window"])
    tau = float(found["tau"])
    clearings, reach = (
        ([clearing_time], 0.0)
        if clearing_time is not None
        else _beside(simulator, tau, after, analysis.longest)
    )
    end = _end(case, switching_times(simulator, clearings[-1])[-1], until, after, reach)

    paths, runs, framed, voltages = [], [], [], []
    for number, clearing in enumerate(clearings, 1):
        times, motion = _run(simulator, clearing, end)
        voltages.append(bus_voltage_table(contingency, analysis, simulator, number, times, motion))
        of_nodes = _of_nodes(system, nodes, motion, len(simulator.names))
        shown, count = (of_nodes, len(nodes.names)) if case.has_groups else (motion, system.machines)
        path = {"time": times, **_curves(shown, count), **_energies(landscape, of_nodes), "run": number}
        devices = plant_columns(motion, simulator.names) | motor_speeds(motion.device_signals)
        paths.append(pd.DataFrame(path | _signals(shown) | devices))
        # The landscape frames a stable run whole, and of any other the fault-on path until it slips.
        slips = not math.isnan(motion.slip_time)
        framed.append(of_nodes.angle[times <= (min(clearing, motion.slip_time) if slips else end)])
        runs.append({"run": number, **_verdict(simulator, clearing, times, motion, end)})
    tables = {
        "trajectory": pd.concat(paths, ignore_index=True),
        "runs": pd.DataFrame(runs),
        "metrics": metrics,
        "equilibria": equilibrium_table(landscape, landscape.equilibria.delta, {}),
    }
    if not analysis.detailed and nodes.free_angles == 2 and np.isfinite(landscape.sep).all():
        tables["landscape"] = _grid(landscape, np.vstack(framed))
    tables["bus_voltages"] = pd.concat(voltages, ignore_index=True)
    if case.fault.is_sequence:
        tables["switchings"] = _switching_table(case, simulator, clearings)
    facts = {
        "tau": tau,
        "critical_energy": float(found["critical_energy"]),
        "critical_machines": found["critical_machines"],
        "reference": "" if nodes.has_infinite_bus else nodes.names[landscape.system.coi_weights[0].argmax()],
    }
    warnings = (
        *safety_warnings(columns, analysis, case=case),
        *_run_warnings(runs, found),
        *grouping_warnings(columns, analysis),
        *simulation_warnings(landscape, found["status"]),
    )
    about_tau, about_runs = _about_tau(found, case, analysis.longest), list(map(_sentence, runs))
    answer, *evidence = [about_tau, *about_runs] if clearing_time is None else [*about_runs, about_tau]
    summary = (answer, describe(case), *evidence)
    return Study("simulate", case, tables, summary=summary, warnings=warnings, facts=facts, heading=1)


def _beside(simulator: Simulator, tau: float, after: float, longest: float) -> tuple[list[float], float]:
    """Return the clearing times just under and just over τ, and how long the runs must be
    to show the slip.
    """
    if math.isinf(tau):
        return [longest], 0.0
    tried = [round(tau + step, 5) for step in BESIDE_TAU.tolist()] if tau > 0 else [0.0]
    under = [round(max(tau - BESIDE_TAU[0].item(), 0.0), 5)] if tau > 0 else []
    patience = max(after, limits.FIRST_SWING_LIMIT if tau > 0 else limits.MAX_WINDOW)
    for over in tried:
        slip = simulator.trajectory(
            over, np.array([0, switching_times(simulator, over)[-1] + patience])
        ).slip_time
        if not math.isnan(slip):
            return [*under, over], math.ceil(10 * slip + 1) / 10
    return [*under, tried[0]], 0.0


def _plants_alone(
    case: Case, contingency: Contingency, clearing_time: float | None, until: float | None, analysis: Analysis
) -> Study:
    """Simulate plants against an infinite bus. With no machine there are no equilibria and no estimates."""
    from tmib_cont.simulation.detailed.simulator import DetailedSimulator
    from tmib_cont.simulation.detailed.system import detailed_systems
    from tmib_cont.small_signal.detailed import detailed_growth

    system = detailed_systems([contingency])
    if not system.solved[0]:
        status = Status.NO_START if system.networks.solved[0] else Status.NO_POWER_FLOW
        raise InputError(f"There is no state to start from. {EXPLANATIONS[status]}")
    simulator, tau = DetailedSimulator.of(system), math.nan
    if clearing_time is not None:
        clearings, reach = [clearing_time], 0.0
    elif simulator.names:
        window = analysis.window or limits.LONGEST_WINDOW
        found = search_clearing_time(
            simulator, StabilityCriterion(np.array([window])), longest=analysis.longest
        )
        tau = float(found.tau[0])
        clearings, reach = _beside(simulator, tau, window, analysis.longest)
    else:
        raise InputError(
            "The case has only grid-following plants, which cannot slip, so it has no critical clearing "
            "time. Give --clearing-time."
        )
    after = analysis.window or PLANTS_WINDOW
    end = _end(case, switching_times(simulator, clearings[-1])[-1], until, after, reach)
    paths, runs, voltages = [], [], []
    for number, clearing in enumerate(clearings, 1):
        times, motion = _run(simulator, clearing, end)
        voltages.append(bus_voltage_table(contingency, analysis, simulator, number, times, motion))
        devices = plant_columns(motion, simulator.names) | motor_speeds(motion.device_signals)
        paths.append(pd.DataFrame({"time": times, "run": number} | devices))
        runs.append({"run": number, **_verdict(simulator, clearing, times, motion, end)})
    tables = {
        "trajectory": pd.concat(paths, ignore_index=True),
        "runs": pd.DataFrame(runs),
        "bus_voltages": pd.concat(voltages, ignore_index=True),
    }
    if case.fault.is_sequence:
        tables["switchings"] = _switching_table(case, simulator, clearings)
    warnings = (
        *([unstable_warning(case, detailed=True)] if detailed_growth(system).unstable[0] else []),
        *moved_limit_warnings({"moved_limits": simulator.moved_limits()}),
    )
    summary = (" ".join(map(_sentence, runs)), describe(case))
    facts = {"tau": tau, "critical_machines": runs[-1]["critical_machines"]}
    return Study("simulate", case, tables, summary=summary, warnings=warnings, facts=facts, heading=1)


def _end(case: Case, last_switching: float, until: float | None, after: float, reach: float) -> float:
    """Return the time at which the runs end: `until`, or else `after` the last switching or at `reach`."""
    if until is not None and until <= last_switching:
        what = "the last switching" if case.fault.is_sequence else "the fault is cleared"
        raise InputError(
            f"The run would end at {until:g} s, before {what} at {last_switching:.4f} s. "
            "Give a later --until."
        )
    return until or max(last_switching + after, reach)


def _run(simulator: Simulator, clearing: float, end: float) -> tuple[Array, Trajectory]:
    """Return a run and its times, which stop short of `end` if the network loses its solution."""
    times = _times(switching_times(simulator, clearing), end)
    motion = simulator.trajectory(clearing, times)
    return times[: len(motion.states)], motion


def _switching_table(case: Case, simulator: Simulator, clearings: list[float]) -> pd.DataFrame:
    return pd.DataFrame(
        {"run": number, "time": time, "switching": words}
        for number, clearing in enumerate(clearings, 1)
        for time, words in zip(switching_times(simulator, clearing), switching_words(case.fault), strict=True)
    )


def _times(switchings: Array, end: float) -> Array:
    """Return round times, with each switching and the end among them."""
    step = SAMPLE_STEP * math.ceil(end / SAMPLE_STEP / MOST_SAMPLES)
    regular = np.arange(0, end, step).round(9)
    return np.unique(np.r_[regular[regular < end], switchings[switchings < end], end])


def _of_nodes(whole: ReducedSystem, nodes: Nodes, motion: Trajectory, finite: int) -> Trajectory:
    """Return the motion of the nodes that have the energy: a group's is that of its centre of inertia."""
    centres = np.zeros((whole.p_m.shape[1], len(nodes.members)))
    for node, members in enumerate(map(list, nodes.members)):
        centres[members, node] = coi_weights_of(whole.inertia[:, members])[0]
    centres = np.insert(centres, [whole.machines] * (finite - whole.machines), 0, axis=0)  # plants have none
    return replace(motion, angle=motion.angle @ centres, speed=motion.speed @ centres, signals={})


def _curves(motion: Trajectory, count: int) -> dict[str, Array]:
    return angle_columns(motion.angle[:, :count]) | {
        f"omega_{i + 1}": motion.speed[:, i] for i in range(count)
    }


def _signals(motion: Trajectory) -> dict[str, Array]:
    return {f"{name}_{i}": x for name, values in motion.signals.items() for i, x in enumerate(values.T, 1)}


def _energies(landscape: Landscape, motion: Trajectory) -> dict[str, Array]:
    free = motion.angle[:, :-1] - motion.angle[:, -1:]
    # A detailed rotor's angle is not its classical EMF's, so the classical energy says nothing of it.
    return {
        "kinetic": kinetic_energy(landscape.system, motion.speed),
        "potential": np.nan * free[:, 0] if landscape.analysis.detailed else _potential(landscape, free),
    }


def _potential(landscape: Landscape, free: Array) -> Array:
    """Return the potential energy, a few rows at a time, as each takes memory as the square of the number of
    machines.
    """
    parts = np.array_split(free, 1 + free.size * free.shape[1] // 1_000_000)
    return np.concatenate([landscape.potential.energy(part[None])[0] for part in parts])


def _verdict(
    simulator: Simulator, clearing: float, times: Array, motion: Trajectory, end: float
) -> dict[str, Any]:
    holds = math.isnan(motion.slip_time) and bool(times[-1] == end)
    stalls = stalls_in(motion.device_signals, times)
    leaving = [
        name for name, leaves in zip(simulator.names, motion.critical, strict=False) if leaves and not holds
    ]
    return {
        "clearing_time": float(clearing),
        "until": float(times[-1]),
        "stable": holds,
        "slip_time": float(motion.slip_time),
        "critical_machines": listed(leaving),
        "widest_angle": float(max(np.ptp(motion.angle[:, x], axis=1).max() for x in simulator.islands))
        if holds
        else math.nan,
        **({"stalled_motors": stalls if holds else ""} if has_motors(motion.device_signals) else {}),
    }


def _grid(landscape: Landscape, path: Array) -> pd.DataFrame:
    """Return the potential round the stable point, its boundary's UEPs and `path` (every node's angle).

    The grid is regular in the angles of two machines from the infinite bus, or else from the heaviest.
    """
    system, equilibria = landscape.system, landscape.equilibria
    reference = int(system.coi_weights[0].argmax())

    def in_plane(angles: Array) -> Array:
        return np.delete(angles - angles[:, [reference]], reference, axis=1)

    sep = in_plane(with_reference(landscape.sep))
    saddles = in_plane(with_reference(equilibria.delta[equilibria.on_boundary]))
    # The back swing reaches about half as far the other way.
    seen = np.vstack([sep, saddles, sep - (saddles - sep) / 2, in_plane(path)])
    border = GRID_BORDER if len(saddles) else np.pi
    sides = np.linspace(seen.min(axis=0) - border, seen.max(axis=0) + border, LANDSCAPE_POINTS).T
    angles = np.insert(np.stack([each.ravel() for each in np.meshgrid(*sides)], axis=1), reference, 0, axis=1)
    free = angles[:, :-1] - angles[:, -1:]
    shown = angle_columns(machine_angles(system, free[None])[0], system.numbers)
    return pd.DataFrame({**shown, "potential": _potential(landscape, free)})


def _about_tau(found: pd.Series, case: Case, longest: float) -> str:
    text = clearing_clause(found.to_dict(), case, longest)
    if np.isfinite(found["tau"]) and not print_alike(found["tau"], found["tau_window"]):
        text += f"; without the later swings, τ = {found['tau']:.4f} s"
    if "tau_grouped" in found:
        text += f"; the groups alone give {found['tau_grouped']:.4f} s"
    return as_sentence(text)


def _sentence(run: dict[str, Any]) -> str:
    cleared = f"when the fault is cleared at {run['clearing_time']:.4f} s"
    if run["stable"]:
        return f"Synchronism is kept to {run['until']:.4g} s {cleared}."
    if math.isnan(run["slip_time"]):
        return f"The network has no solution after {run['until']:.3f} s {cleared}, so the run is not judged."
    return f"Synchronism is lost at {run['slip_time']:.3f} s {cleared}."


def _run_warnings(runs: list[dict[str, Any]], found: pd.Series) -> Iterator[str]:
    """Warn of stalls, and where a run's verdict is not the one that τ would suggest."""
    for run in runs:
        clearing = run["clearing_time"]
        if run.get("stalled_motors"):
            yield stall_warning(run["stalled_motors"], f"when the fault is cleared at {clearing:.4f} s")
        if math.isfinite(run["slip_time"]) and clearing < found["tau_window"]:
            text = f"A later swing loses synchronism when cleared at {clearing:.4f} s, below τ_window."
            yield Notice(text, NoticeKind.LATER_SWING)
        if run["stable"] and clearing >= found["tau_window"]:
            yield (
                "This run holds to its end, but a shorter clearing time loses synchronism. Do not take this "
                "clearing time as safe."
            )
