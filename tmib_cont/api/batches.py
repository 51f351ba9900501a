"""What `screen` and `optimise` share: which faults to study, and who does the work."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from tmib_cont import arguments, limits
from tmib_cont.api.cases import CaseOptions, CaseSource, PathLike, Request, prepare
from tmib_cont.errors import InputError
from tmib_cont.formats.faults_csv import read_faults
from tmib_cont.network.case import NO_TRIP, Fault
from tmib_cont.studies.batch.contingencies import checked_faults, label, line_faults
from tmib_cont.studies.batch.dask_workers import dask_workers
from tmib_cont.studies.batch.executors import HERE, Workers
from tmib_cont.studies.batch.local_pool import LocalPool

Faults = PathLike | Iterable[tuple[int, str | None]]  # a CSV file, or pairs such as (7, "5-7")
QUEUED_PER_JOB = 2  # so that a worker never waits for its next chunk


@dataclass(frozen=True)
class Placement:
    """Where the work is to run. Nothing starts until `workers` is entered."""

    jobs: int
    scheduler: str | None
    executor: Executor | None

    @classmethod
    def checked(cls, jobs: Any, scheduler: Any, executor: Any) -> Placement:
        jobs = arguments.whole_number(jobs, "The number of jobs", 1, limits.MAX_JOBS)
        given = {"--jobs": jobs > 1, "--scheduler": scheduler is not None, "executor": executor is not None}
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
        """A caller's own executor is left running."""
        if self.scheduler is not None:
            with dask_workers(self.scheduler) as workers:
                yield workers
        elif self.jobs > 1:
            with LocalPool(self.jobs) as pool:
                yield Workers(pool, QUEUED_PER_JOB * self.jobs)
        else:
            yield HERE if self.executor is None else Workers(self.executor)


def prepare_faults(
    source: CaseSource, faults: Faults | None, options: CaseOptions
) -> tuple[Request, list[Fault]]:
    """Here `fault_bus` and `trip` choose among the faults, and leave the case's own fault alone."""
    bus, trip = options.get("fault_bus"), options.get("trip")
    if faults is not None and (bus is not None or trip is not None):
        raise InputError("--faults lists the faults itself. Leave out --fault-bus and --trip.")
    bus = None if bus is None else _bus_number(bus)
    trip = None if trip is None else str(trip)
    listed = None if faults is None else _listed(faults)
    request = prepare(source, {**options, "fault_bus": None, "trip": None})
    found = line_faults(request.case, bus, trip) if listed is None else checked_faults(request.case, listed)
    if len(found) > limits.MAX_FAULTS:
        raise InputError(f"There are more than {limits.MAX_FAULTS:,} faults. Split them into --faults files.")
    distinct = list(dict.fromkeys(found))
    warnings = [f"Repeated faults are studied once: {len(found):,} rows name {len(distinct):,} faults."]
    warnings = warnings if len(distinct) < len(found) else []
    warnings += [
        f"In some faults the opened line does not touch the faulted bus, as at {label(fault)}."
        for fault in islice(filter(_is_distant, distinct), 1)
    ]
    pairs = None if listed is None else [[fault.bus, fault.trip] for fault in distinct]
    recorded = request.options | {"fault_bus": bus, "trip": trip, "faults": pairs}
    return replace(request, options=recorded, warnings=(*request.warnings, *warnings)), distinct


def _is_distant(fault: Fault) -> bool:
    return fault.trip != NO_TRIP and str(fault.bus) not in fault.trip.partition(":")[0].split("-")


def _bus_number(given: Any) -> int:
    return arguments.whole_number(given, "The fault bus", 0, limits.MAX_BUS_NUMBER)


def _listed(given: Faults) -> list[Fault]:
    if isinstance(given, str | os.PathLike):
        faults = read_faults(Path(given))
    else:
        try:
            # A string would unpack, letter by letter, as a pair.
            entries = (() if isinstance(each, str) else each for each in islice(given, limits.MAX_FAULTS + 1))
            pairs = [(bus, trip) for bus, trip in entries]  # type: ignore[misc]
        except (TypeError, ValueError):
            raise InputError("Cannot read the faults. Give a CSV file, or pairs like [(7, '5-7')].") from None
        faults = [Fault(_bus_number(bus), NO_TRIP if trip is None else str(trip)) for bus, trip in pairs]
    if not faults:
        raise InputError("The list of faults is empty. Give at least one, or leave the list out.")
    return faults
