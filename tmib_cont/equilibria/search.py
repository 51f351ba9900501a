"""Type-1 UEPs by a bounded and seeded search, where there is no proof. It may miss some.

Groups of machines are turned away from the rest until the energy peaks. From the lowest peaks,
eigenvector following climbs along the softest direction and descends along all others, so it
stops only on a type-1 point. The flow from one side of that point then has to reach δ^s.
"""

import numpy as np

from tmib_cont.common.progress import progress_if_large
from tmib_cont.equilibria.boundary import boundary_copies
from tmib_cont.equilibria.flow import flow_of
from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.solution.force import laplacian, with_reference
from tmib_cont.numerics.batches import Array, solve_each, torus_distance

SEED = 0
RANDOM_GROUPS = 128  # groups of machines that are chosen at random, besides the likely ones
MOST_STARTS, FEWEST_STARTS = 64, 12
START_BUDGET = 400_000  # bounds the number of starts times the square of the number of nodes
CLIMBING_STEPS = 60
TRIED_AT_ONCE = 8  # so many saddles, the lowest first, are tested together for lying on the boundary
LONGEST_CLIMB = 0.3  # rad
CONVERGED = 1e-9  # rad in a step
FLATTEST = 1e-9  # a curvature is taken as at least this, so that a step stays finite
SAME_SADDLE = 1e-6  # rad


def boundary_saddles(potential: Potential, sep: Array, most: int) -> Array:
    """Return the `most` lowest saddles found on the stability boundary of one system, shape (≤ most, n)."""
    found = _climb(potential, sep + _peaks(potential, sep))
    found = found[np.abs(potential.energy(found[None]) - potential.energy(sep[None, None]))[0].argsort()]
    found = found[~np.tril(torus_distance(found[:, None], found) < SAME_SADDLE, -1).any(axis=1)]
    flow, saddles = flow_of(potential, sep[None]), found[:0]
    for first in range(0, len(found), TRIED_AT_ONCE):
        if len(saddles) > most:
            break
        tried = found[first : first + TRIED_AT_ONCE]
        copies = boundary_copies(potential, flow, np.zeros(len(tried), dtype=int), tried)
        energy = potential.energy(copies.reshape(1, -1, potential.angles)).reshape(-1, 2)
        lower = copies[np.arange(len(tried)), np.nan_to_num(energy, nan=np.inf).argmin(axis=1)]
        saddles = np.vstack([saddles, lower[np.isfinite(lower[:, 0])]])
    return saddles[potential.energy(saddles[None])[0].argsort()][:most]


def _peaks(potential: Potential, sep: Array) -> Array:
    """Return the displacements from δ^s to the lowest peaks of the energy that turning one group of machines
    reaches.
    """
    nodes = potential.angles + 1
    coupling, power, angle = potential.coupling[0], potential.power[0], with_reference(sep)
    apart = angle[:, None] - angle
    # Weak cuts show as gaps in the slow modes, and heavily loaded ones as gaps in the angles.
    slow_modes = np.linalg.eigh(laplacian(coupling * np.cos(apart)))[1].T[1:9]
    ranks = np.vstack([slow_modes, angle]).argsort(axis=1).argsort(axis=1)
    cuts = (ranks[:, None] < np.arange(1, nodes)[:, None]).reshape(-1, nodes)
    chance = np.random.default_rng(SEED).random((RANDOM_GROUPS, nodes + 1))
    groups = np.vstack([np.eye(nodes, dtype=bool), cuts, chance[:, 1:] < chance[:, :1]])
    groups = np.unique(groups ^ groups[:, -1:], axis=0).astype(float)
    groups = groups[groups.any(axis=1)]
    # Turning a group by t adds −P t − A cos t + P sin t to the energy, so the peaks are known.
    net = groups @ power
    hold = ((groups @ (coupling * np.cos(apart))) * (1 - groups)).sum(axis=1)
    turn = np.array([np.pi, -np.pi])[:, None] - 2 * np.arctan2(net, hold)
    height = -net * turn + hold * (1 - np.cos(turn)) + net * np.sin(turn)
    count = int(np.clip(START_BUDGET // nodes**2, FEWEST_STARTS, MOST_STARTS))
    side, group = np.unravel_index(height.argsort(axis=None)[:count], height.shape)
    return turn[side, group, None] * groups[group, :-1]


def _climb(potential: Potential, starts: Array) -> Array:
    """Return the type-1 points that eigenvector following reaches from the `starts`.

    The symmetric part of the stiffness steers each step. Once it has exactly one negative direction, Newton's
    method takes over.
    """
    metric = potential.unit_metric()[0]
    points, arrived = starts, []
    for _ in progress_if_large(range(CLIMBING_STEPS), "Searching for UEPs", potential.angles):
        force, stiffness = (each[0] for each in potential.balance(points[None]))
        solved = np.isfinite(stiffness).all(axis=(1, 2))  # a network of ZIP loads may have no solution
        points, force, stiffness = points[solved], force[solved], stiffness[solved]
        curvature, axes = np.linalg.eigh(metric.T @ (stiffness + stiffness.mT) @ metric / 2)
        along = ((force @ metric)[:, None] @ axes)[:, 0] / np.maximum(np.abs(curvature), FLATTEST)
        along[:, 0] *= -1
        step = (axes @ along[..., None])[..., 0] @ metric.T
        near = (curvature[:, 0] < -FLATTEST) & (curvature[:, 1] > FLATTEST)
        step[near] = solve_each(stiffness[near], force[near])
        size = np.abs(step).max(axis=1)
        points = points + step * (LONGEST_CLIMB / np.maximum(size, LONGEST_CLIMB))[:, None]
        arrived.append(points[size < CONVERGED])
        points = points[size >= CONVERGED]
        if not len(points):
            break
    found = np.concatenate(arrived)
    return found[(potential.curvatures(found[None])[0] < 0).sum(axis=1) == 1]
