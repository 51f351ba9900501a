"""The blocks of a diagram. Each block sets the rate of its state, and returns its output.

A block whose time constant is zero passes its signal through, and keeps its limits. Its state does not move.
"""

from collections.abc import Callable

from tmib_cont.codegen.expressions import Expression, Value, maximum, minimum, where
from tmib_cont.dynamic_models.constants import INSTANT
from tmib_cont.dynamic_models.limiters import Limit
from tmib_cont.dynamic_models.model import State

# s. An integrator that stopped at once on a limit would chatter along it, so it slows down over this time.
STOPPING_TIME = 0.01


def if_instant(time: Expression, chosen: Value, otherwise: Value) -> Expression:
    return where(time < INSTANT, chosen, otherwise)


def _per(time: Expression) -> Expression:
    """Returns 1/T, or zero for a time constant that counts as zero."""
    return if_instant(time, 0, 1 / time)


unlimited = Limit(lambda signal: signal)


def output(state: State, limit: Limit) -> Expression:
    """Returns the output of an integrator with a non-windup limit. The caller sets the state's rate."""
    state.held, state.frozen = limit(state.value), limit.closed
    return state.held


def lag(state: State, signal: Expression, time: Expression, limit: Limit = unlimited) -> Expression:
    """Return 1 / (1 + sT), with a non-windup limit."""
    result = limit(if_instant(time, signal, state.value))
    state.rate = (signal - result) * _per(time)
    state.held = None if limit is unlimited else if_instant(time, state.value, result)
    state.frozen = limit.closed
    return result


def feedthrough(lead: Expression, time: Expression) -> Expression:
    """Returns the part of a sudden change that a lead-lag passes at once."""
    return if_instant(time, 1, lead / time)


def lead_lag(state: State, signal: Expression, lead: Expression, time: Expression) -> Expression:
    """Return (1 + s T_lead) / (1 + sT)."""
    ahead = signal - state.value
    state.rate = ahead * _per(time)
    return if_instant(time, signal, state.value + feedthrough(lead, time) * ahead)


def lead_two_lags(
    states: tuple[State, State], signal: Expression, lead: Expression, times: tuple[Expression, Expression]
) -> Expression:
    """Return (1 + s T_lead) / ((1 + s T1)(1 + s T2)).

    The lead takes the longer lag, so either may be zero.
    """
    return lag(states[1], lead_lag(states[0], signal, lead, maximum(*times)), minimum(*times))


def delay(value: State, slope: State, signal: Expression, time: Expression) -> Expression:
    """Return a transport delay exp(−sT), as Padé's all-pass filter (1 − sT/2 + s²T²/12) / (1 + sT/2 +
    s²T²/12).

    `value` starts at the signal, and `slope` at zero. The phase is within 2 % up to ωT = 2.
    """
    value.rate = slope.value * _per(time)
    slope.rate = (signal - value.value - 0.5 * slope.value) * (12 * _per(time))
    return if_instant(time, signal, signal - slope.value)


def washout(state: State, signal: Expression, gain: Value, time: Expression) -> Expression:
    """Return sK / (1 + sT)."""
    state.rate = (signal - state.value) * _per(time)
    return gain * state.rate


def proportional_integral(
    state: State, error: Expression, kp: Expression, ki: Expression, limit: Limit
) -> Expression:
    """Kp + Ki/s, with the non-windup limit of IEEE 421.5: the integrator stops while the output is on it."""
    wanted = kp * error + state.value
    room = limit(wanted + (ki * STOPPING_TIME) * error) - wanted
    rate = ki * error
    state.rate = maximum(minimum(room / STOPPING_TIME, maximum(rate, 0)), minimum(rate, 0))
    state.frozen = limit.closed
    return limit(wanted)


def with_rate_feedback(
    state: State,
    error: Expression,
    gain: Expression,
    time: Expression,
    path: Callable[[Expression, bool], Expression],
    direct_gain: Expression,
) -> Expression:
    """Returns y = path(error − sK/(1 + sT) y), where `path` passes `direct_gain` of its input at once.

    This is an algebraic loop. The second argument of `path` says whether its limits act. The loop is first
    solved without them. The limits are monotone, so applying them to that solution solves the limited loop.
    """
    feedback = gain * _per(time)
    free = (error + feedback * (state.value - path(0 * error, False))) / (1 + feedback * direct_gain)
    result = path(free, True)
    path(error - washout(state, result, gain, time), True)  # sets the path's rates from its true input
    return result


def with_lagged_rate_feedback(
    states: tuple[State, State],
    error: Expression,
    gain: Expression,
    times: tuple[Expression, Expression],
    path: Callable[[Expression, bool], Expression],
    direct_gain: Expression,
) -> Expression:
    """Works as `with_rate_feedback`, for the feedback sK / ((1 + s T1)(1 + s T2)). One lag may be zero."""
    (first, second), longer, shorter = states, maximum(*times), minimum(*times)
    error = if_instant(shorter, error, error - second.value)
    result = with_rate_feedback(first, error, if_instant(shorter, gain, 0), longer, path, direct_gain)
    lag(second, gain * first.rate, shorter)
    return result
