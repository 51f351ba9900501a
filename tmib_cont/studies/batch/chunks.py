"""Faults at many parameter settings, cut into independent chunks.

The cuts depend on the work alone, never on who does it, so every way of running gives the same bits.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from tmib_cont.arguments import Analysis
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case, Fault
from tmib_cont.network.dispatch import operating_point
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import ReducedSystem, block_rows, reduce_network
from tmib_cont.numerics import Array
from tmib_cont.progress import progress
from tmib_cont.studies.batch.contingencies import severed
from tmib_cont.studies.batch.executors import Workers
from tmib_cont.studies.metrics import EXPLANATIONS, OK, metric_columns
from tmib_cont.swing.equilibria import is_complete
from tmib_cont.swing.landscape import Landscape, batch_rows, landscape_of

SPLITS, STRANDS = "splits_network", "strands_buses"
STATUSES = (OK, *EXPLANATIONS, SPLITS, STRANDS)
CODE = {status: code for code, status in enumerate(STATUSES)}
MOST_FAULTS_IN_CHUNK = 32  # each has a fixed cost, however few its settings

Columns = dict[str, Array]  # each of shape (settings, faults); `status` holds positions in STATUSES


@dataclass(frozen=True)
class Work:
    """Every one of `faults` at every row of `values`. A chunk is a smaller `Work`."""

    case: Case
    faults: Sequence[Fault]
    parameters: Sequence[Parameter]
    values: Array  # (settings, parameters)
    analysis: Analysis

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
    points = min(batch_rows(work.case.degrees_of_freedom) // 4 + 1, block_rows(work.case))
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
                whole[name] = np.empty((cuts.settings, cuts.faults), column.dtype)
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
    """The faults share one power flow. None of them may split the network."""
    point = operating_point(Grid(work.case, work.parameters, work.values))
    parts = [measure(reduce_network(point, fault)) for fault in work.faults]
    columns = {name: np.column_stack([part[name] for part in parts]) for name in parts[0]}
    return columns | {"status": np.vectorize(CODE.__getitem__, otypes=[np.int8])(columns["status"])}


def fault_metrics(work: Work) -> Columns:
    """The columns of `cct`, and `stranded_buses`."""
    splits, stranded = map(np.array, zip(*(severed(work.case, fault) for fault in work.faults), strict=True))
    columns = _no_values(work)
    last: Landscape | None = None

    def measure(system: ReducedSystem) -> Columns:
        # Faults at the two ends of a line leave one post-fault system, whose UEPs are found once.
        nonlocal last
        if last is None or not np.array_equal(system.y_post, last.system.y_post, equal_nan=True):
            last = landscape_of(system)
        return metric_columns(replace(last, system=system), work.analysis)

    if intact := [fault for fault, split in zip(work.faults, splits, strict=True) if not split]:
        for name, column in each_fault(replace(work, faults=intact), measure).items():
            columns[name][:, ~splits] = column
    columns["status"][(columns["status"] == CODE[OK]) & (stranded > 0)] = CODE[STRANDS]
    return columns | {"stranded_buses": np.tile(stranded, (len(work.values), 1))}


def _no_values(work: Work) -> Columns:
    powers = [f"p_m{i + 1}" for i in range(len(work.case.finite_machines))]
    blank = {
        **dict.fromkeys([*powers, "critical_energy", "energy_margin", "tau_a", "tau_h", "tau"], np.nan),
        "optimistic": False,
        "status": np.int8(CODE[SPLITS]),
        "v_min": np.nan,
        "v_max": np.nan,
        "complete": is_complete(work.case.degrees_of_freedom),
    }
    return {name: np.full((len(work.values), len(work.faults)), value) for name, value in blank.items()}


def flattened(columns: Columns, faults: Sequence[Fault]) -> Columns:
    """One entry a table row, setting by setting, with the faults and statuses spelt out."""
    settings = len(columns["status"])
    return {
        "fault_bus": np.tile([fault.bus or 0 for fault in faults], settings),
        "trip": np.tile(np.array([fault.trip for fault in faults], dtype=object), settings),
        **{name: column.ravel() for name, column in columns.items()},
        "status": np.array(STATUSES, dtype=object)[columns["status"].ravel()],
    }
