"""Inverter plants as devices, and the islands of a system in which some of them can slip."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tmib_cont.dynamic_models.inverters.repca1 import FREQUENCY_METER, REPCA1
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Machine
from tmib_cont.network.load_laws import drawn_power
from tmib_cont.network.nodes import Members, Split, node_of_machines
from tmib_cont.network.plants import (
    FOLLOWING_SHARE,
    FORMING_MODEL,
    FORMING_SHARE,
    PLANT_SHARES,
    is_forming,
    modelled_plants,
    owner_at,
    plant_names,
    simulated_plant_models,
    typical_models,
)
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.units import Device

# In a row where its share is zero a plant keeps this share, and so an inertia that can be divided by.
NO_SHARE = 1e-14


def _machines_with(grid: Grid, share: str) -> set[int]:
    """Return the positions of the machines that have a share, or that may have one as the parameters vary."""
    varied = {k for each in grid.parameters if each.field == share for k in each.positions}
    return varied | {k for k, machine in enumerate(grid.case.machines) if getattr(machine, share)}


def plant_owners(share: str, grid: Grid, detailed: bool) -> list[int]:
    """Return the owners of the plants of one kind, which is named by its share."""
    if not detailed:
        return []
    own = (k for k, x in modelled_plants(grid.case).items() if is_forming(x) == (share == FORMING_SHARE))
    return [*sorted(_machines_with(grid, share)), *own]


def kept_shares(grid: Grid) -> Array:
    """Return the part of each machine that no plant replaces, shape (K, machines).

    It is NaN if none is left.
    """
    kept = 1 - grid.column("machines", FOLLOWING_SHARE) - grid.column("machines", FORMING_SHARE)
    return np.where(kept > 0, kept, np.nan)


def plant_devices(
    share: str, point: OperatingPoint, detailed: bool, owners: Sequence[int]
) -> Iterator[Device]:
    grid, case, names = point.grid, point.grid.case, plant_names(point.grid.case)
    drawn, generated = drawn_power(point)[0], point.terminal_voltage * point.current.conj()
    shares, with_both = (
        grid.column("machines", share),
        set.intersection(*(_machines_with(grid, x) for x in PLANT_SHARES)),
    )
    for k in owners:
        unit, name = owner_at(case, k), f"plant {names[k]}" + f":{share[:3]}" * (k in with_both)
        if isinstance(unit, Machine):
            # A machine that gives more than its `mva` has no true rating, as in many textbook cases.
            whole = np.maximum(unit.mva / case.base_mva, np.abs(generated[:, k]))
            rating, power = whole * np.maximum(shares[:, k], NO_SHARE), generated[:, k] / whole
            records = typical_models(unit, share)
        else:
            assert unit.mva
            rating = np.full(grid.count, unit.mva / case.base_mva)
            power, records = -drawn[:, k - len(case.machines)] / rating, simulated_plant_models(unit)
        models = _constants(grid, k, records)
        coupling = (
            models[FORMING_MODEL]["RE"] + 1j * models[FORMING_MODEL]["XL"] if FORMING_MODEL in models else 0
        )
        yield Device(
            name,
            grid.index[unit.bus],
            models,
            rating,
            power,
            coupling,
            node_of_machines(case)[k] if isinstance(unit, Machine) else None,
        )


def _constants(
    grid: Grid, owner: int, records: Sequence[DynamicModel]
) -> dict[str, dict[str, Array | float]]:
    models = {
        record.name: {name: grid.constant(owner, record.name, name, own) for name, own in record.constants}
        for record in records
    }
    if droop := models.get(FORMING_MODEL):
        droop |= {"H": droop["TPF"] / (2 * droop["MP"]), "D": 1 / droop["MP"]}
    control = models.get(REPCA1.name)
    gains = (control["DDN"], control["DUP"]) if control and control["FFLAG"] else ()
    if any(isinstance(gain, np.ndarray) or gain for gain in gains):
        models[FREQUENCY_METER.name] = {}
    return models


def idle_without_share(device: Device) -> Device:
    """Return the device so that, in the rows where it is a plant with no share, it decides no clearing time.

    It then gives no power and has no limit, so its angle follows that of its bus and never slips alone.
    """
    if device.share_of is None or not (absent := np.asarray(device.rating) < np.sqrt(NO_SHARE)).any():
        return device
    models = {name: dict(constants) for name, constants in device.models.items()}
    for name, changes in IDLE_CONSTANTS.items():
        for constant, value in changes.items() if name in models else ():
            models[name][constant] = np.where(absent, value, models[name][constant])
    return replace(device, models=models, power=np.where(absent, 0, device.power))


IDLE_CONSTANTS = {
    "REGCA1": {"KHV": 0.0},
    "REECA1": {"KQV": 0.0},
    FORMING_MODEL: {"IMAX": 1e3, "KPPMAX": 0.0, "KIPMAX": 0.0, "KPQMAX": 0.0, "KIQMAX": 0.0, "KIV": 0.0},
}


def islands_with_plants(grids: Sequence[Grid], split: Split) -> tuple[Members, ...]:
    """Return the islands of two nodes or more, where the grid-forming plants follow the finite machines.

    A plant stays with the machines that it is joined to. With none it stops, and is in no island.
    """
    case = grids[0].case
    distinct = {id(grid): grid for grid in grids}.values()
    forming = sorted({k for grid in distinct for k in plant_owners(FORMING_SHARE, grid, True)})
    count, nodes = len(case.finite_machines), node_of_machines(case)
    joined = dict(enumerate(nodes)) | dict(split.forming_plants)
    hosts = [joined.get(owner, split.islands[0][0]) for owner in forming]
    alone = {host for host in hosts if host is not None}.difference(*split.islands)
    return tuple(
        (
            *(node for node in island if node < count),
            *(count + k for k, host in enumerate(hosts) if host in island),
            *([count + len(forming)] if count in island else []),
        )
        for island in (*split.islands, *((host,) for host in sorted(alone)))
    )
