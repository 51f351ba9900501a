"""A rectangle of two parameters, and finding where something jumps along segments in it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmib_cont.common.arguments import DIRECT
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.continuation.equilibria.family import landscapes
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.case import Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import Parameter
from tmib_cont.numerics.batches import Array, concatenate, take

CHORD_TOLERANCE = 1e-3  # in each parameter, or this part of a range shorter than 1
BRACKET = 1e-4  # as a part of that tolerance
SMALLEST_JUMP = 0.01

Observable = Callable[[Landscape], Array]  # to shape (K, m), with NaN where it has no meaning


@dataclass(frozen=True)
class Segments:
    ends: Array  # (E, 2, 2): both ends, both parameters
    seen: Array  # (E, 2, m): the observable at each end

    @property
    def jump(self) -> Array:
        return _jumps(self.seen)[:, 0]

    @property
    def middle(self) -> Array:
        return self.ends.mean(axis=1)


@dataclass(frozen=True)
class PlaneCurve:
    kind: str  # fold, sep_lost, no_power_flow or uep_switch
    values: Array  # (points, 2), in order
    delta: Array  # (points, n)
    cusp: Array  # (points,)
    source: str = DIRECT  # what placed it
    detail: str = ""


@dataclass(frozen=True)
class Plane:
    case: Case
    parameters: tuple[Parameter, ...]
    low: Array
    high: Array
    points: int  # along each axis of the grid
    analysis: Analysis = PAPERS_ANALYSIS

    @cached_property
    def free_angles(self) -> int:
        return nodes_of(self.case).free_angles

    @property
    def tolerance(self) -> Array:
        return CHORD_TOLERANCE * np.minimum(1.0, self.high - self.low)

    @property
    def cell(self) -> Array:
        return (self.high - self.low) / (self.points - 1)

    @property
    def grid(self) -> Array:
        """The grid's points, shape (points², 2); the second parameter runs fastest."""
        axes = np.linspace(self.low, self.high, self.points).T
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)

    def at(self, values: Array) -> Landscape:
        return landscapes(self.case, self.parameters, values, self.analysis)

    def observe(self, observable: Observable, values: Array) -> Array:
        """The observable at values of any shape (..., 2)."""
        return observable(self.at(values.reshape(-1, 2))).reshape(*values.shape[:-1], -1)

    def edges(self, seen: Array) -> Segments:
        """The segments between all neighbours of the grid, given the observable there."""
        node = np.arange(self.points**2).reshape(self.points, -1)
        pairs = np.column_stack(
            [np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]]
        )
        return Segments(self.grid[pairs], seen[pairs])

    def subdivided(self, observable: Observable, segments: Segments, largest: float) -> Segments:
        """The segments, halved until the observable changes by `largest` at most on each, or it is tiny."""
        done = []
        while True:
            long = (np.abs(segments.ends[:, 1] - segments.ends[:, 0]) > 0.1 * self.tolerance).any(axis=1)
            rough = long & (segments.jump > largest)
            done.append(take(segments, ~rough))
            if not rough.any():
                return concatenate(done)
            segments = take(segments, rough)
            seen = self.observe(observable, segments.middle)
            middles = Segments(*(np.stack([each, each], axis=1) for each in (segments.middle, seen)))
            segments = concatenate([_between(segments, middles, 0), _between(middles, segments, 1)])

    def narrowed(self, observable: Observable, segments: Segments) -> Segments:
        """Each segment cut down to a bracket around the observable's largest jump.

        A segment that proves smooth is left as soon as that shows. Right at a jump the observable may have
        no value. A bracket spans such a gap if it is within the tolerance, and otherwise shows no jump.
        """
        ends, seen = segments.ends.copy(), segments.seen.copy()
        across_gap = np.zeros(len(ends), dtype=bool)
        while True:
            lengths = (np.abs(ends[:, 1] - ends[:, 0]) / self.tolerance).max(axis=1)
            rows = np.flatnonzero((lengths > BRACKET) & (_jumps(seen)[:, 0] > SMALLEST_JUMP) & ~across_gap)
            if not rows.size:
                seen[across_gap & (lengths > 1)] = np.nan
                return Segments(ends, seen)
            parts = 2 if rows.size > 40 else 8  # few points cost no less than a hundred
            along = np.linspace(ends[rows, 0], ends[rows, 1], parts + 1, axis=1)
            found = np.hstack([seen[rows, :1], self.observe(observable, along[:, 1:-1]), seen[rows, 1:]])
            # A point with no value takes that of the last point before it that has one.
            valued = np.maximum.accumulate(np.isfinite(found).all(axis=2) * np.arange(parts + 1), axis=1)
            each = np.arange(rows.size)
            step = _jumps(found[each[:, None], valued]).argmax(axis=1)
            bracket = np.column_stack([valued[each, step], step + 1])
            ends[rows], seen[rows] = along[each[:, None], bracket], found[each[:, None], bracket]
            across_gap[rows] = (bracket == [0, parts]).all(axis=1)

    def all_steps(self, observable: Observable, segments: Segments) -> Segments:
        """Brackets that account for all of each segment's change, for an observable of whole numbers."""
        steps = [take(segments, slice(0))]
        while len((segments := take(segments, segments.jump > 0)).ends):
            step = self.narrowed(observable, segments)
            steps.append(step)
            segments = concatenate([_between(segments, step, 0), _between(step, segments, 1)])
        return concatenate(steps)


def _jumps(seen: Array) -> Array:
    return np.nan_to_num(np.abs(np.diff(seen, axis=1)).max(axis=2))


def _between(first: Segments, second: Segments, end: int) -> Segments:
    ends = np.stack([first.ends[:, end], second.ends[:, end]], axis=1)
    return Segments(ends, np.stack([first.seen[:, end], second.seen[:, end]], axis=1))


def distance_to_chords(points: Array, corners: Array) -> Array:
    """The distances from a point, or one for each chord, to the chords between successive corners."""
    chords, offsets = np.diff(corners, axis=0), points - corners[:-1]
    part = ((offsets * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - part[:, None] * chords, axis=1)
