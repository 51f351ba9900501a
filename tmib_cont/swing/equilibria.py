"""The equilibria of a batch of potentials, with their types, energies and the closest UEP."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from tmib_cont import limits
from tmib_cont.numerics import Array, take, torus_distance, wrap
from tmib_cont.swing.boundary import boundary_copies
from tmib_cont.swing.exact import Roots, all_equilibria
from tmib_cont.swing.potential import Potential
from tmib_cont.swing.search import boundary_saddles

FLAT = 1e-7  # a curvature this small is zero within the error of a double root
ROUNDING = 1e-13  # and this small, within that of a simple one
TIE = 1e-12  # energies this close, relative to the couplings, are equal
SEARCHED_UEPS = 10


@dataclass(frozen=True)
class Equilibria:
    """S slots for each of K systems: δ^s if there is one, then by type and energy, then empty ones.

    A saddle on the stability boundary is held as its lowest copy there; any other point as its
    copy nearest to δ^s.
    """

    delta: Array  # (K, S, n)
    n_unstable: Array  # (K, S): −1 in an empty slot
    softest: Array  # (K, S): the curvature nearest to zero
    energy: Array
    on_boundary: Array
    closest: Array  # (K, S): true in at most one slot
    anchored: Array  # (K,): whether slot 0 holds δ^s
    nearness: Array  # (K,): as in `Roots`
    continuum: Array

    @property
    def present(self) -> Array:
        return self.n_unstable >= 0

    def at_closest(self, per_slot: Array) -> Array:
        """Each system's entry for its closest UEP, or NaN."""
        chosen = per_slot[np.arange(len(per_slot)), self.closest.argmax(axis=1)].astype(float)
        chosen[~self.closest.any(axis=1)] = np.nan
        return chosen


def is_complete(angles: int) -> bool:
    """Whether every equilibrium is sure to be found."""
    return angles <= limits.MAX_EXACT_ANGLES


def find_equilibria(
    potential: Potential, stable: Array | None = None, most: int = SEARCHED_UEPS, starts: Array | None = None
) -> Equilibria:
    """Solve and classify. Without `stable`, δ^s is the minimum of the potential with the least spread.

    `most` and `starts` steer the search that serves beyond two free angles.
    """
    with np.errstate(all="ignore"):
        if stable is not None and not is_complete(potential.angles):
            roots = _search(potential, stable, most, starts)
            delta, anchored = roots.delta, np.asarray(np.isfinite(stable).all(axis=1))
            n_unstable, softest = _types(potential, delta)
            on_boundary = (n_unstable == 1) & (np.arange(most + 1) > 0)
        else:
            roots = all_equilibria(potential)
            n_unstable, softest = _types(potential, roots.delta)
            first, anchored = _stable_point_first(roots.delta, n_unstable, stable)
            delta, n_unstable, softest = roots.delta[first], n_unstable[first], softest[first]
            centre = np.where(anchored[:, None], delta[:, 0] if stable is None else stable, 0.0)[:, None]
            delta = centre + wrap(delta - centre)
            on_boundary = _move_onto_boundary(potential, delta, n_unstable, anchored)
        energy = potential.energy(delta)
        closest = _lowest(potential, delta, np.where(on_boundary, energy, np.nan))

    rank = np.where(n_unstable < 0, potential.angles + 1, n_unstable)
    rank[anchored, 0] = -1
    order = np.arange(len(delta))[:, None], np.lexsort((energy, ~closest, rank))
    per_slot = (each[order] for each in (delta, n_unstable, softest, energy, on_boundary, closest))
    return Equilibria(*per_slot, anchored=anchored, nearness=roots.nearness, continuum=roots.continuum)  # type: ignore[misc]


def _types(potential: Potential, delta: Array) -> tuple[Array, Array]:
    """Each negative curvature gives the Jacobian one positive eigenvalue, whatever the inertias."""
    curvatures = np.moveaxis(potential.curvatures(delta), -1, 0)
    softest = reduce(
        lambda first, second: np.where(np.abs(second) < np.abs(first), second, first), curvatures
    )
    present = np.isfinite(delta[..., 0])
    n_unstable = sum(each < -FLAT for each in curvatures)
    if is_complete(potential.angles):
        # Beside a branch point, distinct roots have curvatures far below FLAT. The signs are
        # believed where they make the types add up to the torus's Euler characteristic, zero.
        sharp = sum(each < -ROUNDING for each in curvatures)
        euler, sharp_euler = ((present * (1 - 2 * (each % 2))).sum(axis=1) for each in (n_unstable, sharp))
        n_unstable = np.where(((euler != 0) & (sharp_euler == 0))[:, None], sharp, n_unstable)
    return np.where(present, n_unstable, -1), softest


def _stable_point_first(
    delta: Array, n_unstable: Array, stable: Array | None
) -> tuple[tuple[Array, Array], Array]:
    """An index that orders each system's slots, and whether the first then holds δ^s."""
    if stable is None:
        angles = np.moveaxis(delta, -1, 0)
        spread = reduce(np.maximum, angles, 0.0) - reduce(np.minimum, angles, 0.0)
        misfit = np.where(n_unstable == 0, spread - 1e-9 * angles[0], np.nan)
    else:
        misfit = torus_distance(delta, stable[:, None])
    anchored = np.asarray(np.isfinite(misfit).any(axis=1))
    order = np.argsort(np.where(anchored[:, None], misfit, delta[..., 0]), axis=1)
    return (np.arange(len(delta))[:, None], order), anchored


def _move_onto_boundary(potential: Potential, delta: Array, n_unstable: Array, anchored: Array) -> Array:
    """Replaces each boundary saddle in `delta` by its lowest copy there, and marks those slots."""
    saddle = (n_unstable == 1) & (anchored & (n_unstable[:, 0] == 0))[:, None]
    copies = boundary_copies(potential, delta, n_unstable, saddle)
    reached = np.isfinite(copies[:, 0, 0]) | np.isfinite(copies[:, 1, 0])
    on_boundary = saddle.copy()
    on_boundary[saddle] = reached
    part, sides = take(potential, on_boundary.nonzero()[0]), copies[reached]
    delta[on_boundary] = sides[_lowest(part, sides, part.energy(sides))]
    return on_boundary


def _lowest(potential: Potential, delta: Array, energy: Array) -> Array:
    """Marks the slot of least energy. Mirror images tie, and then the one furthest forward wins."""
    tie = TIE * np.abs(potential.coupling).max(axis=(1, 2))[:, None]
    level = energy <= np.fmin.reduce(energy, axis=1, keepdims=True) + tie
    forward = np.where(level, delta @ 0.5 ** np.arange(potential.angles), -np.inf)
    return level & (np.arange(energy.shape[1]) == forward.argmax(axis=1)[:, None])


def _search(potential: Potential, stable: Array, most: int, starts: Array | None) -> Roots:
    delta = np.full((len(stable), most + 1, potential.angles), np.nan)
    delta[:, 0] = stable
    for row in np.flatnonzero(potential.curvatures(stable[:, None])[:, 0, 0] > 0):
        saddles = boundary_saddles(take(potential, [row]), stable[row], most, starts)
        delta[row, 1 : len(saddles) + 1] = saddles
    return Roots(delta, np.full(len(stable), np.inf), np.zeros(len(stable), dtype=bool))
