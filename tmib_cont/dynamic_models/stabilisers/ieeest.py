"""IEEEST: a filter, two lead-lags and a washout on one input, which ICS chooses.

The filter is (1 + A5 s + A6 s²) / ((1 + A1 s + A2 s²)(1 + A3 s + A4 s²)).
"""

from tmib_cont.codegen.expressions import Expression, Value, sqrt
from tmib_cont.dynamic_models.blocks import if_instant, lead_lag
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    INSTANT,
    NOT_NEGATIVE,
    Constant,
    bus_number,
    code,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, State, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending, proper
from tmib_cont.dynamic_models.stabilisers.inputs import chosen_inputs, input_rules
from tmib_cont.dynamic_models.stabilisers.shared import (
    LIMITS_AND_CUT_OFFS,
    cut_off,
    lead_and_lag,
    washout_or_lag,
)

IEEEST_STATES = names("first first_rate second second_rate lead_lag second_lead_lag washout bus_angle")

Derivatives = tuple[Value, Value, Value]  # a signal, with its first and second derivatives


def _section(value: State, rate: State, signal: Derivatives, a1: Expression, a2: Expression) -> Derivatives:
    """Return 1 / (1 + a1 s + a2 s²), which is of a lower order if its coefficients are zero."""

    def by_order(none: Value, first: Value, second: Value) -> Expression:
        return if_instant(sqrt(a2), if_instant(a1, none, first), second)

    slope = (signal[0] - value.value) / a1
    curvature = (signal[0] - value.value - a1 * rate.value) / a2
    value.rate, rate.rate = by_order(0, slope, rate.value), by_order(0, 0, curvature)
    return (
        by_order(signal[0], value.value, value.value),
        by_order(signal[1], slope, rate.value),
        by_order(signal[2], (signal[1] - slope) / a1, curvature),
    )


def _is_proper(*a: float) -> bool:
    orders = [2 if abs(a[k + 1]) >= INSTANT**2 else int(abs(a[k]) >= INSTANT) for k in (0, 2, 4)]
    return orders[2] <= orders[0] + orders[1]


def start(c: Constants, m: Signals) -> Start:
    return dict.fromkeys(IEEEST_STATES, 0)


def equations(c: Constants, x: States, m: Signals) -> Expression:
    (signal,) = chosen_inputs(x.bus_angle, m, c.ICS)
    first = _section(x.first, x.first_rate, (signal, 0, 0), c.A1, c.A2)
    value, slope, curvature = _section(x.second, x.second_rate, first, c.A3, c.A4)
    shaped = lead_lag(x.lead_lag, value + c.A5 * slope + c.A6 * curvature, c.T1, c.T2)
    shaped = lead_lag(x.second_lead_lag, shaped, c.T3, c.T4)
    vss = c.limit("LSMIN", "LSMAX")(washout_or_lag(x.washout, c.KS * shaped, c.T5, c.T6))
    return cut_off(c, vss, m.v)


IEEEST = Model(
    "IEEEST",
    STABILISER,
    (
        code("ICS", "input"),
        bus_number("IB", "remote bus"),
        seconds("A1", "filter coefficient"),
        Constant("A2", "filter coefficient", "s²", NOT_NEGATIVE),
        seconds("A3", "filter coefficient"),
        Constant("A4", "filter coefficient", "s²", NOT_NEGATIVE),
        seconds("A5", "filter coefficient", ANY_SIGN),
        Constant("A6", "filter coefficient", "s²"),
        *lead_and_lag("T1", "T2", "first"),
        *lead_and_lag("T3", "T4", "second"),
        *lead_and_lag("T5", "T6", "washout"),
        per_unit("KS", "gain"),
        *LIMITS_AND_CUT_OFFS,
    ),
    IEEEST_STATES,
    start,
    equations,
    (
        *input_rules("ICS", "IB", "KS"),
        Rule(names("A1 A2 A3 A4 A5 A6"), _is_proper, "Give the filter at least as many poles as zeros."),
        *proper("T1", "T2"),
        *proper("T3", "T4"),
        *proper("T5", "T6"),
        *ascending("LSMIN LSMAX"),
    ),
)
