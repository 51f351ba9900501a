"""The values of expressions, on NumPy arrays."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from tmib_cont.codegen.expressions import Expression, in_order


def _less(left: Any, right: Any) -> Any:
    """Compares the real parts, so that a complex step stays on the branch of the point where it starts."""
    return np.less(left.real, right.real)


def _arctan2(y: Any, x: Any) -> Any:
    """Extends NumPy's arctan2 to a complex step, by which the imaginary part carries the derivative."""
    angle = np.arctan2(y.real, x.real)
    if not (np.iscomplexobj(y) or np.iscomplexobj(x)):
        return angle
    return angle + 1j * (x.real * y.imag - y.real * x.imag) / (x.real**2 + y.real**2)


def evaluate(results: Sequence[Expression], given: Mapping[Expression, Any]) -> list[Any]:
    """Returns the value of each result, from the `given` values of its symbols.

    Both sides of a `where` are computed, and the side that is not taken may be NaN.
    """
    values = dict(given)
    with np.errstate(all="ignore"):
        for each, function in _steps(tuple(results), frozenset(given)):
            values[each] = function(*[values[one] for one in each.operands]) if function else each.label
    return [values[each] for each in results]


@cache
def _steps(results: tuple[Expression, ...], given: frozenset[Expression]) -> list[tuple[Expression, Any]]:
    special = {"less": _less, "arctan2": _arctan2, "number": None}
    steps = in_order(results, given)
    if missing := [each.label for each in steps if each.operation == "symbol"]:
        raise KeyError(f"No value is given for {missing}.")
    return [(x, special[x.operation] if x.operation in special else getattr(np, x.operation)) for x in steps]
