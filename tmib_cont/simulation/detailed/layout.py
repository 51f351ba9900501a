"""Where each machine's states and coefficients lie in a system's arrays."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.unit import ANGLE, CURRENT, SPEED, Pair, UnitEquations, unit_equations
from tmib_cont.numerics.batches import Array

Models = tuple[tuple[str, ...], ...]  # for each finite machine: its own model, then its controls


class Terminal(NamedTuple):
    """One terminal of each device in a group: what they put in there, and the symbols for
    what they get back.
    """

    input: Pair
    output: Pair
    places: Array  # (devices,): among the network's terminals


@dataclass(frozen=True)
class Group:
    """The machines that have the same models. Each table holds columns, with one row for each machine."""

    models: tuple[str, ...]
    equations: UnitEquations
    machines: Array
    states: Array
    coefficients: Array
    limiters: Array
    terminals: tuple[Terminal, ...]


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

    @property
    def speeds(self) -> Array:
        return self.states[:-1] + SPEED

    @property
    def device_of_state(self) -> Array:
        return np.repeat(np.arange(len(self.states) - 1), np.diff(self.states))

    @cached_property
    def model_of_state(self) -> Array:
        """The name of the model that each state belongs to."""
        names = np.empty(self.states[-1], dtype=object)
        for group in self.groups:
            names[group.states] = [state.label.partition("_")[0] for state in group.equations.states]
        return names


@cache
def layout_of(models: Models) -> Layout:
    parts = ("states", "coefficients", "limiters")
    starts = [np.cumsum([0, *(len(getattr(unit_equations(x), part)) for x in models)]) for part in parts]
    groups = []
    for kind in dict.fromkeys(models):
        machines = np.flatnonzero([each == kind for each in models])
        sizes = (len(getattr(unit_equations(kind), part)) for part in parts)
        tables = (first[machines, None] + np.arange(size) for first, size in zip(starts, sizes, strict=True))
        equations = unit_equations(kind)
        assert equations.emf is not None
        states, coefficients, limiters = tables
        terminals = (Terminal(equations.emf, CURRENT, machines),)
        groups.append(Group(kind, equations, machines, states, coefficients, limiters, terminals))
    return Layout(tuple(groups), *starts)
