"""Where a study's chunks are to run, as the user asked."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.parallel.dask_workers import dask_workers
from tmib_cont.parallel.local_pool import local_workers
from tmib_cont.parallel.on_demand import workers_on_demand
from tmib_cont.parallel.workers import HERE, Workers


@dataclass(frozen=True)
class Placement:
    """Where the work is to run. Nothing starts until `workers` is entered."""

    jobs: int | None  # None takes every core once the work proves long
    scheduler: str | None
    executor: Executor | None

    @classmethod
    def checked(cls, jobs: Any, scheduler: Any, executor: Any) -> Placement:
        """Check the three arguments that say where the work runs, of which a user may give one."""
        automatic = str(jobs).strip().lower() == arguments.AUTOMATIC_JOBS
        jobs = None if automatic else arguments.whole_number(jobs, "The number of jobs", 1, limits.MAX_JOBS)
        given = {
            "--jobs": jobs not in (None, 1),
            "--scheduler": scheduler is not None,
            "executor": executor is not None,
        }
        if len(chosen := [name for name in given if given[name]]) > 1:
            raise InputError(f"{' and '.join(chosen)} each say where the work runs. Keep one.")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(
                f"The scheduler is {scheduler!r:.60}. Give an address like tcp://127.0.0.1:8786."
            )
        if executor is not None and not isinstance(executor, Executor):
            raise InputError(
                f"The executor is a {type(executor).__name__}. Give a concurrent.futures.Executor, "
                "such as a Dask client's get_executor()."
            )
        return cls(jobs, scheduler and scheduler.strip(), executor)

    @contextmanager
    def workers(self) -> Iterator[Workers]:
        """Start the workers, and stop them afterwards. A caller's own executor is left running."""
        if self.scheduler is not None:
            with dask_workers(self.scheduler) as workers:
                yield workers
        elif self.executor is not None:
            yield Workers(self.executor)
        elif self.jobs == 1:
            yield HERE
        else:
            with workers_on_demand() if self.jobs is None else local_workers(self.jobs) as workers:
                yield workers
