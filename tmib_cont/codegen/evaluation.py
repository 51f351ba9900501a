"""The values of expressions, on NumPy arrays."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from tmib_cont.codegen.expressions import Expression, in_order


def _less(left: Any, right: Any) -> Any:
    """By the real parts, so that a complex step follows the branch of the point that it starts from."""
    return np.less(left.real, right.real)


def evaluate(results: Sequence[Expression], given: Mapping[Expression, Any]) -> list[Any]:
    """Both sides of a `where` are computed, so the side that is not taken may be NaN."""
    values = dict(given)
    with np.errstate(all="ignore"):
        for each, function in _steps(tuple(results), frozenset(given)):
            values[each] = function(*[values[one] for one in each.operands]) if function else each.label
    return [values[each] for each in results]


@cache
def _steps(results: tuple[Expression, ...], given: frozenset[Expression]) -> list[tuple[Expression, Any]]:
    special = {"less": _less, "number": None}
    steps = in_order(results, given)
    if missing := [each.label for each in steps if each.operation == "symbol"]:
        raise KeyError(f"No value is given for {missing}.")
    return [(x, special[x.operation] if x.operation in special else getattr(np, x.operation)) for x in steps]
