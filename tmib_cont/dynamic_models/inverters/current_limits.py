"""The current limits of REECA1 and REECB1: a circle of radius IMAX, in which one current has priority.

REECA1 also has a table of each current's limit against the voltage, and may hold the active current's limit
for THLD2 seconds after a dip.
"""

from itertools import pairwise
from typing import NamedTuple

from tmib_cont.codegen.expressions import Expression, Value, magnitude, maximum, minimum, sqrt, where
from tmib_cont.dynamic_models.constants import NOT_NEGATIVE, Constant, per_unit
from tmib_cont.dynamic_models.inverters.shared import OUT_OF_REACH, clipped, is_on
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.rules import Rule

POINTS = range(1, 5)
NARROWEST_SEGMENT = 1e-4  # p.u. of voltage: two points of a table that coincide are taken as this far apart
SMALLEST_SQUARE = 1e-12  # keeps the slope of a square root finite where one current takes the whole circle


class Ceilings(NamedTuple):
    """The limits of the whole current and of each part, before either part has taken its share."""

    whole: Expression
    active: Expression
    reactive: Expression


def table_constants(axis: str, current: str) -> tuple[Constant, ...]:
    """Declare the table of one axis, 'P' or 'Q'."""
    return tuple(
        each
        for k in POINTS
        for each in (
            per_unit(f"V{axis}{k}", f"voltage {k} of the {current} current's limit"),
            per_unit(f"I{axis}{k}", f"limit {k} of the {current} current", NOT_NEGATIVE),
        )
    )


def table_rule(axis: str) -> Rule:
    def holds(*values: float) -> bool:
        points = list(zip(values[::2], values[1::2], strict=True))
        while points and not any(points[-1]):
            points.pop()
        return all(first[0] <= second[0] for first, second in pairwise(points))

    return Rule(
        tuple(f"{letter}{axis}{k}" for k in POINTS for letter in "VI"),
        holds,
        "Give the table's voltages in rising order, and zeros for any points that are left over.",
    )


def _tabled(c: Constants, axis: str, v: Expression, wanted: Expression) -> Expression:
    """Return a table's limit. Pairs of zeros end the table. It is lifted if the start lies above it."""
    points = [(getattr(c, f"V{axis}{k}"), getattr(c, f"I{axis}{k}")) for k in POINTS]
    rise: Value = 0.0
    for (v_1, i_1), (v_2, i_2) in pairwise(points):
        part = clipped((v - v_1) / maximum(v_2 - v_1, NARROWEST_SEGMENT), 0, 1)
        rise = where(v_2**2 + i_2 > 0, i_2 - i_1, 0) * part + rise
    is_given = sum((current for _, current in points[1:]), points[0][1]) > 0
    return where(is_given, c.bound(f"I{axis}1", True, wanted - rise, is_given) + rise, OUT_OF_REACH)


def ceilings(c: Constants, v: Expression, active: Expression, reactive: Expression) -> Ceilings:
    """Return the limits, given the two currents that are wanted."""
    whole = c.bound("IMAX", True, magnitude(active, reactive))
    if "VP1" not in c.values:
        return Ceilings(whole, whole, whole)
    of_p, of_q = _tabled(c, "P", v, active), _tabled(c, "Q", v, maximum(reactive, -reactive))
    return Ceilings(whole, minimum(of_p, whole), minimum(of_q, whole))


def _left_by(current: Expression, limits: Ceilings) -> Expression:
    return sqrt(maximum(limits.whole**2 - current**2, SMALLEST_SQUARE))


def reactive_limit(c: Constants, limits: Ceilings, active: Expression) -> Expression:
    """Return Iqmax. `active` is the active current that would flow if it had priority."""
    return where(is_on(c.PQFLAG), minimum(limits.reactive, _left_by(active, limits)), limits.reactive)


def active_limit(c: Constants, limits: Ceilings, reactive: Expression) -> Expression:
    return where(is_on(c.PQFLAG), limits.active, minimum(limits.active, _left_by(reactive, limits)))
