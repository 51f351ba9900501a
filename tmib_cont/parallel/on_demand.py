"""Workers that take every core only for long work, so that short work never pays for starting processes."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from tmib_cont.common import limits
from tmib_cont.parallel.local_pool import local_workers
from tmib_cont.parallel.workers import HERE, Answer, Task, Workers

LONG_WORK = 10.0  # s; a new process needs about 3 s to load its libraries and kernels
LOADING_TIME = 3.0  # s of the first chunk that are put down to loading kernels, which is done only once


@dataclass
class _Record:
    """What has been done in this process so far, and the processes if they have been started."""

    pools: ExitStack = field(default_factory=ExitStack)
    chunks: int = 0
    seconds: float = 0.0
    processes: Workers | None = None

    def add(self, seconds: float) -> None:
        self.seconds += seconds if self.chunks else max(seconds - LOADING_TIME, 0.0)
        self.chunks += 1

    def is_long(self, waiting: int) -> bool:
        """Say whether the work done and the `waiting` chunks together take long, and can be shared."""
        return waiting > 1 and self.chunks > 0 and self.seconds * (1 + waiting / self.chunks) >= LONG_WORK


@dataclass(frozen=True)
class WorkersOnDemand(Workers):
    """Runs chunks in this process and times them, and hands the rest to new processes if they take long.

    The record lasts from one call of `run` to the next, because an optimiser makes many short calls.
    """

    record: _Record = field(default_factory=_Record)

    def run(
        self, function: Callable[[Task], Answer], tasks: Iterable[tuple[int, Task]], count: int = 0
    ) -> Generator[tuple[int, Answer], None, None]:
        record, waiting = self.record, iter(tasks)
        while record.processes is None:
            if record.is_long(count):
                jobs = affordable_jobs()
                record.processes = record.pools.enter_context(local_workers(jobs)) if jobs > 1 else HERE
            elif (task := next(waiting, None)) is None:
                return
            else:
                start = time.perf_counter()
                (answer,) = HERE.run(function, [task])
                record.add(time.perf_counter() - start)
                count -= 1
                yield answer
        yield from record.processes.run(function, waiting)


@contextmanager
def workers_on_demand() -> Iterator[Workers]:
    """Provide `WorkersOnDemand`, and stop afterwards any processes that they started."""
    workers = WorkersOnDemand()
    with workers.record.pools:
        yield workers


def affordable_jobs() -> int:
    """Return the number of usable cores, or fewer if that many copies of this process would fill memory."""
    import psutil
    from loky import cpu_count

    room = psutil.virtual_memory().available // (2 * psutil.Process().memory_info().rss)  # with a margin
    return max(1, min(cpu_count(), room, limits.MAX_JOBS))
