"""HYGOV: a hydro turbine with a rigid water column, and a governor with temporary droop.

RTEMP is the temporary droop, which data sheets call r beside the permanent R.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, maximum, minimum
from tmib_cont.dynamic_models.blocks import lag, output
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import GOVERNOR, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, lasting, not_negative, positive

LEAK = 0.01  # the opening of a shut gate: the head (q/g)² has no bound without one


def start(c: Constants, m: Signals) -> Start:
    """A machine that gives less than the leak's power, or pumps, keeps the difference as `shortfall`."""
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
    names("R RTEMP TR TF TG VELM GMAX GMIN TW AT DTURB QNL"),
    names("error demand gate flow"),
    start,
    equations,
    (*not_negative("R TG VELM QNL"), *positive("RTEMP AT"), *lasting("TR TF TW"), *ascending("GMIN GMAX")),
)
