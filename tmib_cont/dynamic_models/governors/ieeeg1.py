"""IEEEG1: a steam turbine of up to four stages, behind a valve with limits on its rate and position.

JBUS and M name the second machine of a cross-compound unit, which takes K2, K4, K6 and K8.
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag, output
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    LASTING,
    NOT_NEGATIVE,
    NOT_POSITIVE,
    Constant,
    code,
    per_second,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending, one_of, proper

ONE_SHAFT = (
    "Cross-compound units are not modelled. Give each machine its own IEEEG1, with JBUS = 0 "
    "and its stages in K1, K3, K5 and K7."
)
IEEEG1_STATES = names("lead_lag valve chest reheater crossover last_stage")


def start(c: Constants, m: Signals) -> Start:
    flow = m.pm / (c.K1 + c.K3 + c.K5 + c.K7)
    return {**dict.fromkeys(IEEEG1_STATES, flow), "lead_lag": 0, "pref": flow}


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
    (
        code("JBUS", "bus of a second machine"),
        code("M", "id of a second machine"),
        per_unit("K", "governor gain", NOT_NEGATIVE),
        seconds("T1", "governor lag"),
        seconds("T2", "governor lead", ANY_SIGN),
        seconds("T3", "servo lag", LASTING),
        per_second("UO", "opening rate", NOT_NEGATIVE),
        per_second("UC", "closing rate", NOT_POSITIVE),
        per_unit("PMAX", "valve ceiling"),
        per_unit("PMIN", "valve floor"),
        seconds("T4", "steam chest lag"),
        Constant("K1", "steam chest share", "fraction"),
        code("K2", "steam chest share of a second shaft"),
        seconds("T5", "reheater lag"),
        Constant("K3", "reheater share", "fraction"),
        code("K4", "reheater share of a second shaft"),
        seconds("T6", "crossover lag"),
        Constant("K5", "crossover share", "fraction"),
        code("K6", "crossover share of a second shaft"),
        seconds("T7", "last stage lag"),
        Constant("K7", "last stage share", "fraction"),
        code("K8", "last stage share of a second shaft"),
    ),
    IEEEG1_STATES,
    start,
    equations,
    (
        *(rule for name in names("JBUS K2 K4 K6 K8") for rule in one_of(name, (0,), ONE_SHAFT)),
        *proper("T2", "T1"),
        *ascending("PMIN PMAX"),
        Rule(names("K1 K3 K5 K7"), lambda *parts: sum(parts) > 0, "Give the stages shares that add up to 1."),
    ),
)
