"""IEESGO: the IEEE standard governor of 1973, on a steam turbine of three stages.

Pref − Δω K1 (1 + sT2)/((1 + sT1)(1 + sT3)), within PMIN and PMAX → 1/(1 + sT4) → P1
P2 = P1 K2/(1 + sT5),  P3 = P2 K3/(1 + sT6),  Pm = (1 − K2) P1 + (1 − K3) P2 + P3
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_two_lags
from tmib_cont.dynamic_models.constants import ANY_SIGN, NOT_NEGATIVE, Constant, per_unit, seconds
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper


def start(c: Constants, m: Signals) -> Start:
    stages = {"chest": m.pm, "reheater": c.K2 * m.pm, "crossover": c.K3 * c.K2 * m.pm}
    return {"pref": m.pm, "lead_lag": 0, "servo": 0, **stages}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    correction = lead_two_lags((x.lead_lag, x.servo), c.K1 * m.speed, c.T2, (c.T1, c.T3))
    first = lag(x.chest, c.limit("PMIN", "PMAX")(c.pref - correction), c.T4)
    second = lag(x.reheater, c.K2 * first, c.T5)
    return (1 - c.K2) * first + (1 - c.K3) * second + lag(x.crossover, c.K3 * second, c.T6)


IEESGO = Model(
    "IEESGO",
    GOVERNOR,
    (
        seconds("T1", "controller lag"),
        seconds("T2", "controller lead", ANY_SIGN),
        seconds("T3", "governor lag"),
        seconds("T4", "steam chest lag"),
        seconds("T5", "reheater lag"),
        seconds("T6", "crossover lag"),
        per_unit("K1", "governor gain", NOT_NEGATIVE),
        Constant("K2", "share after the reheater", "fraction"),
        Constant("K3", "share after the crossover", "fraction"),
        per_unit("PMAX", "power ceiling"),
        per_unit("PMIN", "power floor"),
    ),
    names("lead_lag servo chest reheater crossover"),
    start,
    equations,
    (*proper("T2", "T1", "T3"), *ascending("PMIN PMAX")),
)
