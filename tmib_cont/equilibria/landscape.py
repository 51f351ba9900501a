"""The landscape of a batch of post-fault systems: their SEP, their energy and their equilibria."""

from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.common.arguments import CONTROLLING, FROZEN, KEPT
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.equilibria.equilibria import (
    SEARCHED_UEPS,
    Equilibria,
    about_own_sep,
    find_equilibria,
    has_exact_solver,
    with_controlling,
    with_more,
)
from tmib_cont.equilibria.lossy import lossy_potential
from tmib_cont.equilibria.potential import Potential, frozen_potential
from tmib_cont.equilibria.sep import sep_or_flutter
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.zip_ports import AFTER
from tmib_cont.numerics.batches import Array, distinct_rows, take, torus_distance

ENERGY_ROUNDING = 1e-14  # relative to the couplings
IDLE_POWER = 1e-9  # a condenser's P_m is zero only to rounding
POTENTIALS = {FROZEN: frozen_potential, KEPT: lossy_potential}


@dataclass(frozen=True)
class Landscape:
    """K post-fault systems, each with its SEP, its force and energy, and its equilibria."""

    system: ReducedSystem
    sep: Array  # (K, n): δ^s, or NaN
    flutters: Array  # (K,): whether δ^s is missing only because an oscillation about it would grow
    potential: Potential
    equilibria: Equilibria
    analysis: Analysis

    @property
    def true_potential(self) -> Potential:
        """The force with its losses kept. The SEP is a root of this force, whichever model gives the UEPs."""
        return lossy_potential(self.system, self.sep) if self.potential.conservative else self.potential

    @property
    def critical_energy(self) -> Array:
        """The energy of each system's chosen UEP, or NaN."""
        return self.equilibria.at_chosen(self.equilibria.energy)

    @property
    def energy_margin(self) -> Array:
        """ΔH_max: the critical energy less that of the pre-fault point."""
        margin = self.critical_energy - self.potential.energy(self.system.delta_pre[:, None, :-1])[:, 0]
        # With no trip the margin only touches zero, and rounding must not give it a sign.
        noise = ENERGY_ROUNDING * np.abs(self.potential.coupling).sum(axis=(1, 2))
        return np.where(np.abs(margin) < noise, 0.0, margin)


def motoring(system: ReducedSystem) -> Array:
    """Return a mask that says which finite machines draw power before the fault, shape (K, machines)."""
    return system.p_m[:, : system.machines] < -IDLE_POWER


def landscape_of(
    system: ReducedSystem, analysis: Analysis = PAPERS_ANALYSIS, most: int = SEARCHED_UEPS
) -> Landscape:
    """Return each system's post-fault equilibria, their energies, and the UEP that sets its critical energy.

    Where completeness is not proved, a search gives the `most` lowest UEPs.
    """
    return under_fault(post_fault_landscape(system, analysis, most), system)


def shared_landscape(system: ReducedSystem, analysis: Analysis) -> Landscape:
    """Return the same as `landscape_of`, but rows that differ only in their fault are solved once.

    The faults at the two ends of one line are such rows.
    """
    distinct, copy_of = distinct_rows(*system.defining(AFTER))
    return under_fault(take(post_fault_landscape(take(system, distinct), analysis), copy_of), system)


def post_fault_landscape(system: ReducedSystem, analysis: Analysis, most: int = SEARCHED_UEPS) -> Landscape:
    """Return the equilibria and energies without the controlling UEP, which alone depends on where the fault
    was.

    The frozen model takes P_a at the stable point, so without a stable point it has no equilibria.
    """
    sep, flutters = sep_or_flutter(system)
    if system.loads:  # their losses depend on the voltages, and the paper's model has no place for that
        analysis = replace(analysis, losses=KEPT)
    potential = POTENTIALS[analysis.losses](system, sep)
    equilibria = find_equilibria(potential, sep, analysis, most)
    return Landscape(system, sep, flutters, potential, equilibria, analysis)


def under_fault(landscape: Landscape, system: ReducedSystem) -> Landscape:
    """Return the same equilibria and energies for the faults of `system`, with their controlling UEPs if
    those are asked for.

    The faults must leave the same post-fault networks as the landscape's own.
    """
    if landscape.analysis.uep != CONTROLLING:
        return replace(landscape, system=system)
    from tmib_cont.equilibria.controlling import controlling_uep

    equilibria, sep = landscape.equilibria, landscape.sep
    rows = equilibria.has_sep & (equilibria.n_unstable[:, 0] == 0)
    distance = torus_distance(equilibria.delta[rows, 1:], sep[rows, None])
    reached = np.full(sep.shape, np.nan)
    reached[rows] = controlling_uep(
        take(system, rows),
        take(landscape.potential, rows),
        sep[rows],
        np.fmin.reduce(distance, axis=1, initial=np.inf),
        landscape.analysis.refinement,
    )
    return replace(
        landscape, system=system, equilibria=with_controlling(landscape.potential, equilibria, reached)
    )


def with_points(landscape: Landscape, delta: Array) -> Landscape:
    """Return the landscape with the new equilibria `delta` added, which have shape (K, S, n) and are padded
    with NaN.
    """
    equilibria = with_more(landscape.potential, landscape.equilibria, delta)
    if landscape.analysis.uep == CONTROLLING:
        equilibria = replace(equilibria, chosen=equilibria.controlling)
    return replace(landscape, equilibria=equilibria)


def with_coupling(base: Landscape, susceptances: Array) -> Landscape:
    """Return one system's equilibria and energies at several values of the transfer susceptance B_12.

    With frozen losses P_a is held. With the losses kept, P_m and every conductance are held.
    """
    held = take(base, np.zeros(len(susceptances), dtype=int))
    potential = held.potential.with_coupling(susceptances * held.system.emf[:, 0] * held.system.emf[:, 1])
    measured, equilibria = about_own_sep(potential)
    sep = np.where(equilibria.has_sep[:, None], equilibria.delta[:, 0], np.nan)
    flutters = ~equilibria.has_sep & (equilibria.flutter & (equilibria.n_unstable == 0)).any(axis=1)
    return replace(held, sep=sep, flutters=flutters, potential=measured, equilibria=equilibria)


def own_coupling(landscape: Landscape) -> Array:
    """Return each system's own B_12, the transfer susceptance between its first two machines, shape (K,)."""
    return landscape.potential.coupling[:, 0, 1] / landscape.system.emf[:, :2].prod(axis=1)


def batch_rows(angles: int) -> int:
    """Return how many systems of so many free angles to solve at once, for bounded memory and a fraction of a
    second.
    """
    return 2000 if has_exact_solver(angles) else max(1, 600 // angles if angles < 30 else 200 // angles)
