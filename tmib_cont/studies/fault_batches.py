"""Many faults at many parameter settings: the work of `screen` and `optimise`, and its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tmib_cont.clearing.assessment import Assessment, Effort, assess
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.common.statuses import Status, Verdict
from tmib_cont.equilibria.landscape import batch_rows
from tmib_cont.network.case import Case
from tmib_cont.network.compensation import FEWEST_BUSES
from tmib_cont.network.fault import BOLTED, FAULT_COLUMNS, RECLOSING, STUCK_BREAKER, UNBALANCE, Fault
from tmib_cont.network.fault_lists import stranded_buses
from tmib_cont.network.nodes import node_of_machines, split_by
from tmib_cont.network.outages import Outages
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import Contingency, block_rows
from tmib_cont.network.topology import switched
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns, Cuts, Store, in_chunks
from tmib_cont.parallel.workers import Workers
from tmib_cont.studies.metrics import OK, in_release_order, measured
from tmib_cont.studies.statuses import verdicts
from tmib_cont.studies.time_to_go_by import time_that_holds
from tmib_cont.studies.voltage_recovery import recovery_times

# Chunks hold a status or a verdict as its place in this list, which takes less room than its text.
STATUSES = tuple(map(str, (*Status, *Verdict)))
CODE = {status: code for code, status in enumerate(STATUSES)}
CODED_COLUMNS = ("status", "estimate_status", "verdict")
COLUMN_GROUPS = (
    ("r", "x", "position"),
    UNBALANCE,
    RECLOSING,
    STUCK_BREAKER,
)  # a table has all of one, or none
MOST_FAULTS_IN_CHUNK = 32  # each has a fixed cost, however few its settings
FEWEST_SIMULATED_FAULTS = 8  # in a chunk that searches for no UEPs, so that they fill the simulator's lanes
# Times buses over machines squared: so many faults take far longer than their chunk's power flow.
FAULTS_PER_POWER_FLOW = 4


@dataclass(frozen=True)
class Work:
    """Every one of `faults` at every row of `values`. A chunk is a smaller `Work`."""

    case: Case
    faults: Sequence[Fault]
    parameters: Sequence[Parameter]
    values: Array  # (settings, parameters)
    analysis: Analysis = PAPERS_ANALYSIS
    effort: Effort = Effort.WINDOW
    clearing_time: float | None = None  # s; each row then gets a verdict
    estimates: bool = True  # false leaves them empty, and spares the search for UEPs
    # All chunks must have the same columns, so each is told these two things of the whole list.
    among_sequences: bool = False
    among_judged: bool = False

    def part(self, cut: tuple[slice, slice]) -> "Work":
        return replace(
            self,
            values=self.values[cut[0]],
            faults=self.faults[cut[1]],
            among_sequences=self.has_sequences,
            among_judged=self.is_judged,
        )

    @cached_property
    def has_sequences(self) -> bool:
        return self.among_sequences or any(fault.is_sequence for fault in self.faults)

    @cached_property
    def is_judged(self) -> bool:
        """Whether any fault has a clearing time, so that the rows get verdicts."""
        return self.among_judged or any(self.time_of(fault) is not None for fault in self.faults)

    @cached_property
    def outages(self) -> Outages:
        return Outages(self.case)

    def time_of(self, fault: Fault) -> float | None:
        """Return the clearing time by which a fault is judged: its own, or else the work's."""
        return self.clearing_time if fault.clearing_time is None else fault.clearing_time

    def at_first_setting(self, fault: Fault) -> Fault:
        """Return the fault with any varied detail at its first value."""
        settings = zip(self.parameters, self.values[0].tolist(), strict=True)
        return replace(fault, **{each.field: value for each, value in settings if each.group == "fault"})


