"""ESAC6A: the IEEE type AC6A, an alternator whose regulator is fed from the terminals.

Vref + Vs − V/(1 + sTR) → KA (1 + sTK)/(1 + sTA) → (1 + sTC)/(1 + sTB), within VAMIN and VAMAX → VA
KH (VFE − VFELIM), within 0 and VHMAX → (1 + sTJ)/(1 + sTH) → VH
VA − VH, within V VRMIN and V VRMAX → alternator → Efd
"""

from tmib_cont.codegen.expressions import Expression, if_zero, maximum, minimum
from tmib_cont.dynamic_models.blocks import lag, lead_lag
from tmib_cont.dynamic_models.constants import ANY_SIGN, NOT_NEGATIVE, per_unit, seconds
from tmib_cont.dynamic_models.exciters import alternator
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.saturation import EXCITER_RULES


def _current_limiter(c: Constants, vfe: Expression) -> Expression:
    """Returns the signal by which a high exciter field current lowers the regulator's output."""
    acts = c.KH * c.VHMAX
    excess = c.KH * maximum(-c.margin("VFELIM", True, if_zero(acts, 1, c.VFELIM - vfe)), 0)
    c.margin("VHMAX", True, if_zero(acts, 1, c.VHMAX - excess))
    return minimum(excess, c.VHMAX)


def start(c: Constants, m: Signals) -> Start:
    ve, vfe = alternator.at_rest(c, m)
    vh = _current_limiter(c, vfe)
    va = vfe + vh
    return {"vref": m.v + va / c.KA, "sensed": m.v, "regulator": va, "lead_lag": va, "ve": ve, "limiter": vh}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    amplified = lead_lag(x.regulator, c.KA * (c.vref - lag(x.sensed, m.v, c.TR) + m.vs), c.TK, c.TA)
    va = c.limit("VAMIN", "VAMAX")(lead_lag(x.lead_lag, amplified, c.TC, c.TB))
    vh = lead_lag(x.limiter, _current_limiter(c, alternator.field_current(c, x.ve, m)), c.TJ, c.TH)
    return alternator.drive(c, x.ve, c.limit("VRMIN", "VRMAX", scale=m.v)(va - vh), m)


ESAC6A = Model(
    "ESAC6A",
    EXCITER,
    (
        u.TR,
        u.KA,
        u.TA,
        seconds("TK", "regulator lead", ANY_SIGN),
        u.TB,
        u.TC,
        *u.AMPLIFIER_LIMITS,
        *u.REGULATOR_LIMITS,
        u.TE,
        per_unit("VFELIM", "exciter field current limit"),
        per_unit("KH", "current limiter gain", NOT_NEGATIVE),
        per_unit("VHMAX", "current limiter ceiling", NOT_NEGATIVE),
        seconds("TH", "current limiter lag"),
        seconds("TJ", "current limiter lead", ANY_SIGN),
        u.KC,
        u.KD,
        u.KE,
        *u.SATURATION_POINTS,
    ),
    names("sensed regulator lead_lag ve limiter"),
    start,
    equations,
    (
        *proper("TK", "TA"),
        *proper("TC", "TB"),
        *proper("TJ", "TH"),
        *ascending("VAMIN VAMAX"),
        *ascending("VRMIN VRMAX"),
        *EXCITER_RULES,
    ),
)
