"""The steady state of one system on its post-fault network, with its limiters.

With no infinite bus the machines settle at one speed, which need not be the nominal one. So angles are
measured from the last machine's. Where nothing depends on speed either, the machines never settle but
speed up together, and speeds are measured from the last machine's too.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.limiters import FLOOR
from tmib_cont.dynamic_models.unit import ANGLE, SPEED, UnitEquations
from tmib_cont.numerics.batches import NEWTON_TOLERANCE, Array
from tmib_cont.simulation.detailed.stages import BEFORE, CLEARED
from tmib_cont.simulation.detailed.system import ON_THE_LIMIT, DetailedSystem
from tmib_cont.small_signal.jacobian import linearised

PULL_BACK = 0.01  # s. It moves no steady state, so it need only be short beside a swing.
ITERATIONS, SETBACKS = 25, 2  # of Newton's method: all its steps, and those that may grow
LONGEST_TURN = 0.5  # rad in one of them
AT_REST = 1e-7  # the largest rate that a steady state may keep
SHORTEST_SHARE = 1e-3  # of the way from the network before the fault to that after it


@cache
def limited_rates(unit: UnitEquations) -> tuple[Expression, ...]:
    """The rates, with a state that has passed its non-windup limit pulled back towards it.

    All else sees the limit itself, so the steady states are the simulator's, and Newton's method finds them.
    """
    parts = zip(unit.states, unit.rates, unit.held, strict=True)
    return tuple(rate if held is state else rate - (state - held) / PULL_BACK for state, rate, held in parts)


@dataclass(frozen=True)
class SteadyState:
    system: DetailedSystem  # of one row
    state: Array  # (states,)
    jacobian: Array  # (states, states), before any reference is taken off
    frame: tuple[Array, ...]  # the sets of states that are measured from their last
    moving: Array  # (states,): not a reference, nor still, as a lag with T = 0 is
    held: Array  # (states,): pressed against a non-windup limit
    margins: Array  # (limiters,): negative for one that acts

    @property
    def drifts(self) -> bool:
        """Whether the machines speed up together, and so have no steady frequency."""
        return len(self.frame) > 1

    @property
    def speed(self) -> float:
        """The common speed less the nominal one, p.u."""
        return np.nan if self.drifts else float(self.state[speeds(self.system)[-1]])

    @cached_property
    def orientation(self) -> float:
        """1 with an even number of real positive eigenvalues, and −1 with an odd one."""
        return np.linalg.slogdet(-relative(self.jacobian, self.frame)[np.ix_(self.moving, self.moving)])[0]

    @property
    def excess(self) -> Array:
        """How far the pre-fault point lies beyond each limit."""
        return np.abs(np.diff(self.system.limits[0])[:, 0])

    @property
    def moved(self) -> Array:
        return self.excess > ON_THE_LIMIT


def speeds(system: DetailedSystem) -> Array:
    return system.layout.angles - ANGLE + SPEED


def relative(values: Array, frame: tuple[Array, ...]) -> Array:
    """States, their rates or a Jacobian's rows, each set of the `frame` less its last."""
    values = values.copy()
    for members in frame:
        values[members] -= values[members[-1]]
    return values


def limiter_names(system: DetailedSystem) -> list[str]:
    units = {group.models: group.equations for group in system.layout.groups}
    return [
        f"{'the floor' if each.constant == FLOOR else each.constant} of {each.model} on machine {name}"
        for name, models in zip(system.names, system.models, strict=True)
        for each in units[models].limiters
    ]


def currents(system: DetailedSystem, states: Array, admittance: Array) -> Array:
    """The machines' currents at R states of the one system, shape (R, machines)."""
    emf = np.repeat(system.emf, len(states), axis=0)
    for group in system.layout.groups:
        real, imaginary = evaluate(group.equations.emf, system.symbols(group, [0], states, None))
        emf[:, group.machines] = real + 1j * imaginary
    return emf @ admittance.T


