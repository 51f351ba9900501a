"""TGOV1: a steam turbine with droop, a limited valve and a reheater."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    POSITIVE,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper


def start(c: Constants, m: Signals) -> Start:
    return {"pref": m.pm, "valve": m.pm, "reheater": m.pm}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    valve = lag(x.valve, c.pref - m.speed / c.R, c.T1, c.limit("VMIN", "VMAX"))
    return lead_lag(x.reheater, valve, c.T2, c.T3) - c.DT * m.speed


TGOV1 = Model(
    "TGOV1",
    GOVERNOR,
    (
        per_unit("R", "droop", POSITIVE),
        seconds("T1", "valve lag"),
        per_unit("VMAX", "valve ceiling"),
        per_unit("VMIN", "valve floor"),
        seconds("T2", "reheater lead", ANY_SIGN),
        seconds("T3", "reheater lag"),
        per_unit("DT", "turbine damping"),
    ),
    names("valve reheater"),
    start,
    equations,
    (*proper("T2", "T3"), *ascending("VMIN VMAX")),
)