def cut(work: Work, most: int | None = None) -> Cuts:
    """Cut the work into chunks of about a second on a small case, or of at `most` so many points."""
    points = min(batch_rows(work.case.degrees_of_freedom) // 2 + 1, block_rows(work.case))
    points = min(points, most or points)
    rows = min(len(work.values), points)
    width = min(points // rows, MOST_FAULTS_IN_CHUNK)
    if not most and (buses := len(work.case.buses)) >= FEWEST_BUSES:
        worth = FAULTS_PER_POWER_FLOW * buses // len(work.case.machines) ** 2
        width = max(width, min(worth, MOST_FAULTS_IN_CHUNK))
    if not (most or work.estimates):
        width = max(width, FEWEST_SIMULATED_FAULTS)
        rows = min(rows, max(points // min(width, len(work.faults)), 1))
    # An even width keeps the two ends of a line together, to share their UEPs.
    return Cuts(len(work.values), len(work.faults), rows, width if most else width + width % 2)


def evaluate(
    function: Callable[[Work], Columns],
    work: Work,
    workers: Workers,
    most: int | None = None,
    what: str = "",
    store: Store | None = None,
) -> Columns:
    """Apply `function` to the work, in chunks of at `most` so many points.

    Faults that can share a power flow and a batch are brought together first.
    """
    kinds: dict[tuple[Any, ...], int] = {}
    kind = [kinds.setdefault(_kind(work, fault), len(kinds)) for fault in work.faults]
    if len(kinds) == 1:
        return in_chunks(function, work.part, cut(work, most), workers, what, store)
    order = sorted(range(len(kind)), key=lambda k: (work.faults[k].outage, kind[k]))
    work = replace(work, faults=[work.faults[k] for k in order])
    columns = in_chunks(function, work.part, cut(work, most), workers, what, store)
    return {name: column[:, np.argsort(order)] for name, column in columns.items()}


def _kind(work: Work, fault: Fault) -> tuple[Any, ...]:
    """Return what the faults of one batch share: the outage, the stages and the time that is judged."""
    return fault.outage, fault.reclose > 0, fault.primary_time > 0, fault.permanent, work.time_of(fault)


def each_fault(work: Work, measure: Callable[[Assessment], Columns], recovery: bool = False) -> Columns:
    """Measure every fault, and judge its clearing time. The shape is (settings, faults).

    The faults of one outage share a power flow. With `recovery`, detailed runs also give `v_recovery`.
    """
    outages = work.outages
    points = {
        outage: outages.points(outage, work.parameters, work.values)
        for outage in {fault.outage for fault in work.faults}
    }
    alike: dict[tuple[Any, ...], list[int]] = {}
    faults = list(map(work.at_first_setting, work.faults))
    for place, fault in enumerate(faults):
        alike.setdefault((split_by(outages[fault.outage], fault), _kind(work, fault)), []).append(place)
    parts = []
    for (split, _), places in alike.items():
        outage, time = faults[places[0]].outage, work.time_of(faults[places[0]])
        # One batch, fault by fault, so that few settings still fill the lanes.
        batch = [Contingency(point, faults[k]) for k in places for point in points[outage]]
        assessment = replace(
            assess(batch, work.analysis),
            effort=work.effort,
            with_ueps=work.estimates,
            protection=time,
            among_sequences=work.has_sequences,
        )
        found = _with_every_power(measure(assessment), work.case, outage)
        if not split.islands:
            found |= {
                name: np.full(len(found[name]), Status.SPLITS_NETWORK.value)
                for name in found
                if name in CODED_COLUMNS
            }
        if work.is_judged:
            found |= _judged(found, time)
            if recovery and work.analysis.detailed:
                found["v_recovery"] = recovery_times(assessment, batch)
        coded = np.vectorize(CODE.__getitem__, otypes=[np.int8])
        parts.append({name: coded(each) if name in CODED_COLUMNS else each for name, each in found.items()})
    order = np.argsort(np.concatenate(list(alike.values())))
    columns = {
        name: np.concatenate([part[name] for part in parts]).reshape(len(order), -1)[order].T
        for name in parts[0]
    }
    return {
        name: each.astype(str) if each.dtype == object else each for name, each in columns.items()
    }  # to be stored


def _with_every_power(found: Columns, case: Case, outage: str) -> Columns:
    """Return the columns with the machines numbered as in the whole case. A unit that is out has no power."""
    lost = [node_of_machines(case)[k] for k in switched(case, outage).machines]
    if not lost or "p_m1" not in found:
        return found
    powers = [column for name, column in found.items() if name.startswith("p_m")]
    for node in sorted(lost):
        powers.insert(node, np.zeros(len(powers[0])))
    others = {name: column for name, column in found.items() if not name.startswith("p_m")}
    return {f"p_m{i}": column for i, column in enumerate(powers, 1)} | others


def _judged(found: Columns, clearing_time: float | None) -> Columns:
    """Return the verdict and the margin of some rows. Rows that have no clearing time are not judged."""
    holds = time_that_holds(found)
    if clearing_time is None:
        verdict, margin = np.full(len(holds), Verdict.NOT_JUDGED.value, dtype=object), np.nan * holds
    else:
        verdict, margin = verdicts(found["status"], holds, clearing_time), holds - clearing_time
    return {"cleared_too_late": verdict != Verdict.IN_TIME, "verdict": verdict, "margin": margin}


def fault_metrics(work: Work) -> Columns:
    """Return the columns of `cct`, and `stranded_buses`."""

    def measure(assessment: Assessment) -> Columns:
        found = measured(assessment, also=["stalled_motors"] if work.is_judged else [])
        return found | {"stranded_buses": np.zeros(len(assessment.whole.p_m), dtype=int)}

    columns = each_fault(work, measure, recovery=True)
    columns["stranded_buses"] += [
        stranded_buses(work.outages[fault.outage], work.at_first_setting(fault)) for fault in work.faults
    ]
    columns["status"][(columns["status"] == CODE[OK]) & (columns["stranded_buses"] > 0)] = CODE[
        Status.STRANDS_BUSES
    ]
    return columns


def flattened(columns: Columns, work: Work) -> Columns:
    """Return one entry for each row of the table, setting by setting, with the faults
    and statuses spelt out.
    """
    settings = len(columns["status"])
    faults = {name: np.tile(column, settings) for name, column in fault_columns(work).items()}
    flat = {
        "fault_bus": faults.pop("fault_bus"),
        "trip": faults.pop("trip"),
        **{name: column.ravel() for name, column in columns.items()},
        **{
            name: np.array(STATUSES, dtype=object)[columns[name].ravel()]
            for name in CODED_COLUMNS
            if name in columns
        },
        **faults,
    }
    return in_release_order(flat, work.effort)


def fault_columns(work: Work) -> Columns:
    """Return the columns that tell the faults apart, shape (faults,).

    Bolted faults need only their bus and trip.
    """
    varied = {parameter.field for parameter in work.parameters if parameter.group == "fault"}
    differing = {
        name
        for name in FAULT_COLUMNS.values()
        for x in work.faults
        if getattr(x, name) != getattr(BOLTED, name)
    }
    shown = {name for group in COLUMN_GROUPS if differing & set(group) for name in group} | differing
    columns = {
        "fault_bus": np.array([fault.bus or 0 for fault in work.faults]),
        "trip": np.array([fault.trip for fault in work.faults], dtype=object),
    }
    for column, name in FAULT_COLUMNS.items():
        if name in shown - varied:
            own = [work.time_of(x) if name == "clearing_time" else getattr(x, name) for x in work.faults]
            columns[column] = np.array(own, dtype=object if isinstance(getattr(BOLTED, name), str) else float)
    return columns
