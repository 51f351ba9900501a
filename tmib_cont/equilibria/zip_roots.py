"""The equilibria of systems with ZIP loads, by a seeded search. Nothing proves that it finds them all.

1. The equilibria of the same system with impedance loads, which are proved complete up to five free angles,
   are continued as the shares grow from zero to their values.
2. Newton's method starts from points all over the torus, which finds those that the shares have created.
3. It starts again on both sides of each root, where a twin lies if the root is near a fold.

Beyond five free angles, the lowest saddles of `search.py` take the place of the second step.
"""

from dataclasses import replace

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.options import PAPERS_ANALYSIS
from tmib_cont.equilibria.exact import all_equilibria
from tmib_cont.equilibria.roots import SAME_EQUILIBRIUM, Found, many_angle_roots
from tmib_cont.equilibria.search import SEED, boundary_saddles
from tmib_cont.equilibria.zip_potential import ZipPotential
from tmib_cont.numerics.batches import TWO_PI, Array, padded, take, torus_distance, wrap

SHARE_STEPS = 4
GRID_SIDES = {1: 12, 2: 6}  # starts along each free angle
RANDOM_STARTS = 40  # for each free angle, where there are more than two
FOUND_AGAIN = 1e-6  # of the force's scale: another solution of the network leaves far more
TWIN_OFFSET = 0.05  # rad: Newton's method reaches a twin from here, unless that is over twice as far away


def zip_roots(potential: ZipPotential, sep: Array, most: int) -> Found:
    """Return each system's equilibria, with δ^s first. If `most` is 0, there is no search for others."""
    count, delta = len(sep), sep[:, None]
    if most:
        found = [_continued_in_shares(potential, _of_impedances(potential, sep, most))]
        if potential.angles <= limits.MAX_PROVED_ANGLES:
            found += _from_all_over(potential)
        else:
            found.append(_lowest_saddles(potential, sep, most))
        delta = _distinct(np.hstack([delta, *found]))
        delta = _distinct(np.hstack([delta, _twins(potential, delta)]))
        # Only the angles are kept. A root whose voltages cannot be found again from them would be misjudged.
        imbalance = np.abs(potential.local_balance(delta)[0]).max(axis=2)
        is_lost = ~(imbalance < FOUND_AGAIN * potential.force_scale()[:, None])
        delta = _distinct(np.where(is_lost[..., None], np.nan, delta))
    never = np.zeros(count, dtype=bool)
    return Found(delta, np.zeros(delta.shape[:2], dtype=bool), never, np.full(count, np.nan), never)


def _of_impedances(potential: ZipPotential, sep: Array, most: int) -> Array:
    """Return the equilibria of the same systems with impedance loads, shape (K, S, n)."""
    impedances = potential.with_impedances
    if impedances.is_solved_exactly:
        return all_equilibria(impedances).delta
    own = impedances.polish(sep)
    return many_angle_roots(impedances.measured_from(own), own, PAPERS_ANALYSIS, most).delta


def _continued_in_shares(potential: ZipPotential, delta: Array) -> Array:
    """Return where those equilibria lie at the full shares, or NaN for one that ends in a fold on the way."""
    voltage = None
    for step in range(1, SHARE_STEPS + 1):
        partly = replace(potential, loads=potential.loads.scaled(step / SHARE_STEPS))
        delta, voltage = _reached(partly, delta, voltage)
    return delta


def _from_all_over(potential: ZipPotential) -> list[Array]:
    """Return the roots from starts all over the torus, at the voltages of impedance loads
    and at lower ones.
    """
    angles, count = potential.angles, len(potential.p_m)
    if side := GRID_SIDES.get(angles):
        starts = np.indices([side] * angles).reshape(angles, -1).T / side
    else:
        starts = np.random.default_rng(SEED).random((RANDOM_STARTS * angles, angles))
    found = _distinct(_reached(potential, np.tile(TWO_PI * starts, (count, 1, 1)))[0])
    lowered = potential.lowered_starts(np.arange(count).repeat(found.shape[1]), found.reshape(-1, angles))
    each = found.repeat(lowered.shape[1], axis=1)
    return [found, _reached(potential, each, lowered.reshape(*each.shape[:2], -1))[0]]


def _lowest_saddles(potential: ZipPotential, sep: Array, most: int) -> Array:
    """Return the `most` lowest saddles that a search finds on each system's stability boundary."""
    saddles = np.full((len(sep), most, potential.angles), np.nan)
    for row in np.flatnonzero(np.isfinite(sep[:, 0])):
        saddles[row] = padded(boundary_saddles(take(potential, [row]), sep[row], most)[None], most)[0]
    return saddles


def _twins(potential: ZipPotential, delta: Array) -> Array:
    """Return the roots from starts on both sides of each root, in the direction of its least stiffness."""
    softest = np.linalg.svd(np.nan_to_num(potential.local_balance(delta)[1], posinf=0, neginf=0))[2][
        ..., -1, :
    ]
    starts = np.hstack([delta + TWIN_OFFSET * softest, delta - TWIN_OFFSET * softest])
    return _reached(potential, starts, np.tile(potential.load_voltages(delta), (1, 2, 1)), is_near=True)[0]


def _reached(
    potential: ZipPotential, starts: Array, voltage: Array | None = None, is_near: bool = False
) -> tuple[Array, Array]:
    """Return the angles and the voltages that Newton's method reaches from `starts`, shape (K, S, n)."""
    rows, slots = np.nonzero(np.isfinite(starts[..., 0]))
    delta = np.full(starts.shape, np.nan)
    voltages = np.full((*starts.shape[:2], len(potential.loads.buses)), np.nan, dtype=complex)
    delta[rows, slots], voltages[rows, slots] = potential.network.roots(
        rows,
        starts[rows, slots],
        None if voltage is None else voltage[rows, slots],
        potential.slack_weights,
        is_near,
    )
    return delta, voltages


def _distinct(delta: Array) -> Array:
    """Return each row's distinct points in the order in which they first appear, with angles in [−π, π]."""
    left, rows = wrap(delta), np.arange(len(delta))
    kept: list[Array] = []
    while not kept or np.isfinite(left[..., 0]).any():
        kept.append(left[rows, np.isfinite(left[..., 0]).argmax(axis=1)])
        left[torus_distance(left, kept[-1][:, None]) < SAME_EQUILIBRIUM] = np.nan
    return np.stack(kept, axis=1)
