"""The steady state of one system on its post-fault network, with its limiters.

With no infinite bus the machines settle at one speed, which need not be the nominal one. So the state is
found in the frame that `jacobian.py` describes.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.limiters import FLOOR
from tmib_cont.dynamic_models.unit import UnitEquations
from tmib_cont.network.solution.networks import BEFORE, FINAL
from tmib_cont.numerics.batches import NEWTON_TOLERANCE, Array
from tmib_cont.simulation.detailed.system import ON_THE_LIMIT, DetailedSystem
from tmib_cont.small_signal.jacobian import (
    Frame,
    dense_jacobian,
    device_slopes,
    frame_of,
    moving_states,
    relative,
    restricted,
    sparse_jacobian,
)
from tmib_cont.small_signal.shift_invert import shifted_inverse

PULL_BACK = 0.01  # s. It moves no steady state, so it need only be short beside a swing.
MOST_STEADY_STEPS, MOST_GROWING_STEPS = 25, 2  # of Newton's method: all its steps, and those that may grow
LONGEST_TURN = 0.5  # rad in one of them
LARGEST_RATE = 1e-7  # the largest rate that a steady state may keep
REGULARISING_SHIFT = 1e-5  # 1/s: far slower than any mode, and enough to make a sparse Jacobian regular
SHORTEST_SHARE = 1e-3  # of the way from the network before the fault to that after it


@cache
def limited_rates(unit: UnitEquations) -> tuple[Expression, ...]:
    """Return the rates, with a state that has passed its non-windup limit pulled back towards it.

    All else sees the limit itself, so the steady states are the simulator's, and Newton's method finds them.
    """
    parts = zip(unit.states, unit.rates, unit.held, strict=True)
    return tuple(rate if held is state else rate - (state - held) / PULL_BACK for state, rate, held in parts)


@dataclass(frozen=True)
class SteadyState:
    system: DetailedSystem  # of one row
    state: Array  # (states,)
    jacobian: Any  # dense, or a `sparse_jacobian`; before any reference is taken off
    frame: Frame
    moving: Array  # (states,): not a reference, nor still, as a lag with T = 0 is
    held: Array  # (states,): pressed against a non-windup limit
    margins: Array  # (limiters,): negative for one that acts

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.jacobian)

    def rate_of(self, state: int, changes: Array) -> Array:
        """Return how the rate of one state moves with some small `changes` of all, shape (states, M)."""
        size, matrix = len(self.state), self.jacobian
        rate = (matrix[[state]][:, :size] @ changes)[0]
        if self.is_sparse and (through_network := matrix[[state]][:, size:]).nnz:
            rate -= (
                through_network
                @ spsolve(
                    sparse.csc_array(matrix[size:, size:], dtype=complex), matrix[size:, :size] @ changes
                )
            ).ravel()
        return rate

    @property
    def drifts(self) -> bool:
        """Whether the machines speed up together, and so have no steady frequency."""
        return len(self.frame) > 1

    @property
    def speed(self) -> float:
        """The common speed less the nominal one, p.u."""
        return np.nan if self.drifts else float(self.state[self.system.layout.speeds[-1]])

    @cached_property
    def orientation(self) -> float:
        """The sign of det(−J): 1 with an even number of real positive eigenvalues, and −1 with an odd one."""
        return np.linalg.slogdet(-restricted(relative(self.jacobian, self.frame), self.moving))[0]

    @property
    def excess(self) -> Array:
        """How far the pre-fault point lies beyond each limit."""
        return np.abs(np.diff(self.system.limits[0])[:, 0])

    @property
    def moved(self) -> Array:
        return self.excess > ON_THE_LIMIT


def limiter_names(system: DetailedSystem) -> list[str]:
    units = {group.models: group.equations for group in system.layout.groups}
    return [
        f"{'the floor' if each.constant == FLOOR else each.constant} of {each.model} on {name}"
        for name, models in zip(system.device_names, system.models, strict=True)
        for each in units[models].limiters
    ]


def margins_at(system: DetailedSystem, states: Array) -> Array:
    """Return how far each limiter is from acting at R states after the fault, shape (R, limiters)."""
    outputs = system.solution(states, FINAL)[1]
    margins = np.empty((len(states), system.layout.limiters[-1]))
    for group in system.layout.groups:
        wanted = [each.margin for each in group.equations.limiters]
        values = evaluate(wanted, system.symbols(group, [0], states, outputs))
        for columns, value in zip(group.limiters.T, values, strict=True):
            margins[:, columns] = value
    return margins


def steady_state(
    system: DetailedSystem, near: SteadyState | None = None, keep_sparse: bool = False
) -> SteadyState | None:
    """Return the steady state of a system of one row, or None if none is found.

    The search starts from `near`, the steady state of a similar system. Without one it starts from the
    pre-fault point, and moves the network step by step to the post-fault one.
    """
    if not system.solved[0]:
        return None
    before, after = system.networks.factors[0, [BEFORE, FINAL]]
    if np.array_equal(before, after):
        return _newton(system, system.start[0], keep_sparse, is_root=True)
    if near is not None:
        return _newton(system, system.start[0] + near.state - near.system.start[0], keep_sparse)
    state, done, share, found = system.start[0], 0.0, 1.0, None
    while done < 1:
        share = min(share, 1 - done)
        between = replace(
            system.networks, factors=(after + (1 - done - share) * (before - after))[None, None]
        )
        if found := _newton(replace(system, networks=between), state, keep_sparse):
            state, done, share = found.state, done + share, 2 * share
        elif (share := share / 2) < SHORTEST_SHARE:
            return None
    return found and replace(found, system=system)


def post_fault_motion(
    system: DetailedSystem, state: Array, keep_sparse: bool = False
) -> tuple[Array, Any, Array]:
    """Return the `limited_rates` at one state, and their Jacobian.

    Also return a mask of the states that a limit holds.
    """
    outputs = system.solution(state[None], FINAL)[1]
    rates, held = np.empty((2, len(state)))
    for group in system.layout.groups:
        own, given = group.equations, system.symbols(group, [0], state[None], outputs)
        values = iter(evaluate((*limited_rates(own), *own.held), given))
        for table in (rates, held):
            for columns in group.states.T:
                table[columns] = np.ravel(next(values))
    slopes = device_slopes(system, [0], state[None], outputs, limited_rates)
    if keep_sparse:
        return rates, sparse_jacobian(system, slopes, system.networks.factors[0, FINAL]), held != state
    return rates, dense_jacobian(slopes, system.networks.matrix([0], FINAL), len(state))[0], held != state


def _newton(
    system: DetailedSystem, state: Array, keep_sparse: bool, is_root: bool = False
) -> SteadyState | None:
    state, previous, setbacks = state.copy(), np.inf, 0
    for _ in range(MOST_STEADY_STEPS):
        rates, jacobian, held = post_fault_motion(system, state, keep_sparse)
        if setbacks > MOST_GROWING_STEPS or not np.isfinite(jacobian.sum() + rates.sum()):
            return None
        frame = frame_of(system, jacobian)
        rates, matrix = relative(rates, frame), relative(jacobian, frame)
        moving = moving_states(matrix, len(state))
        if is_root or previous < NEWTON_TOLERANCE:
            if not is_root and np.abs(rates).max() > LARGEST_RATE:
                return None
            margins = margins_at(system, state[None])[0]
            return SteadyState(system, state, jacobian, frame, moving, held, margins)
        step = _solved(restricted(matrix, moving), -rates[moving])
        turn = np.abs(step[np.isin(np.flatnonzero(moving), system.layout.angles)]).max(initial=0)
        state[moving] += step * LONGEST_TURN / max(turn, LONGEST_TURN)
        size = np.abs(step).max() / (1 + np.abs(state).max())
        setbacks, previous = setbacks + (size > previous), size
    return None


def _solved(matrix: Any, right_side: Array) -> Array:
    """Return Newton's step.

    Two integrators that hold one quantity share it in any way, and take the least.
    """
    if sparse.issparse(matrix):
        return shifted_inverse(matrix, len(right_side), REGULARISING_SHIFT)(right_side)
    try:
        return np.linalg.solve(matrix, right_side)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(matrix, right_side)[0]
