"""Warnings about the pre-fault voltages."""

from collections.abc import Mapping

import numpy as np

from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import POWER_FLOW, Case
from tmib_cont.network.power_flow import COLLAPSED_VOLTAGE
from tmib_cont.network.starts import stored_voltages
from tmib_cont.network.steady_state import OperatingPoint, operating_point
from tmib_cont.numerics.batches import Array

# Files store voltages to four or five decimals; a difference this large is a different solution.
LARGE_VOLTAGE_DIFFERENCE = 0.01
COLLAPSED = "The power flow has collapsed"


def stored_voltage_warning(point: OperatingPoint) -> str | None:
    """Returns a warning that names the worst bus, if the power flow is far from the stored voltages."""
    case = point.grid.case
    stored = stored_voltages(point.grid, np.isfinite(point.units.set_points))
    # The slack's voltage is a set point, so it says nothing about the solution.
    compared = np.array([not bus.star and bus.number != case.slack_bus for bus in case.buses])
    difference = np.nan_to_num(np.abs(point.voltage[0] - stored)) * compared
    worst = int(difference.argmax())
    if difference[worst] < LARGE_VOLTAGE_DIFFERENCE:
        return None
    found, given = (
        f"{abs(v):.4f} p.u. at {np.angle(v, deg=True):.2f}°" for v in (point.voltage[0, worst], stored[worst])
    )
    return (
        "The power flow differs from the voltages stored in the file, most at bus "
        f"{case.buses[worst].number}: {found} against {given}."
    )


def outside_bands(point: OperatingPoint, bands: Mapping[int, tuple[float, float]]) -> list[int]:
    """Returns the buses whose voltage is well outside the band that is given for them."""
    return [
        bus.number
        for bus, own in zip(point.grid.case.buses, np.abs(point.voltage[0]), strict=True)
        if (band := bands.get(bus.number)) and abs(own - np.clip(own, *band)) >= LARGE_VOLTAGE_DIFFERENCE
    ]


def solves_power_flow(case: Case) -> bool:
    """Says whether the case needs an iterative power flow, which may have a collapsed solution.

    With only fixed EMFs and admittances there is one steady state, and the user has chosen its voltages.
    """
    return case.dispatch == POWER_FLOW or any(load.p or load.q or load.ip or load.iq for load in case.loads)


def collapse_warning(case: Case) -> str | None:
    """Returns a warning that names the lowest bus, if even the best power-flow solution has collapsed."""
    if not solves_power_flow(case):
        return None
    size = np.abs(operating_point(Grid(case)).voltage[0])
    size[[bus.star for bus in case.buses]] = np.inf
    if not size.min() < COLLAPSED_VOLTAGE:
        return None
    return Notice(
        f"{COLLAPSED}: bus {case.buses[size.argmin()].number} is at {size.min():.2f} p.u. "
        "before the fault. Check the loads and set points.",
        NoticeKind.COLLAPSE,
    )


def collapse_among_rows(lowest: Array) -> str | None:
    """Returns the warning of a collapsed power flow for a table, from each row's lowest voltage."""
    if not (collapsed := lowest < COLLAPSED_VOLTAGE).any():
        return None
    return Notice(
        f"{COLLAPSED} in {collapsed.sum():,} of {len(lowest):,} rows: v_min is below "
        f"{COLLAPSED_VOLTAGE:g} p.u. there, down to {lowest[collapsed].min():.2f}. "
        "Do not rely on those rows.",
        NoticeKind.COLLAPSE,
    )
