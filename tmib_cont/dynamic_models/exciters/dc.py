"""IEEEX1, EXDC2, ESDC1A and ESDC2A: the IEEE types DC1 and DC2, of 1981 and 1992, which share one diagram.

A DC2 regulator is fed from the terminals, so its limits scale with their voltage. The types of 1992
keep the field voltage from reversing.
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, lead_lag, output, washout
from tmib_cont.dynamic_models.exciters import commutator
from tmib_cont.dynamic_models.exciters import usual as u
from tmib_cont.dynamic_models.limiters import FLOOR, Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, States, names
from tmib_cont.dynamic_models.rules import proper

DC_CONSTANTS = (
    u.TR,
    u.KA,
    u.TA,
    u.TB,
    u.TC,
    *commutator.COMMUTATOR_LIMITS,
    u.KE,
    u.TE,
    u.KF,
    u.TF1,
    u.SWITCH,
    *u.SATURATION_POINTS,
)
DC_STATES = names("sensed lead_lag vr efd feedback")
DC_RULES = (*commutator.COMMUTATOR_RULES, *commutator.SWITCH_RULES, *proper("TC", "TB"), *proper("KF", "TF1"))


def _model(name: str, bus_fed: bool, reverses: bool) -> Model:
    def equations(c: Constants, x: States, m: Signals) -> Expression:
        efd = x.efd.value if reverses else output(x.efd, c.limit(FLOOR, None))
        error = c.vref - lag(x.sensed, m.v, c.TR) + m.vs - washout(x.feedback, efd, c.KF, c.TF1)
        shaped = lead_lag(x.lead_lag, error, c.TC, c.TB)
        vr = lag(x.vr, c.KA * shaped, c.TA, c.limit("VRMIN", "VRMAX", scale=m.v if bus_fed else None))
        commutator.drive(c, x.efd, efd, vr)
        return efd

    return Model(name, EXCITER, DC_CONSTANTS, DC_STATES, commutator.start, equations, DC_RULES)


IEEEX1 = _model("IEEEX1", bus_fed=False, reverses=True)
EXDC2 = _model("EXDC2", bus_fed=True, reverses=True)
ESDC1A = _model("ESDC1A", bus_fed=False, reverses=False)
ESDC2A = _model("ESDC2A", bus_fed=True, reverses=False)
