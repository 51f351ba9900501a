"""A model's constants as its equations see them, and the limiters that they set.

The equations are traced twice. The first time they are at rest and no limiter acts, which shows what each
must let through. The second time a limit that would cut off the start is moved out to it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tmib_cont.codegen.expressions import Expression, Value, as_expression, maximum, minimum

Limit = Callable[[Expression], Expression]

FLOOR = "floor"  # names a lower limit of zero, which no constant sets
CLEARANCE = 1e-9  # between the start and a limit that is moved to it, so that rounding leaves it inside


@dataclass(frozen=True)
class Limiter:
    """One side of a limit. It is reached where `margin` falls to zero."""

    model: str
    constant: str
    upper: bool
    margin: Expression
    given: Expression  # the constant's value
    used: Expression  # the same, unless the start lies beyond it


class Constants:
    """Each constant and reference value is an attribute."""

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
    ) -> Limit:
        """Between two constants, each times `scale` and reduced by its part of `less`."""

        def limited(signal: Expression) -> Expression:
            result = signal
            for name, is_upper, drop in ((lower, False, less[0]), (upper, True, less[1])):
                if name is not None:
                    result = self._side(name, is_upper, signal, result, scale, drop)
            return result

        return limited

    def _side(
        self,
        name: str,
        upper: bool,
        signal: Expression,
        result: Expression,
        scale: Expression | None,
        drop: Expression | None,
    ) -> Expression:
        if self.at_rest:
            needed = signal if drop is None else signal + drop
            self.needed[name, upper] = needed if scale is None else needed / scale
            return result
        given, needed = as_expression(0 if name == FLOOR else self.values[name]), self.needed[name, upper]
        used = maximum(given, needed + CLEARANCE) if upper else minimum(given, needed - CLEARANCE)
        bound = used if scale is None else used * scale
        bound = bound if drop is None else bound - drop
        margin = bound - signal if upper else signal - bound
        self.limiters[name, upper] = Limiter(self.model, name, upper, margin, given, used)
        return minimum(result, bound) if upper else maximum(result, bound)

    def margin(self, name: str, upper: bool, margin: Expression) -> Expression:
        """Records a limiter that the model applies itself, and beyond which it may rightly start."""
        given = as_expression(self.values[name])
        self.limiters[name, upper] = Limiter(self.model, name, upper, margin, given, given)
        return margin

    def cap(self, name: str, signal: Expression) -> Expression:
        """A ceiling on which the signal may rightly start."""
        self.margin(name, True, self.values[name] - signal)
        return minimum(signal, self.values[name])
