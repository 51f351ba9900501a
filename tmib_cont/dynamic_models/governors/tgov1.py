"""TGOV1: a steam turbine with droop, a limited valve and a reheater."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, not_negative, positive, proper


def start(c: Constants, m: Signals) -> Start:
    return {"pref": m.pm, "valve": m.pm, "reheater": m.pm}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    valve = lag(x.valve, c.pref - m.speed / c.R, c.T1, c.limit("VMIN", "VMAX"))
    return lead_lag(x.reheater, valve, c.T2, c.T3) - c.DT * m.speed


TGOV1 = Model(
    "TGOV1",
    GOVERNOR,
    names("R T1 VMAX VMIN T2 T3 DT"),
    names("valve reheater"),
    start,
    equations,
    (*positive("R"), *not_negative("T1"), *proper("T2", "T3"), *ascending("VMIN VMAX")),
)
