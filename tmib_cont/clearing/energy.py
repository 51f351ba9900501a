"""τ_H: when kinetic plus potential energy first reaches the critical energy on the lossy fault-on path."""

from collections.abc import Callable

import numpy as np

from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import to_coi
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.classical.fault_on import fault_on_path
from tmib_cont.simulation.classical.stepping import step_size
from tmib_cont.simulation.first_crossing import bisect, scan

ENERGY_STEP = 0.5  # of τ's time step: the estimate is then good to a microsecond
STRAIGHT = 1 / 128  # of that step: across so little, a straight line places the crossing to nanoseconds


def kinetic_energy(system: ReducedSystem, speed: Array) -> Array:
    """Return the kinetic energy about the COI.

    `speed` has shape (K, N), or any number of rows for one system.
    """
    mass = np.where(np.isinf(system.inertia), 0.0, system.inertia)
    return 0.5 * (mass * to_coi(speed, system.coi_weights) ** 2).sum(axis=-1)


def energy_clearing_time(landscape: Landscape) -> Array:
    system = landscape.system
    return time_to_critical_energy(landscape, lambda rows, speed: kinetic_energy(take(system, rows), speed))


def time_to_critical_energy(landscape: Landscape, kinetic: Callable[[Array, Array], Array]) -> Array:
    """Return when the fault-on path reaches the critical energy, in seconds, or infinity.

    The function `kinetic` takes some rows and their speeds.
    """
    margin, level = landscape.energy_margin, landscape.critical_energy
    tau = np.where(margin < 0, landscape.potential.estimate_without_margin, np.nan)
    below = np.flatnonzero(margin >= 0)
    system = take(landscape.system, below)
    h = ENERGY_STEP * step_size(system)
    path = fault_on_path(system, h)

    def excess(runs: Array, times: Array) -> Array:
        state, rows = path.at(runs, times), below[runs]
        height = take(landscape.potential, rows).energy(state.free_angles[:, None])[:, 0]
        return kinetic(rows, state.speed) + height - level[rows]

    def reached(runs: Array, times: Array) -> Array:
        return ~(excess(runs, times) < 0)  # an energy that cannot be computed ends the search, and gives NaN

    first = bisect(reached, scan(path, reached, h), STRAIGHT * h)
    tau[below], runs = first.after, np.flatnonzero(np.isfinite(first.after))
    short, over = np.minimum(excess(runs, first.before[runs]), 0), excess(runs, first.after[runs])
    tau[below[runs]] -= (first.after - first.before)[runs] * over / np.maximum(over - short, 1e-300)
    return tau
