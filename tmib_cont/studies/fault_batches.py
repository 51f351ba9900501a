"""Many faults at many parameter settings: the work of `screen` and `optimise`, and its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.clearing.assessment import Assessment, Effort, assess
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.common.statuses import Status, Verdict
from tmib_cont.equilibria.landscape import batch_rows
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import BOLTED, FAULT_COLUMNS, FAULT_DETAILS, UNBALANCE, Case, Fault
from tmib_cont.network.compensation import FEWEST_BUSES
from tmib_cont.network.fault_lists import stranded_buses
from tmib_cont.network.nodes import Split, split_by
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import Contingency, block_rows
from tmib_cont.network.steady_state import operating_point
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns, Cuts, Store, in_chunks
from tmib_cont.parallel.workers import Workers
from tmib_cont.studies.metrics import OK, in_release_order, measured
from tmib_cont.studies.statuses import verdicts
from tmib_cont.studies.time_to_go_by import time_that_holds

# Chunks hold a status or a verdict as its place in this list, which takes less room than its text.
STATUSES = tuple(map(str, (*Status, *Verdict)))
CODE = {status: code for code, status in enumerate(STATUSES)}
CODED_COLUMNS = ("status", "estimate_status", "verdict")
MOST_FAULTS_IN_CHUNK = 32  # each has a fixed cost, however few its settings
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

    def part(self, cut: tuple[slice, slice]) -> "Work":
        return replace(self, values=self.values[cut[0]], faults=self.faults[cut[1]])


def cut(work: Work, most: int | None = None) -> Cuts:
    """Cut the work into chunks of about a second on a small case, or of at `most` so many points."""
    points = min(batch_rows(work.case.degrees_of_freedom) // 2 + 1, block_rows(work.case))
    points = min(points, most or points)
    rows = min(len(work.values), points)
    width = min(points // rows, MOST_FAULTS_IN_CHUNK)
    if not most and (buses := len(work.case.buses)) >= FEWEST_BUSES:
        worth = FAULTS_PER_POWER_FLOW * buses // len(work.case.machines) ** 2
        width = max(width, min(worth, MOST_FAULTS_IN_CHUNK))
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
    """Apply `function` to the work, in chunks of at `most` so many points."""
    return in_chunks(function, work.part, cut(work, most), workers, what, store)


def each_fault(work: Work, measure: Callable[[Assessment], Columns]) -> Columns:
    """Measure every fault on one power flow, and judge the clearing time. The shape is (settings, faults)."""
    point = operating_point(Grid(work.case, work.parameters, work.values))
    alike: dict[Split, list[int]] = {}
    for place, fault in enumerate(work.faults):
        alike.setdefault(split_by(work.case, fault), []).append(place)
    parts = []
    for split, places in alike.items():
        # One batch, fault by fault, so that few settings still fill the lanes.
        assessment = assess((Contingency(point, work.faults[k]) for k in places), work.analysis)
        found = measure(
            replace(assessment, effort=work.effort, with_ueps=work.estimates, protection=work.clearing_time)
        )
        if not split.islands:
            found |= {
                name: np.full(len(found[name]), Status.SPLITS_NETWORK.value)
                for name in found
                if name in CODED_COLUMNS
            }
        if work.clearing_time is not None:
            verdict = verdicts(found["status"], time_that_holds(found), work.clearing_time)
            found |= {"cleared_too_late": verdict != Verdict.IN_TIME, "verdict": verdict}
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


def fault_metrics(work: Work) -> Columns:
    """Return the columns of `cct`, and `stranded_buses`."""

    def measure(assessment: Assessment) -> Columns:
        return measured(assessment) | {"stranded_buses": np.zeros(len(assessment.whole.p_m), dtype=int)}

    columns = each_fault(work, measure)
    columns["stranded_buses"] += [stranded_buses(work.case, fault) for fault in work.faults]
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
    details = [
        name
        for name in FAULT_COLUMNS.values()
        if name not in varied and any((name in UNBALANCE) == (other in UNBALANCE) for other in differing)
    ]
    return {
        "fault_bus": np.array([fault.bus or 0 for fault in work.faults]),
        "trip": np.array([fault.trip for fault in work.faults], dtype=object),
        **{
            f"fault_{name}": np.array(
                [getattr(fault, name) for fault in work.faults],
                dtype=float if name in FAULT_DETAILS else object,
            )
            for name in details
        },
    }
