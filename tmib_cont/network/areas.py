"""Transfers between areas: which machines take part in one, and which areas are neighbours."""

import numpy as np

from tmib_cont.common.errors import InputError, NotInCaseError, abridged
from tmib_cont.network.case import Case, Transfer
from tmib_cont.numerics.batches import Array

MOST_NAMED_AREAS = 12


def check_transfer(case: Case, transfer: Transfer) -> None:
    known = sorted({bus.area for bus in case.buses if bus.area is not None})
    if len(known) < 2:
        raise NotInCaseError("A transfer needs two areas, and the case has one. Give its buses an `area`.")
    if transfer.from_area == transfer.to_area:
        raise InputError(f"transfer.{transfer.name} stays within one area. Name two.")
    generating = set(machine_areas(case))
    choices = abridged([str(area) for area in known if area in generating], MOST_NAMED_AREAS)
    for area in (transfer.from_area, transfer.to_area):
        if area not in generating:
            problem = f"Area {area} has no machine" if area in known else f"There is no area {area}"
            raise NotInCaseError(f"{problem}. The areas with machines are {choices or 'none'}.")


def machine_areas(case: Case) -> list[int | None]:
    area = {bus.number: bus.area for bus in case.buses}
    return [area[machine.bus] for machine in case.machines]


def transfer_shares(case: Case, transfer: Transfer) -> Array:
    """Returns each machine's change of P for 1 p.u. of the transfer. An area's machines share by rating."""
    areas, rating = np.array(machine_areas(case)), np.array([machine.mva for machine in case.machines])
    sending, receiving = (rating * (areas == area) for area in (transfer.from_area, transfer.to_area))
    return sending / sending.sum() - receiving / receiving.sum()


def line_areas(case: Case) -> list[tuple[int | None, int | None]]:
    area = {bus.number: bus.area for bus in case.buses}
    return [(area[line.from_bus], area[line.to_bus]) for line in case.lines]


def neighbouring_areas(case: Case) -> list[Transfer]:
    """Returns a transfer for each pair of areas that have machines and a tie between them."""
    generating = set(machine_areas(case))
    pairs = {
        (min(a, b), max(a, b))
        for a, b in line_areas(case)
        if a is not None and b is not None and a != b and {a, b} <= generating
    }
    return [Transfer(*pair) for pair in sorted(pairs)]
