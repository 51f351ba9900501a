"""IEEEST: a filter, two lead-lags and a washout on one input, which ICS chooses and IB would place.

The filter is (1 + A5 s + A6 s²) / ((1 + A1 s + A2 s²)(1 + A3 s + A4 s²)).
"""

from tmib_cont.codegen.expressions import Expression, Value, sqrt
from tmib_cont.dynamic_models.blocks import if_instant, lead_lag
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, State, States, names
from tmib_cont.dynamic_models.rules import INSTANT, Rule, ascending, not_negative, proper
from tmib_cont.dynamic_models.stabilisers.shared import chosen_input, cut_off, input_rules, washout_or_lag

STATES = names("first first_rate second second_rate lead_lag second_lead_lag washout")

Derivatives = tuple[Value, Value, Value]  # a signal, with its first two


def _section(value: State, rate: State, signal: Derivatives, a1: Expression, a2: Expression) -> Derivatives:
    """1 / (1 + a1 s + a2 s²), which may be of the second order, the first, or none."""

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
    return dict.fromkeys(STATES, 0)


def equations(c: Constants, x: States, m: Signals) -> Expression:
    first = _section(x.first, x.first_rate, (chosen_input(c.ICS, m), 0, 0), c.A1, c.A2)
    value, slope, curvature = _section(x.second, x.second_rate, first, c.A3, c.A4)
    shaped = lead_lag(x.lead_lag, value + c.A5 * slope + c.A6 * curvature, c.T1, c.T2)
    shaped = lead_lag(x.second_lead_lag, shaped, c.T3, c.T4)
    vss = c.limit("LSMIN", "LSMAX")(washout_or_lag(x.washout, c.KS * shaped, c.T5, c.T6))
    return cut_off(c, vss, m.v)


IEEEST = Model(
    "IEEEST",
    STABILISER,
    names("ICS IB A1 A2 A3 A4 A5 A6 T1 T2 T3 T4 T5 T6 KS LSMAX LSMIN VCU VCL"),
    STATES,
    start,
    equations,
    (
        *input_rules("ICS", "IB", "KS"),
        *not_negative("A1 A2 A3 A4"),
        Rule(names("A1 A2 A3 A4 A5 A6"), _is_proper, "Give the filter at least as many poles as zeros."),
        *proper("T1", "T2"),
        *proper("T3", "T4"),
        *proper("T5", "T6"),
        *ascending("LSMIN LSMAX"),
    ),
    codes=("ICS", "IB"),
)
