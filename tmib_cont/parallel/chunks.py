"""A table of settings by faults, filled in independent chunks.

The chunks depend only on the work and not on the workers, so every way of running gives the same bits.
"""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tmib_cont.common.progress import progress
from tmib_cont.parallel.workers import Task, Workers

Columns = dict[str, NDArray[Any]]  # each of shape (settings, faults)


@dataclass(frozen=True)
class Cuts:
    """How a table is cut into chunks of `rows` settings by `width` faults.

    The chunks are numbered along the faults first, and indexing gives a chunk's two slices.
    """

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
    """A place that keeps finished chunks, so that a run that was stopped can go on."""

    def kept(self) -> Iterable[tuple[int, Columns]]: ...

    def keep(self, number: int, columns: Columns) -> None: ...


def in_chunks(
    function: Callable[[Task], Columns],
    task_for: Callable[[tuple[slice, slice]], Task],
    cuts: Cuts,
    workers: Workers,
    what: str = "",
    store: Store | None = None,
) -> Columns:
    """Fill the whole table by applying `function` to each chunk's task.

    `task_for` makes the task from the chunk's slices, and `what` labels a progress bar if it is given. Each
    chunk is copied into place as it arrives and then released, so only the answer grows with the work.
    """
    whole = Columns()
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
    chunks = ((number, task_for(cuts[number])) for number in range(len(cuts)) if waiting[number])
    count = int(waiting.sum())
    with closing(workers.run(function, chunks, count)) as finished:
        for number, part in progress(finished, what, count) if what else finished:
            if store:
                store.keep(number, part)
            place(number, part)
    return whole
