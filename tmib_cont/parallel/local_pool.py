"""Worker processes on this machine, from loky, which needs no `__main__` guard in the user's script.

Loky alone fails all its work when one worker dies, and leaves its workers running when the parent is
killed. Here fresh workers take over the chunks in hand, and a worker ends when its parent does.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from tmib_cont.common.errors import ComputationError
from tmib_cont.parallel.workers import Workers

QUEUED_PER_JOB = 2  # so that a worker never waits for its next chunk
POOL_ATTEMPTS = 3  # if workers die this often during one chunk, that chunk is the cause
MOST_ON_WINDOWS = 60  # the most processes that one thread can wait for on Windows
ENVIRONMENT = {
    # Set before a library starts its threads; `workers.py` also limits them once they run.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    "PYTHONSAFEPATH": "1",  # a user's random.py in the working directory must not replace Python's
}


@contextmanager
def local_workers(jobs: int) -> Iterator[Workers]:
    """Provide `jobs` worker processes, which start when they are first given work."""
    with LocalPool(jobs) as pool:
        yield Workers(pool, QUEUED_PER_JOB * jobs)


class LocalPool(Executor):
    """An executor of local processes that survives the death of a worker.

    One thread waits for each running chunk, and submits the chunk again if the workers are lost.
    """

    def __init__(self, jobs: int):
        self._jobs = min(jobs, MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        self._threads = ThreadPoolExecutor(self._jobs)
        self._processes: Any = None  # started when there is first work for them
        self._lifeline = multiprocessing.Pipe(duplex=False)
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, args, keywords)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop the workers and abandon unfinished work, so that an interrupt takes effect at once."""
        with self._lock:
            self._closed = True
            self._stop()
        self._threads.shutdown(cancel_futures=True)
        for end in self._lifeline:
            end.close()

    def _call(self, function: Callable[..., Any], args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Run the function in a worker process, and try again with new workers if they die."""
        for _ in range(POOL_ATTEMPTS):
            try:
                with self._lock:
                    if self._closed:
                        raise CancelledError
                    processes = self._processes = self._processes or self._start()
                    _hold_interrupts()
                    future = processes.submit(function, *args, **keywords)
                return future.result()
            except BrokenExecutor as error:
                loss = error
                with self._lock:
                    if self._processes is processes:
                        self._stop()
        raise ComputationError(
            f"Workers died {POOL_ATTEMPTS} times during one chunk. Memory may be short: use fewer --jobs."
        ) from loss

    def _start(self) -> Any:
        from loky import ProcessPoolExecutor

        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        return ProcessPoolExecutor(
            self._jobs,
            initializer=_prepare_worker,
            initargs=self._lifeline[:1],
            env=ENVIRONMENT | {"PYTHONPATH": paths},
        )

    def _stop(self) -> None:
        if self._processes is not None:
            self._processes.shutdown(kill_workers=True)
            self._processes = None


def _hold_interrupts() -> None:
    """Block Ctrl-C in this thread, so that only the parent handles it.

    A worker that this thread starts inherits the signal mask from its first instant.
    """
    if sys.platform != "win32":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # which would lift the mask if loky started it later
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _prepare_worker(lifeline: Any) -> None:
    """Set up a new worker: it ignores Ctrl-C, prints to standard error, and ends with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):
        os.dup2(2, 1)  # a stray print must not land in the table that the parent prints
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    """Wait until the parent process ends, and then end this worker.

    Nothing is ever sent through `lifeline`. The pipe closes when the parent ends, however it ends.
    """
    try:
        lifeline.poll(None)
    finally:
        os._exit(0)
