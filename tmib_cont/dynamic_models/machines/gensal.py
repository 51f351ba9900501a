"""GENSAL: a salient-pole rotor with one winding on its q axis. Its d axis alone saturates, with E'q."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.machines import rotor
from tmib_cont.dynamic_models.model import MACHINE, Model, Signals, Start, States, Stator, names
from tmib_cont.dynamic_models.rules import ascending
from tmib_cont.dynamic_models.saturation import quadratic


def start(c: Constants, m: Signals) -> Start:
    return {**rotor.d_axis_start(c, m), "ed_pp": m.vd + c.RA * m.id - c.XDPP * m.iq}


def emf(c: Constants, x: States) -> tuple[Expression, Expression]:
    return x.ed_pp.value, rotor.d_axis_flux(c, x)


def field_current(c: Constants, x: States, m: Signals) -> Expression:
    return rotor.unsaturated_field_current(c, x, m) + quadratic(c, x.eq_p.value) * x.eq_p.value


def equations(c: Constants, x: States, m: Signals) -> None:
    rotor.swing(c, x, m)
    rotor.d_axis(c, x, m)
    x.ed_pp.rate = ((c.XQ - c.XDPP) * m.iq - x.ed_pp.value) / c.TQOPP


GENSAL = Model(
    "GENSAL",
    MACHINE,
    (
        rotor.TDOP,
        rotor.TDOPP,
        rotor.TQOPP,
        *rotor.INERTIA_AND_DAMPING,
        rotor.XD,
        rotor.XQ,
        rotor.XDP,
        rotor.XDPP,
        *rotor.LEAKAGE_AND_SATURATION,
    ),
    names("eq_p psi_kd ed_pp"),
    start,
    equations,
    (*rotor.ROTOR_RULES, *ascending("XDPP XQ")),
    Stator("XDPP", lambda c, flux: (1, c.XQ - c.XDPP), emf, field_current),
)
