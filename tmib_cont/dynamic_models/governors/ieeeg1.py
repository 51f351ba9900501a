"""IEEEG1: a steam turbine of up to four stages, behind a valve with limits on its rate and position.

JBUS and M name the second machine of a cross-compound unit, which takes K2, K4, K6 and K8.
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag, output
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending, lasting, not_negative, one_of, proper

ONE_SHAFT = (
    "Cross-compound units are not modelled. Give each machine its own IEEEG1, with JBUS = 0 "
    "and its stages in K1, K3, K5 and K7."
)
STATES = names("lead_lag valve chest reheater crossover last_stage")


def start(c: Constants, m: Signals) -> Start:
    flow = m.pm / (c.K1 + c.K3 + c.K5 + c.K7)
    return {**dict.fromkeys(STATES, flow), "lead_lag": 0, "pref": flow}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    valve = output(x.valve, c.limit("PMIN", "PMAX"))
    wanted = c.pref - c.K * lead_lag(x.lead_lag, m.speed, c.T2, c.T1)
    x.valve.rate = c.limit("UC", "UO")((wanted - valve) / c.T3)
    first = lag(x.chest, valve, c.T4)
    second = lag(x.reheater, first, c.T5)
    third = lag(x.crossover, second, c.T6)
    return c.K1 * first + c.K3 * second + c.K5 * third + c.K7 * lag(x.last_stage, third, c.T7)


IEEEG1 = Model(
    "IEEEG1",
    GOVERNOR,
    names("JBUS M K T1 T2 T3 UO UC PMAX PMIN T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8"),
    STATES,
    start,
    equations,
    (
        *(rule for name in names("JBUS K2 K4 K6 K8") for rule in one_of(name, (0,), ONE_SHAFT)),
        *not_negative("K UO T4 T5 T6 T7"),
        *lasting("T3"),
        *proper("T2", "T1"),
        *ascending("PMIN PMAX"),
        Rule(("UC",), lambda rate: rate <= 0, "The closing rate is negative. Give zero or less."),
        Rule(names("K1 K3 K5 K7"), lambda *parts: sum(parts) > 0, "Give the stages shares that add up to 1."),
    ),
    codes=names("JBUS M K2 K4 K6 K8"),
)
