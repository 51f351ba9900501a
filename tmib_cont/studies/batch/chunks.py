"""Faults at many parameter settings, cut into independent chunks.

The cuts depend on the work alone, never on who does it, so every way of running gives the same bits.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from typing import Protocol

import numpy as np

from tmib_cont.arguments import PAPERS_ANALYSIS, Analysis
from tmib_cont.clearing.disturbance import Disturbance
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case, Fault
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import ReducedSystem, block_rows, reduce_network
from tmib_cont.network.steady_state import operating_point
from tmib_cont.numerics import Array, concatenate, take
from tmib_cont.progress import progress
from tmib_cont.studies.batch.contingencies import severed
from tmib_cont.studies.batch.executors import Workers
from tmib_cont.studies.metrics import EXPLANATIONS, OK, added_last, measured
from tmib_cont.swing.landscape import Landscape, batch_rows, post_fault_landscape, under_fault

SPLITS, STRANDS = "splits_network", "strands_buses"
STATUSES = (OK, *EXPLANATIONS, SPLITS, STRANDS)
CODE = {status: code for code, status in enumerate(STATUSES)}
FAULT_DETAILS = [field.name for field in fields(Fault) if field.init and field.name not in ("bus", "trip")]
MOST_FAULTS_IN_CHUNK = 32  # each has a fixed cost, however few its settings

Columns = dict[str, Array]  # each of shape (settings, faults); `status` holds positions in STATUSES


@dataclass(frozen=True)
class Work:
    """Every one of `faults` at every row of `values`. A chunk is a smaller `Work`."""

    case: Case
    faults: Sequence[Fault]
    parameters: Sequence[Parameter]
    values: Array  # (settings, parameters)
    analysis: Analysis = PAPERS_ANALYSIS
    thorough: bool = False  # with the metrics that are too costly for big batches
    clearing_time: float | None = None  # with `cleared_too_late`

    def part(self, cut: tuple[slice, slice]) -> "Work":
        return replace(self, values=self.values[cut[0]], faults=self.faults[cut[1]])


@dataclass(frozen=True)
class Cuts:
    """Chunks of `rows` settings by `width` faults, numbered along the faults first."""

    settings: int
    faults: int
    rows: int
    width: int

    def __len__(self) -> int:
        return -(-self.settings // self.rows) * -(-self.faults // self.width)

    def __getitem__(self, number: int) -> tuple[slice, slice]:
        down, across = divmod(number, -(-self.faults // self.width))
        return (
            slice(down * self.rows, (down + 1) * self.rows),
            slice(across * self.width, (across + 1) * self.width),
        )


class Store(Protocol):
    """Where finished chunks outlast a run that is stopped."""

    def kept(self) -> Iterable[tuple[int, Columns]]: ...

    def keep(self, number: int, columns: Columns) -> None: ...


def cut(work: Work, most: int | None = None) -> Cuts:
    """Into chunks of about a second on a small case, or of at `most` so many points."""
    points = min(batch_rows(work.case.degrees_of_freedom) // 2 + 1, block_rows(work.case))
    points = min(points, most or points)
    rows = min(len(work.values), points)
    width = min(points // rows, MOST_FAULTS_IN_CHUNK)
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
    """With a progress bar if it is told `what` to call the work.

    Each chunk is copied into place as it arrives and then let go, so only the answer grows with the work.
    """
    cuts, whole = cut(work, most), Columns()
    waiting = np.ones(len(cuts), dtype=bool)

    def place(number: int, part: Columns) -> None:
        for name, column in part.items():
            if name not in whole:
                whole[name] = np.empty(
                    (cuts.settings, cuts.faults), object if column.dtype.kind == "U" else column.dtype
                )
            whole[name][cuts[number]] = column
        waiting[number] = False

    for number, part in store.kept() if store else ():
        place(number, part)
    chunks = ((number, work.part(cuts[number])) for number in range(len(cuts)) if waiting[number])
    with closing(workers.run(function, chunks)) as finished:
        for number, part in progress(finished, what, int(waiting.sum())) if what else finished:
            if store:
                store.keep(number, part)
            place(number, part)
    return whole


def each_fault(work: Work, measure: Callable[[ReducedSystem], Columns]) -> Columns:
    """The faults share one power flow. One that splits the network is measured as having no solution."""
    point = operating_point(Grid(work.case, work.parameters, work.values))
    splits = np.array([severed(work.case, fault)[0] for fault in work.faults])
    systems = [
        _blank(reduce_network(point, Fault(fault.bus))) if split else reduce_network(point, fault)
        for fault, split in zip(work.faults, splits, strict=True)
    ]
    # One batch, fault by fault, so that few settings still fill the lanes.
    columns = {name: each.reshape(len(systems), -1).T for name, each in measure(concatenate(systems)).items()}
    codes = np.vectorize(CODE.__getitem__, otypes=[np.int8])(columns["status"])
    texts = {name: each.astype(str) for name, each in columns.items() if each.dtype == object}  # to be stored
    return columns | texts | {"status": np.where(splits, np.int8(CODE[SPLITS]), codes)}


def _blank(system: ReducedSystem) -> ReducedSystem:
    unknown = ("y_on", "y_post", "p_m", "v_min", "v_max")
    return replace(system, **{name: np.nan * getattr(system, name) for name in unknown})


def fault_metrics(work: Work) -> Columns:
    """The columns of `cct`, and `stranded_buses`."""

    def measure(system: ReducedSystem) -> Columns:
        disturbance = Disturbance(shared_landscape(system, len(work.values), work.analysis), work.thorough)
        late = (
            {}
            if work.clearing_time is None
            else {"cleared_too_late": disturbance.too_late(work.clearing_time)}
        )
        stranded = np.repeat([severed(work.case, fault)[1] for fault in work.faults], len(work.values))
        columns = measured(disturbance) | {"stranded_buses": stranded} | late
        columns["status"][(columns["status"] == OK) & (stranded > 0)] = STRANDS
        return columns

    return added_last(each_fault(work, measure))


def shared_landscape(system: ReducedSystem, settings: int, analysis: Analysis) -> Landscape:
    """Faults at the two ends of a line leave one post-fault system, whose UEPs are found once."""
    new = np.ones(len(system.p_m), dtype=bool)
    new[settings:] = (system.y_post[settings:] != system.y_post[:-settings]).any(axis=(1, 2))
    source = np.maximum.accumulate(np.where(new, np.cumsum(new) - 1, 0).reshape(-1, settings)).ravel()
    return under_fault(take(post_fault_landscape(take(system, new), analysis), source), system)


def flattened(columns: Columns, work: Work) -> Columns:
    """One entry a table row, setting by setting, with the faults and statuses spelt out."""
    settings = len(columns["status"])
    faults = {name: np.tile(column, settings) for name, column in fault_columns(work).items()}
    return {
        "fault_bus": faults.pop("fault_bus"),
        "trip": faults.pop("trip"),
        **{name: column.ravel() for name, column in columns.items()},
        "status": np.array(STATUSES, dtype=object)[columns["status"].ravel()],
        **faults,
    }


def fault_columns(work: Work) -> Columns:
    """What tells the faults apart, shape (faults,). Bolted ones need only their bus and trip."""
    varied = {parameter.field for parameter in work.parameters if parameter.group == "fault"}
    details = FAULT_DETAILS if any(fault.details for fault in work.faults) else ()
    return {
        "fault_bus": np.array([fault.bus or 0 for fault in work.faults]),
        "trip": np.array([fault.trip for fault in work.faults], dtype=object),
        **{
            f"fault_{name}": np.array([getattr(fault, name) for fault in work.faults], dtype=float)
            for name in details
            if name not in varied
        },
    }
