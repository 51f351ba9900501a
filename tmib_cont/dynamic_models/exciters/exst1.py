"""EXST1: the IEEE type ST1 of 1981, a controlled rectifier fed from the terminals."""

from dataclasses import replace

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import feedthrough, if_instant, lag, lead_lag, with_rate_feedback
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
)
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper

# With a negative lead or feedback gain, the algebraic loop of a regulator with TA = 0 may have no solution.
STATIC_TC, STATIC_KF = replace(u.TC, allowed=NOT_NEGATIVE), replace(u.KF, allowed=NOT_NEGATIVE)
STATIC_RULES = (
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
    (u.TR, *u.INPUT_LIMITS, STATIC_TC, u.TB, u.KA, u.TA, *u.REGULATOR_LIMITS, u.KC, STATIC_KF, u.TF),
    names("sensed lead_lag vr feedback"),
    start,
    equations,
    STATIC_RULES,
)
