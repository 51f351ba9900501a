"""The stable equilibrium point (SEP) δ^s of the lossy post-fault system.

It is a steady state at which every displacement is opposed, and no oscillation grows fast enough to
matter. The second does not follow from the first: losses make the stiffness unsymmetric, and two modes can
then feed one another (flutter).
"""

import numpy as np

from tmib_cont.common import limits
from tmib_cont.equilibria.exact import all_equilibria
from tmib_cont.equilibria.lossy import LossyPotential, lossy_potential
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics.batches import (
    NEWTON_ITERATIONS,
    Array,
    nearest_copy,
    newton,
    solve_each,
    take,
)
from tmib_cont.small_signal.classical import growth
from tmib_cont.small_signal.stability import Growth, tolerated_growth

BALANCED_START = 1e-13  # of the force's scale: rounding leaves this much of a solved power flow
TOWARDS_START = 0.2  # beside a fold Newton may land on the unstable twin; the stable one lies back this way
FIRST_TRY = 8  # Newton's steps; a row that needs more is solved faster by the exact solver, where that serves
RELAXING_STEPS = 40  # enough to reach the stable point's basin under Newton's method, not the point itself


def find_sep(system: ReducedSystem) -> Array:
    """Return the angles of the post-fault stable point, shape (K, n), or NaN where there is none.

    Each angle is taken within half a turn of its pre-fault value.
    """
    return sep_or_flutter(system)[0]


def sep_or_flutter(system: ReducedSystem) -> tuple[Array, Array]:
    """Return δ^s or NaN for each system, and whether δ^s is missing only because an oscillation about it
    grows.
    """
    point = restoring_equilibrium(system)
    fastest = growth_after_fault(system, point)
    flutters = fastest.rate > tolerated_growth(fastest.is_idealised, limits.NO_GROWTH)
    return np.where(flutters[:, None], np.nan, point), flutters


def growth_after_fault(system: ReducedSystem, point: Array) -> Growth:
    """Return the fastest growing mode about an equilibrium of each post-fault system, shape (K, n)."""
    return growth(system, post_fault_stiffness(system, point))


def post_fault_stiffness(system: ReducedSystem, point: Array) -> Array:
    """Return the synchronising power coefficients ∂P_e/∂δ between all the machines, shape (K, N, N).

    They are taken at the equilibrium `point` of each post-fault system.
    """
    return lossy_potential(system, point).node_stiffness(point[:, None])[:, 0]


def restoring_equilibrium(system: ReducedSystem) -> Array:
    """Return the root at which every displacement is opposed, or NaN.

    Newton's method starts from the pre-fault angles. Where that fails, the exact solver offers every
    root of up to two free angles, and larger systems try further starts.
    """
    before = system.delta_pre[:, :-1]
    found = np.full(before.shape, np.nan)
    rows = np.flatnonzero(system.solved)
    force = lossy_potential(system, before)
    exact = force.is_solved_exactly
    root = _newton(take(force, rows), before[rows], FIRST_TRY if exact else NEWTON_ITERATIONS)
    for restart in (_nearest_of_all, None) if exact else (_past_twin, _relaxed, _flat, None):
        restoring = np.isfinite(root[:, 0])
        if restoring.any():
            restoring[restoring] = _restores(take(force, rows[restoring]), root[restoring, None])[:, 0]
        found[rows[restoring]] = nearest_copy(root[restoring], before[rows[restoring]])
        rows, root = rows[~restoring], root[~restoring]
        if restart is None or not rows.size:
            break
        root = _newton(take(force, rows), restart(take(force, rows), before[rows], root))
    return found


def _newton(force: LossyPotential, start: Array, iterations: int = NEWTON_ITERATIONS) -> Array:
    """Return the root of each row's force that Newton's method reaches from `start`, or NaN."""
    scale, unfinished = force.force_scale(), force

    def step(delta: Array, rows: Array) -> Array:
        nonlocal unfinished
        if len(rows) < len(unfinished.p_m):
            unfinished = take(force, rows)
        accelerating_power, stiffness = (each[:, 0] for each in unfinished.balance(delta[:, None]))
        # With no trip the start is the root, even where its Jacobian would magnify rounding into a step.
        balanced = np.abs(accelerating_power).max(axis=1) < BALANCED_START * scale[rows]
        return np.where(balanced[:, None], 0.0, solve_each(stiffness, accelerating_power))

    return newton(step, start, iterations=iterations)


def _restores(force: LossyPotential, delta: Array) -> Array:
    """Return whether every displacement is opposed at each of the points `delta`, shape (K, S, n)."""
    return np.all(force.eigenvalue_squares(delta, force.inertia) < 0, axis=-1) & ~force.is_beyond_surface(
        delta
    )


# Each restart gives a new start from the force, the pre-fault angles, and the root that was rejected.
def _nearest_of_all(force: LossyPotential, before: Array, _rejected: Array) -> Array:
    """Return the restoring root that is nearest to the pre-fault angles, among all the exact
    solver's roots.
    """
    roots = nearest_copy(all_equilibria(force).delta, before[:, None])
    roots[~_restores(force, roots)] = np.nan
    distance = np.nan_to_num(np.abs(roots - before[:, None]).max(axis=2), nan=np.inf)
    return roots[np.arange(len(roots)), distance.argmin(axis=1)]


def _past_twin(_force: LossyPotential, before: Array, rejected: Array) -> Array:
    """Return a start a little way from the rejected root towards the pre-fault angles."""
    return rejected + TOWARDS_START * (before - rejected)


def _relaxed(force: LossyPotential, before: Array, _rejected: Array) -> Array:
    """Return a start reached by steps along the force.

    Unlike Newton's steps, these move away from saddles.
    """
    delta, metric = before, force.unit_metric()
    gain = metric @ metric.mT
    for _ in range(RELAXING_STEPS):
        delta = delta + (gain @ force.force(delta[:, None]).mT)[..., 0]
    return delta


def _flat(_force: LossyPotential, before: Array, _rejected: Array) -> Array:
    """Return a start with all the angles equal."""
    return np.zeros(before.shape)
