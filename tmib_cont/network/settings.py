"""Changes a case as the common options ask."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.common.notices import ASSUMED, NoticeKind, kind_of
from tmib_cont.network.case import POWER_FLOW, Case
from tmib_cont.network.dispatch import with_dispatch, without_stale_values
from tmib_cont.network.outages import check_in_service, with_outage
from tmib_cont.network.parameters import find_parameters, with_value
from tmib_cont.network.topology import respelt
from tmib_cont.network.validation import check_case


@contextmanager
def explaining_omissions(case: Case) -> Iterator[None]:
    """Adds the import's omissions to any refusal that names something which the case lacks."""
    try:
        yield
    except NotInCaseError as error:
        omitted = (NoticeKind.OMISSION, NoticeKind.ROUTINE_OMISSION)
        if not (notes := [note.removeprefix(ASSUMED) for note in case.notes if kind_of(note) in omitted]):
            raise
        raise InputError(f"{error} Note: {' '.join(notes)}") from None


def with_infinite_bus(case: Case, bus: int | None) -> Case:
    """Returns the case with the machines on `bus` as the infinite bus. All others with an inertia swing."""
    if bus is not None and all(machine.bus != bus for machine in case.machines):
        buses = ", ".join(map(str, list(dict.fromkeys(machine.bus for machine in case.machines))[:12]))
        raise NotInCaseError(f"Bus {bus} has no machine to make infinite. Choose one such as {buses}.")
    machines = tuple(
        replace(m, infinite=m.bus == bus or (m.h == 0 and bus is not None)) for m in case.machines
    )
    return replace(case, machines=machines)


def adjusted(
    case: Case,
    dispatch: str | None,
    values: Mapping[str, float],
    bus: int | None,
    trip: str | None,
    backup_trip: str | None = None,
    outage: str | None = None,
) -> Case:
    """Returns the checked case with its outage taken, and its dispatch, parameters and fault set.

    The parameters come last, so that fixed angles are those of the case as it was given. Angles that become
    fixed are those of the power flow under the outage.
    """
    dispatch = dispatch or case.dispatch
    check_case(replace(case, dispatch=dispatch))
    given: dict[str, Any] = {"bus": bus, "trip": trip, "backup_trip": backup_trip, "outage": NO_TRIP}
    fault = replace(case.fault, **{name: value for name, value in given.items() if value is not None})
    outage = outage or case.fault.outage
    case = replace(case, fault=fault)
    if case.dispatch == POWER_FLOW:
        case = with_dispatch(with_outage(case, outage), dispatch)
    else:
        case = with_outage(with_dispatch(case, dispatch), outage)
    check_in_service(case.out_of_service, fault)
    moved = False
    for parameter, value in zip(find_parameters(case, values), values.values(), strict=True):
        before, case = case, with_value(case, parameter, value)
        moved |= parameter.moves_operating_point and case != before
    case = check_case(replace(case, fault=respelt(case, case.fault)))
    return without_stale_values(case) if moved else case


def distant_trip_warning(case: Case) -> str | None:
    if not case.fault.is_distant:
        return None
    return (
        f"The trip {case.fault.trip} does not touch the fault at bus {case.fault.bus}. Change it with --trip."
    )
