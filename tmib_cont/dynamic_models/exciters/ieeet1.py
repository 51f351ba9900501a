"""IEEET1: the IEEE type 1 of 1968, a regulator with rate feedback on a DC exciter."""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, washout
from tmib_cont.dynamic_models.exciters import commutator
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, States, names
from tmib_cont.dynamic_models.rules import proper


def equations(c: Constants, x: States, m: Signals) -> Expression:
    efd = x.efd.value
    error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs - washout(x.feedback, efd, c.KF, c.TF)
    vr = lag(x.vr, c.KA * error, c.TA, c.limit("VRMIN", "VRMAX"))
    commutator.drive(c, x.efd, efd, vr)
    return efd


IEEET1 = Model(
    "IEEET1",
    EXCITER,
    (u.TR, u.KA, u.TA, *commutator.COMMUTATOR_LIMITS, u.KE, u.TE, u.KF, u.TF, u.SWITCH, *u.SATURATION_POINTS),
    names("sensed vr efd feedback"),
    commutator.start,
    equations,
    (*commutator.COMMUTATOR_RULES, *commutator.SWITCH_RULES, *proper("KF", "TF")),
)
