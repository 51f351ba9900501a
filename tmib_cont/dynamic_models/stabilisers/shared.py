"""What stabilisers share: the choice of input, the washout, and the cut-off by voltage.

An input is measured from its value before the disturbance, so every state starts at zero.
"""

from tmib_cont.codegen.expressions import Expression, Value, if_zero, minimum, where
from tmib_cont.dynamic_models.blocks import lag, washout
from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    Constant,
    per_unit,
    seconds,
)
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import Signals, State
from tmib_cont.dynamic_models.rules import Rule

SPEED_INPUT, POWER_INPUT, ACCELERATION_INPUT, VOLTAGE_INPUT = 1, 3, 4, 5
LIMITS_AND_CUT_OFFS = (
    per_unit("LSMAX", "output ceiling"),
    per_unit("LSMIN", "output floor"),
    per_unit("VCU", "upper cut-off voltage"),
    per_unit("VCL", "lower cut-off voltage"),
)


def lead_and_lag(lead: str, lag: str, which: str) -> tuple[Constant, Constant]:
    """Declares the two time constants of a lead-lag. `which` says in a word which block it is."""
    return seconds(lead, f"{which} lead", ANY_SIGN), seconds(lag, f"{which} lag")


def input_rules(code: str, bus: str, gain: str) -> tuple[Rule, ...]:
    """Returns the rules for one input. An input whose gain is zero may have any code."""
    return (
        Rule(
            (code, gain),
            lambda code, gain: (
                gain == 0 or code in (0, SPEED_INPUT, POWER_INPUT, ACCELERATION_INPUT, VOLTAGE_INPUT)
            ),
            "Bus frequency (2) and the voltage's derivative (6) are not modelled. Choose 1 (speed), "
            "3 (electrical power), 4 (accelerating power) or 5 (voltage).",
        ),
        Rule(
            (bus, code, gain),
            lambda bus, code, gain: gain == 0 or bus == 0 or code != VOLTAGE_INPUT,
            f"The voltage of a remote bus is not modelled. Set {bus} to 0, for the machine's own.",
        ),
    )


def chosen_input(code: Expression, m: Signals) -> Expression:
    """Returns the deviation of the signal that `code` chooses. The code 0 chooses no input."""
    accelerating = (m.pm - m.start.pm) - (m.pe - m.start.pe)
    later = where(code < VOLTAGE_INPUT, accelerating, m.v - m.start.v)
    signal = where(code < POWER_INPUT, m.speed, where(code < ACCELERATION_INPUT, m.pe - m.start.pe, later))
    return where(code < SPEED_INPUT, 0, signal)


def washout_or_lag(state: State, signal: Expression, gain: Expression, time: Expression) -> Expression:
    """sK / (1 + sT), or the lag 1 / (1 + sT) if K is zero. Both blocks give the state the same rate."""
    return if_zero(gain, lag(state, signal, time), washout(state, signal, gain, time))


def cut_off(c: Constants, signal: Expression, voltage: Value) -> Expression:
    """Returns the signal, or zero while `voltage` is outside VCL to VCU. A cut-off of zero never acts."""
    below = c.margin("VCU", True, if_zero(c.VCU, 1, c.VCU - voltage))
    above = c.margin("VCL", False, if_zero(c.VCL, 1, voltage - c.VCL))
    return where(minimum(below, above) < 0, 0, signal)
