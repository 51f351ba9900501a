"""A rectifier's loss of voltage to commutation, and the compound source that feeds a static exciter."""

import math

from tmib_cont.codegen.expressions import Expression, cos, magnitude, maximum, sin, sqrt, where
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import Signals
from tmib_cont.dynamic_models.rules import Rule

SOURCE_RULES = (
    Rule(("KP", "KI"), lambda kp, ki: kp + ki > 0, "The exciter then has no supply. Give KP a value."),
)


def rectified(c: Constants, ve: Expression, ifd: Expression) -> Expression:
    """Returns the rectifier's output VE FEX(IN), with IN = KC Ifd / VE. This form allows VE to be zero."""
    load = maximum(c.KC * ifd, 0)
    heavy = where(load > 0.75 * ve, 1.732 * maximum(ve - load, 0), sqrt(maximum(0.75 * ve**2 - load**2, 0)))
    return where(load > 0.433 * ve, heavy, ve - 0.577 * load)


def before_rectifier(c: Constants, efd: Expression, ifd: Expression) -> Expression:
    """Returns the voltage VE that the rectifier needs to give `efd`."""
    load = maximum(c.KC * ifd, 0)
    light, middle = efd + 0.577 * load, sqrt((efd**2 + load**2) / 0.75)
    return where(load > 0.433 * light, where(load > 0.75 * middle, efd / 1.732 + load, middle), light)


def supply(c: Constants, m: Signals) -> Expression:
    """Returns the supply VB, from VE = |KP V + j (KI + KP XL) I|. KP has the angle THETAP, in degrees."""
    angle = c.THETAP * (math.pi / 180)
    kp_re, kp_im = c.KP * cos(angle), c.KP * sin(angle)
    ki_re, ki_im = -kp_im * c.XL, c.KI + kp_re * c.XL
    real = kp_re * m.vd - kp_im * m.vq + ki_re * m.id - ki_im * m.iq
    imaginary = kp_re * m.vq + kp_im * m.vd + ki_re * m.iq + ki_im * m.id
    return c.cap("VBMAX", rectified(c, magnitude(real, imaginary), m.ifd))
