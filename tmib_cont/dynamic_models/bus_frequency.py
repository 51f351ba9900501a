"""The frequency that a load or a plant measures at its bus: the rate of the voltage's
angle, through a lag.
"""

from tmib_cont.codegen.expressions import Expression, arctan2, cos, maximum, sin
from tmib_cont.dynamic_models.model import OMEGA_0, BusSignals, State

MEASURING_LAG = 0.04  # s: a few cycles, as any measurement of frequency needs
FAINTEST_VOLTAGE = 0.01  # p.u.: below it the angle means nothing, and the measurement fades out


def frequency_start(m: BusSignals) -> Expression:
    """Return the first value of the state that follows the voltage's angle."""
    return arctan2(m.voltage[1], m.voltage[0])


def frequency_deviation(angle: State, m: BusSignals) -> Expression:
    """Set the rate of the state that follows the voltage's angle, and return the frequency less 1, in p.u."""
    ahead = m.voltage[1] * cos(angle.value) - m.voltage[0] * sin(angle.value)
    angle.rate = ahead / maximum(m.v, FAINTEST_VOLTAGE) / MEASURING_LAG
    return angle.rate / OMEGA_0
