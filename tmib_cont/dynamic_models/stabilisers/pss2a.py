"""PSS2A: the IEEE dual-input stabiliser, which usually forms the integral of the accelerating power.

    input 1 → washouts TW1 and TW2 → 1/(1 + sT6) → A
    input 2 → washouts TW3 and TW4 → KS2/(1 + sT7) → B
    (A + KS3 B) ((1 + sT8)/(1 + sT9)^M)^N − B
      → KS1 → (1 + sT1)/(1 + sT2) → (1 + sT3)/(1 + sT4), within VSTMIN and VSTMAX → Vs

A washout whose time constant is zero is bypassed. So is the ramp-tracking filter if N is zero.
"""

from tmib_cont.codegen.expressions import Expression, where
from tmib_cont.dynamic_models.blocks import if_instant, lag, lead_lag, washout
from tmib_cont.dynamic_models.constants import INSTANT, bus_number, code, per_unit, seconds
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, State, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending, proper
from tmib_cont.dynamic_models.stabilisers.inputs import chosen_inputs, input_rules
from tmib_cont.dynamic_models.stabilisers.shared import lead_and_lag

MOST_RAMP_LAGS = 8  # PSS/E's own bound on M N
RAMP_STATES = tuple(f"ramp_{k}" for k in range(1, MOST_RAMP_LAGS + 1))
PSS2A_STATES = (
    *names("bus_angle washout_1 washout_2 first_input washout_3 washout_4 second_input"),
    *RAMP_STATES,
    *names("lead_lag second_lead_lag"),
)
DUAL_INPUT_CONSTANTS = (
    code("ICS1", "first input"),
    bus_number("IB1", "first remote bus"),
    code("ICS2", "second input"),
    bus_number("IB2", "second remote bus"),
    code("M", "ramp filter's lags"),
    code("N", "ramp filter's sections"),
    seconds("TW1", "first washout"),
    seconds("TW2", "second washout"),
    seconds("T6", "first transducer lag"),
    seconds("TW3", "third washout"),
    seconds("TW4", "fourth washout"),
    seconds("T7", "second transducer lag"),
    per_unit("KS2", "second input's gain"),
    per_unit("KS3", "mixing gain"),
    *lead_and_lag("T8", "T9", "ramp filter"),
    per_unit("KS1", "gain"),
    *lead_and_lag("T1", "T2", "first"),
    *lead_and_lag("T3", "T4", "second"),
)
OUTPUT_LIMITS = per_unit("VSTMAX", "output ceiling"), per_unit("VSTMIN", "output floor")


def _washed_out(state: State, signal: Expression, time: Expression) -> Expression:
    return if_instant(time, signal, washout(state, signal, time, time))


def _ramp_tracking(c: Constants, x: States, signal: Expression) -> Expression:
    """The filter is a chain of M N lags, of which the first N have the lead."""
    for k, name in enumerate(RAMP_STATES):
        signal = lead_lag(getattr(x, name), signal, where(k < c.N, c.T8, 0), where(k < c.M * c.N, c.T9, 0))
    return signal


def compensated(c: Constants, x: States, first: Expression, second: Expression) -> Expression:
    """Returns the output of the second lead-lag, from the deviations of the two inputs."""
    first = _washed_out(x.washout_2, _washed_out(x.washout_1, first, c.TW1), c.TW2)
    second = _washed_out(x.washout_4, _washed_out(x.washout_3, second, c.TW3), c.TW4)
    first, second = lag(x.first_input, first, c.T6), lag(x.second_input, c.KS2 * second, c.T7)
    mixed = c.KS1 * (_ramp_tracking(c, x, first + c.KS3 * second) - second)
    return lead_lag(x.second_lead_lag, lead_lag(x.lead_lag, mixed, c.T1, c.T2), c.T3, c.T4)


def start(c: Constants, m: Signals) -> Start:
    return dict.fromkeys(PSS2A_STATES, 0)


def equations(c: Constants, x: States, m: Signals) -> Expression:
    return c.limit("VSTMIN", "VSTMAX")(compensated(c, x, *chosen_inputs(x.bus_angle, m, c.ICS1, c.ICS2)))


PSS2A = Model(
    "PSS2A",
    STABILISER,
    (*DUAL_INPUT_CONSTANTS, *OUTPUT_LIMITS),
    PSS2A_STATES,
    start,
    equations,
    (
        *input_rules("ICS1", "IB1", "KS1"),
        *input_rules("ICS2", "IB2", "KS2"),
        Rule(
            ("M", "N"),
            lambda m, n: min(m, n) >= 0 and m % 1 == n % 1 == 0 and m * n <= MOST_RAMP_LAGS,
            f"Give whole numbers whose product is at most {MOST_RAMP_LAGS}.",
        ),
        Rule(
            ("T8", "T9", "M", "N"),
            lambda lead, lag, m, n: n == 0 or abs(lead) < INSTANT or (m > 0 and lag >= INSTANT),
            "The ramp filter is then a pure derivative. Give T9 and M values, or set N to 0 for no filter.",
        ),
        *proper("T1", "T2"),
        *proper("T3", "T4"),
        *ascending("VSTMIN VSTMAX"),
    ),
)
