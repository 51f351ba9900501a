"""The blocks and constants that several stabilisers share."""

from tmib_cont.codegen.expressions import Expression, Value, if_zero, minimum, where
from tmib_cont.dynamic_models.blocks import lag, washout
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    Constant,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import State

LIMITS_AND_CUT_OFFS = (
    per_unit("LSMAX", "output ceiling"),
    per_unit("LSMIN", "output floor"),
    per_unit("VCU", "upper cut-off voltage"),
    per_unit("VCL", "lower cut-off voltage"),
)


def lead_and_lag(lead: str, lag: str, which: str) -> tuple[Constant, Constant]:
    """Declares the two time constants of a lead-lag. `which` says in a word which block it is."""
    return seconds(lead, f"{which} lead", ANY_SIGN), seconds(lag, f"{which} lag")


def washout_or_lag(state: State, signal: Expression, gain: Expression, time: Expression) -> Expression:
    """Return sK / (1 + sT), or the lag 1 / (1 + sT) if K is zero.

    Both blocks give the state the same rate.
    """
    return if_zero(gain, lag(state, signal, time), washout(state, signal, gain, time))


def cut_off(c: Constants, signal: Expression, voltage: Value) -> Expression:
    """Returns the signal, or zero while `voltage` is outside VCL to VCU. A cut-off of zero never acts."""
    below = c.margin("VCU", True, if_zero(c.VCU, 1, c.VCU - voltage))
    above = c.margin("VCL", False, if_zero(c.VCL, 1, voltage - c.VCL))
    return where(minimum(below, above) < 0, 0, signal)
