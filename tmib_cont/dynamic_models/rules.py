"""What a model asks of its constants."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

INSTANT = 1e-4  # s: a shorter time constant counts as zero. That is the resolution of a clearing time.
ROUND_OFF = 1e-9  # relative. X'd is stored on the system base, and comes back with other last digits.


@dataclass(frozen=True)
class Rule:
    constants: tuple[str, ...]
    holds: Callable[..., bool]  # given their values
    remedy: str


def positive(names: str) -> tuple[Rule, ...]:
    return tuple(Rule((name,), lambda value: value > 0, "Give a value above zero.") for name in names.split())


def not_negative(names: str) -> tuple[Rule, ...]:
    return tuple(Rule((name,), lambda value: value >= 0, "Give zero or more.") for name in names.split())


def lasting(names: str) -> tuple[Rule, ...]:
    """Time constants that the model cannot do without."""
    remedy = f"Give a time constant of at least {INSTANT:g} s."
    return tuple(Rule((name,), lambda value: value >= INSTANT, remedy) for name in names.split())


def is_below(low: float, high: float) -> bool:
    """Says whether `low` is below `high` by more than the round-off of a change of base."""
    return low < high and not math.isclose(low, high, rel_tol=ROUND_OFF)


def ascending(names: str) -> tuple[Rule, ...]:
    return tuple(
        Rule((low, high), lambda a, b: not is_below(b, a), f"Make {low} no larger than {high}.")
        for low, high in pairwise(names.split())
    )


def proper(lead: str, lag: str) -> tuple[Rule, ...]:
    """A block with s in its numerator needs one in its denominator."""
    remedy = f"Without {lag} the block is a pure derivative. Give {lag} a value, or set {lead} to 0."
    return (*not_negative(lag), Rule((lead, lag), lambda a, b: b >= INSTANT or abs(a) < INSTANT, remedy))


def one_of(name: str, allowed: tuple[int, ...], remedy: str) -> tuple[Rule, ...]:
    return (Rule((name,), lambda value: value in allowed, remedy),)
