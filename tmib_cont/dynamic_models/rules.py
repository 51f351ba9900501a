"""The rules that tie a model's constants to each other. A constant's own range is in its declaration."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from itertools import pairwise

from tmib_cont.dynamic_models.constants import INSTANT

ROUND_OFF = 1e-9  # relative. X'd is stored on the system base, and comes back with other last digits.


@dataclass(frozen=True)
class Rule:
    constants: tuple[str, ...]
    holds: Callable[..., bool]  # is called with the values of those constants
    remedy: str


def is_below(low: float, high: float) -> bool:
    """Says whether `low` is below `high` by more than the round-off of a change of base."""
    return low < high and not math.isclose(low, high, rel_tol=ROUND_OFF)


def ascending(names: str) -> tuple[Rule, ...]:
    """Requires each of the named constants to be no larger than the next."""
    return tuple(
        Rule((low, high), lambda a, b: not is_below(b, a), f"Make {low} no larger than {high}.")
        for low, high in pairwise(names.split())
    )


def proper(lead: str, *lags: str) -> tuple[Rule, ...]:
    """Requires a block that has s in its numerator to have s in its denominator too."""
    lag = " or ".join(lags)
    remedy = f"Without {lag} the block is a pure derivative. Give {lag} a value, or set {lead} to 0."
    return (Rule((lead, *lags), lambda a, *b: max(b) >= INSTANT or abs(a) < INSTANT, remedy),)


def one_of(name: str, allowed: Container[float], remedy: str) -> tuple[Rule, ...]:
    """Requires a code to have one of the `allowed` values."""
    return (Rule((name,), lambda value: value in allowed, remedy),)
