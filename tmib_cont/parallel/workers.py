"""Running chunks here or on any `concurrent.futures` executor, with a bounded number in flight."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

from tmib_cont.common.errors import ComputationError
from tmib_cont.common.version import __version__

Task = TypeVar("Task")
Answer = TypeVar("Answer")

IN_FLIGHT = 128  # chunks, where an executor does not say how many workers it has
LOST_WORK_ERRORS = (BrokenExecutor, CancelledError)  # how an executor says that it has lost a chunk for good


@dataclass(frozen=True)
class Workers:
    """Runs tasks on an executor, or in this process if there is no executor."""

    executor: Executor | None = None
    in_flight: int = IN_FLIGHT
    losses: tuple[type[BaseException], ...] = LOST_WORK_ERRORS

    def run(
        self, function: Callable[[Task], Answer], tasks: Iterable[tuple[int, Task]], count: int = 0
    ) -> Generator[tuple[int, Answer], None, None]:
        """Apply `function` to each numbered task, and yield each numbered answer as soon as it is ready.

        `count` is the number of tasks, where it is known. It lets a subclass judge how long they will take.
        """
        # The limit is also set here, so that one worker thread cannot lift it for another as it finishes.
        with _one_blas_thread():
            if self.executor is None:
                yield from ((number, function(task)) for number, task in tasks)
                return
            try:
                yield from self._spread(self.executor, function, iter(tasks))
            except self.losses as error:
                raise ComputationError(
                    f"The workers were lost before they finished ({type(error).__name__}). Start them "
                    "again and repeat the study; a screen with --out goes on from where it stopped."
                ) from error

    def _spread(
        self, executor: Executor, function: Callable[[Task], Answer], tasks: Iterator[tuple[int, Task]]
    ) -> Iterator[tuple[int, Answer]]:
        """Submit the tasks to the executor, and yield the answers as they come.

        At most `in_flight` tasks are submitted at a time.
        """
        pending: dict[Future[Answer], int] = {}
        ready: SimpleQueue[Future[Answer]] = SimpleQueue()
        try:
            while True:
                for number, task in islice(tasks, self.in_flight - len(pending)):
                    future = executor.submit(_on_worker, function, task, __version__)
                    pending[future] = number
                    future.add_done_callback(ready.put)
                if not pending:
                    return
                future = ready.get()
                yield pending.pop(future), future.result()
        finally:
            for future in pending:
                future.cancel()


HERE = Workers()


def installed_version() -> str:
    return __version__


def _on_worker(function: Callable[[Task], Answer], task: Task, version: str) -> Answer:
    """Run one task on a worker, after checking that the worker has the caller's version of the package."""
    if version != __version__:
        raise ComputationError(f"A worker has tmib_cont {__version__}. Install {version} on every worker.")
    with _one_blas_thread():
        return function(task)


def _one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread.

    More threads would crowd the other workers, and would change the order of the sums and so the last bits.
    """
    return _blas().limit(limits=1)


@cache
def _blas() -> Any:
    """Return the controller of the thread counts of NumPy's and SciPy's BLAS libraries."""
    import scipy.linalg  # noqa: F401  # SciPy has its own BLAS, and only loaded libraries are found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
