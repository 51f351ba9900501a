"""What stabilisers share: the choice of input, the washout, and the cut-off by voltage.

An input is measured from its value before the disturbance, so every state starts at zero.
"""

from tmib_cont.codegen.expressions import Expression, Value, if_zero, minimum, where
from tmib_cont.dynamic_models.blocks import lag, washout
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import Signals, State
from tmib_cont.dynamic_models.rules import Rule

SPEED, POWER, ACCELERATING_POWER, VOLTAGE = 1, 3, 4, 5


def input_rules(code: str, bus: str, gain: str) -> tuple[Rule, ...]:
    """An input with no gain may have any code."""
    return (
        Rule(
            (code, gain),
            lambda code, gain: gain == 0 or code in (0, SPEED, POWER, ACCELERATING_POWER, VOLTAGE),
            "Bus frequency (2) and the voltage's derivative (6) are not modelled. Choose 1 (speed), "
            "3 (electrical power), 4 (accelerating power) or 5 (voltage).",
        ),
        Rule(
            (bus, code, gain),
            lambda bus, code, gain: gain == 0 or bus == 0 or code != VOLTAGE,
            f"The voltage of a remote bus is not modelled. Set {bus} to 0, for the machine's own.",
        ),
    )


def chosen_input(code: Expression, m: Signals) -> Expression:
    """The code 0 is no input."""
    accelerating = (m.pm - m.start.pm) - (m.pe - m.start.pe)
    later = where(code < VOLTAGE, accelerating, m.v - m.start.v)
    signal = where(code < POWER, m.speed, where(code < ACCELERATING_POWER, m.pe - m.start.pe, later))
    return where(code < SPEED, 0, signal)


def washout_or_lag(state: State, signal: Expression, gain: Expression, time: Expression) -> Expression:
    """sK / (1 + sT), where K = 0 is a code for 1 / (1 + sT). Both give the state the same rate."""
    return if_zero(gain, lag(state, signal, time), washout(state, signal, gain, time))


def cut_off(c: Constants, signal: Expression, voltage: Value) -> Expression:
    """The output is zero while `voltage` is outside VCL to VCU. A cut-off of zero is none."""
    below = c.margin("VCU", True, if_zero(c.VCU, 1, c.VCU - voltage))
    above = c.margin("VCL", False, if_zero(c.VCL, 1, voltage - c.VCL))
    return where(minimum(below, above) < 0, 0, signal)
