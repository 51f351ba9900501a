"""A branch of steady states through AUTO, whose events are checked against the direct engine's."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.motion_constants import FIRST_STEP, steady_constants
from tmib_cont.auto07p.motion_model import MARGIN
from tmib_cont.auto07p.session import AutoSession, Curve
from tmib_cont.common.progress import progress
from tmib_cont.continuation.auto_runner import AutoFiles, AutoRunner, placed_by_auto
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.branch import Branch, Node
from tmib_cont.continuation.oscillations.motion import steady_state_at
from tmib_cont.continuation.oscillations.problems import RUN_UP, approach_from, model_of, start_at
from tmib_cont.continuation.oscillations.stability_changes import find_crossings
from tmib_cont.small_signal.stability import NEUTRAL

ENGINES_AGREE = 1e-5  # of the range: how well the engines must agree
OVERSHOOT = 1e-3  # of the range: the room that AUTO gets to pass a fold or a limit, and so to place it
KINDS = {"HB": EventKind.HOPF, "LP": EventKind.FOLD, "BP": EventKind.BRANCH_POINT}
ON_LIMIT = 1e-5  # a limiter with a smaller margin is at its limit, where AUTO stops


@dataclass(frozen=True)
class Stretch:
    """The part of a branch that one AUTO model serves, and the node from which the model starts."""

    nodes: list[Node]
    start: Node

    @classmethod
    def of(cls, branch: Branch) -> "Stretch | None":
        """Return the longest part of the branch along which no limiter changes the equations, or None if that
        is a single point.

        The equations change where a time constant or all damping is zero, which happens at the end of a
        range.
        """
        noses = [
            end.node for end in branch.ends if end.kind not in (EventKind.FOLD, EventKind.LIMIT)
        ]  # nothing is smooth there
        smooth = (node for node in branch.nodes if not any(node is each for each in noses))
        alike = [list(each) for _, each in groupby(smooth, lambda node: node.point.moving.tobytes())]
        if len(nodes := max(alike, key=len, default=[])) < 2:
            return None
        inner = [node for node in nodes if not any(node is end.node for end in branch.ends)] or nodes
        return cls(nodes, min(inner, key=lambda node: abs(node.value - branch.anchor.value)))

    @property
    def axis(self) -> Axis:
        """The stretch's range, as AUTO's first parameter."""
        return Axis(0, self.nodes[0].value, self.nodes[-1].value)

    def reach(self, ends: list[Event[Node]]) -> Axis:
        """Return the parameter's range over this part of the branch.

        It is widened a little where one of the events `ends` closes it, so that AUTO can place that event.
        """
        own, closing = self.axis, [end.node.value for end in ends]
        low, high = (OVERSHOOT * own.width * (each in closing) for each in (own.low, own.high))
        return Axis(0, own.low - low, own.high + high)


def is_undamped(node: Node) -> bool:
    """Return whether the system has no damping at all. AUTO would then take every mode for a Hopf point."""
    return bool(abs(node.spectrum.real.sum()) <= NEUTRAL)


def through_auto(
    session: AutoSession,
    family: Family,
    branch: Branch,
    events: list[Event[Node]],
    width: float,
    files: AutoFiles | None,
) -> tuple[list[Event[Node]], AutoRunner | None]:
    """Return the events, at AUTO's values wherever it agrees, together with any Hopf point that only AUTO
    found.

    Also returns the runner, from which orbits can be followed. There is none if the branch is too short for
    AUTO.
    """
    if (stretch := Stretch.of(branch)) is None:
        return events, None
    start, axis = stretch.start, stretch.reach(branch.ends)
    model = model_of(family, start.point, [start.value], [stretch.axis])
    runner, curves = AutoRunner(session, model, [stretch.axis], files), []
    undamped = is_undamped(start)
    for room in progress([x for x in (axis.low - start.value, axis.high - start.value) if x], "AUTO"):
        constants = steady_constants(model, axis, float(np.copysign(FIRST_STEP, room)))
        constants |= {"IPS": 0, "ISP": 0} if undamped else {}
        # A watched run has the time limit for each point, and not for all of them.
        curves.append(runner.run(constants, "modes", watch=lambda _: None))
    special = [each for curve in curves for each in _special(curve)]

    def values_of(event: Event[Node], points: list[tuple[EventKind, float]]) -> list[float]:
        """Return the values of those of AUTO's special `points` that agree with the event."""
        return [
            x for kind, x in points if kind == event.kind and abs(x - event.value) < ENGINES_AGREE * width
        ]

    def short_run(event: Event[Node]) -> list[float]:
        """Return AUTO's values for a Hopf point, from a run that starts right beside it."""
        approach = event.kind == EventKind.HOPF and not undamped and approach_to(runner, family, event)
        return values_of(event, _special(runner.run(approach))) if approach else []

    for kind, value in special:
        if kind == EventKind.HOPF and not any(values_of(each, [(kind, value)]) for each in events):
            events = events + _looked_for(family, stretch, value, width, events)
    events = [placed_by_auto(each, values_of(each, special), partial(short_run, each)) for each in events]
    return sorted(events, key=lambda event: event.value), runner


def approach_to(runner: AutoRunner, family: Family, hopf: Event[Node]) -> dict[str, Any] | None:
    """Return the constants of a short run to a Hopf point, from the side with more room; None if none can
    start.
    """
    (axis,) = runner.axes
    direction = 1.0 if hopf.value > (axis.low + axis.high) / 2 else -1.0
    before = [hopf.value - direction * RUN_UP * axis.width]
    point = steady_state_at(family, before, hopf.node.point) if axis.low < hopf.value < axis.high else None
    return approach_from(runner.model, axis, start_at(point, before), direction) if point else None


def _special(curve: Curve) -> list[tuple[EventKind, float]]:
    """Return the kind and the value of each special point on one of AUTO's curves."""
    stopped = (curve.kinds == "UZ") & (np.abs(curve.parameters[:, MARGIN - 1]) < ON_LIMIT)
    kinds = [
        EventKind.LIMIT if stop else KINDS.get(kind) for kind, stop in zip(curve.kinds, stopped, strict=True)
    ]
    return [(kind, value) for kind, value in zip(kinds, curve.parameters[:, 0].tolist(), strict=True) if kind]


def _looked_for(
    family: Family, stretch: Stretch, value: float, width: float, known: list[Event[Node]]
) -> list[Event[Node]]:
    """Return the events not yet `known` that the eigenvalues show around `value`, where AUTO has a Hopf
    point.
    """
    near, axis = min(stretch.nodes, key=lambda node: abs(node.value - value)), stretch.axis
    sides = np.clip(value + ENGINES_AGREE * width * np.array([-1, 1]), axis.low, axis.high).tolist()
    nodes = [Node(x, point) for x in sides if (point := steady_state_at(family, [x], near.point))]
    found = find_crossings(family, nodes, width)[1]
    return [x for x in found if all(abs(x.value - each.value) > ENGINES_AGREE * width for each in known)]
