"""Random lossy systems of two free angles, and their equilibria by Newton's method from a dense grid.

The search shares no code with the package. The tests run a part of the same comparison.
"""

import numpy as np

from tmib_cont.common.arguments import KEPT
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import landscape_of
from tmib_cont.network.disturbance import Duration
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.regulators import LimitsReached
from tmib_cont.numerics.batches import take

STARTS, STEPS = 14, 40  # along each angle; of Newton's method
SAME_POINT = 1e-6  # rad


def random_lossy_systems(count, seed, infinite_bus, losses=0.6):
    """Uneven couplings, turned by up to `losses` rad. Most have an equilibrium built in; the rest may not."""
    random = np.random.default_rng(seed)
    turn = np.pi / 2 - losses * random.uniform(-0.3, 1, (count, 3, 3))
    upper = np.triu(10 ** random.uniform(-1, 0.3, (count, 3, 3)) * np.exp(1j * turn), 1)
    y = upper + upper.mT + losses * np.eye(3) * random.random((count, 1, 3))
    before = np.c_[random.uniform(-1, 1, (count, 2)) * random.random((count, 1)), np.zeros(count)]
    phasor = np.exp(1j * before)
    power = (phasor * np.einsum("kij,kj->ki", y, phasor).conj()).real
    power += (random.random((count, 1)) < 0.3) * random.normal(0, 0.4, (count, 1)) * [1, -0.4, -0.6]
    inertia = random.uniform(0.01, 0.1, (count, 3))
    share = np.tile([0.0, 0.0, 1.0], (count, 1)) if infinite_bus else inertia / inertia.sum(1, keepdims=True)
    inertia[:, 2] = np.inf if infinite_bus else inertia[:, 2]
    ones, names = np.ones((count, 3)), ("1", "2", "3")[: 3 - infinite_bus]
    limits = LimitsReached(np.zeros((count, 0), dtype=np.int8), ())
    return ReducedSystem(
        y,
        np.stack([0 * y, y], axis=1),
        power,
        before,
        inertia,
        0 * ones,
        share,
        ones,
        *ones.T[:2],
        limits,
        ones[:, :0],
        np.tile(Duration(), (count, 1, 1)),
        names,
        tuple(range(1, len(names) + 1)),
    )


def accelerations(y, power, inertia, delta):
    """Of the first two nodes from the third, shape (S, 2), and their Jacobian, for one system."""
    phasor = np.exp(1j * np.c_[delta, np.zeros(len(delta))])
    flows = phasor[:, :, None] * (y * phasor[:, None]).conj()
    each = (power - flows.real.sum(axis=2)) / inertia
    slope = (np.eye(3) * flows.imag.sum(axis=2, keepdims=True) - flows.imag) / inertia[:, None]
    return each[:, :2] - each[:, 2:], slope[:, :2, :2] - slope[:, 2:, :2]


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (first[:, None] - second)))).max(axis=2)


def dense_search(y, power, inertia):
    """(the equilibria, their types)."""
    axis = 2 * np.pi * np.arange(STARTS) / STARTS
    delta, roots = np.stack(np.meshgrid(axis + 0.137, axis + 0.291), axis=-1).reshape(-1, 2), []
    for _ in range(STEPS):
        force, slope = accelerations(y, power, inertia, delta)
        step = np.linalg.solve(slope, force[..., None])[..., 0]
        size = np.abs(step).max(axis=1)
        delta = delta - step / np.maximum(1, 2 * size)[:, None]
        roots.append(delta[size < 1e-10])
        if not len(delta := delta[size >= 1e-10]):
            break
    roots = np.concatenate(roots)
    roots = roots[~np.tril(apart(roots, roots) < SAME_POINT, -1).any(axis=1)]
    return roots, (np.linalg.eigvals(accelerations(y, power, inertia, roots)[1]).real > 0).sum(axis=1)


def compare(system):
    """For each system: (whether the package has the same equilibria and types, how many the search has)."""
    found, answers = landscape_of(system, Analysis(losses=KEPT)).equilibria, []
    for row in range(len(system.p_m)):
        one, present = take(system, [row]), found.present[row]
        roots, types = dense_search(one.y_post[0], one.p_m[0], one.inertia[0])
        same = apart(roots, found.delta[row, present]) < SAME_POINT
        same &= types[:, None] == found.n_unstable[row, present]
        answers.append((len(roots) == present.sum() and same.any(axis=1).all(), len(roots)))
    return np.array(answers).T
