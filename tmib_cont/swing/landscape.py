"""A batch of post-fault systems with everything that can be said of them at rest."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, take
from tmib_cont.swing.balance import stable_point
from tmib_cont.swing.equilibria import SEARCHED_UEPS, Equilibria, find_equilibria, is_complete
from tmib_cont.swing.potential import Potential, at_rest, from_coefficients

ENERGY_ROUNDING = 1e-14  # relative to the couplings
IDLE_POWER = 1e-9  # a condenser's P_m is zero only to rounding


@dataclass(frozen=True)
class Landscape:
    system: ReducedSystem
    stable: Array  # (K, n): δ^s, or NaN
    potential: Potential
    equilibria: Equilibria

    @property
    def critical_energy(self) -> Array:
        return self.equilibria.at_closest(self.equilibria.energy)

    @property
    def energy_margin(self) -> Array:
        """ΔH_max: the critical energy less that of the pre-fault point."""
        margin = self.critical_energy - self.potential.energy(self.system.delta_pre[:, None, :-1])[:, 0]
        # With no trip the margin only touches zero, and rounding must not give it a sign.
        noise = ENERGY_ROUNDING * np.abs(self.potential.coupling).sum(axis=(1, 2))
        return np.where(np.abs(margin) < noise, 0.0, margin)


def motoring(system: ReducedSystem) -> Array:
    """Which finite machines draw power before the fault, shape (K, machines)."""
    return system.p_m[:, : system.machines] < -IDLE_POWER


def landscape_of(system: ReducedSystem, most: int = SEARCHED_UEPS, starts: Array | None = None) -> Landscape:
    """P_a is evaluated at the stable point of the lossy system; without one there are no equilibria."""
    stable = stable_point(system)
    potential = at_rest(system.y_post, stable)
    return Landscape(system, stable, potential, find_equilibria(potential, stable, most, starts))


def with_coupling(base: Landscape, susceptances: Array) -> Landscape:
    """One landscape at several values of B_12, with P_a held."""
    held = take(base, np.zeros(len(susceptances), dtype=int))
    table = held.potential.coefficients()
    table[:, 4] = susceptances * held.system.emf[:, 0] * held.system.emf[:, 1]
    potential = from_coefficients(table)
    equilibria = find_equilibria(potential)
    stable = np.where(equilibria.anchored[:, None], equilibria.delta[:, 0], np.nan)
    return Landscape(held.system, stable, potential, equilibria)


def own_coupling(landscape: Landscape) -> Array:
    """B_12, shape (K,)."""
    return landscape.potential.coupling[:, 0, 1] / landscape.system.emf[:, :2].prod(axis=1)


def batch_rows(angles: int) -> int:
    """How many systems to solve at once: a fraction of a second's work, in flat memory."""
    return 2000 if is_complete(angles) else max(1, 200 // angles)
