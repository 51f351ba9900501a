"""Finding where a quantity jumps along straight segments in a plane of two parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tmib_cont.continuation.equilibria.solving import landscapes_of
from tmib_cont.continuation.plane import Plane
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.numerics.batches import Array, concatenate, take

PLANE_BRACKET = 1e-4  # the length of a bracket, as a part of the plane's tolerance
LEAST_JUMP = 0.01  # a smaller change across a short bracket is taken to be continuous

# Gives a quantity of shape (K, m), with NaN where it has no meaning.
Observable = Callable[[Landscape], Array]


@dataclass(frozen=True)
class Segments:
    """E straight segments in the plane, with the observable's values at their ends."""

    ends: Array  # (E, 2, 2): both ends, both parameters
    seen: Array  # (E, 2, m): the observable at each end

    @property
    def jump(self) -> Array:
        """The largest change of the observable along each segment; 0 if an end has no value."""
        return _jumps(self.seen)[:, 0]

    @property
    def middle(self) -> Array:
        """The middle of each segment, shape (E, 2)."""
        return self.ends.mean(axis=1)


def observe(plane: Plane, observable: Observable, values: Array) -> Array:
    """Return the watched quantity, such as the number of equilibria, at pairs of parameter values of shape
    (..., 2).
    """
    return observable(landscapes_of(plane.family, values.reshape(-1, 2))).reshape(*values.shape[:-1], -1)


def grid_edges(plane: Plane, seen: Array) -> Segments:
    """Return the segments between all neighbouring points of the grid.

    `seen` holds the observable at each point.
    """
    node = np.arange(plane.points**2).reshape(plane.points, -1)
    pairs = np.column_stack(
        [np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]]
    )
    return Segments(plane.grid[pairs], seen[pairs])


def subdivided(plane: Plane, observable: Observable, segments: Segments, largest: float) -> Segments:
    """Return the segments, each halved until the watched quantity changes by at most `largest` along it, or
    it is tiny.
    """
    done = []
    while True:
        long = (np.abs(segments.ends[:, 1] - segments.ends[:, 0]) > 0.1 * plane.tolerance).any(axis=1)
        rough = long & (segments.jump > largest)
        done.append(take(segments, ~rough))
        if not rough.any():
            return concatenate(done)
        segments = take(segments, rough)
        seen = observe(plane, observable, segments.middle)
        middles = Segments(*(np.stack([each, each], axis=1) for each in (segments.middle, seen)))
        segments = concatenate([_between(segments, middles, 0), _between(middles, segments, 1)])


def narrowed(plane: Plane, observable: Observable, segments: Segments) -> Segments:
    """Return each segment cut down to a bracket around the largest jump of the watched quantity.

    A segment that proves smooth is left as soon as that shows. Right at a jump the observable may have
    no value. A bracket spans such a gap if it is within the tolerance, and otherwise shows no jump.
    """
    ends, seen = segments.ends.copy(), segments.seen.copy()
    across_gap = np.zeros(len(ends), dtype=bool)
    while True:
        lengths = (np.abs(ends[:, 1] - ends[:, 0]) / plane.tolerance).max(axis=1)
        rows = np.flatnonzero((lengths > PLANE_BRACKET) & (_jumps(seen)[:, 0] > LEAST_JUMP) & ~across_gap)
        if not rows.size:
            too_wide = across_gap & (lengths > 1)
            seen[too_wide, 1] = seen[too_wide, 0]
            return Segments(ends, seen)
        parts = 2 if rows.size > 40 else 8  # few points cost no less than a hundred
        along = np.linspace(ends[rows, 0], ends[rows, 1], parts + 1, axis=1)
        found = np.hstack([seen[rows, :1], observe(plane, observable, along[:, 1:-1]), seen[rows, 1:]])
        # A point with no value takes that of the last point before it that has one.
        valued = np.maximum.accumulate(np.isfinite(found).all(axis=2) * np.arange(parts + 1), axis=1)
        each = np.arange(rows.size)
        step = _jumps(found[each[:, None], valued]).argmax(axis=1)
        bracket = np.column_stack([valued[each, step], step + 1])
        ends[rows], seen[rows] = along[each[:, None], bracket], found[each[:, None], bracket]
        across_gap[rows] = (bracket == [0, parts]).all(axis=1)


def all_steps(plane: Plane, observable: Observable, segments: Segments) -> Segments:
    """Return a short bracket around every change of a watched count, such as that of the equilibria, along
    the segments.
    """
    steps = [take(segments, slice(0))]
    while len((segments := take(segments, segments.jump > 0)).ends):
        step = narrowed(plane, observable, segments)
        steps.append(step)
        segments = concatenate([_between(segments, step, 0), _between(step, segments, 1)])
    return concatenate(steps)


def _jumps(seen: Array) -> Array:
    """Return the largest change between successive values along axis 1; 0 where a value is missing."""
    return np.nan_to_num(np.abs(np.diff(seen, axis=1)).max(axis=2))


def _between(first: Segments, second: Segments, end: int) -> Segments:
    """Return the segments that join one `end` (0 or 1) of each of `first` to the same end of each of
    `second`.
    """
    ends = np.stack([first.ends[:, end], second.ends[:, end]], axis=1)
    return Segments(ends, np.stack([first.seen[:, end], second.seen[:, end]], axis=1))
