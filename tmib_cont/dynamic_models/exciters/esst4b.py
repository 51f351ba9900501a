"""ESST4B: the IEEE type ST4B, a compound-source controlled rectifier with two PI regulators."""

from tmib_cont.codegen.expressions import Expression, if_zero
from tmib_cont.dynamic_models.blocks import lag, proportional_integral
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    per_second,
    per_unit,
)
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.exciters.rectifier import SOURCE_RULES, supply
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import Rule, ascending


def start(c: Constants, m: Signals) -> Start:
    """A regulator with no integral gain needs a standing error."""
    vm = m.efd / supply(c, m)
    vr = c.KG * m.efd + if_zero(c.KIM, vm / c.KPM, 0)
    integrals = {"outer": if_zero(c.KIR, 0, vr), "inner": if_zero(c.KIM, 0, vm)}
    return {"vref": m.v + if_zero(c.KIR, vr / c.KPR, 0), "sensed": m.v, "vr": vr, **integrals}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs
    vr = lag(x.vr, proportional_integral(x.outer, error, c.KPR, c.KIR, c.limit("VRMIN", "VRMAX")), c.TA)
    vb, limit = supply(c, m), c.limit("VMMIN", "VMMAX")
    # The inner loop is algebraic through KPM, and this is its solution.
    efd = vb * limit((c.KPM * vr + x.inner.value) / (1 + c.KPM * c.KG * vb))
    proportional_integral(x.inner, vr - c.KG * efd, c.KPM, c.KIM, limit)
    return efd


ESST4B = Model(
    "ESST4B",
    EXCITER,
    (
        u.TR,
        per_unit("KPR", "proportional gain", NOT_NEGATIVE),
        per_second("KIR", "integral gain", NOT_NEGATIVE),
        *u.REGULATOR_LIMITS,
        u.TA,
        per_unit("KPM", "inner proportional gain", NOT_NEGATIVE),
        per_second("KIM", "inner integral gain", NOT_NEGATIVE),
        *u.INNER_LIMITS,
        u.KG,
        u.KP,
        u.KI,
        u.VBMAX,
        u.KC,
        u.XL,
        u.THETAP,
    ),
    names("sensed outer vr inner"),
    start,
    equations,
    (
        *(
            Rule(pair, lambda p, i: p + i > 0, "Give one of the two gains a value.")
            for pair in (("KPR", "KIR"), ("KPM", "KIM"))
        ),
        *ascending("VRMIN VRMAX"),
        *ascending("VMMIN VMMAX"),
        *SOURCE_RULES,
    ),
)
