"""The DC commutator exciter that IEEET1, IEEET2, IEEEX1, EXDC2, ESDC1A and ESDC2A drive.

Two constants have a special meaning when they are zero. With VRMAX = 0, the limits are those that just hold
the exciter at the higher point of its saturation curve. With KE = 0, the field is self-excited, and KE is
chosen so that the regulator starts at a tenth of VRMAX.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, maximum, where
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    per_unit,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import Signals, Start, State
from tmib_cont.dynamic_models.rules import Rule, one_of
from tmib_cont.dynamic_models.saturation import EXCITER_RULES, exciter_saturation

COMMUTATOR_LIMITS = per_unit("VRMAX", "regulator ceiling", NOT_NEGATIVE), per_unit("VRMIN", "regulator floor")
COMMUTATOR_RULES = (
    *EXCITER_RULES,
    Rule(("VRMIN", "VRMAX"), lambda low, high: high == 0 or low <= high, "Make VRMIN no larger than VRMAX."),
    Rule(
        ("VRMAX", "KE", "E1", "SE1", "E2", "SE2"),
        lambda high, ke, e1, s1, e2, s2: high > 0 or (max(ke, 0) + (s1 if e1 > e2 else s2)) * max(e1, e2) > 0,
        "VRMAX = 0 is worked out from the saturation curve, which gives no ceiling here. Give VRMAX.",
    ),
)
SWITCH_RULES = one_of("SWITCH", (0,), "No other setting is modelled. Set it to 0.")


def start(c: Constants, m: Signals) -> Start:
    holding = (maximum(c.KE, 0) + where(c.E1 > c.E2, c.SE1, c.SE2)) * maximum(c.E1, c.E2)
    ceiling, saturation = if_zero(c.VRMAX, holding, c.VRMAX), exciter_saturation(c, m.efd)
    ke = if_zero(c.KE, (ceiling / 10 - saturation) / m.efd, c.KE)
    vr = ke * m.efd + saturation
    codes = {"KE": ke, "VRMAX": ceiling, "VRMIN": if_zero(c.VRMAX, -holding, c.VRMIN)}
    states = {"sensed": m.v, "lead_lag": vr / c.KA, "vr": vr, "efd": m.efd, "feedback": m.efd}
    return {"vref": m.v + vr / c.KA, **codes, **states}


def drive(c: Constants, state: State, efd: Expression, vr: Expression) -> None:
    """Sets the exciter's rate from TE dEfd/dt = VR − (KE + SE) Efd."""
    state.rate = (vr - c.KE * efd - exciter_saturation(c, efd)) / c.TE
