"""MATLAB's arithmetic, indexing and simplest functions, on two-dimensional arrays."""

from collections.abc import Callable
from math import floor, prod
from typing import Any

import numpy as np

from tmib_cont.formats.importing.mcode.tokens import CodeError, check_size, ragged
from tmib_cont.numerics.batches import Array

ALL = slice(None)
ELEMENTWISE: dict[str, Callable[[Array, Array], Array]] = {
    **{"+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power},
    **{"==": np.equal, "~=": np.not_equal, "!=": np.not_equal, "&": np.logical_and, "|": np.logical_or},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"min": np.fmin, "max": np.fmax},
}


def numbers(value: Any) -> Array:
    if not isinstance(value, np.ndarray):
        raise CodeError("only numbers are understood here")
    return value.astype(float, copy=False)


def matrix(value: Any) -> Array:
    return np.atleast_2d(np.asarray(value))


def scalar(value: Any) -> float:
    if numbers(value).size != 1:
        raise CodeError("a single number is needed here")
    return float(value.item())


def combine(sign: str, left: Any, right: Any) -> Array:
    a, b = numbers(left), numbers(right)
    if sign == "*" and 1 not in (a.size, b.size):
        check_size(a.size * b.shape[1])
        return a @ b
    if (sign == "/" and b.size != 1) or (sign == "^" and a.size * b.size != 1):
        raise CodeError(f"{sign} between matrices is not understood")
    check_size(prod(np.broadcast_shapes(a.shape, b.shape)))
    return ELEMENTWISE[sign if sign in ELEMENTWISE else f".{sign}"](a, b)


def number_range(start: float, *rest: float) -> Array:
    step, stop = rest if len(rest) == 2 else (1.0, rest[0])
    count = max((stop - start) / step + 1 + 1e-10, 0) if step else 0  # MATLAB forgives rounding too
    check_size(count)
    return start + step * np.arange(floor(count))[None]


def joined(rows: list[tuple[int, list[Any]]]) -> Array:
    """Builds the matrix [a b; c d] from the line number and the values of each row."""
    check_size(sum(numbers(value).size for _, values in rows for value in values))
    blocks: list[Array] = []
    for line, values in rows:
        if filled := [value for value in values if value.size]:
            blocks.append(np.hstack(filled))
            if blocks[-1].shape[1] != blocks[0].shape[1]:
                raise ragged(blocks[-1].shape[1], blocks[0].shape[1], line)
    return np.vstack(blocks) if blocks else np.zeros((0, 0))


def _positions(index: Any, length: int) -> Array:
    if index is ALL:
        return np.arange(length)
    flat = numbers(index).ravel("F")
    if index.dtype == bool:
        return np.flatnonzero(flat)
    if (flat < 1).any() or (flat % 1 != 0).any():
        raise CodeError("an index is not a positive whole number")
    check_size(flat.max(initial=0))
    return flat.astype(int) - 1


def part(whole: Array, indices: list[Any]) -> Array:
    if len(indices) != 1:
        rows, columns = (_positions(*each) for each in zip(indices, whole.shape, strict=True))
        check_size(rows.size * columns.size)
        return whole[np.ix_(rows, columns)]
    (index,) = indices
    taken = whole.ravel("F")[_positions(index, whole.size)]
    if index is ALL:
        return taken[:, None]
    if 1 in whole.shape and whole.size != 1 and 1 in index.shape:  # a vector keeps its direction
        return taken[None] if whole.shape[0] == 1 else taken[:, None]
    if index.dtype == bool:
        return taken[None] if index.shape[0] == 1 else taken[:, None]
    return taken.reshape(index.shape, order="F")


