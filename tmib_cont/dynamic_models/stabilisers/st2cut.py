"""ST2CUT: two inputs, a washout and three lead-lags. Its cut-offs are measured from the first voltage."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, not_negative, proper
from tmib_cont.dynamic_models.stabilisers.shared import chosen_input, cut_off, input_rules, washout_or_lag

STATES = names("first_input second_input washout lead_lag second_lead_lag third_lead_lag")


def start(c: Constants, m: Signals) -> Start:
    return dict.fromkeys(STATES, 0)


def equations(c: Constants, x: States, m: Signals) -> Expression:
    first = lag(x.first_input, c.K1 * chosen_input(c.ICS1, m), c.T1)
    second = lag(x.second_input, c.K2 * chosen_input(c.ICS2, m), c.T2)
    shaped = lead_lag(x.lead_lag, washout_or_lag(x.washout, first + second, c.T3, c.T4), c.T5, c.T6)
    shaped = lead_lag(x.third_lead_lag, lead_lag(x.second_lead_lag, shaped, c.T7, c.T8), c.T9, c.T10)
    return cut_off(c, c.limit("LSMIN", "LSMAX")(shaped), m.v - m.start.v)


ST2CUT = Model(
    "ST2CUT",
    STABILISER,
    names("ICS1 IB1 ICS2 IB2 K1 K2 T1 T2 T3 T4 T5 T6 T7 T8 T9 T10 LSMAX LSMIN VCU VCL"),
    STATES,
    start,
    equations,
    (
        *input_rules("ICS1", "IB1", "K1"),
        *input_rules("ICS2", "IB2", "K2"),
        *not_negative("T1 T2"),
        *(rule for lead in (3, 5, 7, 9) for rule in proper(f"T{lead}", f"T{lead + 1}")),
        *ascending("LSMIN LSMAX"),
    ),
    codes=names("ICS1 IB1 ICS2 IB2"),
)
