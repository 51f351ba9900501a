"""The devices other than machines that a study simulates, at the operating point.

A new kind of device is a model in `dynamic_models/`, and a `DeviceKind` here.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.loads.circuit import running_motor, typical_motor
from tmib_cont.dynamic_models.loads.static import IEEL, IEELF, ZIP
from tmib_cont.dynamic_models.model import LOAD, MOTOR
from tmib_cont.network.admittance import Grid
from tmib_cont.network.load_laws import (
    drawn_power,
    motor_loads,
    motor_shares,
    zip_buses,
    zip_loads,
)
from tmib_cont.network.load_models import as_zip_terms, followed_record
from tmib_cont.network.plants import FOLLOWING_SHARE, FORMING_SHARE
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.simulation.detailed.plants import plant_devices, plant_owners
from tmib_cont.simulation.detailed.units import Device


class DeviceKind(NamedTuple):
    """`places` says where a grid needs such devices, and `build` makes them at any such places."""

    places: Callable[[Grid, bool], Sequence[int]]
    build: Callable[[OperatingPoint, bool, Sequence[int]], Iterator[Device]]


def _zip_devices(point: OperatingPoint, detailed: bool, buses: Sequence[int]) -> Iterator[Device]:
    loads = zip_loads(point, detailed, buses)
    current, power = (loads.current / loads.size).T, (loads.power / loads.size).T
    for k, bus in enumerate(buses):
        values = current[k].real, current[k].imag, power[k].real, power[k].imag, loads.pqbrak
        constants = dict(zip(ZIP.constants, values, strict=True))
        yield Device(
            f"load {point.grid.case.buses[bus].number}", bus, {ZIP.name: constants}, loads.size[:, k]
        )


def _exponential_loads(grid: Grid, detailed: bool) -> list[int]:
    records = (followed_record(load, detailed, LOAD) for load in grid.case.loads)
    return [k for k, record in enumerate(records) if record and as_zip_terms(record) is None]


def _exponential_devices(point: OperatingPoint, detailed: bool, loads: Sequence[int]) -> Iterator[Device]:
    grid, drawn, motors = point.grid, drawn_power(point)[0], motor_shares(point.grid, detailed)
    for k in loads:
        load, size = grid.case.loads[k], np.fmax(np.abs(drawn[:, k]), 1e-9)
        record = next(model for model in load.models if model.role == LOAD)
        part = drawn[:, k] / size * (followed_record(load, detailed, LOAD) is not None)
        powers = {"P": part.real * (1 - motors[:, k]), "Q": part.imag, "PQBRAK": grid.pqbrak}
        model = IEELF if record["KPF"] or record["KQF"] else IEEL
        yield Device(
            f"load {load.bus}", grid.index[load.bus], {model.name: {**dict(record.constants), **powers}}, size
        )


def _motor_devices(point: OperatingPoint, detailed: bool, loads: Sequence[int]) -> Iterator[Device]:
    grid, (drawn, voltage) = point.grid, drawn_power(point)
    omega_0, shares = 2 * np.pi * grid.case.frequency, motor_shares(grid, detailed)
    for k in loads:
        load, whole = grid.case.loads[k], np.maximum(drawn[:, k].real, 0)
        own = [dict(model.constants) for model in load.models if model.role == MOTOR and detailed]
        record = own[0] if own else typical_motor(omega_0)
        rating = (
            record["MBASE"] / grid.case.base_mva * (whole > 0) if record["MBASE"] else record["PMULT"] * whole
        )
        # A motor that has no load at all has no rating either, and may then run at any loading.
        loading = np.divide(whole, rating, out=np.full(grid.count, 0.5), where=rating > 0)
        motor = running_motor(record, omega_0, voltage[:, k], loading)
        models = {motor.model: motor.constants}
        yield Device(
            f"motor {load.bus}",
            grid.index[load.bus],
            models,
            rating * shares[:, k],
            -motor.drawn,
            motor.impedance,
        )


# Grid-forming plants can slip, and so must follow the machines at once.
DEVICE_KINDS = (
    DeviceKind(partial(plant_owners, FORMING_SHARE), partial(plant_devices, FORMING_SHARE)),
    DeviceKind(partial(plant_owners, FOLLOWING_SHARE), partial(plant_devices, FOLLOWING_SHARE)),
    DeviceKind(zip_buses, _zip_devices),
    DeviceKind(_exponential_loads, _exponential_devices),
    DeviceKind(motor_loads, _motor_devices),
)
Places = tuple[tuple[int, ...], ...]  # for each of the DEVICE_KINDS


def device_places(grids: Sequence[Grid], detailed: bool) -> Places:
    """Return where any of the grids needs devices. Systems can form one batch only if they have the same."""
    return tuple(
        tuple(sorted({k for grid in grids for k in kind.places(grid, detailed)})) for kind in DEVICE_KINDS
    )


def devices_at(point: OperatingPoint, detailed: bool, places: Places | None = None) -> list[Device]:
    """Return the devices at `places`, or else at those that the point's own grid needs."""
    places = places or device_places([point.grid], detailed)
    with np.errstate(all="ignore"):
        return [
            each
            for kind, at in zip(DEVICE_KINDS, places, strict=True)
            if at
            for each in kind.build(point, detailed, at)
        ]
