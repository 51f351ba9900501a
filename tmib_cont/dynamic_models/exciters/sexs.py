"""SEXS: a simplified exciter, with a lead-lag and a limited lag. TA_TB is the ratio TA/TB."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    POSITIVE,
    Constant,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending


def start(c: Constants, m: Signals) -> Start:
    error = m.efd / c.K
    return {"vref": m.v + error, "lead_lag": error, "efd": m.efd}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    shaped = lead_lag(x.lead_lag, c.vref - m.v + m.vs, c.TA_TB * c.TB, c.TB)
    return lag(x.efd, c.K * shaped, c.TE, c.limit("EMIN", "EMAX"))


SEXS = Model(
    "SEXS",
    EXCITER,
    (
        Constant("TA_TB", "transient gain ratio", "factor", NOT_NEGATIVE),
        u.TB,
        per_unit("K", "gain", POSITIVE),
        seconds("TE", "exciter lag"),
        per_unit("EMIN", "field voltage floor"),
        per_unit("EMAX", "field voltage ceiling"),
    ),
    names("lead_lag efd"),
    start,
    equations,
    ascending("EMIN EMAX"),
)
