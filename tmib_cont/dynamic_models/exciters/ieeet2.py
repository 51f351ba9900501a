"""IEEET2: the IEEE type 2 of 1968. It differs from IEEET1 in taking its rate feedback from the regulator.

Vref + Vs − V/(1 + sTR) − VR sKF/((1 + sTF1)(1 + sTF2))
  → KA/(1 + sTA), held within VRMIN and VRMAX → VR → 1/(KE + SE + sTE) → Efd
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import if_instant, lag, unlimited, with_lagged_rate_feedback
from tmib_cont.dynamic_models.exciters import commutator
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States, names
from tmib_cont.dynamic_models.rules import proper


def start(c: Constants, m: Signals) -> Start:
    values = commutator.start(c, m)
    return {**values, "feedback": values["vr"], "feedback_lag": 0}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    def regulator(error: Expression, limited: bool) -> Expression:
        return lag(x.vr, c.KA * error, c.TA, c.limit("VRMIN", "VRMAX") if limited else unlimited)

    error, direct = c.vref - lag(x.sensed, m.v, c.TR) + m.vs, if_instant(c.TA, c.KA, 0)
    vr = with_lagged_rate_feedback(
        (x.feedback, x.feedback_lag), error, c.KF, (c.TF1, c.TF2), regulator, direct
    )
    commutator.drive(c, x.efd, x.efd.value, vr)
    return x.efd.value


IEEET2 = Model(
    "IEEET2",
    EXCITER,
    (u.TR, u.KA, u.TA, *commutator.COMMUTATOR_LIMITS, u.KE, u.TE, *u.LAGGED_FEEDBACK, *u.SATURATION_POINTS),
    names("sensed vr efd feedback feedback_lag"),
    start,
    equations,
    (*commutator.COMMUTATOR_RULES, *proper("KF", "TF1", "TF2")),
)
