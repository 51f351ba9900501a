"""A rectangle of two parameters with a grid on it, and the curves that are found in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.common.arguments import DIRECT, Range
from tmib_cont.continuation.events import EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.numerics.batches import Array

CHORD_TOLERANCE = 1e-3  # in each parameter, or this part of a range shorter than 1


@dataclass(frozen=True)
class Plane:
    """A family in two parameters, each between its `low` and its `high` value."""

    family: Family
    low: Array
    high: Array
    points: int  # the number of the grid's points along each axis

    @classmethod
    def over(cls, family: Family, spans: Sequence[Range], points: int) -> Self:
        """Return the plane over a range for each of the family's two parameters."""
        low, high = np.array([(span.low, span.high) for span in spans], dtype=float).T
        return cls(family, low, high, points)

    @property
    def axes(self) -> list[Axis]:
        """The two ranges as AUTO's first and second parameters."""
        return [Axis(k, float(self.low[k]), float(self.high[k])) for k in range(2)]

    @property
    def tolerance(self) -> Array:
        """How far a drawn curve may stray from the true one, in each parameter."""
        return CHORD_TOLERANCE * np.minimum(1.0, self.high - self.low)

    @property
    def cell(self) -> Array:
        """The size of one cell of the grid, in each parameter."""
        return (self.high - self.low) / (self.points - 1)

    @property
    def grid(self) -> Array:
        """The grid's points, shape (points², 2). The second parameter runs fastest."""
        axes = np.linspace(self.low, self.high, self.points).T
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)


@dataclass(frozen=True)
class PlaneCurve:
    """A curve of a fold map, along which one kind of event happens."""

    kind: EventKind
    values: Array  # (points, 2), in order along the curve
    delta: Array  # (points, n): the free angles of the equilibrium that takes part
    cusp: Array  # (points,): whether each point is a cusp
    source: str = DIRECT  # the engine that placed the curve
    detail: str = ""


def distance_to_chords(points: Array, corners: Array) -> Array:
    """Return the distance to each chord between successive `corners`, from one point or from a point for
    each.
    """
    chords, offsets = np.diff(corners, axis=0), points - corners[:-1]
    part = ((offsets * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)).clip(0, 1)
    return np.linalg.norm(offsets - part[:, None] * chords, axis=1)
