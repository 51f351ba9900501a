"""Placing a singular equilibrium within a short bracket of the parameter."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE
from tmib_cont.network.solution.force import power_balance
from tmib_cont.numerics.batches import Array

ITERATIONS = 40  # where two branches cross, the error only halves at each step
BEND_STEP = 1e-5  # rad, for a central difference of the stiffness
LAST_STEP, BALANCED = 1e-12, 1e-9
PUSHED = 1e-4  # of the parameter's whole effect: at a fold, some acts along the singular direction


@dataclass(frozen=True)
class Singular:
    value: float
    delta: Array
    is_fold: bool  # or else the branch goes on through it


def singular_point(bracket: Array, ends: tuple[Array, Array, Array], delta: Array) -> Singular | None:
    """Newton's method on f = 0 and σ = 0, where σ = uᵀ K v is the least singular value of K = −∂f/∂δ.

    `ends` holds (y, p, share) at both ends; across so short a bracket they are linear to rounding.
    """
    if not all(np.isfinite(each).all() for each in ends):  # the power flow ends within the bracket
        return None
    size = max(np.abs(ends[0][0, :-1]).max(), 1e-300)
    change = max(*(np.abs(np.diff(each[:, :-1], axis=0)).max() for each in ends), 1e-300) / size
    point, along = delta.copy(), 0.0  # `along` is the change in the coefficients, as a part of their size

    def balance(angles: Array, along: float) -> tuple[Array, Array]:
        y, p, slack_weights = (each[0] + along / change * (each[1] - each[0]) for each in ends)
        return power_balance(y / size, p / size, slack_weights, angles)

    for _ in range(ITERATIONS):
        force, stiffness = balance(point, along)
        if not np.isfinite(stiffness).all():
            return None
        left, sizes, right = np.linalg.svd(stiffness)
        u, v = left[:, -1], right[-1]
        bend = u @ (balance(point + BEND_STEP * v, along)[1] - balance(point - BEND_STEP * v, along)[1])
        ahead, behind = (balance(point, along + side * BEND_STEP) for side in (1, -1))
        push, softening = (np.subtract(*pair) / (2 * BEND_STEP) for pair in zip(ahead, behind, strict=True))
        jacobian = np.block([[-stiffness, push[:, None]], [bend / (2 * BEND_STEP), u @ softening @ v]])
        defect = np.append(force, sizes[-1])
        step = np.linalg.lstsq(jacobian, -defect, rcond=None)[0]
        point, along = point + step[:-1], along + step[-1]
        if np.abs(step).max() < LAST_STEP or np.abs(point - delta).max() > LONGEST_MOVE:
            break
    part = along / change
    if np.abs(defect).max() < BALANCED and -1 < part < 2 and np.abs(point - delta).max() < LONGEST_MOVE:
        is_fold = abs(u @ push) > PUSHED * np.abs(push).max()
        return Singular(float(bracket[0] + part * (bracket[1] - bracket[0])), point, bool(is_fold))
    return None
