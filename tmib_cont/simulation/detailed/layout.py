"""Where each machine's states and coefficients lie in a system's arrays."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tmib_cont.dynamic_models.unit import ANGLE, UnitEquations, unit_equations
from tmib_cont.numerics.batches import Array

Models = tuple[tuple[str, ...], ...]  # for each finite machine: its own model, then its controls


@dataclass(frozen=True)
class Group:
    """The machines that have the same models. Each table holds columns, with one row for each machine."""

    models: tuple[str, ...]
    equations: UnitEquations
    machines: Array
    states: Array
    coefficients: Array
    limiters: Array


@dataclass(frozen=True)
class Layout:
    """Machine after machine. Each array gives where every machine's part starts, and then the total."""

    groups: tuple[Group, ...]
    states: Array
    coefficients: Array
    limiters: Array

    @property
    def angles(self) -> Array:
        return self.states[:-1] + ANGLE


@cache
def layout_of(models: Models) -> Layout:
    parts = ("states", "coefficients", "limiters")
    starts = [np.cumsum([0, *(len(getattr(unit_equations(x), part)) for x in models)]) for part in parts]
    groups = []
    for kind in dict.fromkeys(models):
        machines = np.flatnonzero([each == kind for each in models])
        sizes = (len(getattr(unit_equations(kind), part)) for part in parts)
        tables = (first[machines, None] + np.arange(size) for first, size in zip(starts, sizes, strict=True))
        groups.append(Group(kind, unit_equations(kind), machines, *tables))
    return Layout(tuple(groups), *starts)


def columns_of(starts: Array, machines: list[int]) -> Array:
    """The columns that some machines have, by one of a layout's arrays."""
    return np.concatenate([np.arange(starts[k], starts[k + 1]) for k in machines])
