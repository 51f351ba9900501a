"""GENSAE: the rotor of GENSAL, but both axes saturate, exponentially with |ψ''|."""

from dataclasses import replace

from tmib_cont.codegen.expressions import Expression, magnitude
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.machines import gensal, rotor
from tmib_cont.dynamic_models.model import Signals, States, Stator
from tmib_cont.dynamic_models.saturation import exponential


def q_axis(c: Constants, flux: Expression) -> tuple[Expression, Expression]:
    return 1 + exponential(c, flux) * rotor.q_axis_share(c), c.XQ - c.XDPP


def field_current(c: Constants, x: States, m: Signals) -> Expression:
    ed, eq = gensal.emf(c, x)
    return rotor.unsaturated_field_current(c, x, m) + exponential(c, magnitude(ed, eq)) * eq


def equations(c: Constants, x: States, m: Signals) -> None:
    gensal.equations(c, x, m)
    ed, eq = gensal.emf(c, x)
    x.ed_pp.rate -= exponential(c, magnitude(ed, eq)) * ed * (rotor.q_axis_share(c) / c.TQOPP)


GENSAE = replace(
    gensal.GENSAL,
    name="GENSAE",
    equations=equations,
    stator=Stator("XDPP", q_axis, gensal.emf, field_current),
)
