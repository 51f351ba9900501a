"""What round and salient rotors share: the swing, and the d axis with its field and damper windings.

In a constant's name P stands for a prime: XDPP is X''d, and TDOP is T'do.
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.constants import (
    LASTING,
    NOT_NEGATIVE,
    POSITIVE,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import Signals, Start, States
from tmib_cont.dynamic_models.rules import Rule, ascending, is_below
from tmib_cont.dynamic_models.saturation import MACHINE_RULES

TDOP = seconds("TDOP", "d-axis transient time", LASTING)
TDOPP = seconds("TDOPP", "d-axis subtransient time", LASTING)
TQOP = seconds("TQOP", "q-axis transient time", LASTING)
TQOPP = seconds("TQOPP", "q-axis subtransient time", LASTING)
INERTIA_AND_DAMPING = seconds("H", "inertia"), per_unit("D", "damping")
XD, XQ = per_unit("XD", "d-axis reactance", POSITIVE), per_unit("XQ", "q-axis reactance", POSITIVE)
XDP = per_unit("XDP", "d-axis transient reactance", POSITIVE)
XQP = per_unit("XQP", "q-axis transient reactance", POSITIVE)
XDPP = per_unit("XDPP", "subtransient reactance", POSITIVE)
LEAKAGE_AND_SATURATION = (
    per_unit("XL", "leakage reactance", NOT_NEGATIVE),
    per_unit("S10", "saturation at 1.0 p.u.", NOT_NEGATIVE),
    per_unit("S12", "saturation at 1.2 p.u.", NOT_NEGATIVE),
)
ROTOR_RULES = (
    *ascending("XL XDPP XDP XD"),
    Rule(("XL", "XDP"), is_below, "Make XL smaller than XDP."),
    *MACHINE_RULES,
)


def swing(c: Constants, x: States, m: Signals) -> None:
    """Sets the speed's rate from 2H dΔω/dt = (Pm − D Δω)/(1 + Δω) − Te."""
    x.speed.rate = ((m.pm - c.D * m.speed) / (1 + m.speed) - m.torque) / (2 * c.H)


def d_axis_start(c: Constants, m: Signals) -> Start:
    """Return the steady values of the d axis's two states: E'q and the damper winding's flux."""
    transient = m.vq + c.RA * m.iq + c.XDP * m.id
    return {"eq_p": transient, "psi_kd": transient - (c.XDP - c.XL) * m.id}


def d_axis_flux(c: Constants, x: States) -> Expression:
    """Returns the subtransient flux ψ''d, which is also the EMF E''q."""
    return x.psi_kd.value + (c.XDPP - c.XL) / (c.XDP - c.XL) * (x.eq_p.value - x.psi_kd.value)


def _damper_drive(c: Constants, x: States, m: Signals) -> Expression:
    return x.eq_p.value - x.psi_kd.value - (c.XDP - c.XL) * m.id


def unsaturated_field_current(c: Constants, x: States, m: Signals) -> Expression:
    damper = (c.XDP - c.XDPP) / (c.XDP - c.XL) ** 2 * _damper_drive(c, x, m)
    return x.eq_p.value + (c.XD - c.XDP) * (m.id + damper)


def d_axis(c: Constants, x: States, m: Signals) -> None:
    x.eq_p.rate = (m.efd - m.ifd) / c.TDOP
    x.psi_kd.rate = _damper_drive(c, x, m) / c.TDOPP


def q_axis_share(c: Constants) -> Expression:
    """Returns the factor by which the q axis saturates, relative to the d axis."""
    return (c.XQ - c.XL) / (c.XD - c.XL)
