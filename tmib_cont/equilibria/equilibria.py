"""The equilibria of a batch of systems, with their types, their energies and the UEPs that matter."""

from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import TYPE_CHECKING, cast

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.equilibria.boundary import lowest, move_onto_boundary
from tmib_cont.equilibria.exact import all_equilibria
from tmib_cont.equilibria.potential import Potential
from tmib_cont.equilibria.roots import Found, many_angle_roots
from tmib_cont.numerics.batches import Array, padded, torus_distance, wrap

if TYPE_CHECKING:
    from tmib_cont.equilibria.zip_potential import ZipPotential

FLAT = 1e-7  # a curvature this small is zero within the error of a double root
SIMPLE_ROOT_FLAT = 1e-13  # a curvature this small is zero within the error of a simple root
FORWARD = 1e-9  # this part of the first angle decides between mirror minima of equal spread
SAME_SADDLE = 1e-6  # rad
SEARCHED_UEPS = 10
# A point beyond the singular surface has no type. Its `n_unstable` is this plus the type that it seems to
# have, which still tells the two sides of a fold apart.
UNTYPED = 1000


@dataclass(frozen=True)
class Equilibria:
    """The equilibria of K systems, in S slots each: δ^s, then the others by type and energy, then padding.

    A saddle on the stability boundary is held as its lowest copy there, the controlling UEP as the copy
    that the fault reaches, and any other point as its copy nearest to δ^s.
    """

    delta: Array  # (K, S, n)
    n_unstable: Array  # (K, S): −1 in an empty slot, and UNTYPED or more beyond the singular surface
    least_curvature: Array  # (K, S): the curvature nearest to zero
    flutter: Array  # (K, S): whether an oscillation about the point grows when there is no damping
    energy: Array
    on_boundary: Array
    closest: Array  # (K, S): true in at most one slot
    controlling: Array  # (K, S): true in at most one slot, and only if the controlling UEP was asked for
    chosen: Array  # (K, S): `closest` or `controlling`, whichever sets the critical energy
    has_sep: Array  # (K,): whether slot 0 holds δ^s
    nearness: Array  # (K,): how near a pair of complex roots is to becoming real, as in `Roots`
    continuum: Array  # (K,): whether the equilibria form a continuum
    complete: Array  # (K,): whether it is proved that there are no others
    covered: Array  # (K,): the part of the torus that is settled; NaN if no proof was tried
    timed_out: Array  # (K,): whether a proof ran out of time

    @property
    def present(self) -> Array:
        """A mask of the slots that hold an equilibrium."""
        return self.n_unstable >= 0

    @property
    def typed(self) -> Array:
        """A mask of the slots whose equilibrium has a type: all but those beyond the singular surface."""
        return self.present & (self.n_unstable < UNTYPED)

    def at_chosen(self, per_slot: Array) -> Array:
        """Return each system's entry of `per_slot` for the UEP that sets the critical energy, or NaN."""
        entries = per_slot[np.arange(len(per_slot)), self.chosen.argmax(axis=1)].astype(float)
        entries[~self.chosen.any(axis=1)] = np.nan
        return entries


def has_exact_solver(angles: int) -> bool:
    """Return whether the exact solver can list the equilibria of a system with so many free angles."""
    return angles <= limits.MAX_EXACT_ANGLES


def is_proved_unasked(angles: int) -> bool:
    """Return whether all equilibria of so many free angles are found and proved complete even without
    `--prove`.
    """
    return angles <= limits.MAX_PROVED_ANGLES