def margins_at(system: DetailedSystem, states: Array) -> Array:
    """How far each limiter is from acting at R states after the fault, shape (R, limiters)."""
    current = currents(system, states, system.admittance[0, CLEARED])
    margins = np.empty((len(states), system.layout.limiters[-1]))
    for group in system.layout.groups:
        wanted = [each.margin for each in group.equations.limiters]
        values = evaluate(wanted, system.symbols(group, [0], states, current))
        for columns, value in zip(group.limiters.T, values, strict=True):
            margins[:, columns] = value
    return margins


def steady_state(system: DetailedSystem, near: SteadyState | None = None) -> SteadyState | None:
    """The one beside that of a like system, or else the one that the pre-fault point leads to."""
    if not system.solved[0]:
        return None
    before, after = system.admittance[0, [BEFORE, CLEARED]]
    if np.array_equal(before, after):
        return _newton(system, system.start[0], after, is_root=True)
    if near is not None:
        return _newton(system, system.start[0] + near.state - near.system.start[0], after)
    state, done, share, found = system.start[0], 0.0, 1.0, None
    while done < 1:
        share = min(share, 1 - done)
        if found := _newton(system, state, after + (1 - done - share) * (before - after)):
            state, done, share = found.state, done + share, 2 * share
        elif (share := share / 2) < SHORTEST_SHARE:
            return None
    return found


def _motion(system: DetailedSystem, state: Array, admittance: Array) -> tuple[Array, Array, Array]:
    """(the rates, their Jacobian, which states are held)."""
    current = currents(system, state[None], admittance)
    rates, held = np.empty((2, len(state)))
    for group in system.layout.groups:
        own, given = group.equations, system.symbols(group, [0], state[None], current)
        values = iter(evaluate((*limited_rates(own), *own.held), given))
        for table in (rates, held):
            for columns in group.states.T:
                table[columns] = np.ravel(next(values))
    jacobian = linearised(system, [0], state[None], admittance[None], current, limited_rates)[0]
    return rates, jacobian, held != state


def _frame(system: DetailedSystem, jacobian: Array) -> tuple[Array, ...]:
    angles = system.layout.angles
    if system.emf.shape[1] > system.machines:
        return ()
    feels_speed = np.delete(jacobian[:, speeds(system)], angles, axis=0).any()
    return (angles,) if feels_speed else (angles, speeds(system))


def _newton(
    system: DetailedSystem, state: Array, admittance: Array, is_root: bool = False
) -> SteadyState | None:
    state, previous, setbacks = state.copy(), np.inf, 0
    for _ in range(ITERATIONS):
        rates, jacobian, held = _motion(system, state, admittance)
        if setbacks > SETBACKS or not np.isfinite(jacobian.sum() + rates.sum()):
            return None
        frame = _frame(system, jacobian)
        rates, matrix = relative(rates, frame), relative(jacobian, frame)
        moving = np.asarray(matrix.any(axis=1))
        if is_root or previous < NEWTON_TOLERANCE:
            if not is_root and np.abs(rates).max() > AT_REST:
                return None
            margins = margins_at(system, state[None])[0]
            return SteadyState(system, state, jacobian, frame, moving, held, margins)
        step = _solved(matrix[np.ix_(moving, moving)], -rates[moving])
        turn = np.abs(step[np.isin(np.flatnonzero(moving), system.layout.angles)]).max(initial=0)
        state[moving] += step * LONGEST_TURN / max(turn, LONGEST_TURN)
        size = np.abs(step).max() / (1 + np.abs(state).max())
        setbacks, previous = setbacks + (size > previous), size
    return None


def _solved(matrix: Array, right_side: Array) -> Array:
    """Two integrators that hold one quantity share it in any way, and then take the least step."""
    try:
        return np.linalg.solve(matrix, right_side)
    except np.linalg.LinAlgError:
        return np.linalg.lstsq(matrix, right_side)[0]
