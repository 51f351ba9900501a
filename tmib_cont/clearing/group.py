"""τ_G: a refinement of τ_H for many machines, most of whose motion does nothing to separate them.

It is the earlier of two times on the fault-on path.

1. The energy reaches the critical energy, counting only the corrected kinetic energy, which is that
   between the two groups that the chosen UEP parts: ½ M_A M_B / (M_A + M_B) · (ω_A − ω_B)².
2. The whole energy reaches the first peak of the work done against the force, ∫ −f · ω dt: where the
   path crosses the potential energy boundary surface (PEBS). This follows the losses along the path, and
   catches a fault that heads for a lower ridge than that UEP's.
"""

import numpy as np

from tmib_cont.clearing.energy import ENERGY_STEP, STRAIGHT, kinetic_energy, time_to_critical_energy
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import to_coi, with_reference
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.classical.fault_on import fault_on_path
from tmib_cont.simulation.classical.stepping import step_size
from tmib_cont.simulation.critical_machines import critical_group
from tmib_cont.simulation.first_crossing import Bracket, bisect, scan

INTERVALS = 128  # up to the peak; the trapezoidal rule then errs by about 1e-4 of the time


def group_clearing_time(landscape: Landscape) -> Array:
    """Return τ_G in seconds, shape (K,)."""
    system, equilibria = landscape.system, landscape.equilibria
    group = critical_group(
        system.coi_weights, with_reference(equilibria.at_chosen(equilibria.delta) - landscape.sep)
    )
    mass = np.where(np.isinf(system.inertia), 0.0, system.inertia)

    def between_groups(rows: Array, speed: Array) -> Array:
        own, leaving = mass[rows] * group[rows], (system.coi_weights[rows] * group[rows]).sum(axis=1)
        momentum = (own * to_coi(speed, system.coi_weights[rows])).sum(axis=1)
        return 0.5 * momentum**2 / (own.sum(axis=1) * (1 - leaving))

    tau = time_to_critical_energy(landscape, between_groups)
    rows = tau > 0
    tau[rows] = np.minimum(
        tau[rows], _time_to_first_peak(take(system, rows), take(landscape.potential, rows))
    )
    return tau


def _time_to_first_peak(system: ReducedSystem, potential: Potential) -> Array:
    h = ENERGY_STEP * step_size(system)
    path = fault_on_path(system, h)

    def climb_rate(rows: Array, times: Array) -> Array:
        state = path.at(rows, times)
        if (rows == rows[:1]).all():  # many times on one path need no copy of its network for each
            force = take(potential, rows[:1]).force(state.free_angles[None]).reshape(state.free_angles.shape)
        else:
            force = take(potential, rows).force(state.free_angles[:, None])[:, 0]
        return -(force * (state.speed[:, :-1] - state.speed[:, -1:])).sum(axis=1)

    def descends(rows: Array, times: Array) -> Array:
        return ~(climb_rate(rows, times) > 0)

    climbing = scan(path, lambda rows, times: ~descends(rows, times), h)
    on_slope = scan(path, descends, h, within=Bracket(climbing.after, climbing.after))
    peak = bisect(descends, on_slope, STRAIGHT * h).middle

    path = fault_on_path(system, h)
    for row in np.flatnonzero(np.isfinite(peak)):
        times, rows = np.linspace(0, peak[row], INTERVALS + 1), np.full(INTERVALS + 1, row)
        rate = climb_rate(rows, times)
        work = np.r_[0.0, np.cumsum(rate[1:] + rate[:-1]) * times[1] / 2]
        excess = work + kinetic_energy(take(system, [row]), path.at(rows, times).speed) - work[-1]
        first = int((excess >= 0).argmax())
        peak[row] = (
            np.interp(0.0, excess[first - 1 : first + 1], times[first - 1 : first + 1]) if first else 0.0
        )
    return peak
