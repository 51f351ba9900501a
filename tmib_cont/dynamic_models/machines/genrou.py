"""GENROU and GENROE: a round rotor with two windings on each axis, which saturates with |ψ''|.

GENROU's saturation is quadratic, and GENROE's exponential.
"""

from collections.abc import Callable

from tmib_cont.codegen.expressions import Expression, magnitude
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.machines import rotor
from tmib_cont.dynamic_models.model import MACHINE, Model, Signals, Start, States, Stator, names
from tmib_cont.dynamic_models.rules import Rule, ascending, is_below
from tmib_cont.dynamic_models.saturation import exponential, quadratic

ROUND_CONSTANTS = (
    rotor.TDOP,
    rotor.TDOPP,
    rotor.TQOP,
    rotor.TQOPP,
    *rotor.INERTIA_AND_DAMPING,
    rotor.XD,
    rotor.XQ,
    rotor.XDP,
    rotor.XQP,
    rotor.XDPP,
    *rotor.LEAKAGE_AND_SATURATION,
)
ROUND_STATES = names("eq_p psi_kd ed_p psi_kq")
ROUND_RULES = (
    *rotor.ROTOR_RULES,
    *ascending("XDPP XQP XQ"),
    Rule(("XL", "XQP"), is_below, "Make XL smaller than XQP."),
)


def start(c: Constants, m: Signals) -> Start:
    transient = m.vd + c.RA * m.id - c.XQP * m.iq
    return {**rotor.d_axis_start(c, m), "ed_p": transient, "psi_kq": transient + (c.XQP - c.XL) * m.iq}


def emf(c: Constants, x: States) -> tuple[Expression, Expression]:
    d = x.psi_kq.value + (c.XDPP - c.XL) / (c.XQP - c.XL) * (x.ed_p.value - x.psi_kq.value)
    return d, rotor.d_axis_flux(c, x)


def _model(name: str, saturation: Callable[[Constants, Expression], Expression]) -> Model:
    def q_axis(c: Constants, flux: Expression) -> tuple[Expression, Expression]:
        return 1 + saturation(c, flux) * rotor.q_axis_share(c), c.XQ - c.XDPP

    def field_current(c: Constants, x: States, m: Signals) -> Expression:
        ed, eq = emf(c, x)
        return rotor.unsaturated_field_current(c, x, m) + saturation(c, magnitude(ed, eq)) * eq

    def equations(c: Constants, x: States, m: Signals) -> None:
        rotor.swing(c, x, m)
        rotor.d_axis(c, x, m)
        ed, eq = emf(c, x)
        drive = x.ed_p.value - x.psi_kq.value + (c.XQP - c.XL) * m.iq
        current = m.iq - (c.XQP - c.XDPP) / (c.XQP - c.XL) ** 2 * drive
        saturated = saturation(c, magnitude(ed, eq)) * rotor.q_axis_share(c) * ed
        x.ed_p.rate = ((c.XQ - c.XQP) * current - x.ed_p.value - saturated) / c.TQOP
        x.psi_kq.rate = drive / c.TQOPP

    stator = Stator("XDPP", q_axis, emf, field_current)
    return Model(name, MACHINE, ROUND_CONSTANTS, ROUND_STATES, start, equations, ROUND_RULES, stator)


GENROU = _model("GENROU", quadratic)
GENROE = _model("GENROE", exponential)
