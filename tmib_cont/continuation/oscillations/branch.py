"""Natural continuation of the steady state in one parameter, until it is lost or a limiter switches."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmib_cont.common.errors import abridged
from tmib_cont.common.progress import progress
from tmib_cont.continuation.events import NO_POWER_FLOW_DETAIL, Event, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.motion import steady_state_at, systems_at
from tmib_cont.numerics.batches import Array, torus_distance
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.small_signal.participation import Modes, modes_of, spectrum
from tmib_cont.small_signal.stability import NEUTRAL
from tmib_cont.small_signal.steady_state import SteadyState, limiter_names, steady_state

EVENT_BRACKET = 1e-8  # of the range: how closely an event is placed
LONGEST_STEADY_MOVE = 0.2  # rad in one step; a point further away may be on another branch
SHORT_STEP_BRACKETS = 100  # a step of fewer brackets than this may pass a singular point
PASSED = 2e-8  # p.u.: a pre-fault point this far beyond a limit has passed it; a power flow errs by less
CLOSING_MARGIN = 1e-4  # a limiter with a smaller margin, at the end of a branch, is about to switch
# Brackets: a fold's eigenvalue grows as the root of the distance, so a hundredfold over this span.
FOLD_SPAN = 1e4
FOLD_GROWTH = 3.0  # the determinant must fall by this factor over that span for the end to count as a fold
MOST_NAMED_LIMITERS = 4


@dataclass(frozen=True)
class Node:
    """The steady state at one value of the parameter. Its eigenvalues are computed when first needed."""

    value: float
    point: SteadyState

    @cached_property
    def spectrum(self) -> Array:
        """All the eigenvalues, in 1/s, by falling real part."""
        return spectrum(self.point)

    @cached_property
    def modes(self) -> Modes:
        """The modes, with their shapes and each machine's participation."""
        modes, self.__dict__["spectrum"] = modes_of(self.point)  # one decomposition serves both
        return modes

    @property
    def n_unstable(self) -> int:
        """The number of eigenvalues with a positive real part."""
        return int((self.spectrum.real > NEUTRAL).sum())


@dataclass(frozen=True)
class Branch:
    """The steady state, followed over a range of one parameter."""

    samples: list[Node]  # the nodes at the values that were asked for
    nodes: list[Node]  # all nodes, ascending: the samples, the ends, and any that short steps added
    anchor: Node  # the node at which the continuation began
    ends: list[Event[Node]]  # the events at which the branch stops short of the range's ends


def switched(point: SteadyState, anchor: SteadyState) -> Array:
    """Return a mask of the limiters that act differently at `point` than at `anchor`, where the branch was
    started.

    A limit that had to be moved to admit the pre-fault point counts as reached.
    """
    passed = (point.excess > anchor.excess + PASSED) & ~anchor.moved
    return ((point.margins < 0) != (anchor.margins < 0)) | passed


def follows(point: SteadyState, last: SteadyState, short: bool = False) -> bool:
    """Return whether `point` is one step on from `last`, and not round a fold or on another branch.

    Only a `short` step may pass a singular point, which is then a branch point.
    """
    if np.array_equal(point.state, point.system.start[0]):
        return True  # the power flow gives it, and there is no other to mistake for it
    angles = point.system.layout.angles
    close = not len(angles) or torus_distance(point.state[angles], last.state[angles]) < LONGEST_STEADY_MOVE
    return bool(close and (short or point.orientation * last.orientation >= 0))


def follow(family: Family, values: Array) -> Branch | None:
    """Follow the steady state over the ascending `values`, in both directions from the case's own value.

    If that value has no steady state, the nearest one that has is the start. The result is None if no value
    has one.
    """
    own = float(np.clip(np.nan_to_num(family.own[0], nan=values[0]), values[0], values[-1]))
    systems = dict(zip([*values.tolist(), own], systems_at(family, np.r_[values, own][:, None]), strict=True))
    tried = (
        Node(x, at) for x in sorted(systems, key=lambda x: abs(x - own)) if (at := steady_state(systems[x]))
    )
    if (anchor := next(tried, None)) is None:
        return None
    nodes = [anchor]
    ends: list[Event[Node]] = []
    for side in (values[values < anchor.value][::-1], values[values > anchor.value]):
        walked, end = _walk(family, anchor, side.tolist(), systems, EVENT_BRACKET * np.ptp(values))
        nodes, ends = nodes + walked, ends + ([end] if end else [])
    nodes.sort(key=lambda node: node.value)
    return Branch([node for node in nodes if node.value in values], nodes, anchor, ends)


