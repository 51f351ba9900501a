"""ESST1A: the IEEE type ST1A, a controlled rectifier fed from the terminals, with a field current limiter.

VOS says where the stabiliser enters: 1 at the error, and 2 after the amplifier. Files write 0 where there
is no stabiliser, and that counts as 1. UEL says where an under-excitation limiter enters. No such limiter is
modelled, so UEL changes nothing.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, maximum, where
from tmib_cont.dynamic_models.blocks import (
    feedthrough,
    if_instant,
    lag,
    lead_lag,
    unlimited,
    with_rate_feedback,
)
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    code,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.exciters import exst1
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, one_of, proper


def _current_limit(c: Constants, m: Signals) -> Expression:
    """Returns the amount by which the field current limiter lowers the regulator's output."""
    return c.KLR * maximum(-c.margin("ILR", True, if_zero(c.KLR, 1, c.ILR - m.ifd)), 0)


def start(c: Constants, m: Signals) -> Start:
    va = m.efd + _current_limit(c, m)
    error = va / c.KA
    states = {"sensed": m.v, "lead_lag": error, "second_lead_lag": error, "va": va, "feedback": m.efd}
    return {"vref": m.v + error, **states}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    def regulator(error: Expression, limited: bool) -> Expression:
        vi = c.limit("VIMIN", "VIMAX")(error) if limited else error
        shaped = lead_lag(x.second_lead_lag, lead_lag(x.lead_lag, vi, c.TC, c.TB), c.TC1, c.TB1)
        va = lag(x.va, c.KA * shaped, c.TA, c.limit("VAMIN", "VAMAX") if limited else unlimited)
        return va + where(c.VOS > 1, m.vs, 0) - _current_limit(c, m)

    error = c.vref - lag(x.sensed, m.v, c.TR) + where(c.VOS > 1, 0, m.vs)
    direct = if_instant(c.TA, c.KA * feedthrough(c.TC, c.TB) * feedthrough(c.TC1, c.TB1), 0)
    vr = with_rate_feedback(x.feedback, error, c.KF, c.TF, regulator, direct)
    return c.limit("VRMIN", "VRMAX", scale=m.v, less=(None, c.KC * m.ifd))(vr)


ESST1A = Model(
    "ESST1A",
    EXCITER,
    (
        code("UEL", "place of the limiter's input"),
        code("VOS", "place of the stabiliser's input"),
        u.TR,
        *u.INPUT_LIMITS,
        exst1.STATIC_TC,
        u.TB,
        seconds("TC1", "second lead"),
        seconds("TB1", "second lag"),
        u.KA,
        u.TA,
        *u.AMPLIFIER_LIMITS,
        *u.REGULATOR_LIMITS,
        u.KC,
        exst1.STATIC_KF,
        u.TF,
        per_unit("KLR", "current limiter gain", NOT_NEGATIVE),
        per_unit("ILR", "field current limit"),
    ),
    names("sensed lead_lag second_lead_lag va feedback"),
    start,
    equations,
    (
        *exst1.STATIC_RULES,
        *proper("TC1", "TB1"),
        *ascending("VAMIN VAMAX"),
        *one_of("UEL", (0, 1, 2, 3), "Give 1, 2 or 3."),
        *one_of("VOS", (0, 1, 2), "Give 1 or 2."),
    ),
)
