"""A model's constants as its equations see them, and the limiters that the constants set.

The equations are traced twice. In the first pass they are at rest and no limiter acts, which shows the value
that each limiter must let through. In the second pass, a limit that would cut off that value is moved to it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tmib_cont.codegen.expressions import Expression, Value, as_expression, maximum, minimum, where

FLOOR = "floor"  # the name of a lower limit of zero, which no constant sets
CLEARANCE = 1e-9  # is left between the start and a moved limit, so that rounding keeps the start inside
EQUAL_LIMITS = 1e-6  # p.u. Two limits that are closer than this count as equal.


@dataclass(frozen=True)
class Limit:
    """A function that keeps a signal between its limits.

    `closed` is the condition that the two limits are equal. The output then stays at its first value. Without
    that rule, the Jacobian would pass a signal that rests on both limits, although it can never move.
    """

    apply: Callable[[Expression], Expression]
    closed: Expression | None = None

    def __call__(self, signal: Expression) -> Expression:
        return self.apply(signal)


@dataclass(frozen=True)
class Limiter:
    """One side of a limit. The signal reaches it where `margin` falls to zero."""

    model: str
    constant: str
    upper: bool
    margin: Expression
    given: Expression  # the value of the constant
    used: Expression  # the limit in force, which differs from `given` if the start lies beyond that


class Constants:
    """Holds a model's constants and reference values as attributes, and records its limiters."""

    def __init__(self, model: str, values: Mapping[str, Value]):
        self.model, self.values = model, dict(values)
        self.at_rest = True
        self.needed: dict[tuple[str, bool], Expression] = {}
        self.limiters: dict[tuple[str, bool], Limiter] = {}

    def __getattr__(self, name: str) -> Expression:
        return as_expression(self.values[name])

    def limit(
        self,
        lower: str | None,
        upper: str | None,
        scale: Expression | None = None,
        less: tuple[Expression | None, Expression | None] = (None, None),
        used_if: Expression | None = None,
    ) -> Limit:
        """Returns the limit between two constants. A bound is its constant × `scale` − its `less`.

        Where the condition `used_if` fails, the limit is in a branch that is switched off, and is not
        reported.
        """
        closed = None
        if lower is not None and upper is not None:
            closed = self._given(upper) - self._given(lower) < EQUAL_LIMITS

        def limited(signal: Expression) -> Expression:
            if closed is not None and upper is not None and not self.at_rest:
                signal = where(closed, _bound(self.needed[upper, True], scale, less[1]), signal)
            result = signal
            for name, is_upper, drop in ((lower, False, less[0]), (upper, True, less[1])):
                if name is not None:
                    result = self._side(name, is_upper, signal, result, scale, drop, used_if)
            return result

        return Limit(limited, closed)

    def _given(self, name: str) -> Expression:
        return as_expression(0 if name == FLOOR else self.values[name])

    def _side(
        self,
        name: str,
        upper: bool,
        signal: Expression,
        result: Expression,
        scale: Expression | None,
        drop: Expression | None,
        used_if: Expression | None,
    ) -> Expression:
        """Applies one side of a limit to `result`. The margin is measured from the unlimited `signal`."""
        if self.at_rest:
            needed = signal if drop is None else signal + drop
            self.needed[name, upper] = needed if scale is None else needed / scale
            return result
        bound = self._in_force(name, upper, signal, scale, drop, used_if)
        return minimum(result, bound) if upper else maximum(result, bound)

    def bound(
        self, name: str, upper: bool, signal: Expression, used_if: Expression | None = None
    ) -> Expression:
        """Returns one side of a limit on `signal`, moved to the start if need be, for the model to apply."""
        if self.at_rest:
            self.needed[name, upper] = signal
            return signal + (1 if upper else -1)
        return self._in_force(name, upper, signal, None, None, used_if)

    def _in_force(
        self,
        name: str,
        upper: bool,
        signal: Expression,
        scale: Expression | None,
        drop: Expression | None,
        used_if: Expression | None,
    ) -> Expression:
        """Records a limiter, and returns its bound."""
        given, needed = self._given(name), self.needed[name, upper]
        used = maximum(given, needed + CLEARANCE) if upper else minimum(given, needed - CLEARANCE)
        bound = _bound(used, scale, drop)
        margin = bound - signal if upper else signal - bound
        if used_if is not None:
            margin, used = where(used_if, margin, 1), where(used_if, used, given)
        self.limiters[name, upper] = Limiter(self.model, name, upper, margin, given, used)
        return bound

    def margin(self, name: str, upper: bool, margin: Expression) -> Expression:
        """Records a limiter that the model applies itself, and beyond which the model may start."""
        given = self._given(name)
        self.limiters[name, upper] = Limiter(self.model, name, upper, margin, given, given)
        return margin

    def cap(self, name: str, signal: Expression) -> Expression:
        """Applies a ceiling that is never moved, because the signal may rest on it in normal operation."""
        self.margin(name, True, self.values[name] - signal)
        return minimum(signal, self.values[name])


def _bound(limit: Expression, scale: Expression | None, drop: Expression | None) -> Expression:
    scaled = limit if scale is None else limit * scale
    return scaled if drop is None else scaled - drop
