"""EXST1: the IEEE type ST1 of 1981, a controlled rectifier fed from the terminals."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import feedthrough, if_instant, lag, lead_lag, with_rate_feedback
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, not_negative, positive, proper

RULES = (
    *not_negative("TR TA TC KC KF"),
    *positive("KA"),
    *proper("TC", "TB"),
    *proper("KF", "TF"),
    *ascending("VIMIN VIMAX"),
    *ascending("VRMIN VRMAX"),
)


def start(c: Constants, m: Signals) -> Start:
    error = m.efd / c.KA
    return {"vref": m.v + error, "sensed": m.v, "lead_lag": error, "vr": m.efd, "feedback": m.efd}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    def regulator(error: Expression, limited: bool) -> Expression:
        vi = c.limit("VIMIN", "VIMAX")(error) if limited else error
        return lag(x.vr, c.KA * lead_lag(x.lead_lag, vi, c.TC, c.TB), c.TA)

    error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs
    direct = if_instant(c.TA, c.KA * feedthrough(c.TC, c.TB), 0)
    vr = with_rate_feedback(x.feedback, error, c.KF, c.TF, regulator, direct)
    return c.limit("VRMIN", "VRMAX", scale=m.v, less=(c.KC * m.ifd, c.KC * m.ifd))(vr)


EXST1 = Model(
    "EXST1",
    EXCITER,
    names("TR VIMAX VIMIN TC TB KA TA VRMAX VRMIN KC KF TF"),
    names("sensed lead_lag vr feedback"),
    start,
    equations,
    RULES,
)
