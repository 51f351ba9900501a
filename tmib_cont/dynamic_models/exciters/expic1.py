"""EXPIC1: a proportional-integral regulator, on a compound source and an optional rotating exciter.

    Vref + Vs − V/(1 + sTR) − VR sKF/((1 + sTF1)(1 + sTF2))
      → KA (1 + sTA1)/s, whose integral and output are both held within VR2 and VR1
      → (1 + sTA3)/((1 + sTA2)(1 + sTA4)), within VRMIN and VRMAX → VR
    VR VB, within EFDMIN and EFDMAX → 1/(KE + SE + sTE) → Efd

The supply VB is the rectified |KP V + j KI I|, or 1 if KP and KI are zero. With TE = 0 there is no rotating
exciter, so KE and the saturation are not used.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, magnitude, maximum, minimum
from tmib_cont.dynamic_models.blocks import (
    feedthrough,
    if_instant,
    lag,
    lead_two_lags,
    output,
    unlimited,
    with_lagged_rate_feedback,
)
from tmib_cont.dynamic_models.constants import POSITIVE, per_second, per_unit, seconds
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.exciters.rectifier import rectified
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.saturation import EXCITER_RULES, exciter_saturation


def _supply(c: Constants, m: Signals) -> Expression:
    source = magnitude(c.KP * m.vd - c.KI * m.iq, c.KP * m.vq + c.KI * m.id)
    return if_zero(c.KP + c.KI, 1, rectified(c, source, m.ifd))


def start(c: Constants, m: Signals) -> Start:
    vr = if_instant(c.TE, m.efd, c.KE * m.efd + exciter_saturation(c, m.efd)) / _supply(c, m)
    steady = dict.fromkeys(("integral", "lead_lag", "vr", "feedback"), vr)
    return {"vref": m.v, "sensed": m.v, "efd": m.efd, "feedback_lag": 0, **steady}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    integral, proportional, lags = output(x.integral, c.limit("VR2", "VR1")), c.KA * c.TA1, (c.TA2, c.TA4)

    def regulator(error: Expression, limited: bool) -> Expression:
        x.integral.rate = c.KA * error
        va = (c.limit("VR2", "VR1") if limited else unlimited)(proportional * error + integral)
        vr = lead_two_lags((x.lead_lag, x.vr), va, c.TA3, lags)
        return c.limit("VRMIN", "VRMAX")(vr) if limited else vr

    error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs
    direct = if_instant(minimum(*lags), proportional * feedthrough(c.TA3, maximum(*lags)), 0)
    vr = with_lagged_rate_feedback(
        (x.feedback, x.feedback_lag), error, c.KF, (c.TF1, c.TF2), regulator, direct
    )
    applied, efd = c.limit("EFDMIN", "EFDMAX")(vr * _supply(c, m)), x.efd.value
    x.efd.rate = if_instant(c.TE, 0, (applied - c.KE * efd - exciter_saturation(c, efd)) / c.TE)
    return if_instant(c.TE, applied, efd)


EXPIC1 = Model(
    "EXPIC1",
    EXCITER,
    (
        u.TR,
        per_second("KA", "integral gain", POSITIVE),
        seconds("TA1", "integral time"),
        per_unit("VR1", "integrator ceiling"),
        per_unit("VR2", "integrator floor"),
        seconds("TA2", "first regulator lag"),
        seconds("TA3", "regulator lead"),
        seconds("TA4", "second regulator lag"),
        *u.REGULATOR_LIMITS,
        *u.LAGGED_FEEDBACK,
        per_unit("EFDMAX", "field voltage ceiling"),
        per_unit("EFDMIN", "field voltage floor"),
        u.KE,
        seconds("TE", "exciter lag"),
        *u.SATURATION_POINTS,
        u.KP,
        u.KI,
        u.KC,
    ),
    names("sensed integral lead_lag vr efd feedback feedback_lag"),
    start,
    equations,
    (
        *proper("TA3", "TA2", "TA4"),
        *proper("KF", "TF1", "TF2"),
        *ascending("VR2 VR1"),
        *ascending("VRMIN VRMAX"),
        *ascending("EFDMIN EFDMAX"),
        *EXCITER_RULES,
    ),
)
