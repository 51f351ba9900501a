"""A branch through AUTO: its Hopf points, fold and limits, held against the direct engine's."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.motion_constants import FIRST_STEP, steady_constants
from tmib_cont.auto07p.motion_model import MARGIN
from tmib_cont.auto07p.session import AutoSession, Curve
from tmib_cont.common.arguments import AUTO
from tmib_cont.common.progress import progress
from tmib_cont.continuation.oscillations.branch import BRANCH_POINT, FOLD, HOPF, LIMIT, Branch, Event, Node
from tmib_cont.continuation.oscillations.crossings import find_crossings
from tmib_cont.continuation.oscillations.family import Family
from tmib_cont.continuation.oscillations.runs import RUN_UP, Runs, model_of, start_at
from tmib_cont.small_signal.participation import NEUTRAL

AGREEMENT = 1e-5  # of the range: how well the engines must agree
OVERSHOOT = 1e-3  # of the range: the room that AUTO gets to pass a fold or a limit, and so to place it
KINDS = {"HB": HOPF, "LP": FOLD, "BP": BRANCH_POINT}
ON_LIMIT = 1e-5  # a margin at which AUTO has stopped


@dataclass(frozen=True)
class Stretch:
    """The part of a branch that one model serves, and the node that it is made at."""

    nodes: list[Node]
    start: Node

    @classmethod
    def of(cls, branch: Branch) -> "Stretch | None":
        """The equations change where a time constant or all damping is zero, which is at a range's end."""
        noses = [end.node for end in branch.ends if end.kind not in (FOLD, LIMIT)]  # nothing is smooth there
        smooth = (node for node in branch.nodes if not any(node is each for each in noses))
        alike = [list(each) for _, each in groupby(smooth, lambda node: node.point.moving.tobytes())]
        if len(nodes := max(alike, key=len, default=[])) < 2:
            return None
        inner = [node for node in nodes if not any(node is end.node for end in branch.ends)] or nodes
        return cls(nodes, min(inner, key=lambda node: abs(node.value - branch.anchor.value)))

    @property
    def axis(self) -> Axis:
        return Axis(0, self.nodes[0].value, self.nodes[-1].value)

    def reach(self, ends: list[Event]) -> Axis:
        """The axis, and a little more where a fold or a limit ends it."""
        own, closing = self.axis, [end.node.value for end in ends]
        low, high = (OVERSHOOT * own.width * (each in closing) for each in (own.low, own.high))
        return Axis(0, own.low - low, own.high + high)


def is_undamped(node: Node) -> bool:
    """Whether no motion dies away. AUTO would then take every mode for a Hopf point."""
    return bool(abs(node.spectrum.real.sum()) <= NEUTRAL)


def through_auto(
    session: AutoSession, family: Family, branch: Branch, events: list[Event], width: float, keeps_files: bool
) -> tuple[list[Event], Runs | None]:
    """The events at AUTO's values wherever it agrees, with any that only it found; and its runs."""
    if (stretch := Stretch.of(branch)) is None:
        return events, None
    start, axis = stretch.start, stretch.reach(branch.ends)
    model = model_of(family, start.point, [start.value], [stretch.axis])
    runs, curves = Runs(session, model, [stretch.axis], keeps_files), []
    undamped = is_undamped(start)
    for room in progress([x for x in (axis.low - start.value, axis.high - start.value) if x], "AUTO"):
        constants = steady_constants(model, axis, float(np.copysign(FIRST_STEP, room)))
        curves.append(runs.steady(constants | ({"IPS": 0, "ISP": 0} if undamped else {})))
    special = [each for curve in curves for each in _special(curve)]

    def placed(event: Event, among: list[tuple[str, float]]) -> Event:
        near = [x for kind, x in among if kind == event.kind and abs(x - event.value) < AGREEMENT * width]
        if not near:
            return event
        value = min(near, key=lambda x: abs(x - event.value))
        return replace(event, value=value, accuracy=abs(value - event.value) + event.accuracy, source=AUTO)

    for kind, value in special:
        if kind == HOPF and not any(placed(each, [(kind, value)]) is not each for each in events):
            events = events + _looked_for(family, stretch, value, width, events)
    events = [placed(each, special) for each in events]
    for k, event in enumerate(events):
        missed = event.kind == HOPF and event.source != AUTO and not undamped
        if missed and (approach := approach_to(runs, family, event)):
            events[k] = placed(event, _special(session.run(model, approach)[0]))
    return sorted(events, key=lambda event: event.value), runs


def approach_to(runs: Runs, family: Family, hopf: Event) -> dict[str, Any] | None:
    """The constants of a short run to a Hopf point, from whichever side has more room."""
    (axis,) = runs.axes
    direction = 1.0 if hopf.value > (axis.low + axis.high) / 2 else -1.0
    before = [hopf.value - direction * RUN_UP * axis.width]
    point = family.at(before, hopf.node.point) if axis.low < hopf.value < axis.high else None
    return runs.approach(axis, start_at(point, before), direction) if point else None


def _special(curve: Curve) -> list[tuple[str, float]]:
    stopped = (curve.kinds == "UZ") & (np.abs(curve.parameters[:, MARGIN - 1]) < ON_LIMIT)
    kinds = [LIMIT if stop else KINDS.get(kind) for kind, stop in zip(curve.kinds, stopped, strict=True)]
    return [(kind, value) for kind, value in zip(kinds, curve.parameters[:, 0].tolist(), strict=True) if kind]


def _looked_for(
    family: Family, stretch: Stretch, value: float, width: float, known: list[Event]
) -> list[Event]:
    """The Hopf point that AUTO has at `value`, if the eigenvalues bear it out."""
    near, axis = min(stretch.nodes, key=lambda node: abs(node.value - value)), stretch.axis
    sides = np.clip(value + AGREEMENT * width * np.array([-1, 1]), axis.low, axis.high).tolist()
    nodes = [Node(x, point) for x in sides if (point := family.at([x], near.point))]
    found = find_crossings(family, nodes, width)[1]
    return [x for x in found if all(abs(x.value - each.value) > AGREEMENT * width for each in known)]
