"""The stable equilibrium point (SEP) δ^s of the lossy post-fault system.

It is a steady state at which every displacement is opposed, and no oscillation grows fast enough to
matter. The second does not follow from the first: losses make the stiffness unsymmetric, and two modes can
then feed one another (flutter).
"""

import numpy as np

from tmib_cont.common import limits
from tmib_cont.equilibria.exact import all_equilibria
from tmib_cont.equilibria.lossy import lossy_potential
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.network.solution.force import inverse_inertia_matrix, power_balance
from tmib_cont.numerics.batches import (
    NEWTON_ITERATIONS,
    Array,
    eigenvalues,
    nearest_copy,
    newton,
    solve_each,
    take,
)
from tmib_cont.small_signal.classical import growth_rate, tolerated_growth

BALANCED = 1e-13  # of the largest admittance: what rounding leaves of a solved power flow
TOWARDS_START = 0.2  # beside a fold Newton may land on the unstable twin; the stable one lies back this way
FIRST_TRY = 8  # of Newton's steps; a row that needs more is quicker by the exact solver, if that serves
RELAXING_STEPS = 40  # enough to reach the stable point's basin under Newton's method, not the point itself


def find_sep(system: ReducedSystem) -> Array:
    """δ^s, shape (K, n), as its copy nearest to the pre-fault angles; NaN where there is none."""
    return sep_or_flutter(system)[0]


def sep_or_flutter(system: ReducedSystem) -> tuple[Array, Array]:
    """(δ^s or NaN, whether there is none only because an oscillation about it grows)."""
    point = restoring_equilibrium(system)
    flutters = growth_rate(system, system.y_post, point) > tolerated_growth(system)
    return np.where(flutters[:, None], np.nan, point), flutters


def restoring_equilibrium(system: ReducedSystem) -> Array:
    """The root at which every displacement is opposed, or NaN.

    Newton's method starts from the pre-fault angles. Where that fails, the exact solver offers every
    root of up to two free angles, and larger systems try further starts.
    """
    before = system.delta_pre[:, :-1]
    found = np.full(before.shape, np.nan)
    rows = np.flatnonzero(system.solved)
    exact = before.shape[1] <= limits.MAX_EXACT_ANGLES
    root = _newton(take(system, rows), before[rows], FIRST_TRY if exact else NEWTON_ITERATIONS)
    for restart in (_nearest_of_all, None) if exact else (_past_twin, _relaxed, _flat, None):
        restoring = _restores(take(system, rows), root[:, None])[:, 0]
        found[rows[restoring]] = nearest_copy(root[restoring], before[rows[restoring]])
        rows, root = rows[~restoring], root[~restoring]
        if restart is None or not rows.size:
            break
        root = _newton(take(system, rows), restart(take(system, rows), root))
    return found


def _newton(system: ReducedSystem, start: Array, iterations: int = NEWTON_ITERATIONS) -> Array:
    scale = np.abs(system.y_post[:, :-1]).max(axis=(1, 2))

    def step(delta: Array, rows: Array) -> Array:
        accelerating_power, stiffness = power_balance(
            system.y_post[rows], system.p_m[rows], system.slack_weights[rows], delta
        )
        # With no trip the start is the root, even where its Jacobian would magnify rounding into a step.
        balanced = np.abs(accelerating_power).max(axis=1) < BALANCED * scale[rows]
        return np.where(balanced[:, None], 0.0, solve_each(stiffness, accelerating_power))

    return newton(step, start, iterations=iterations)


def _restores(system: ReducedSystem, delta: Array) -> Array:
    """Whether every displacement is opposed at S points of each system, shape (K, S, n)."""
    stiffness = power_balance(
        system.y_post[:, None], system.p_m[:, None], system.slack_weights[:, None], delta
    )[1]
    return np.all(eigenvalues(inverse_inertia_matrix(system.inertia)[:, None] @ stiffness).real > 0, axis=-1)


def _nearest_of_all(system: ReducedSystem, _: Array) -> Array:
    before = system.delta_pre[:, None, :-1]
    roots = nearest_copy(all_equilibria(lossy_potential(system, before[:, 0])).delta, before)
    roots[~_restores(system, roots)] = np.nan
    distance = np.nan_to_num(np.abs(roots - before).max(axis=2), nan=np.inf)
    return roots[np.arange(len(roots)), distance.argmin(axis=1)]


def _past_twin(system: ReducedSystem, root: Array) -> Array:
    return root + TOWARDS_START * (system.delta_pre[:, :-1] - root)


def _relaxed(system: ReducedSystem, _: Array) -> Array:
    """Steps along the force, scaled by a bound on the stiffness. Unlike Newton's, they leave saddles."""
    delta = system.delta_pre[:, :-1]
    potential = lossy_potential(system, delta)
    metric = potential.unit_metric()
    gain = metric @ metric.mT
    for _step in range(RELAXING_STEPS):
        delta = delta + (gain @ potential.force(delta[:, None]).mT)[..., 0]
    return delta


def _flat(_: ReducedSystem, root: Array) -> Array:
    return np.zeros(root.shape)
