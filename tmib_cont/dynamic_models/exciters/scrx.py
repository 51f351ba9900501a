"""SCRX: a static exciter that is fed from the terminals (CSWITCH = 0) or from a steady supply (CSWITCH = 1).

    Vref + Vs − V → (1 + s TA_TB TB)/(1 + sTB) → K/(1 + sTE), held within EMIN and EMAX → × V or 1 → Efd

RC_RFD is the ratio of the crowbar's resistance to the field's. If it is above zero, the rectifier cannot
carry a negative field current. Such a current flows through the crowbar, and Efd is then −RC_RFD Ifd.
"""

from tmib_cont.codegen.expressions import Expression, if_zero, where
from tmib_cont.dynamic_models.constants import (
    NOT_NEGATIVE,
    Constant,
    code,
)
from tmib_cont.dynamic_models.exciters import sexs
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import EXCITER, Model, Signals, Start, States
from tmib_cont.dynamic_models.rules import one_of


def _supply(c: Constants, m: Signals) -> Expression:
    return if_zero(c.CSWITCH, m.v, 1)


def start(c: Constants, m: Signals) -> Start:
    regulator = m.efd / _supply(c, m)
    return {"vref": m.v + regulator / c.K, "lead_lag": regulator / c.K, "efd": regulator}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    forward_current = c.margin("RC_RFD", False, if_zero(c.RC_RFD, 1, m.ifd))
    return where(forward_current < 0, -c.RC_RFD * m.ifd, _supply(c, m) * sexs.equations(c, x, m))


SCRX = Model(
    "SCRX",
    EXCITER,
    (
        *sexs.SEXS.declared,
        code("CSWITCH", "supply"),
        Constant("RC_RFD", "crowbar resistance", "factor", NOT_NEGATIVE),
    ),
    sexs.SEXS.states,
    start,
    equations,
    (
        *sexs.SEXS.rules,
        *one_of("CSWITCH", (0, 1), "Give 0 for a supply from the terminals, or 1 for a steady one."),
    ),
)
