"""ESAC1A: the IEEE type AC1A, an alternator with a diode rectifier."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag, output, washout
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.exciters.rectifier import before_rectifier, rectified
from tmib_cont.dynamic_models.limiters import FLOOR, Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.saturation import EXCITER_RULES, exciter_saturation


def _exciter_field(c: Constants, ve: Expression, m: Signals) -> Expression:
    """Returns VFE, which is proportional to the exciter's own field current."""
    return c.KE * ve + exciter_saturation(c, ve) + c.KD * m.ifd


def start(c: Constants, m: Signals) -> Start:
    ve = before_rectifier(c, m.efd, m.ifd)
    vfe = _exciter_field(c, ve, m)
    error = vfe / c.KA
    return {"vref": m.v + error, "sensed": m.v, "lead_lag": error, "va": vfe, "ve": ve, "feedback": vfe}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    ve = output(x.ve, c.limit(FLOOR, None))
    vfe = _exciter_field(c, ve, m)
    error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs - washout(x.feedback, vfe, c.KF, c.TF)
    va = lag(x.va, c.KA * lead_lag(x.lead_lag, error, c.TC, c.TB), c.TA, c.limit("VAMIN", "VAMAX"))
    x.ve.rate = (c.limit("VRMIN", "VRMAX")(va) - vfe) / c.TE
    return rectified(c, ve, m.ifd)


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
