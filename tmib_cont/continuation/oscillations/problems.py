"""A family's equations of motion as an AUTO model, and the constants that start a run with it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tmib_cont.auto07p.constants import RANGE_LENGTH, Axis
from tmib_cont.auto07p.models import AutoModel, plain
from tmib_cont.auto07p.motion_constants import steady_constants
from tmib_cont.auto07p.motion_model import auto_state, inputs, motion_model
from tmib_cont.continuation.auto_runner import Constants
from tmib_cont.continuation.chebyshev import tabulate
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.motion import terminals_at
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.steady_state import SteadyState

RUN_UP = 2e-4  # of the range: how far before a Hopf point a short run to it starts
MOST_APPROACH_STEPS = 200


def model_of(
    family: Family, point: SteadyState, values: Sequence[float], axes: Sequence[Axis], **where: str
) -> AutoModel:
    """Return the AUTO model that starts from `point`, the steady state at these `values`.

    The model is valid over the `axes`, wherever the limiters act as they do at `point`. `where` may name the
    `table_file`.
    """
    own = inputs(terminals_at(family, np.array([values])))
    sizes = np.maximum(np.abs(np.ravel(list(own.values()))), 1.0)

    def columns(at: Array) -> Array:
        return np.column_stack(list(inputs(terminals_at(family, at)).values())) / sizes

    low, high = np.array([(axis.low, axis.high) for axis in axes]).T
    patches = tabulate(family.case, family.parameters, low, high, False, columns)
    table = replace(patches, series=patches.series * sizes)
    name, trip = plain(family.case.name), plain(family.case.fault.final_trip)
    title = f"The equations of motion of {name}\n! (line opened: {trip})."
    return motion_model(
        title, point, [each.name for each in family.parameters], values, list(own), table, **where
    )


def start_at(point: SteadyState, values: Sequence[float]) -> dict[str, Any]:
    """Return the constants that start a run from the steady state `point`, at these values of the
    parameters.
    """
    return {
        "start": auto_state(point).tolist(),
        "PAR": dict(enumerate(map(float, values), 1)),
    }


def approach_from(model: AutoModel, axis: Axis, start: Constants, direction: float) -> Constants:
    """Return the constants of a short run up to a Hopf point, from a `start` that lies `RUN_UP` before it."""
    step = RUN_UP * RANGE_LENGTH / 3.7  # no step may end on the point itself
    own = {"STOP": ["HB1"], "NMX": MOST_APPROACH_STEPS, "DSMAX": 10 * step}
    constants = steady_constants(model, axis, float(np.copysign(step, direction))) | start | own
    return constants | {"IRS": int("start" in start)}