def _walk(
    family: Family, anchor: Node, targets: Sequence[float], known: dict[float, DetailedSystem], bracket: float
) -> tuple[list[Node], Event[Node] | None]:
    """Step from the anchor through the `targets`, halving the step wherever it fails.

    Returns the nodes that were reached, and the event that ended the branch, if any. `known` holds the
    systems that are already built, by value.
    """
    nodes = [anchor]
    for target in progress(targets, "Steady states"):
        step, barred = target - nodes[-1].value, False
        while (last := nodes[-1]).value != target:
            value = target if abs(step) >= abs(target - last.value) else last.value + step
            system = known.get(value) or systems_at(family, np.array([[value]]))[0]
            point = steady_state(system, last.point)
            short = abs(value - last.value) < SHORT_STEP_BRACKETS * bracket
            if point and follows(point, last.point, short) and not switched(point, anchor.point).any():
                nodes.append(Node(value, point))
                step, barred = step / 2 if barred else step * 2, False
            elif abs(value - last.value) > max(bracket, 8 * np.spacing(abs(value))):
                step, barred = (value - last.value) / 2, True
            else:
                end = _end(family, nodes, value, system, point)
                return _thinned(nodes[1:], targets, bracket), end
    return nodes[1:], None


def _thinned(nodes: list[Node], targets: Sequence[float], bracket: float) -> list[Node]:
    """Return the branch's steady states without most of those that only closed in on its end.

    That saves computing their eigenvalues.
    """
    kept: list[Node] = []
    for node in nodes[::-1]:
        behind = abs(kept[-1].value - kept[0].value) if kept else 0.0
        if not kept or node.value in targets or abs(node.value - kept[0].value) > 4 * behind + 1e4 * bracket:
            kept.append(node)
    return kept


def _end(
    family: Family, nodes: list[Node], value: float, system: DetailedSystem, point: SteadyState | None
) -> Event[Node]:
    """Return the event that explains why the branch cannot step from the last of its `nodes` to `value`.

    The `nodes` begin at the anchor. `system` and `point` are the equations and the steady state, if any, at
    `value`.
    """
    anchor, last = nodes[0].point, nodes[-1]

    def event(kind: EventKind, detail: str) -> Event[Node]:
        return Event(
            kind, (last.value + value) / 2, (min(last.value, value), max(last.value, value)), last, detail
        )

    if not system.solved[0]:
        return event(EventKind.NO_POWER_FLOW, NO_POWER_FLOW_DETAIL)
    # Beyond a limit there may be no steady state at all, and then only the margin tells.
    closing = (np.abs(last.point.margins) < CLOSING_MARGIN) & (np.abs(anchor.margins) > CLOSING_MARGIN)
    changed = switched(point, anchor) if point and switched(point, anchor).any() else closing
    if changed.any():
        names, acting = np.array(limiter_names(system)), anchor.margins < 0
        parts = [
            f"{abridged(names[which].tolist(), MOST_NAMED_LIMITERS)} {verb}"
            for verb, which in (("reached", changed & ~acting), ("left", changed & acting))
            if which.any()
        ]
        return event(EventKind.LIMIT, "; ".join(parts))
    earlier = steady_state_at(family, [last.value - FOLD_SPAN * (value - last.value)], last.point)
    if earlier and _determinant_falls(spectrum(earlier), last.spectrum):
        return event(EventKind.FOLD, "there is no steady state beyond")
    return event(EventKind.SEP_LOST, "the steady state jumps, or cannot be followed beyond")


def _determinant_falls(earlier: Array, later: Array) -> bool:
    """Return whether the product of the eigenvalues falls from `earlier` to `later` as it does towards a
    fold.
    """
    sizes = [np.log(np.abs(each[each != 0])).sum() for each in (earlier, later)]
    return bool(sizes[0] - sizes[1] > np.log(FOLD_GROWTH))