def with_part(whole: Array, indices: list[Any], value: Array) -> Array:
    """Returns a copy of the matrix with one part replaced. The matrix grows if it has to."""
    kind = bool if whole.dtype == value.dtype == bool else numbers(value).dtype
    if len(indices) == 1:
        places = _positions(indices[0], whole.size)
        if (length := places.max(initial=-1) + 1) > whole.size:
            if min(whole.shape) > 1:
                raise IndexError
            grown = np.pad(whole.ravel(), (0, length - whole.size))
            whole = grown[:, None] if whole.shape[0] > 1 else grown[None]
        flat = whole.astype(kind).flatten("F")
        flat[places] = value.ravel("F")
        return flat.reshape(whole.shape, order="F")
    extent = value.shape if whole.shape == (0, 0) else whole.shape
    rows, columns = (_positions(*each) for each in zip(indices, extent, strict=True))
    shape = [
        max(old, each.max(initial=-1) + 1) for old, each in zip(whole.shape, (rows, columns), strict=True)
    ]
    check_size(max(prod(shape), rows.size * columns.size))
    if value.size != 1:
        if [n for n in value.shape if n != 1] != [n for n in (rows.size, columns.size) if n != 1]:
            raise ValueError
        value = value.reshape(rows.size, columns.size)
    copy = np.zeros(shape, dtype=kind)
    copy[: whole.shape[0], : whole.shape[1]] = whole
    copy[np.ix_(rows, columns)] = value
    return copy


def without_part(whole: Array, indices: list[Any]) -> Array:
    """Returns the matrix as whole(rows, :) = [] or whole(:, columns) = [] leaves it."""
    if len(indices) != 2 or not any(index is ALL for index in indices):
        raise CodeError("only whole rows or columns can be deleted")
    axis = 0 if indices[1] is ALL else 1
    return np.delete(whole, _positions(indices[axis], whole.shape[axis]), axis)


def _filled(value: float) -> Callable[..., Array]:
    def make(*sizes: Array) -> Array:
        shape = [int(each) for size in sizes for each in numbers(size).ravel()] or [1]
        rows, columns = shape * 2 if len(shape) == 1 else shape
        check_size(max(rows * columns, rows, columns))
        return np.full((rows, columns), value)

    return make


def _along_columns(reduce: Callable[..., Any]) -> Callable[[Array], Array]:
    """Return `reduce` as MATLAB applies it: to each column of a matrix, but to the whole of a vector."""
    return lambda a: matrix(reduce(numbers(a), axis=None if 1 in a.shape or a.shape == (0, 0) else 0))


def _extreme(name: str, reduce: Callable[..., Any]) -> Callable[..., Array]:
    return lambda a, b=None: _along_columns(reduce)(a) if b is None else combine(name, a, b)


def _of_each(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda a: function(numbers(a))


def _find(a: Array) -> Array:
    found = np.flatnonzero(numbers(a).ravel("F")) + 1.0
    return found[None] if a.shape[0] == 1 else found[:, None]


SAME_NAME = ("sqrt", "abs", "sin", "cos", "tan", "exp", "log", "floor", "ceil", "isinf", "isnan", "deg2rad")
MATLAB_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": True}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _of_each(getattr(np, name)) for name in SAME_NAME},
    **{f"a{name}": _of_each(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    **{
        name: _filled(value)
        for name, value in (MATLAB_CONSTANTS | {"false": False, "zeros": 0.0, "ones": 1.0}).items()
    },
    **{name: _along_columns(getattr(np, name)) for name in ("sum", "any", "all")},
    "min": _extreme("min", np.fmin.reduce),
    "max": _extreme("max", np.fmax.reduce),
    "round": _of_each(lambda a: np.copysign(np.floor(abs(a) + 0.5), a)),
    "find": _find,
    "size": lambda a, axis=ALL: part(matrix(numbers(a).shape) * 1.0, [axis]).reshape(1, -1),
    "numel": lambda a: matrix(float(numbers(a).size)),
    "length": lambda a: matrix(float(max(a.shape) if numbers(a).size else 0)),
    "isempty": lambda a: matrix(not numbers(a).size),
    "ismember": lambda a, b: np.isin(numbers(a), numbers(b)),
    "strcmp": lambda a, b: matrix(str.__eq__(a, b) is True),
    "isfield": lambda struct, name: matrix(dict.__contains__(struct, name)),
    "struct": lambda *pairs: dict(zip(pairs[::2], pairs[1::2], strict=True)),
    "nargin": lambda: matrix(0.0),
}
