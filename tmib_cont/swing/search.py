"""Type-1 UEPs beyond two free angles, by a bounded and seeded search. It may miss some.

Groups of machines are turned away from the rest until the energy peaks. From the lowest peaks,
eigenvector following climbs along the softest direction and descends along all others, so it
stops only on a type-1 point. Descent from both sides of that point then has to reach δ^s.
"""

import math

import numpy as np

from tmib_cont.compilation import compiled
from tmib_cont.numerics import TWO_PI, Array, torus_distance
from tmib_cont.swing.balance import with_reference
from tmib_cont.swing.potential import Potential, laplacian

SEED = 0
RANDOM_GROUPS = 128
MOST_STARTS, FEWEST_STARTS = 64, 12
START_BUDGET = 400_000  # starts times the square of the angle count
CLIMBING_STEPS = 60
DESCENT_STEPS = 40_000


def boundary_saddles(potential: Potential, stable: Array, most: int, starts: Array | None = None) -> Array:
    """The `most` lowest saddles found on the stability boundary of one potential, shape (≤ most, n).

    `starts` are offsets from δ^s to search from, in place of the energy peaks.
    """
    floor = potential.energy(stable[None, None])[0, 0]
    found = _climb(potential, stable + (_peaks(potential, stable) if starts is None else starts))
    height = potential.energy(found[None])[0] - floor
    mobility = _mobility(potential)
    tried: list[Array] = []
    confirmed: list[Array] = []
    for saddle in found[np.argsort(np.abs(height))]:
        if len(confirmed) > most:
            break
        if not any(torus_distance(saddle, other) < 1e-6 for other in tried):
            tried.append(saddle)
            confirmed += _lowest_copy(potential, stable, saddle, mobility)
    saddles = np.reshape(confirmed, (-1, potential.angles))
    return saddles[potential.energy(saddles[None])[0].argsort()][:most]


def _peaks(potential: Potential, stable: Array) -> Array:
    nodes = potential.angles + 1
    coupling, power, angle = potential.coupling[0], potential.power[0], with_reference(stable)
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
    metric = potential.unit_metric()[0]
    points, arrived = starts, []
    for _ in range(CLIMBING_STEPS):
        curvature, axes = np.linalg.eigh(metric.T @ potential.hessian(points[None])[0] @ metric)
        axes = metric @ axes
        along = (potential.force(points[None])[0, :, None] @ axes)[:, 0] / np.maximum(np.abs(curvature), 1e-9)
        along[:, 0] *= -1
        step = (axes @ along[..., None])[..., 0]
        size = np.abs(step).max(axis=1)
        points = points + step * (0.3 / np.maximum(size, 0.3))[:, None]
        arrived.append(points[(size < 1e-9) & (curvature[:, 0] < 0) & (curvature[:, 1] > 0)])
        points = points[size >= 1e-9]
        if not len(points):
            break
    return np.concatenate(arrived)


def _mobility(potential: Potential) -> Array:
    """The matrix that turns force into a step of the gradient flow.

    The step is implicit in the couplings' Laplacian, which bounds the Hessian. So the energy falls
    along every step, and a path that reaches δ^s never rises above the saddle that it left.
    """
    bound = laplacian(np.abs(potential.coupling[0]))
    size = np.linalg.eigvalsh(bound)
    drag = min(2 * size[-1], 30 * max(size[1], 1e-6 * size[-1]))
    return np.linalg.inv(bound + drag * np.eye(len(bound)))


def _lowest_copy(potential: Potential, stable: Array, saddle: Array, mobility: Array) -> list[Array]:
    unstable = np.linalg.eigh(potential.hessian(saddle[None, None])[0, 0])[1][:, 0]
    reach = min(0.05, 0.2 * float(torus_distance(saddle, stable)))
    copies = []
    for start in (saddle + reach * unstable, saddle - reach * unstable):
        angle = with_reference(start)
        if _descend(
            potential.power[0], potential.coupling[0], mobility, angle, with_reference(stable), reach
        ):
            copies.append(saddle - TWO_PI * np.round((angle[:-1] - angle[-1] - stable) / TWO_PI))
    return sorted(copies, key=lambda copy: potential.energy(copy[None, None])[0, 0])[:1]


@compiled
def _descend(power: Array, coupling: Array, mobility: Array, angle: Array, goal: Array, reach: float) -> bool:
    """Move `angle` downhill, and say whether it came within `reach` of a copy of `goal`."""
    nodes = len(angle)
    sin, cos, force = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for _ in range(DESCENT_STEPS):
        gap, furthest, moved = 0.0, 0.0, 0.0
        for i in range(nodes):
            sin[i], cos[i] = math.sin(angle[i]), math.cos(angle[i])
            offset = angle[i] - angle[-1] - goal[i]
            gap = max(gap, abs(offset - TWO_PI * np.rint(offset / TWO_PI)))
            furthest = max(furthest, abs(offset))
        if gap < reach or furthest > 4 * TWO_PI:
            return gap < reach
        for i in range(nodes):
            along, across = 0.0, 0.0
            for k in range(nodes):
                along += coupling[i, k] * cos[k]
                across += coupling[i, k] * sin[k]
            force[i] = power[i] - sin[i] * along + cos[i] * across
        for i in range(nodes):
            step = 0.0
            for k in range(nodes):
                step += mobility[i, k] * force[k]
            angle[i] += step
            moved = max(moved, abs(step))
        if moved < 1e-9:
            break
    return False