def find_equilibria(
    potential: Potential,
    sep: Array | None = None,
    analysis: Analysis = PAPERS_ANALYSIS,
    most: int = SEARCHED_UEPS,
) -> Equilibria:
    """Find each system's equilibria, with their types and energies, and the closest UEP.

    Without `sep`, δ^s is taken as the stable equilibrium whose angles spread least. Where completeness is not
    proved, a search gives the `most` lowest UEPs.
    """
    count = len(potential.power)
    with np.errstate(all="ignore"):
        never = np.zeros(count, dtype=bool)
        if sep is None or potential.is_solved_exactly:
            roots = all_equilibria(potential)
            delta, searched = roots.delta, np.zeros(roots.delta.shape[:2], dtype=bool)
            per_system = roots.nearness, roots.continuum, ~never, np.ones(count), never
        else:
            found = _searched_roots(potential, sep, analysis, most)
            delta, searched = found.delta, found.searched
            per_system = np.full(count, np.inf), never, found.complete, found.covered, found.timed_out
        n_unstable, least_curvature, flutter = _types(potential, delta)
        first, has_sep = _sep_first(delta, (n_unstable == 0) & ~flutter, sep)
        unmarked = np.zeros(searched.shape, dtype=bool)
        slots = (
            delta,
            n_unstable,
            least_curvature,
            flutter,
            0 * least_curvature,
            searched,
            unmarked,
            unmarked,
            unmarked,
        )
        equilibria = _reordered(Equilibria(*slots, has_sep, *per_system), first)
        centre = np.where(has_sep[:, None], equilibria.delta[:, 0] if sep is None else sep, 0.0)
        return _placed(potential, equilibria, centre, ~equilibria.on_boundary)


def _searched_roots(potential: Potential, sep: Array, analysis: Analysis, most: int) -> Found:
    """Return the roots of a force that the exact solver cannot take."""
    if potential.has_closed_form:
        return many_angle_roots(potential, sep, analysis, most)
    from tmib_cont.equilibria.zip_roots import zip_roots  # its kernels load only where they are needed

    return zip_roots(cast("ZipPotential", potential), sep, most)


def about_own_sep(potential: Potential) -> tuple[Potential, Equilibria]:
    """Return the potential measured from its own δ^s, and its equilibria, for two free angles and no
    pre-fault point.

    δ^s is then the stable equilibrium whose angles spread least.
    """
    anywhere = np.zeros((len(potential.power), 2))  # finding δ^s needs an energy, but not the right one
    equilibria = find_equilibria(potential.measured_from(anywhere))
    measured = potential.measured_from(np.where(equilibria.has_sep[:, None], equilibria.delta[:, 0], np.nan))
    return measured, equilibria if measured is potential else find_equilibria(measured)


def with_more(potential: Potential, equilibria: Equilibria, delta: Array) -> Equilibria:
    """Return the equilibria with the new points `delta` added. They have shape (K, S, n), padded with NaN."""
    with np.errstate(all="ignore"):
        more = _appended(potential, equilibria, delta)
        centre = np.where(equilibria.has_sep[:, None], equilibria.delta[:, 0], 0.0)
        placed = _placed(potential, more, centre, np.arange(more.delta.shape[1]) >= equilibria.delta.shape[1])
    # Empty slots come last. Kept, they would pile up as a sweep adds points.
    used = np.arange(max(1, placed.present.sum(axis=1).max()))
    return _reordered(placed, np.tile(used, (len(delta), 1)))


def with_controlling(potential: Potential, equilibria: Equilibria, reached: Array) -> Equilibria:
    """Return the equilibria with the controlling UEP marked, so that it sets the critical energy.

    `reached` holds its angles, shape (K, n), or NaN where none was found. It is added if it is not yet
    listed.
    """
    with np.errstate(all="ignore"):
        same = torus_distance(equilibria.delta, reached[:, None]) < SAME_SADDLE
        same &= (equilibria.n_unstable == 1) & (np.cumsum(same & (equilibria.n_unstable == 1), axis=1) == 1)
        new = np.isfinite(reached[:, 0]) & ~same.any(axis=1)
        if new.any():
            equilibria = _appended(potential, equilibria, np.where(new[:, None], reached, np.nan)[:, None])
            same = np.column_stack([same, new])
        equilibria = replace(equilibria, on_boundary=equilibria.on_boundary | same, controlling=same)
        # The closest UEP is judged by each saddle's lowest copy, whichever the fault reaches.
        equilibria = _ranked(potential, equilibria)
        delta = np.where(equilibria.controlling[..., None], reached[:, None], equilibria.delta)
        return replace(equilibria, delta=delta, energy=potential.energy(delta), chosen=equilibria.controlling)


def _appended(potential: Potential, equilibria: Equilibria, delta: Array) -> Equilibria:
    """Return the equilibria with the points `delta` and their types added at the end.

    The new points are not yet tested against the stability boundary, or ranked by energy.
    """
    slots = equilibria.delta.shape[1]
    wider = {name: padded(each, slots + delta.shape[1]) for name, each in _per_slot(equilibria).items()}
    for name, values in zip(
        ("delta", "n_unstable", "least_curvature", "flutter"), (delta, *_types(potential, delta)), strict=True
    ):
        wider[name][:, slots:] = values
    return replace(equilibria, **wider)


