"""The signals that a stabiliser may take as its input.

An input is measured from its value before the disturbance, so every state of a stabiliser starts at zero.
"""

from collections.abc import Sequence
from functools import reduce

from tmib_cont.codegen.expressions import (
    Expression,
    Value,
    arctan2,
    as_expression,
    cos,
    maximum,
    minimum,
    sin,
    where,
)
from tmib_cont.dynamic_models.model import (
    Signals,
    State,
)
from tmib_cont.dynamic_models.rules import Rule

SPEED_INPUT, FREQUENCY_INPUT, POWER_INPUT, ACCELERATION_INPUT, VOLTAGE_INPUT = 1, 2, 3, 4, 5
FREQUENCY_FILTER = 0.04  # s. The voltage's angle jumps at a switching, so its derivative must be filtered.
FADING_VOLTAGE = 0.1  # p.u. A voltage of zero has no angle, so the measured frequency fades below this.


def input_rules(code: str, bus: str, gain: str) -> tuple[Rule, ...]:
    """Returns the rules for one input. An input whose gain is zero may have any code."""
    return (
        Rule(
            (code, gain),
            lambda code, gain: gain == 0 or code in range(VOLTAGE_INPUT + 1),
            "That input is not modelled. Choose 1 (speed), 2 (bus frequency), 3 (electrical power), "
            "4 (accelerating power) or 5 (voltage).",
        ),
        Rule(
            (bus, code, gain),
            lambda bus, code, gain: gain == 0 or bus == 0 or code not in (FREQUENCY_INPUT, VOLTAGE_INPUT),
            f"A signal from a remote bus is not modelled. Set {bus} to 0, for the machine's own bus.",
        ),
    )


def _bus_frequency(state: State, m: Signals) -> Expression:
    """Returns the frequency deviation s θ / (ω0 (1 + sT)), where θ is the angle of the terminal voltage.

    The state is the filtered angle, measured from the rotor and from its first value. The voltage is turned
    back by that angle before its own angle is taken, so a whole turn causes no jump.
    """
    first_d, first_q = m.start.vd / m.start.v, m.start.vq / m.start.v
    real, imaginary = m.vd * first_d + m.vq * first_q, m.vq * first_d - m.vd * first_q
    along = real * cos(state.value) + imaginary * sin(state.value)
    across = imaginary * cos(state.value) - real * sin(state.value)
    frequency = arctan2(across, along + maximum(FADING_VOLTAGE - m.v, 0)) / (m.omega_0 * FREQUENCY_FILTER)
    state.rate = m.omega_0 * (frequency - m.speed)
    return frequency


def chosen_inputs(bus_angle: State, m: Signals, *codes: Expression) -> list[Expression]:
    """Returns the deviation of the signal that each code chooses. The code 0 chooses no input.

    `bus_angle` is the state of the frequency's filter. It moves only if a code chooses the bus frequency.
    """
    power = m.pe - m.start.pe
    signals = (m.speed, _bus_frequency(bus_angle, m), power, (m.pm - m.start.pm) - power, m.v - m.start.v)
    bus_angle.frozen = reduce(minimum, ((code - FREQUENCY_INPUT) ** 2 for code in codes)) > 0
    return [_by_code(code, signals) for code in codes]


def first_input(code: Expression, m: Signals) -> Expression:
    """Returns the value of the chosen signal before the disturbance, as a limit on that signal sees it."""
    return _by_code(code, (0, 0, m.start.pe, 0, m.start.v))


def _by_code(code: Expression, signals: Sequence[Value]) -> Expression:
    chosen = as_expression(0)
    for number, signal in enumerate(signals, SPEED_INPUT):
        chosen = where(code < number, chosen, signal)
    return chosen
