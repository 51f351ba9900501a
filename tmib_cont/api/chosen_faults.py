"""Which faults `screen` and `optimise` study."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource, Request
from tmib_cont.common import arguments, limits
from tmib_cont.common.arguments import trip_text
from tmib_cont.common.errors import InputError
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import CaseOptions, PathLike
from tmib_cont.formats.case_values import is_frame, lower_keys, typed
from tmib_cont.formats.faults_csv import FaultList, read_faults
from tmib_cont.network.fault import BOLTED, OF_LISTS, RECLOSING, STUCK_BREAKER, Fault
from tmib_cont.network.fault_lists import checked_faults, label, line_faults
from tmib_cont.network.parameters import OF_FAULT
from tmib_cont.network.sequences import check_backup_time
from tmib_cont.network.settings import explaining_omissions

if TYPE_CHECKING:
    from pandas import DataFrame

# A table in a file or a DataFrame; or pairs such as (7, "5-7"), `Fault`s, or mappings of their fields.
Faults: TypeAlias = "PathLike | DataFrame | Iterable[Fault | Sequence[Any] | Mapping[str, Any]]"
UNUSED_TIMES = "The clearing times in the list of faults change no result here. Only `screen` judges them."
OVERRULED_TIME = (
    "--clearing-time is not used, because every row of the list has its own time. Leave it out, or empty the "
    "column clearing_time."
)


def prepare_faults(
    source: CaseSource,
    faults: Faults | None,
    options: CaseOptions,
    judged: bool = False,
    clearing_time: float | None = None,
) -> tuple[Request, list[Fault]]:
    """Loads the case, and returns its request with the distinct faults to study.

    The options `fault_bus` and `trip` choose among the default faults. They do not change the case's fault.
    Only a study that is `judged` by clearing times keeps those that the faults have. Its
    `clearing_time` is that of the other faults.
    """
    bus, trip = options.get("fault_bus"), options.get("trip")
    if faults is not None and (bus is not None or trip is not None):
        raise InputError("--faults lists the faults itself. Leave out --fault-bus and --trip.")
    bus = None if bus is None else _bus_number(bus)
    trip = None if trip is None else str(trip_text(trip))
    request = prepare(source, {**options, "fault_bus": None, "trip": None}, own_fault=False)
    case = request.case
    with explaining_omissions(case):
        if faults is None:
            given = FaultList(found := line_faults(case, bus, trip))
        else:
            given = _listed(faults, case.fault)
            found = checked_faults(case, _with_settings(given.faults, request), given.places)
    _check_backup_times(found, given.places, clearing_time)
    if not judged and any(fault.clearing_time for fault in found):
        found = [replace(fault, clearing_time=None) for fault in found]
        given = given._replace(warnings=(*given.warnings, UNUSED_TIMES))
    if clearing_time is not None and all(fault.clearing_time for fault in found):
        given = given._replace(warnings=(*given.warnings, Notice(OVERRULED_TIME, NoticeKind.HALF_MODEL)))
    if len(found) > limits.MAX_FAULTS:
        raise InputError(f"There are more than {limits.MAX_FAULTS:,} faults. Split them into --faults files.")
    distinct = list(dict.fromkeys(found))
    warnings = [f"Repeated faults are studied once: {len(found):,} rows name {len(distinct):,} faults."]
    warnings = warnings if len(distinct) < len(found) else []
    warnings += [
        f"In some faults the opened line does not touch the faulted bus, as at {label(fault)}."
        for fault in islice((fault for fault in distinct if fault.is_distant), 1)
    ]
    entries = None if faults is None else [_recorded(fault, case.fault) for fault in distinct]
    recorded = request.options | {"fault_bus": bus, "trip": trip, "faults": entries}
    warnings = [*given.warnings, *request.warnings, *warnings]
    return replace(request, options=recorded, warnings=tuple(warnings), faults=tuple(distinct)), distinct


def _check_backup_times(faults: list[Fault], places: Sequence[str], clearing_time: float | None) -> None:
    """Refuses a fault that has no time of its own, if `clearing_time` comes before its primary protection."""
    for number, fault in enumerate(faults):
        try:
            check_backup_time(fault.primary_time, fault.clearing_time or clearing_time)
        except InputError as error:
            raise InputError(f"{places[number]}: {error}" if places else str(error)) from None


def _recorded(fault: Fault, like: Fault) -> list[Any] | dict[str, Any]:
    """Returns the fault as a saved study stores it, in a form that `_listed` reads back."""
    if fault == replace(like, bus=fault.bus, trip=fault.trip):
        return [fault.bus, fault.trip]
    later = (
        *RECLOSING,
        *STUCK_BREAKER,
        "outage",
        *OF_LISTS,
    )  # left out where they can be, for older releases
    return {name: x for name, x in asdict(fault).items() if name not in later or x != getattr(like, name)}


def _with_settings(faults: list[Fault], request: Request) -> list[Fault]:
    """Apply `--set fault.X` and its like to every fault of a list that gives no such value of its own."""
    named = {name.lower() for name in request.options["set"]}
    given = {each.field: ("--set", each.name) for each in OF_FAULT if each.name.lower() in named}
    given |= {"kind": ("--fault-kind", "a kind")} if request.options["fault_kind"] else {}
    given |= {"backup_trip": ("--backup-trip", "a backup trip")} if request.options["backup_trip"] else {}
    for field, (option, what) in given.items():
        value = getattr(request.case.fault, field)
        if any(getattr(fault, field) not in (getattr(BOLTED, field), value) for fault in faults):
            raise InputError(f"Both {option} and the list of faults give {what}. Keep one.")
        faults = [replace(fault, **{field: value}) for fault in faults]
    return faults


def _bus_number(given: Any) -> int:
    return arguments.bus_number(given, "The fault bus")


def _listed(given: Faults, like: Fault) -> FaultList:
    """Reads the user's faults. A detail that an entry leaves out is taken from `like`."""
    if isinstance(given, str | os.PathLike):
        return read_faults(Path(given), like)
    if is_frame(given):
        return read_faults(given, like)
    try:
        entries = list(islice(given, limits.MAX_FAULTS + 1))
        faults = [_entry(each, like, f"entry {k} of faults") for k, each in enumerate(entries, 1)]
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError("Cannot read the faults. Give a CSV file, or pairs like [(7, '5-7')].") from None
    if not faults:
        raise InputError("The list of faults is empty. Give at least one, or leave the list out.")
    return FaultList(faults, (), [f"Entry {k} of faults" for k in range(1, len(faults) + 1)])


def _entry(given: Any, like: Fault, where: str) -> Fault:
    if isinstance(given, Mapping):
        given = {**asdict(like), "bus": None, "trip": None, **lower_keys(given, where)}
    elif not isinstance(given, Fault):
        bus, trip = [] if isinstance(given, str) else given  # a string would unpack, letter by letter
        return replace(like, bus=_bus_number(bus), trip=str(trip_text(trip)))
    fault = typed(given, Fault, where)
    return replace(fault, bus=_bus_number(fault.bus))
