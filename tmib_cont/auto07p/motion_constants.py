"""AUTO's constants for steady states, Hopf points and periodic orbits of the equations of motion."""

from collections.abc import Sequence
from typing import Any

from tmib_cont.auto07p.constants import LONGEST_AUTO_STEP, Axis, names_of, step_weights
from tmib_cont.auto07p.models import PERIOD, AutoModel
from tmib_cont.auto07p.motion_model import MARGIN

# AUTO takes the Jacobian by differences, which leaves some 1e-9 of noise for the tolerances to stay above.
COMMON = {
    **{"NPAR": PERIOD, "JAC": 0, "MXBF": 0, "IADS": 1, "IAD": 3, "IPLT": 0},
    **{"NTST": 0, "NCOL": 0},  # no mesh, which is how the model tells a steady state from an orbit
    **{"ITMX": 20, "ITNW": 9, "NWTN": 9, "EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-6},
}
FIRST_STEP, MOST_BRANCH_STEPS = 0.01, 2000
MESH = {"NTST": 20, "NCOL": 4}
FIRST_ORBIT, LONGEST_ORBIT_STEP, MOST_ORBITS = 0.02, 0.1, 80
LONGEST_PERIOD = 5  # times the period at the Hopf point: an orbit this slow is about to meet a saddle
MOST_CURVE_POINTS = 400
BEYOND_RIM = 0.05  # of a range
LONGEST_LINE = 1500  # characters of names that AUTO can read from one line


def _names(model: AutoModel) -> dict[str, Any]:
    """Return the constants that name the states and parameters.

    AUTO reads the names from one line of limited length. So if there are many states, only the rotors' are
    named.
    """
    names = names_of(model)
    if len(repr(names["unames"])) > LONGEST_LINE:
        names["unames"] = {k: x for k, x in names["unames"].items() if x.startswith(("delta_", "speed_"))}
    return names


def _stops(axes: Sequence[Axis]) -> dict[int, Any]:
    """Return AUTO's UZSTOP: a run stops at the ends of each range, and where a limiter's margin
    reaches zero.
    """
    return {axis.index + 1: [axis.low, axis.high] for axis in axes} | {MARGIN: [0.0]}


def steady_constants(model: AutoModel, axis: Axis, step: float = FIRST_STEP) -> dict[str, Any]:
    """Return the constants that follow steady states with their stability, up to a fold or a limiter.

    The sign of `step` is the direction.
    """
    return {
        **_names(model),
        **COMMON,
        **{"NDIM": len(model.states), "IPS": 1, "IRS": 0, "ILP": 1, "ISP": 2, "ISW": 1, "IID": 0},
        **{
            "ICP": [axis.index + 1, MARGIN],
            "THL": step_weights([axis]),
            "UZSTOP": _stops([axis]),
            "STOP": ["LP1"],
        },
        **{
            "DS": step,
            "DSMIN": 1e-4 * abs(step),
            "DSMAX": LONGEST_AUTO_STEP,
            "NMX": MOST_BRANCH_STEPS,
            "NPR": 1,
        },
    }


def orbit_constants(axis: Axis, period: float | None = None) -> dict[str, Any]:
    """Return the constants that follow the orbits, with their Floquet multipliers, from a Hopf point of that
    `period`.
    """
    longest = {PERIOD: [LONGEST_PERIOD * period]} if period else {}
    return {
        **{"IPS": 2, "ILP": 1, "ISP": 2, "ISW": 1, "IID": 2, "SP": ["BP0"], "STOP": [], **MESH},
        **{"ICP": [axis.index + 1, PERIOD, MARGIN], "THL": step_weights([axis]) | {PERIOD: 0.0}},
        **{"UZSTOP": _stops([axis]) | longest, "NMX": MOST_ORBITS, "NPR": 1},
        **{"DS": FIRST_ORBIT, "DSMIN": 1e-3 * FIRST_ORBIT, "DSMAX": LONGEST_ORBIT_STEP},
    }


def curve_constants(axes: Sequence[Axis], states: int, step: float) -> dict[str, Any]:
    """Return the constants that follow a Hopf point in two parameters, for a model with so many `states`."""
    weights = step_weights(axes)
    # AUTO appends the eigenvector, the squared frequency and then the second parameter to the states.
    appended = {2 * states + 1: 0.01, 2 * states + 2: weights[axes[1].index + 1]}
    # AUTO ignores a stop at the start of a run, so a curve that starts on the rim needs another beyond it.
    stops = _stops(axes)
    for axis in axes:
        stops[axis.index + 1] += [axis.low - BEYOND_RIM * axis.width, axis.high + BEYOND_RIM * axis.width]
    return {
        **{"ISW": 2, "ILP": 0, "ISP": 0, "STOP": [], "ICP": [*weights, PERIOD, MARGIN]},
        **{"THL": weights, "THU": appended, "UZSTOP": stops, "NMX": MOST_CURVE_POINTS, "NPR": 1},
        **{"DS": step, "DSMIN": 1e-3 * abs(step), "DSMAX": LONGEST_AUTO_STEP, "EPSL": 1e-6, "EPSU": 1e-6},
    }
