"""Numerical tools that several layers share: batches and Newton's method."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Batch = TypeVar("Batch", bound=Any)

TWO_PI = 2 * np.pi
NEWTON_TOLERANCE = 1e-10  # on the last step, so the error after it is at rounding level
NEWTON_ITERATIONS = 60  # beside a fold the error only halves at each step
NEWTON_SETBACKS = 4  # steps that may grow before the iteration counts as wandering


def wrap(angles: Array) -> Array:
    """Return the same angles in [−π, π]."""
    return angles - TWO_PI * np.round(angles / TWO_PI)


def nearest_copy(angles: Array, target: Array) -> Array:
    """Return the same angles, moved by whole turns to lie nearest to `target`."""
    return angles + TWO_PI * np.round((target - angles) / TWO_PI)


def torus_distance(first: Array, second: Array) -> Array:
    """Return the largest difference between two sets of angles along the last axis, ignoring whole turns."""
    return np.abs(wrap(first - second)).max(axis=-1)


def take(batch: Batch, rows: Any) -> Batch:
    """Some rows of a batch: a dataclass whose arrays share their first axis, and may nest."""
    return _map_arrays([batch], lambda arrays: arrays[0][rows])


def concatenate(batches: Sequence[Batch]) -> Batch:
    """Batches of one class, end to end. One with fewer slots, on its second axis, is padded."""
    return batches[0] if len(batches) == 1 else _map_arrays(batches, _joined)


def _joined(arrays: list[Array]) -> Array:
    if arrays[0].ndim > 1:
        slots = max(each.shape[1] for each in arrays)
        arrays = [each if each.shape[1] == slots else padded(each, slots) for each in arrays]
    return np.concatenate(arrays)


def padded(array: Array, slots: int) -> Array:
    """Return the array with empty slots added on its second axis: NaN, −1 or false."""
    empty = {"b": False, "i": -1}.get(array.dtype.kind, np.nan)
    wider = np.full((len(array), slots, *array.shape[2:]), empty, dtype=array.dtype)
    wider[:, : array.shape[1]] = array
    return wider


def _map_arrays(batches: Sequence[Batch], combine: Callable[[list[Array]], Array]) -> Batch:
    changed = {}
    for field in fields(batches[0]):
        parts = [getattr(batch, field.name) for batch in batches]
        if isinstance(parts[0], np.ndarray):
            changed[field.name] = combine(parts)
        elif hasattr(parts[0], "__dataclass_fields__"):
            changed[field.name] = _map_arrays(parts, combine)
    return replace(batches[0], **changed)


def distinct_rows(*arrays: Array) -> tuple[Array, Array]:
    """Find the sets of rows that are equal in all the arrays.

    Return the first row of each set, and for every row the number of its set.
    """
    rows = np.hstack([each.reshape(len(each), -1) for each in arrays]) if len(arrays[0]) else arrays[0]
    _, distinct, copy_of = np.unique([row.tobytes() for row in rows], return_index=True, return_inverse=True)
    return distinct, copy_of


def solve_each(matrices: Array, right_sides: Array) -> Array:
    """Solve a stack of linear systems. A singular one gives NaN and leaves the others alone."""
    if matrices.shape[-1] == 2:  # by Cramer's rule, which is many times faster
        a, b, c, d = (matrices[..., i, k] for i in range(2) for k in range(2))
        first, second, determinant = right_sides[..., 0], right_sides[..., 1], a * d - b * c
        scaled = np.stack([d * first - b * second, a * second - c * first], axis=-1)
        return scaled / np.where(determinant == 0, np.nan, determinant)[..., None]
    try:
        return np.linalg.solve(matrices, right_sides[..., None])[..., 0]
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(matrices)[0] != 0
        solutions = np.full(right_sides.shape, np.nan)
        solutions[regular] = np.linalg.solve(matrices[regular], right_sides[regular, :, None])[..., 0]
        return solutions


def eigenvalues(matrices: Array) -> Array:
    """Return the eigenvalues of stacked real matrices, complex and ascending.

    One that is not finite gives NaN.
    """
    if matrices.shape[-1] == 2:  # in closed form, which is many times faster
        a, b, c, d = (matrices[..., i, k] for i in range(2) for k in range(2))
        with np.errstate(all="ignore"):
            square = ((a - d) / 2) ** 2 + b * c
            mean, root = (a + d) / 2, np.sqrt(np.abs(square))
            larger = mean + np.copysign(root, mean)
            smaller = np.where(larger == 0, 0.0, (a * d - b * c) / larger)
            real = np.stack([np.minimum(larger, smaller), np.maximum(larger, smaller)], axis=-1)
            return np.where(square[..., None] < 0, mean[..., None] + root[..., None] * [-1j, 1j], real)
    found = np.full(matrices.shape[:-1], np.nan, dtype=complex)
    finite = np.isfinite(matrices).all(axis=(-1, -2))
    found[finite] = np.sort(np.linalg.eigvals(matrices[finite]))
    return found


def newton(
    step: Callable[[Array, Array], Array],
    start: Array,
    longest_step: float = 0.5,
    iterations: int = NEWTON_ITERATIONS,
) -> Array:
    """Newton's method on each row of `start`; a row that does not converge comes back as NaN.

    `step(x, rows)` gives the corrections for the unfinished `rows`. Long steps are shortened and
    a row whose steps keep growing is given up, so the root found is one near the start.
    """
    x = np.array(start, dtype=float)
    converged = np.zeros(len(x), dtype=bool)
    setbacks = np.zeros(len(x), dtype=int)
    previous = np.full(len(x), np.inf)
    rows = np.flatnonzero(np.isfinite(x).all(axis=1))
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            if not rows.size:
                break
            correction = step(x[rows], rows)
            size = np.abs(correction).max(axis=1)
            x[rows] += correction * np.minimum(1.0, longest_step / size)[:, None]
            setbacks[rows] += size > previous[rows]
            previous[rows] = size
            converged[rows] = size < NEWTON_TOLERANCE
            rows = rows[np.isfinite(size) & ~converged[rows] & (setbacks[rows] <= NEWTON_SETBACKS)]
    x[~converged] = np.nan
    return x
