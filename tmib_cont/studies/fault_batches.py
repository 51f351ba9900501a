"""Many faults at many parameter settings: the work of `screen` and `optimise`, and its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.clearing.assessment import Assessment, Effort, assess
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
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
from tmib_cont.studies.metrics import EXPLANATIONS, OK, in_release_order, measured

SPLITS, STRANDS = "splits_network", "strands_buses"
STATUSES = (OK, *EXPLANATIONS, SPLITS, STRANDS)
CODE = {status: code for code, status in enumerate(STATUSES)}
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
    clearing_time: float | None = None  # with `cleared_too_late`
    estimates: bool = True  # false leaves them empty, and spares the search for UEPs

    def part(self, cut: tuple[slice, slice]) -> "Work":
        return replace(self, values=self.values[cut[0]], faults=self.faults[cut[1]])


def cut(work: Work, most: int | None = None) -> Cuts:
    """The work in chunks of about a second on a small case, or of at `most` so many points."""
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
    """`function` of the work, in chunks of at `most` so many points. `status` holds places in STATUSES."""
    return in_chunks(function, work.part, cut(work, most), workers, what, store)


def each_fault(work: Work, measure: Callable[[Assessment], Columns]) -> Columns:
    """The faults share one power flow. One that leaves no two machines joined has no values."""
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
        status = found["status"] if split.islands else np.full(len(found["status"]), SPLITS)
        parts.append(found | {"status": np.vectorize(CODE.__getitem__, otypes=[np.int8])(status)})
    order = np.argsort(np.concatenate(list(alike.values())))
    columns = {
        name: np.concatenate([part[name] for part in parts]).reshape(len(order), -1)[order].T
        for name in parts[0]
    }
    return {
        name: each.astype(str) if each.dtype == object else each for name, each in columns.items()
    }  # to be stored


def fault_metrics(work: Work) -> Columns:
    """The columns of `cct`, and `stranded_buses`."""

    def measure(assessment: Assessment) -> Columns:
        late = {} if work.clearing_time is None else {"cleared_too_late": assessment.too_late}
        return (
            measured(assessment) | {"stranded_buses": np.zeros(len(assessment.system.p_m), dtype=int)} | late
        )

    columns = each_fault(work, measure)
    columns["stranded_buses"] += [stranded_buses(work.case, fault) for fault in work.faults]
    columns["status"][(columns["status"] == CODE[OK]) & (columns["stranded_buses"] > 0)] = CODE[STRANDS]
    return columns


def flattened(columns: Columns, work: Work) -> Columns:
    """One entry a table row, setting by setting, with the faults and statuses spelt out."""
    settings = len(columns["status"])
    faults = {name: np.tile(column, settings) for name, column in fault_columns(work).items()}
    flat = {
        "fault_bus": faults.pop("fault_bus"),
        "trip": faults.pop("trip"),
        **{name: column.ravel() for name, column in columns.items()},
        "status": np.array(STATUSES, dtype=object)[columns["status"].ravel()],
        **faults,
    }
    return in_release_order(flat, work.effort)


def fault_columns(work: Work) -> Columns:
    """What tells the faults apart, shape (faults,). Bolted ones need only their bus and trip."""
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
