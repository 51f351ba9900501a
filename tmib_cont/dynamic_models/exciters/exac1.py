"""EXAC1: the IEEE type AC1 of 1981, which is ESAC1A with only one pair of limits.

Vref + Vs − V/(1 + sTR) − VFE sKF/(1 + sTF)
  → (1 + sTC)/(1 + sTB) → KA/(1 + sTA), held within VRMIN and VRMAX → alternator → Efd
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.exciters import alternator, esac1a
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, States
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.saturation import EXCITER_RULES


def equations(c: Constants, x: States, m: Signals) -> Expression:
    return alternator.drive(c, x.ve, esac1a.amplifier(c, x, m, c.limit("VRMIN", "VRMAX")), m)


EXAC1 = Model(
    "EXAC1",
    EXCITER,
    (
        u.TR,
        u.TB,
        u.TC,
        u.KA,
        u.TA,
        *u.REGULATOR_LIMITS,
        u.TE,
        u.KF,
        u.TF,
        u.KC,
        u.KD,
        u.KE,
        *u.SATURATION_POINTS,
    ),
    esac1a.ESAC1A.states,
    esac1a.start,
    equations,
    (*proper("TC", "TB"), *proper("KF", "TF"), *ascending("VRMIN VRMAX"), *EXCITER_RULES),
)
