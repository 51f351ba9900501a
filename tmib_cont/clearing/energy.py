"""τ_H: when kinetic plus potential energy first reaches the critical energy on the lossy fault-on path."""

import numpy as np

from tmib_cont.clearing.disturbance import Disturbance
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, take
from tmib_cont.swing.fault_on import FaultOnPath, bisect, scan
from tmib_cont.swing.force import in_frame
from tmib_cont.swing.stepping import step_size

STEP = 0.5  # of τ's time step: the estimate is then good to a microsecond
STRAIGHT = 1 / 128  # of that step: across so little, a straight line places the crossing to nanoseconds


def critical_energy(disturbance: Disturbance) -> Array:
    return disturbance.landscape.critical_energy


def energy_margin(disturbance: Disturbance) -> Array:
    return disturbance.landscape.energy_margin


def kinetic_energy(system: ReducedSystem, speed: Array) -> Array:
    """In the frame of reference. `speed` has shape (K, N), or any number of rows for a single system."""
    mass = np.where(np.isinf(system.inertia), 0.0, system.inertia)
    return 0.5 * (mass * in_frame(speed, system.share) ** 2).sum(axis=-1)


def energy_clearing_time(disturbance: Disturbance) -> Array:
    """In seconds, shape (K,); infinite if the level is never reached."""
    landscape = disturbance.landscape
    margin = landscape.energy_margin
    tau = np.where(margin < 0, landscape.potential.estimate_without_margin, np.nan)
    system, potential = take(landscape.system, margin >= 0), take(landscape.potential, margin >= 0)
    level, h = landscape.critical_energy[margin >= 0], STEP * step_size(system)
    path = FaultOnPath(system, h)

    def excess(rows: Array, times: Array) -> Array:
        state = path.at(rows, times)
        height = take(potential, rows).energy((state.angle[:, :-1] - state.angle[:, -1:])[:, None])[:, 0]
        return kinetic_energy(take(system, rows), state.speed) + height - level[rows]

    def reached(rows: Array, times: Array) -> Array:
        return excess(rows, times) >= 0

    first = bisect(reached, scan(path, reached, h), STRAIGHT * h)
    found, rows = first.after.copy(), np.flatnonzero(np.isfinite(first.after))
    below, above = np.minimum(excess(rows, first.before[rows]), 0), excess(rows, first.after[rows])
    found[rows] -= (first.after - first.before)[rows] * above / np.maximum(above - below, 1e-300)
    tau[margin >= 0] = found
    return tau
