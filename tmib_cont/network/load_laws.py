"""The parts of the loads that are constant current, constant power and motors, at an operating point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.network.admittance import Grid
from tmib_cont.network.load_models import (
    SHARE_ROUNDING,
    ZIP_SHARES,
    as_zip_terms,
    followed_record,
    has_motor,
    is_zip,
)
from tmib_cont.network.steady_state import OperatingPoint
from tmib_cont.numerics.batches import Array


@dataclass(frozen=True)
class ZipLoads:
    """The constant-current and constant-power parts of the loads on L buses, in K systems."""

    buses: Array  # (L,): rows of Y_BUS
    voltage: Array  # (K, L): the magnitudes before the fault
    current: Array  # (K, L): the complex power of the constant-current parts at that voltage
    power: Array  # (K, L): that of the constant-power parts
    pqbrak: Array  # (K,)
    size: Array  # (K, L): a power against which errors are measured


def varied_loads(grid: Grid, *fields: str) -> set[int]:
    """Return the positions of the loads for which a parameter of the grid varies one of some shares."""
    return {k for each in grid.parameters if each.field in fields for k in each.positions}


def zip_buses(grid: Grid, detailed: bool = False) -> list[int]:
    """Return the rows of Y_BUS that have a ZIP load, or that may have one as the grid's parameters vary."""
    varied = varied_loads(grid, *ZIP_SHARES)
    return sorted(
        {grid.index[x.bus] for k, x in enumerate(grid.case.loads) if k in varied or is_zip(x, detailed)}
    )


def drawn_power(point: OperatingPoint) -> tuple[Array, Array]:
    """Return each load's complex power before the fault, and its voltage's magnitude, shape (K, loads)."""
    voltage = np.abs(point.voltage[:, point.grid.positions("loads")])
    return point.load_admittance.conj() * voltage**2, voltage


def motor_loads(grid: Grid, detailed: bool) -> list[int]:
    """Return the places of the loads that have a motor, or whose motor share is varied."""
    varied = varied_loads(grid, "motor_share")
    return [k for k, load in enumerate(grid.case.loads) if k in varied or has_motor(load, detailed)]


def motor_shares(grid: Grid, detailed: bool) -> Array:
    """Return the share of each load's P that is a motor, shape (K, loads). A CIM5BL record takes it all."""
    given = grid.column("loads", "motor_share")
    return np.where(np.isnan(given), [has_motor(load, detailed) for load in grid.case.loads], given)


def zip_loads(point: OperatingPoint, detailed: bool = False, buses: Sequence[int] | None = None) -> ZipLoads:
    """Return the ZIP parts of the loads, on the `zip_buses` unless others are given."""
    grid, (drawn, voltage) = point.grid, drawn_power(point)
    places = np.array(zip_buses(grid, detailed) if buses is None else buses, dtype=int)
    motors, parts = motor_shares(grid, detailed), np.zeros((2, *drawn.shape), dtype=complex)
    is_load = [not load.inverter for load in grid.case.loads]
    for is_q, whole in enumerate((drawn.real, drawn.imag)):
        current, power = (_given_share(grid, name, is_q) for name in ("current_share", "power_share"))
        left = 1.0 if is_q else 1 - motors
        stated = _stated_parts(grid, voltage, whole, is_q, detailed) * left
        if detailed:  # a share that the user gives comes out of the impedance, and then out of the current
            room = np.abs(whole) * np.fmax(left - np.nan_to_num(power), 0)
            stated[0] = np.where(np.nan_to_num(power) > 0, np.clip(stated[0], -room, room), stated[0])
        for part, share, own in zip(parts, (current, power), stated, strict=True):
            part += (1j if is_q else 1) * np.where(np.isnan(share), own, share * whole) * is_load
    current, power, size = (
        grid.on_buses(grid.positions("loads"), x)[:, places] for x in (*parts, np.abs(drawn) * is_load)
    )
    size = np.fmax(np.fmax(size, np.abs(current) + np.abs(power)), SHARE_ROUNDING)
    return ZipLoads(places, np.abs(point.voltage[:, places]), current, power, grid.pqbrak, size)


def _given_share(grid: Grid, name: str, is_q: int) -> Array:
    """Return one share of P or of Q, or NaN where none is given. Q has P's share unless it has its own."""
    of_p, of_q = grid.column("loads", name), grid.column("loads", f"q_{name}")
    return np.where(np.isnan(of_q), of_p, of_q) if is_q else of_p


def _stated_parts(grid: Grid, voltage: Array, whole: Array, is_q: int, detailed: bool) -> Array:
    """Return the P or Q that the files give as constant current and as constant power.

    The shape is (2, K, loads).
    """
    parts, field = np.zeros((2, *whole.shape)), "iq" if is_q else "ip"
    if not detailed:
        return parts
    parts[0] = (
        grid.column("loads", field) * voltage * grid.load_scale
        + grid.column("loads", f"{field}_share") * whole
    )
    for k, load in enumerate(grid.case.loads):
        if record := followed_record(load, detailed, "load"):
            terms = (as_zip_terms(record) or [[], []])[is_q]
            by_exponent = [
                sum(a * voltage[:, k] ** n for a, n in terms if n == each) + 0 * whole[:, k]
                for each in (1, 0, 2)
            ]
            total = sum(by_exponent)
            parts[:, :, k] = whole[:, k] * np.array(by_exponent[:2]) / np.where(total == 0, np.inf, total)
    return parts
