"""The blocks that several models of inverter plants use."""

from tmib_cont.codegen.expressions import Expression, Value, maximum, minimum, where
from tmib_cont.dynamic_models.limiters import EQUAL_LIMITS
from tmib_cont.dynamic_models.model import BusSignals, Pair, State
from tmib_cont.dynamic_models.rules import Rule, one_of

OUT_OF_REACH = 1e3  # p.u.: a limit that is switched off stands here


def flags(names: str) -> tuple[Rule, ...]:
    """Require each of the named codes to be 0 or 1."""
    return tuple(rule for name in names.split() for rule in one_of(name, (0, 1), "Give 0 or 1."))


def own_bus(name: str) -> tuple[Rule, ...]:
    return one_of(name, (0,), "A plant measures only at its own bus. Give 0.")


def is_on(flag: Expression) -> Expression:
    return flag > 0.5


def is_off(flag: Expression) -> Expression:
    return flag < 0.5


def clipped(signal: Value, low: Value, high: Value) -> Expression:
    return minimum(maximum(signal, low), high)


def deadband(signal: Expression, low: Expression, high: Expression) -> Expression:
    """Return how far the signal lies outside a band. A band of no width passes the signal, and its slope."""
    return where(high - low < EQUAL_LIMITS, signal - low, signal - clipped(signal, low, high))


def freeze(state: State, *conditions: Expression) -> None:
    """Stop a state while any of the conditions holds. A state that a flag leaves unused so has no mode."""
    for condition in conditions:
        state.rate = where(condition, 0, state.rate)


def power_of(voltage: Pair, current: Pair) -> Pair:
    """Return the P and Q that a current feeds in."""
    return (
        voltage[0] * current[0] + voltage[1] * current[1],
        voltage[1] * current[0] - voltage[0] * current[1],
    )


def show_output(m: BusSignals) -> None:
    m.observed = {"p": m.p, "q": m.q, "v": m.v}
