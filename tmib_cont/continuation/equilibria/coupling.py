"""The paper's way to find a system's equilibria: continue in B_12, and note each return to its own B_12."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.constants import branch_constants
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.auto_runner import AutoRunner
from tmib_cont.continuation.equilibria.natural_continuation import SAME_POINT
from tmib_cont.continuation.equilibria.problems import coupling_problem, power_scale
from tmib_cont.continuation.equilibria.survey import DEGENERATE
from tmib_cont.equilibria.equilibria import Equilibria
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import Array, nearest_copy, take, torus_distance

# Times the largest coefficient: at such a B_12 a branch has reached its pole δ1 = δ2 (mod π).
COUPLING_SPAN = 12.0
COUPLING_STEP = 0.15  # rad: the steps can be long, because only the returns are used


@dataclass(frozen=True)
class CouplingSearch:
    """The equilibria of one system as AUTO finds them in B_12."""

    delta: Array  # (S, 2): AUTO's points, each in the slot of the same point of the exact solver
    unseeded: Array  # (S,): whether the branch through the stable point reached each point


def continue_in_coupling(session: AutoSession, potential: Potential, exact: Equilibria) -> CouplingSearch:
    """Find one system's equilibria with AUTO, and check them against the `exact` solver's.

    AUTO starts from δ^s. Each equilibrium that this branch misses starts a further run.
    """
    known, curvature = exact.delta[0], np.abs(exact.least_curvature[0])
    delta, unseeded = known.copy(), np.zeros(len(known), dtype=bool)
    # AUTO cannot start on a singular point, and only the exact solver places one well.
    missing = exact.present[0] & (curvature > DEGENERATE)
    for seed in np.flatnonzero(missing):
        if not missing[seed]:
            continue
        for point in _returns(session, potential, known[seed], min(0.01, 0.1 * curvature[seed])):
            distance = np.nan_to_num(torus_distance(known, point), nan=np.inf)
            slot = distance.argmin()
            if distance[slot] < SAME_POINT:
                delta[slot] = nearest_copy(point, known[slot])
                missing[slot] = False
                unseeded[slot] |= bool(seed == 0 and exact.has_sep[0])
            elif curvature[slot] > DEGENERATE:
                raise session.failure(f"AUTO found an equilibrium at {point} that the exact solver did not")
            if not missing.any():
                break
        if missing[seed]:
            raise session.failure(f"AUTO could not continue the equilibrium at {known[seed]} in B_12")
    return CouplingSearch(delta, unseeded)


def _returns(session: AutoSession, potential: Potential, start: Array, first_step: float) -> Iterator[Array]:
    """Return the equilibria at which the branch through `start` returns to the system's own B_12.

    The branch is followed in its second direction only if the caller asks for more points.
    """
    scale = power_scale(potential)
    own = float(potential.coupling[0, 0, 1] / scale)
    problem = coupling_problem(potential, scale, own - COUPLING_SPAN, own + COUPLING_SPAN)
    runner = AutoRunner(session, problem.model, problem.axes)
    for step in (-first_step, first_step):
        state, parameters = problem.state(start, start), problem.parameters([own])
        constants = branch_constants(problem.model, state, parameters, problem.axes[0], step, COUPLING_STEP)
        curve = runner.run(constants | {"UZR": {1: own}, "NPR": 0, "NMX": 200})
        # The start counts only if AUTO could take a step from it.
        moved = np.abs(curve.states[-1] - state).max() + abs(curve.parameters[-1, 0] - own) > 1e-8
        found = problem.angles(curve.states[(curve.kinds == "UZ") | (np.arange(len(curve.kinds)) < moved)])
        polished = take(potential, np.zeros(len(found), dtype=int)).polish(found)
        yield from polished[np.isfinite(polished).all(axis=1)]


def reach_summary(reached: int, total: int) -> str:
    """Return a sentence that says how many of the equilibria the branch through the stable point reached."""
    rest = (
        "no seeding was needed"
        if reached == total
        else f"the exact solver had to seed the other {total - reached}"
    )
    return f"Continuation in B_12 from the stable point reached {reached} of {total} equilibria; {rest}."
