"""Where each device's states, coefficients and terminals lie in a system's arrays."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.devices import device_equations
from tmib_cont.dynamic_models.unit import ANGLE, CURRENT, SPEED, VOLTAGE, Pair, UnitEquations
from tmib_cont.numerics.batches import Array

# For each device: its own model, then its controls. The devices that can slip come first.
Models = tuple[tuple[str, ...], ...]


class Terminal(NamedTuple):
    """One terminal of each device in a group."""

    input: Pair  # what the devices put in: an EMF, or a current
    output: Pair  # the symbols for what they get back: CURRENT, or VOLTAGE
    places: Array  # (devices,): among the network's terminals


@dataclass(frozen=True)
class Group:
    """The devices that have the same models. Each table holds columns, with one row for each device."""

    models: tuple[str, ...]
    equations: UnitEquations
    devices: Array
    states: Array
    coefficients: Array
    limiters: Array
    terminals: tuple[Terminal, ...]  # that of an EMF comes first


@dataclass(frozen=True)
class Layout:
    """Each of the first arrays gives where every device's part starts, and then the total."""

    groups: tuple[Group, ...]
    states: Array
    coefficients: Array
    limiters: Array
    terminals: Array
    swinging: int  # how many devices can slip

    @property
    def angles(self) -> Array:
        """The states that are the angles of the devices which can slip."""
        return self.states[: self.swinging] + ANGLE

    @property
    def speeds(self) -> Array:
        return self.states[: self.swinging] + SPEED

    @property
    def sources(self) -> Array:
        """The terminals of those devices' EMFs."""
        return self.terminals[: self.swinging]

    @cached_property
    def injections(self) -> Array:
        """The terminals at which a current is fed in, in ascending order."""
        places = [each.places for group in self.groups for each in group.terminals if each.output is VOLTAGE]
        return np.sort(np.concatenate([np.zeros(0, dtype=int), *places]))

    @cached_property
    def other_angles(self) -> Array:
        """The states besides `angles` that turn with the network's phasors."""
        turning = np.concatenate(
            [group.states[:, list(group.equations.turning)].ravel() for group in self.groups]
        )
        return np.setdiff1d(turning, self.angles)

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


def _ports(equations: UnitEquations) -> list[tuple[Pair, Pair]]:
    pairs = (equations.emf, CURRENT), (equations.injection, VOLTAGE)
    return [(given, taken) for given, taken in pairs if given is not None]


@cache
def layout_of(models: Models) -> Layout:
    every = list(map(device_equations, models))
    sizes = np.array([[len(x.states), len(x.coefficients), len(x.limiters), len(_ports(x))] for x in every])
    starts, groups = np.vstack([np.zeros(4, dtype=int), sizes.cumsum(axis=0)]).T.copy(), []
    for kind in dict.fromkeys(models):
        devices, equations = np.flatnonzero([each == kind for each in models]), device_equations(kind)
        states, coefficients, limiters, places = (
            first[devices, None] + np.arange(size)
            for first, size in zip(starts, sizes[devices[0]], strict=True)
        )
        terminals = tuple(Terminal(*port, at) for port, at in zip(_ports(equations), places.T, strict=True))
        groups.append(Group(kind, equations, devices, states, coefficients, limiters, terminals))
    return Layout(
        tuple(groups), starts[0], starts[1], starts[2], starts[3], sum(each.can_slip for each in every)
    )
