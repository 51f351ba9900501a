"""AUTO's constants for the runs that the package makes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tmib_cont.auto07p.models import AutoModel
from tmib_cont.numerics.batches import Array

# IPS=0 finds the same folds as IPS=1, which adds eigenvalues that the package computes for itself.
ALGEBRAIC = {
    **{"IPS": 0, "IRS": 0, "ILP": 1, "ISP": 0, "ISW": 1, "JAC": 1, "MXBF": 0, "IADS": 1, "IID": 0},
    **{"ITMX": 12, "ITNW": 7, "NWTN": 7, "EPSL": 1e-9, "EPSU": 1e-9, "EPSS": 1e-8},
}
# For people: IPS=1 labels the stable branches, and ISP=2 marks branch points, and cusps on a curve of folds.
WITH_STABILITY = {"IPS": 1, "ISP": 2}
# For kept files: stability and the special points are labelled. No more is detected, so the steps stay.
FOR_READING = {"IPS": 1, "NPR": 0}
LONGEST_AUTO_STEP = 0.08  # rad of arclength
APPROACH_STEP = 1e-5  # rad: the first step towards a fold, which is about 1e-4 from the end of its bracket
APPROACH_STEP_WITH_LOADS = (
    2e-7  # a fold of ZIP loads can be far sharper, and AUTO sees none in its first step
)
MOST_STEPS = 500  # AUTO never notices a closed branch; one that is cut short is seeded again
MOST_FOLD_LENGTH = 30.0  # rad of arclength each way along a curve of folds
RANGE_LENGTH = 3.0  # a parameter's whole range counts as this many radians of arclength
# A frozen model's run stops at these values of its stiffness. AUTO reports one special point in a step, and
# the stiffness's zero is itself a fold, so AUTO may miss that stop and needs the later ones.
GUARD_STOPS = [0.0, -0.1, -0.3]


@dataclass(frozen=True)
class Axis:
    """A continued parameter: its place in the model, from 0, and its range."""

    index: int
    low: float
    high: float

    @property
    def width(self) -> float:
        """The size that scales the steps, which must stay well above AUTO's tolerances."""
        return max(self.high - self.low, 1e-4 * (1 + abs(self.low)))


def _numbered(values: Array) -> dict[int, float]:
    """Return the values keyed by their numbers from 1, as AUTO takes U and PAR."""
    return {number: float(value) for number, value in enumerate(values, 1)}


def names_of(model: AutoModel) -> dict[str, Any]:
    """Return the constants that give AUTO the names of the model's states and parameters."""
    return {"unames": dict(enumerate(model.states, 1)), "parnames": dict(enumerate(model.parameters, 1))}


def method_for(model: AutoModel) -> dict[str, Any]:
    """Return the `ALGEBRAIC` constants.

    JAC = −1 has AUTO find the derivatives by parameters that a model lacks.
    """
    return ALGEBRAIC | {"JAC": -1} if model.loads else ALGEBRAIC


def step_weights(axes: Sequence[Axis]) -> dict[int, float]:
    """Return AUTO's THL: the weights that make each parameter's range count as `RANGE_LENGTH` of
    arclength.
    """
    return {axis.index + 1: (RANGE_LENGTH / axis.width) ** 2 for axis in axes}


def _stepping(axes: Sequence[Axis], first_step: float, longest_step: float) -> dict[str, Any]:
    """Return the constants that choose the continued parameters, the first one's range, and the
    steps' sizes.
    """
    return {
        "ICP": [axis.index + 1 for axis in axes],
        "THL": step_weights(axes),
        "RL0": axes[0].low - 1e-9 * axes[0].width,
        "RL1": axes[0].high + 1e-9 * axes[0].width,
        "DS": first_step,
        "DSMIN": 1e-4 * abs(first_step),
        "DSMAX": max(longest_step, abs(first_step)),
    }


def branch_constants(
    model: AutoModel,
    state: Array,
    parameters: Array,
    axis: Axis,
    first_step: float,
    longest_step: float = LONGEST_AUTO_STEP,
) -> dict[str, Any]:
    """Return the constants that follow the equilibrium `state`, in the direction of `first_step`."""
    guard = len(model.parameters)
    return {
        **method_for(model),
        **_stepping([axis], first_step, longest_step),
        "NDIM": len(state),
        "NPAR": guard,
        "U": _numbered(state),
        "PAR": _numbered(parameters),
        "NMX": MOST_STEPS,
        "NPR": 1,
        "UZSTOP": {guard: GUARD_STOPS} if model.guarded and len(state) == len(model.states) else {},
    }


def approach_constants(
    model: AutoModel, state: Array, parameters: Array, axis: Axis, toward: float
) -> dict[str, Any]:
    """Return the constants of a short run to the fold right beside `state`, in the direction of `toward`."""
    wider = Axis(axis.index, axis.low - 0.01 * axis.width, axis.high + 0.01 * axis.width)
    shortest = APPROACH_STEP_WITH_LOADS if model.loads else APPROACH_STEP
    first_step = shortest if toward > 0 else -shortest
    constants = branch_constants(model, state, parameters, wider, first_step, 100 * APPROACH_STEP)
    return constants | {"STOP": ["LP1"], "NMX": 100, "NPR": 0}


def fold_constants(
    first: dict[str, Any], axes: Sequence[Axis], step: float, longest_step: float
) -> dict[str, Any]:
    """Return the constants that follow a fold in two parameters, after a run with the constants `first` has
    found it.
    """
    states = first["NDIM"]
    second = axes[1]
    stepping = _stepping(axes, step, longest_step)
    # AUTO appends the null vector and then the second parameter to the states.
    weights = dict.fromkeys(range(states + 1, 2 * states + 1), 0.1) | {
        2 * states + 1: stepping["THL"][second.index + 1]
    }
    return {
        **stepping,
        "ISW": 2,
        "ILP": 0,
        "STOP": [],
        "NMX": int(MOST_FOLD_LENGTH / longest_step),
        "NPR": 1,
        "THU": weights,
        "UZSTOP": first["UZSTOP"] | {axis.index + 1: [axis.low, axis.high] for axis in axes},
    }
