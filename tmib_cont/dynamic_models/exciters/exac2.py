"""EXAC2: the IEEE type AC2 of 1981, a high initial response alternator whose field current is limited.

Vref + Vs − V/(1 + sTR) − VFE sKF/(1 + sTF)
  → (1 + sTC)/(1 + sTB) → KA/(1 + sTA), held within VAMIN and VAMAX → VA
the lower of VA − KH VFE and KL (VLR − VFE) → KB, within VRMIN and VRMAX → alternator → Efd
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    POSITIVE,
    per_unit,
)
from tmib_cont.dynamic_models.exciters import alternator, esac1a
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States


def start(c: Constants, m: Signals) -> Start:
    ve, vfe = alternator.at_rest(c, m)
    va = vfe / c.KB + c.KH * vfe
    return {
        "vref": m.v + va / c.KA,
        "sensed": m.v,
        "lead_lag": va / c.KA,
        "va": va,
        "ve": ve,
        "feedback": vfe,
    }


def equations(c: Constants, x: States, m: Signals) -> Expression:
    va, vfe = esac1a.amplifier(c, x, m, c.limit("VAMIN", "VAMAX")), alternator.field_current(c, x.ve, m)
    gated = c.limit(None, "VLR", scale=c.KL, less=(None, c.KL * vfe))(va - c.KH * vfe)
    return alternator.drive(c, x.ve, c.limit("VRMIN", "VRMAX")(c.KB * gated), m)


EXAC2 = Model(
    "EXAC2",
    EXCITER,
    (
        u.TR,
        u.TB,
        u.TC,
        u.KA,
        u.TA,
        *u.AMPLIFIER_LIMITS,
        per_unit("KB", "second stage gain", POSITIVE),
        *u.REGULATOR_LIMITS,
        u.TE,
        per_unit("KL", "current limiter gain", POSITIVE),
        per_unit("KH", "field current feedback gain", NOT_NEGATIVE),
        u.KF,
        u.TF,
        u.KC,
        u.KD,
        u.KE,
        per_unit("VLR", "exciter field current limit"),
        *u.SATURATION_POINTS,
    ),
    esac1a.ESAC1A.states,
    start,
    equations,
    esac1a.ESAC1A.rules,
)
