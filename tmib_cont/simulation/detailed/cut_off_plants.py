"""Grid-following plants that a fault cuts off from the machines, wholly or nearly.

In a deep dip such a plant feeds in a reactive current I, at right angles to its own voltage. With U the
voltage that the machines alone give its bus, and R + jX the network's impedance there,

    V = U + (X − jR) I V/|V|

has a solution only if |U| ≥ R I. Below that voltage the plant has no angle to follow. It is then taken off
the network for that stage, which the machines hardly feel because so little of their voltage reaches it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.bus_frequency import FAINTEST_VOLTAGE
from tmib_cont.dynamic_models.inverters.regca1 import REGCA1
from tmib_cont.network.disturbance import Stage
from tmib_cont.network.solution.connections import Connections, bus_voltages
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.units import Device

# U is found from the EMFs before the fault. It sinks as their flux decays and the rotors part.
LOCK_MARGIN = 1.5
DEEP_DIP = 0.5  # p.u.: at higher voltages a plant feeds in active current too, and the rule does not hold


class Probes(NamedTuple):
    """Two sets of inputs to the network's terminals, each of shape (K, terminals)."""

    emfs: Array  # those before the fault, with no current from any other device
    currents: Array  # the largest of each grid-following plant, in phase with its voltage before the fault


def largest_current(device: Device) -> Array | float:
    """Return the largest current of a grid-following plant on its own base, and 0 for any other device."""
    if REGCA1.name not in device.models:
        return 0.0
    limits = (constants["IMAX"] for constants in device.models.values() if "IMAX" in constants)
    return next(limits, np.abs(np.asarray(device.power).imag))


def without_cut_off_plants(stages: Sequence[Stage], connections: Connections, probes: Probes) -> list[Stage]:
    """Return the stages, each with the terminals of the plants that it cuts off marked as `blocked`."""
    if not probes.currents.any():
        return list(stages)
    currents, marked = probes.currents[:, : connections.outputs], []
    for stage in stages:
        voltages = bus_voltages(connections, stage, np.stack(probes, axis=1))
        held, own = np.moveaxis(voltages[..., connections.bus[: connections.outputs]], 1, 0)
        resistive_drop = (own * np.exp(-1j * np.angle(currents))).real
        is_lost = np.abs(held) < np.maximum(LOCK_MARGIN * resistive_drop, FAINTEST_VOLTAGE)
        blocked = (currents != 0) & is_lost & (np.abs(held) + np.abs(own) < DEEP_DIP)
        marked.append(replace(stage, blocked=blocked) if blocked.any() else stage)
    return marked
