"""ST2CUT: two inputs, a washout and three lead-lags. Its cut-offs are measured from the first voltage."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag
from tmib_cont.dynamic_models.constants import (
    bus_number,
    code,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.stabilisers.inputs import chosen_inputs, input_rules
from tmib_cont.dynamic_models.stabilisers.shared import (
    LIMITS_AND_CUT_OFFS,
    cut_off,
    lead_and_lag,
    washout_or_lag,
)

ST2CUT_STATES = names("first_input second_input washout lead_lag second_lead_lag third_lead_lag bus_angle")


def start(c: Constants, m: Signals) -> Start:
    return dict.fromkeys(ST2CUT_STATES, 0)


def equations(c: Constants, x: States, m: Signals) -> Expression:
    inputs = chosen_inputs(x.bus_angle, m, c.ICS1, c.ICS2)
    first = lag(x.first_input, c.K1 * inputs[0], c.T1)
    second = lag(x.second_input, c.K2 * inputs[1], c.T2)
    shaped = lead_lag(x.lead_lag, washout_or_lag(x.washout, first + second, c.T3, c.T4), c.T5, c.T6)
    shaped = lead_lag(x.third_lead_lag, lead_lag(x.second_lead_lag, shaped, c.T7, c.T8), c.T9, c.T10)
    return cut_off(c, c.limit("LSMIN", "LSMAX")(shaped), m.v - m.start.v)


ST2CUT = Model(
    "ST2CUT",
    STABILISER,
    (
        code("ICS1", "first input"),
        bus_number("IB1", "first remote bus"),
        code("ICS2", "second input"),
        bus_number("IB2", "second remote bus"),
        per_unit("K1", "first gain"),
        per_unit("K2", "second gain"),
        seconds("T1", "first transducer lag"),
        seconds("T2", "second transducer lag"),
        *lead_and_lag("T3", "T4", "washout"),
        *lead_and_lag("T5", "T6", "first"),
        *lead_and_lag("T7", "T8", "second"),
        *lead_and_lag("T9", "T10", "third"),
        *LIMITS_AND_CUT_OFFS,
    ),
    ST2CUT_STATES,
    start,
    equations,
    (
        *input_rules("ICS1", "IB1", "K1"),
        *input_rules("ICS2", "IB2", "K2"),
        *(rule for lead in (3, 5, 7, 9) for rule in proper(f"T{lead}", f"T{lead + 1}")),
        *ascending("LSMIN LSMAX"),
    ),
)
