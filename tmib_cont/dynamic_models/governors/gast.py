"""GAST: a gas turbine, whose fuel is cut back once the exhaust is hotter than the load limit AT allows."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag
from tmib_cont.dynamic_models.constants import (
    LASTING,
    NOT_NEGATIVE,
    POSITIVE,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending


def start(c: Constants, m: Signals) -> Start:
    return {"pref": m.pm, "valve": m.pm, "fuel": m.pm, "exhaust": m.pm}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    load_limit = c.limit(None, "AT", scale=1 + c.KT, less=(None, c.KT * x.exhaust.value))
    valve = lag(x.valve, load_limit(c.pref - m.speed / c.R), c.T1, c.limit("VMIN", "VMAX"))
    fuel = lag(x.fuel, valve, c.T2)
    lag(x.exhaust, fuel, c.T3)
    return fuel - c.DTURB * m.speed


GAST = Model(
    "GAST",
    GOVERNOR,
    (
        per_unit("R", "droop", POSITIVE),
        seconds("T1", "valve lag"),
        seconds("T2", "fuel lag"),
        seconds("T3", "exhaust lag", LASTING),
        per_unit("AT", "load limit"),
        per_unit("KT", "load limiter gain", NOT_NEGATIVE),
        per_unit("VMAX", "valve ceiling"),
        per_unit("VMIN", "valve floor"),
        per_unit("DTURB", "turbine damping"),
    ),
    names("valve fuel exhaust"),
    start,
    equations,
    ascending("VMIN VMAX"),
)
