"""HYGOV: a hydro turbine with a rigid water column, and a governor with temporary droop.

R is the permanent droop. RTEMP is the temporary droop, which data sheets call r.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, maximum, minimum
from tmib_cont.dynamic_models.blocks import lag, output
from tmib_cont.dynamic_models.constants import (
    LASTING,
    NOT_NEGATIVE,
    POSITIVE,
    per_second,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending

LEAK = 0.01  # the opening of a shut gate. Without a leak, the head (q/g)² would have no bound.


def start(c: Constants, m: Signals) -> Start:
    """If the machine pumps, or gives less than the leak's power, the difference stays as a `shortfall`."""
    gate = m.pm / c.AT + c.QNL
    flow = maximum(gate, LEAK)
    states: Start = {"error": 0, "demand": gate, "gate": gate, "flow": flow}
    return {"reference": c.R * gate, "shortfall": c.AT * (flow - gate), **states}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    demand = output(x.demand, c.limit("GMIN", "GMAX"))
    error = lag(x.error, c.reference - m.speed - c.R * demand, c.TF)
    rate = (error + c.TR * x.error.rate) / (c.RTEMP * c.TR)
    c.margin("VELM", True, c.VELM - maximum(rate, -rate))  # a VELM of zero holds the gate still
    x.demand.rate = if_zero(c.VELM, 0, minimum(maximum(rate, -c.VELM), c.VELM))
    gate = maximum(lag(x.gate, demand, c.TG), LEAK)
    head = (x.flow.value / gate) ** 2
    x.flow.rate = (1 - head) / c.TW
    return c.AT * head * (x.flow.value - c.QNL) - c.DTURB * gate * m.speed - c.shortfall


HYGOV = Model(
    "HYGOV",
    GOVERNOR,
    (
        per_unit("R", "permanent droop", NOT_NEGATIVE),
        per_unit("RTEMP", "temporary droop", POSITIVE),
        seconds("TR", "reset time", LASTING),
        seconds("TF", "filter lag", LASTING),
        seconds("TG", "servo lag"),
        per_second("VELM", "gate speed limit", NOT_NEGATIVE),
        per_unit("GMAX", "gate ceiling"),
        per_unit("GMIN", "gate floor"),
        seconds("TW", "water time", LASTING),
        per_unit("AT", "turbine gain", POSITIVE),
        per_unit("DTURB", "turbine damping"),
        per_unit("QNL", "no-load flow", NOT_NEGATIVE),
    ),
    names("error demand gate flow"),
    start,
    equations,
    ascending("GMIN GMAX"),
)