def _placed(potential: Potential, equilibria: Equilibria, centre: Array, new: Array) -> Equilibria:
    """Return the ranked equilibria, with whole turns added to the angles of each `new` one.

    The turns put it on the stability boundary if they can, and else nearest to `centre`.
    """
    n_unstable = equilibria.n_unstable
    nearest = centre[:, None] + wrap(equilibria.delta - centre[:, None])
    delta = np.where(new[..., None], nearest, equilibria.delta)
    saddle = new & (n_unstable == 1) & (equilibria.has_sep & (n_unstable[:, 0] == 0))[:, None]
    on_boundary = equilibria.on_boundary | move_onto_boundary(potential, delta, n_unstable, saddle)
    return _ranked(potential, replace(equilibria, delta=delta, on_boundary=on_boundary))


def _ranked(potential: Potential, equilibria: Equilibria) -> Equilibria:
    """Return the equilibria with their energies and the closest UEP marked.

    The stable point comes first, and the others follow by type and energy.
    """
    energy = potential.energy(equilibria.delta)
    closest = lowest(potential, equilibria.delta, np.where(equilibria.on_boundary, energy, np.nan))
    rank = np.where(equilibria.present, equilibria.n_unstable, 2 * UNTYPED)
    rank[equilibria.has_sep, 0] = -1
    ranked = replace(equilibria, energy=energy, closest=closest, chosen=closest)
    return _reordered(ranked, np.lexsort((energy, ~closest, rank)))


def _per_slot(equilibria: Equilibria) -> dict[str, Array]:
    """Return, by name, the fields that have an entry for each equilibrium."""
    return {f.name: each for f in fields(equilibria) if (each := getattr(equilibria, f.name)).ndim > 1}


def _reordered(equilibria: Equilibria, order: Array) -> Equilibria:
    """Return each system's equilibria in the given `order`."""
    places = order + equilibria.delta.shape[1] * np.arange(len(order))[:, None]
    flat = {name: each.reshape(-1, *each.shape[2:]) for name, each in _per_slot(equilibria).items()}
    return replace(equilibria, **{name: each.take(places, axis=0) for name, each in flat.items()})


def _types(potential: Potential, delta: Array) -> tuple[Array, Array, Array]:
    """Return each point's type, its curvature nearest to zero, and whether it flutters.

    The type is the number of negative curvatures, since each gives the Jacobian one positive eigenvalue.
    """
    curvatures = np.moveaxis(potential.curvatures(delta), -1, 0)
    least_curvature = reduce(
        lambda first, second: np.where(np.abs(second) < np.abs(first), second, first), curvatures
    )
    present = np.isfinite(delta[..., 0])
    # Beside a branch point, distinct roots have curvatures far below FLAT. The signs are
    # believed where they make the types add up to the torus's Euler characteristic, zero.
    n_unstable, sharp = ((curvatures < -zero).sum(axis=0) for zero in (FLAT, SIMPLE_ROOT_FLAT))
    euler, sharp_euler = ((present * (1 - 2 * (each % 2))).sum(axis=1) for each in (n_unstable, sharp))
    n_unstable = np.where(((euler != 0) & (sharp_euler == 0))[:, None], sharp, n_unstable)
    beyond = potential.is_beyond_surface(delta)
    n_unstable = np.where(present, n_unstable + UNTYPED * beyond, -1)
    return n_unstable, least_curvature, potential.flutters(delta) & ~beyond


def _sep_first(delta: Array, candidates: Array, sep: Array | None) -> tuple[Array, Array]:
    """Return an order of each system's equilibria that puts the stable point first, and whether the system
    has one.
    """
    if sep is None:
        angles = np.moveaxis(delta, -1, 0)
        spread = reduce(np.maximum, angles, 0.0) - reduce(np.minimum, angles, 0.0)
        misfit = np.where(candidates, spread - FORWARD * angles[0], np.nan)
    else:
        misfit = torus_distance(delta, sep[:, None])
    has_sep = np.asarray(np.isfinite(misfit).any(axis=1))
    return np.argsort(np.where(has_sep[:, None], misfit, delta[..., 0]), axis=1), has_sep
