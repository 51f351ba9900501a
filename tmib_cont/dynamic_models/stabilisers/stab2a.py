"""STAB2A: ASEA's stabiliser, whose input is the electrical power.

−Pe → (K2 sT2/(1 + sT2))³ → K3/(1 + sT3) + K4 → (K5/(1 + sT5))², within ±HLIM → Vs
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lag, washout
from tmib_cont.dynamic_models.constants import NOT_NEGATIVE, per_unit, seconds
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, States, names

STAB2A_STATES = names("washout_1 washout_2 washout_3 lag output_1 output_2")


def start(c: Constants, m: Signals) -> Start:
    return {**dict.fromkeys(STAB2A_STATES, 0), "MINUS_HLIM": -c.HLIM}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    signal = m.start.pe - m.pe
    for state in (x.washout_1, x.washout_2, x.washout_3):
        signal = washout(state, signal, c.K2 * c.T2, c.T2)
    signal = lag(x.lag, c.K3 * signal, c.T3) + c.K4 * signal
    for state in (x.output_1, x.output_2):
        signal = lag(state, c.K5 * signal, c.T5)
    return c.limit("MINUS_HLIM", "HLIM")(signal)


STAB2A = Model(
    "STAB2A",
    STABILISER,
    (
        per_unit("K2", "washout gain"),
        seconds("T2", "washout time"),
        per_unit("K3", "lagged gain"),
        seconds("T3", "lag"),
        per_unit("K4", "direct gain"),
        per_unit("K5", "output gain"),
        seconds("T5", "output lag"),
        per_unit("HLIM", "output limit", NOT_NEGATIVE),
    ),
    STAB2A_STATES,
    start,
    equations,
    (),
)
