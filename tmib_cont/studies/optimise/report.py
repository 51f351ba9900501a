"""An optimum as a study: before and after, and what a user must know before acting on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import Effort
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common import limits
from tmib_cont.common.arguments import Range
from tmib_cont.common.metrics import ADDED, ESTIMATES, METRICS, UNGROUPED_TIMES
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.statuses import Status
from tmib_cont.network.admittance import Grid
from tmib_cont.network.fault import Fault
from tmib_cont.network.fault_lists import label
from tmib_cont.network.parameters import with_value
from tmib_cont.network.steady_state import operating_point
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns
from tmib_cont.studies.answers import print_alike
from tmib_cont.studies.caveats import incomplete_warning, safety_warnings
from tmib_cont.studies.fault_batches import CODE, Work, flattened
from tmib_cont.studies.metrics import in_release_order
from tmib_cont.studies.optimise.objective import Objective, is_active_load
from tmib_cont.studies.study import Study, describe

STAGES = ("before", "after")
WORST = (*UNGROUPED_TIMES, "energy_margin")  # each is given as the least over the faults
SHOWN_ZERO = 5e-5  # prints as 0.0000, and has no percentage
LOW_VOLTAGE = 0.9  # p.u.
NOTABLE_FALL = 0.01  # of generation
DECIMALS = 12  # of a change, so that what was held shows as 0


@dataclass(frozen=True)
class Optimum:
    work: Work  # its one row of values is the start
    ranges: Sequence[Range]
    objective: Objective
    values: Array
    before: Columns
    after: Columns
    edges: Sequence[str]  # the limits that a small step from the answer would break
    watched: Sequence[Fault]
    profile_values: Array
    profiles: Columns  # of the watched faults


def profile_effort(metric: str) -> Effort:
    return Effort.EVERYTHING if metric in ADDED else Effort.WINDOW


def optimum_study(optimum: Optimum) -> Study:
    work = replace(optimum.work, effort=Effort.EVERYTHING)
    stages = dict(zip(STAGES, (optimum.before, optimum.after), strict=True))
    grids = Grid(work.case), Grid(work.case, work.parameters, optimum.values[None])
    with np.errstate(all="ignore"):
        generation = np.vstack([operating_point(grid).generation for grid in grids])
    table = _comparison(optimum, generation)
    metrics = [pd.DataFrame({"stage": stage, **flattened(stages[stage], work)}) for stage in STAGES]
    tables = {
        "optimum": table,
        "metrics": pd.concat(metrics, ignore_index=True),
        "profiles": _profiles(optimum),
    }

    names, rows = [span.name for span in optimum.ranges], table.set_index("quantity")
    facts: dict[str, Any] = {
        "metric": optimum.objective.metric,
        "start": dict(zip(names, work.values[0].tolist(), strict=True)),
        "best": dict(zip(names, optimum.values.tolist(), strict=True)),
        **{
            f"{name}_{stage}": float(rows.at[name, stage])
            for name in (*UNGROUPED_TIMES, "generation")
            for stage in STAGES
        },
        "on_bound": [
            span.name
            for span, value in zip(optimum.ranges, optimum.values, strict=True)
            if value in (span.low, span.high)
        ],
        "limited_by": list(optimum.edges),
        "faults": len(work.faults),
        "watched_faults": len(optimum.watched),
    }
    swinging = generation[:, [not machine.infinite for machine in work.case.machines]].sum(axis=1)
    warnings = (
        *_window_warnings(optimum, facts),
        *_start_warnings(optimum, facts),
        *_answer_warnings(optimum, facts, swinging),
    )
    summary = tuple(_summary(optimum, facts, swinging))
    return Study("optimise", work.case, tables, summary=summary, warnings=warnings, facts=facts, heading=1)


def _comparison(optimum: Optimum, generation: Array) -> pd.DataFrame:
    work, both = optimum.work, (optimum.before, optimum.after)
    rows: list[tuple[Any, ...]] = [
        (parameter.name, start, best, parameter.unit)
        for parameter, start, best in zip(work.parameters, work.values[0], optimum.values, strict=True)
    ]
    rows += [(name, *(columns[name].min() for columns in both), METRICS[name].unit) for name in WORST]
    infinite = np.array([machine.infinite for machine in work.case.machines])
    rows += [(f"p_m{i}", *power, "p.u.") for i, power in enumerate(generation[:, ~infinite].T, 1)]
    rows += [("p_infinite_bus", *generation[:, infinite].sum(axis=1), "p.u.")] if infinite.any() else []
    rows.append(("generation", *generation.sum(axis=1), "p.u."))
    rows += [(name, *(columns[name][0, 0] for columns in both), "p.u.") for name in ("v_min", "v_max")]
    table = pd.DataFrame(sorted(rows, key=lambda row: row[0] in ADDED), columns=["quantity", *STAGES, "unit"])
    table.insert(3, "change", (table["after"] - table["before"]).round(DECIMALS) + 0.0)
    return table


def _profiles(optimum: Optimum) -> pd.DataFrame:
    columns, count = optimum.profiles, len(optimum.profile_values)
    axis = np.arange(count) // (count // len(optimum.ranges))
    table = {
        "parameter": [optimum.ranges[k].name for k in axis.tolist()],
        "value": optimum.profile_values[np.arange(count), axis],
        **{name: columns[name].min(axis=1) for name in UNGROUPED_TIMES if name in columns},
        "allowed": optimum.objective.costs(columns).max(axis=1) <= 0,
        "later_swing": columns["later_swing"].any(axis=1),
    }
    return pd.DataFrame(in_release_order(table, profile_effort(optimum.objective.metric))).drop_duplicates(
        ["parameter", "value"], ignore_index=True
    )


def _change(before: float, after: float, unit: str) -> str:
    first, second = (
        f"{value:z.4f} {unit}" if not np.isnan(value) else "no value" for value in (before, after)
    )
    known = SHOWN_ZERO < before < np.inf and np.isfinite(after)
    return f"from {first} to {second}" + (f" ({100 * (after / before - 1):+z.1f} %)" if known else "")


def _summary(optimum: Optimum, facts: dict[str, Any], swinging: Array) -> Iterator[str]:
    case, faults, metric = optimum.work.case, optimum.work.faults, optimum.objective.metric
    several = list(faults) != [case.fault]
    settings = ", ".join(f"{name} = {value:.12g}" for name, value in facts["best"].items())
    yield f"The largest {METRICS[metric].label} found is {facts[f'{metric}_after']:.4f} s, at {settings}."
    yield (
        f"{case.name}: the worst of {len(faults):,} faults, {case.dispatch} dispatch."
        if several
        else describe(case)
    )
    times = {name: [facts[f"{name}_{stage}"] for stage in STAGES] for name in ("tau_window", metric, "tau")}
    if print_alike(times["tau"], times["tau_window"]):
        del times["tau"]
    for name, (before, after) in times.items():
        subject = {"tau_window": "The critical clearing time", "tau": "Without the later swings, τ"}.get(
            name, METRICS[name].label
        )
        yield f"{subject} goes {_change(before, after, 's')}."
    if several:
        first, second = (
            faults[columns["tau_window"][0].argmin()] for columns in (optimum.before, optimum.after)
        )
        yield f"The worst fault is at {label(second, case)}" + (
            f"; before, at {label(first, case)}." if first != second else "."
        )
    if abs(facts["generation_after"] - facts["generation_before"]) + np.ptp(swinging) < SHOWN_ZERO:
        return
    total = f"Total generation goes {_change(facts['generation_before'], facts['generation_after'], 'p.u.')}"
    own = f"; without the infinite bus, {_change(swinging[0], swinging[1], 'p.u.')}."
    yield (total + own * case.has_infinite_bus).rstrip(".") + "."


def _window_warnings(optimum: Optimum, facts: dict[str, Any]) -> Iterator[str]:
    """Warn if the search found a setting at which only the first swing holds, or that is unsafe in another
    way.
    """
    rows = flattened(optimum.after, optimum.work)
    tau, (before, after) = facts["tau_after"], (facts[f"tau_window_{stage}"] for stage in STAGES)
    gains = tau > facts["tau_before"] + RESOLUTION
    lost = not after > before + RESOLUTION
    if (
        gains
        and optimum.objective.metric != "tau_window"
        and (lost or (np.isfinite(after) and after <= limits.LATER_SWING_PART * tau))
    ):
        yield Notice(
            f"A later swing undoes {'' if lost else 'part of '}the gain: the optimum "
            f"holds only to {after:.4f} s. Optimise with --metric tau_window.",
            NoticeKind.LATER_SWING,
        )
        rows["later_swing"] = np.zeros_like(rows["later_swing"])
    best = optimum.work.case
    for parameter, value in zip(optimum.work.parameters, optimum.values, strict=True):
        best = with_value(best, parameter, value)
    yield from safety_warnings(rows, optimum.work.analysis, case=best)


def _start_warnings(optimum: Optimum, facts: dict[str, Any]) -> Iterator[str]:
    objective, machines = optimum.objective, optimum.work.case.finite_machines
    if motors := [str(machine.bus) for i, machine in enumerate(machines) if i not in objective.generators]:
        yield f"Machines that draw power in the case as given may go on doing so: bus {', '.join(motors)}."
    if objective.unstable_start:
        after = "is unstable too" if (optimum.after["status"] == CODE[Status.UNSTABLE]).any() else "is stable"
        text = f"The operating point as given is unstable before any fault. The optimum {after}."
        yield Notice(text, NoticeKind.UNSTABLE)
    if broken := objective.reasons(optimum.before):
        yield f"The start is itself outside the limits: it has {' and '.join(broken)}."
    before, after = (facts[f"{objective.metric}_{stage}"] for stage in STAGES)
    if after < before - objective.noise:
        outside = "limits" if broken else "ranges"
        yield (
            f"The best setting found is worse than the start, which lies outside the {outside}: "
            f"{METRICS[objective.metric].label} goes {_change(before, after, 's')}."
        )
    elif facts["best"] == facts["start"]:
        yield "No setting in the ranges improves on the start, so the values stay as they are."


def _answer_warnings(optimum: Optimum, facts: dict[str, Any], swinging: Array) -> Iterator[str]:
    metric, case = optimum.objective.metric, optimum.work.case
    for parameter, value in zip(optimum.work.parameters, optimum.values, strict=True):
        if parameter.name in facts["on_bound"]:
            last = value == 0 and is_active_load(parameter)
            advice = "A load cannot go below it." if last else "A wider range may do better."
            yield f"The optimum is on a bound of the range of {parameter.name}. {advice}"
    if optimum.edges:
        yield f"The optimum is on the edge of the limits: beyond it there is {' or '.join(optimum.edges)}."
    gains = facts[f"{metric}_after"] > facts[f"{metric}_before"]
    true_gain = any(
        facts[f"{name}_after"] > facts[f"{name}_before"] + RESOLUTION for name in ("tau", "tau_window")
    )
    if metric in ESTIMATES and gains and not true_gain:
        yield f"{METRICS[metric].label} gains, but the true τ does not. Optimise τ itself with --metric tau."
    if facts["tau_after"] == 0:
        yield "Even at the best setting found, instant clearing loses synchronism. Vary other parameters."
    if np.isinf(facts[f"{metric}_after"]):
        yield f"{METRICS[metric].label} is infinite here, so other settings may be just as good."
    totals = {"the total": (facts["generation_before"], facts["generation_after"])}
    totals["that of the swinging machines"] = (swinging[0], swinging[1])
    fallen = [
        name
        for name, (before, after) in totals.items()
        if after < before - NOTABLE_FALL * abs(before) - SHOWN_ZERO
    ]
    if true_gain and fallen:
        remedy = " Use --dispatch power-flow to hold each generator's P." * (case.dispatch != "power-flow")
        change = _change(*totals[fallen[0]], "p.u.")
        yield f"The gain comes with less generation: {fallen[0]} goes {change.rstrip('.')}.{remedy}"
    before, lowest = (columns["v_min"][0, 0] for columns in (optimum.before, optimum.after))
    if optimum.objective.v_min is None and lowest < LOW_VOLTAGE and not lowest >= before:
        yield f"The optimum has a bus at {lowest:.2f} p.u., too low to operate. Add --v-min {LOW_VOLTAGE:g}."
    if metric in ESTIMATES and not optimum.after["complete"].all():
        yield incomplete_warning(case, optimum.work.parameters)
