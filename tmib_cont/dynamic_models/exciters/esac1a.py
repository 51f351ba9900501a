"""ESAC1A: the IEEE type AC1A, an alternator with a diode rectifier."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag, washout
from tmib_cont.dynamic_models.exciters import alternator
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants, Limit
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.saturation import EXCITER_RULES


def start(c: Constants, m: Signals) -> Start:
    ve, vfe = alternator.at_rest(c, m)
    error = vfe / c.KA
    return {"vref": m.v + error, "sensed": m.v, "lead_lag": error, "va": vfe, "ve": ve, "feedback": vfe}


def amplifier(c: Constants, x: States, m: Signals, limit: Limit) -> Expression:
    """Returns VA, and sets the rates of all the blocks before it. EXAC1 and EXAC2 have the same blocks."""
    vfe = alternator.field_current(c, x.ve, m)
    error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs - washout(x.feedback, vfe, c.KF, c.TF)
    return lag(x.va, c.KA * lead_lag(x.lead_lag, error, c.TC, c.TB), c.TA, limit)


def equations(c: Constants, x: States, m: Signals) -> Expression:
    va = amplifier(c, x, m, c.limit("VAMIN", "VAMAX"))
    return alternator.drive(c, x.ve, c.limit("VRMIN", "VRMAX")(va), m)


ESAC1A = Model(
    "ESAC1A",
    EXCITER,
    (
        u.TR,
        u.TB,
        u.TC,
        u.KA,
        u.TA,
        *u.AMPLIFIER_LIMITS,
        u.TE,
        u.KF,
        u.TF,
        u.KC,
        u.KD,
        u.KE,
        *u.SATURATION_POINTS,
        *u.REGULATOR_LIMITS,
    ),
    names("sensed lead_lag va ve feedback"),
    start,
    equations,
    (
        *proper("TC", "TB"),
        *proper("KF", "TF"),
        *ascending("VAMIN VAMAX"),
        *ascending("VRMIN VRMAX"),
        *EXCITER_RULES,
    ),
)
