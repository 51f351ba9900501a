"""Symbolic values. Arithmetic on them records a graph, which is then evaluated, compiled or translated.

Equal expressions are one object, so a term that is written twice is computed once. An expression
`varies` if it depends on a state or on the network; all others are worked out before a run starts.
"""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    operation: str
    operands: tuple["Expression", ...]
    label: Any  # a symbol's name, or a number's value
    varies: bool

    def __add__(self, other: "Value") -> "Expression":
        return apply("add", self, other)

    def __sub__(self, other: "Value") -> "Expression":
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Expression":
        return apply("subtract", other, self)

    def __mul__(self, other: "Value") -> "Expression":
        return apply("multiply", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Value") -> "Expression":
        if self.varies and not as_expression(other).varies:  # a product is several times faster
            return self * apply("divide", 1, other)
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Expression":
        return apply("divide", other, self)

    def __pow__(self, other: "Value") -> "Expression":
        return self * self if other == 2 else apply("power", self, other)

    def __neg__(self) -> "Expression":
        return apply("negative", self)

    def __lt__(self, other: "Value") -> "Expression":
        return apply("less", self, other)

    def __gt__(self, other: "Value") -> "Expression":
        return apply("less", other, self)

    def __bool__(self) -> bool:
        raise TypeError("A symbolic value cannot decide an `if`. Use `where`.")


Value = Expression | float

_known: dict[tuple[Any, ...], Expression] = {}


def _only(*parts: Any) -> Expression:
    """Returns the one object that stands for the expression with these parts."""
    return _known.setdefault(parts, Expression(*parts))


def symbol(name: str, varies: bool = False) -> Expression:
    return _only("symbol", (), name, varies)


def as_expression(value: Value) -> Expression:
    return value if isinstance(value, Expression) else _only("number", (), float(value), False)


def apply(operation: str, *values: Value) -> Expression:
    """Returns the expression for an operation, which is named as in NumPy."""
    operands = tuple(map(as_expression, values))
    return _only(operation, operands, None, any(each.varies for each in operands))


def where(condition: Expression, chosen: Value, otherwise: Value) -> Expression:
    return apply("where", condition, chosen, otherwise)


def if_zero(value: Expression, chosen: Value, otherwise: Value) -> Expression:
    return where(value * value > 0, otherwise, chosen)


def minimum(signal: Value, ceiling: Value) -> Expression:
    """Returns the smaller value. A tie gives the signal, which thus keeps its derivative on the limit."""
    return where(as_expression(signal) > ceiling, ceiling, signal)


def maximum(signal: Value, floor: Value) -> Expression:
    return where(as_expression(signal) < floor, floor, signal)


def sqrt(value: Value) -> Expression:
    return apply("sqrt", value)


def magnitude(real: Expression, imaginary: Expression) -> Expression:
    return sqrt(real**2 + imaginary**2)


def log(value: Value) -> Expression:
    return apply("log", value)


def exp(value: Value) -> Expression:
    return apply("exp", value)


def sin(angle: Value) -> Expression:
    return apply("sin", angle)


def cos(angle: Value) -> Expression:
    return apply("cos", angle)


def arctan2(imaginary: Value, real: Value) -> Expression:
    return apply("arctan2", imaginary, real)


def in_order(results: Iterable[Expression], given: Container[Expression] = ()) -> list[Expression]:
    """Lists the terms that the results need, except the `given` ones. Each follows its operands."""
    found: dict[Expression, None] = {}

    def visit(each: Expression) -> None:
        if each not in found and each not in given:
            for operand in each.operands:
                visit(operand)
            found[each] = None

    for result in results:
        visit(result)
    return list(found)
