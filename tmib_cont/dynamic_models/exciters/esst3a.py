"""ESST3A: the IEEE type ST3A, a compound-source controlled rectifier with an inner field voltage loop."""

from tmib_cont.codegen.expressions import Expression, maximum
from tmib_cont.dynamic_models.blocks import if_instant, lag, lead_lag
from tmib_cont.dynamic_models.constants import (
    POSITIVE,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.exciters.rectifier import SOURCE_RULES, supply
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper


def start(c: Constants, m: Signals) -> Start:
    vm = m.efd / supply(c, m)
    vr = vm / c.KM + c.cap("VGMAX", c.KG * m.efd)
    return {"vref": m.v + vr / c.KA, "sensed": m.v, "lead_lag": vr / c.KA, "vr": vr, "vm": vm}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    vi = c.limit("VIMIN", "VIMAX")(c.vref - lag(x.sensed, m.v, c.TR) + m.vs)
    vr = lag(x.vr, c.KA * lead_lag(x.lead_lag, vi, c.TC, c.TB), c.TA, c.limit("VRMIN", "VRMAX"))
    vb, limit = supply(c, m), c.limit("VMMIN", "VMMAX")
    # With TM = 0 the inner loop is algebraic, and this is its solution.
    at_once = c.KM * maximum(vr / (1 + c.KM * c.KG * vb), vr - c.VGMAX)
    efd = vb * limit(if_instant(c.TM, at_once, x.vm.value))
    lag(x.vm, c.KM * (vr - c.cap("VGMAX", c.KG * efd)), c.TM, limit)
    return efd


ESST3A = Model(
    "ESST3A",
    EXCITER,
    (
        u.TR,
        *u.INPUT_LIMITS,
        per_unit("KM", "inner gain", POSITIVE),
        u.TC,
        u.TB,
        u.KA,
        u.TA,
        *u.REGULATOR_LIMITS,
        u.KG,
        u.KP,
        u.KI,
        u.VBMAX,
        u.KC,
        u.XL,
        per_unit("VGMAX", "inner feedback ceiling"),
        u.THETAP,
        seconds("TM", "inner lag"),
        *u.INNER_LIMITS,
    ),
    names("sensed lead_lag vr vm"),
    start,
    equations,
    (
        *proper("TC", "TB"),
        *ascending("VIMIN VIMAX"),
        *ascending("VRMIN VRMAX"),
        *ascending("VMMIN VMMAX"),
        *SOURCE_RULES,
    ),
)
