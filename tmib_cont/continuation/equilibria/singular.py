"""Placing a singular equilibrium within a short bracket of the parameter."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import Array

SINGULAR_ITERATIONS = 40  # where two branches cross, the error only halves at each step
STIFFNESS_STEP = 1e-5  # rad: the step of a central difference of the stiffness
LAST_STEP = 1e-12  # a step this short ends the iteration
SINGULAR_RESIDUAL = 1e-9  # of the force's scale: the largest residual of an accepted point
PUSHED = 1e-4  # at a fold, at least this part of the parameter's effect acts along the singular direction


@dataclass(frozen=True)
class Singular:
    """An equilibrium at which the force's Jacobian is singular."""

    value: float
    delta: Array
    is_fold: bool  # whether the branch turns back here; if not, it goes on through the point


def singular_point(bracket: Array, ends: Potential, delta: Array) -> Singular | None:
    """Return the singular equilibrium near the angles `delta` within the `bracket`, or None if there is none.

    Newton's method solves f = 0 and σ = 0, where σ = uᵀ K v is the least singular value of K = −∂f/∂δ.
    `ends` holds the force at both ends of the bracket. Across so short a bracket it is linear to rounding.
    """
    if not ends.is_defined():  # the power flow ends within the bracket
        return None
    size = max(ends.force_scale()[0], 1e-300)

    def at_ends(angles: Array) -> list[Array]:
        return [each / size for each in ends.balance_each(np.array([angles, angles]))]

    change = max(*(np.abs(each[1] - each[0]).max() for each in at_ends(delta)), 1e-300)
    point, along = delta.copy(), 0.0  # `along` measures the parameter by how much it has changed the force

    def balance(angles: Array, along: float) -> tuple[Array, Array]:
        force, stiffness = (each[0] + along / change * (each[1] - each[0]) for each in at_ends(angles))
        return force, stiffness

    for _ in range(SINGULAR_ITERATIONS):
        force, stiffness = balance(point, along)
        if not np.isfinite(stiffness).all():
            return None
        left, sizes, right = np.linalg.svd(stiffness)
        u, v = left[:, -1], right[-1]
        bend = u @ (
            balance(point + STIFFNESS_STEP * v, along)[1] - balance(point - STIFFNESS_STEP * v, along)[1]
        )
        push, softening = ((each[1] - each[0]) / change for each in at_ends(point))
        jacobian = np.block([[-stiffness, push[:, None]], [bend / (2 * STIFFNESS_STEP), u @ softening @ v]])
        defect = np.append(force, sizes[-1])
        step = np.linalg.lstsq(jacobian, -defect, rcond=None)[0]
        point, along = point + step[:-1], along + step[-1]
        if np.abs(step).max() < LAST_STEP or np.abs(point - delta).max() > LONGEST_MOVE:
            break
    part = along / change
    if (
        np.abs(defect).max() < SINGULAR_RESIDUAL
        and -1 < part < 2
        and np.abs(point - delta).max() < LONGEST_MOVE
    ):
        is_fold = abs(u @ push) > PUSHED * np.abs(push).max()
        return Singular(float(bracket[0] + part * (bracket[1] - bracket[0])), point, bool(is_fold))
    return None
