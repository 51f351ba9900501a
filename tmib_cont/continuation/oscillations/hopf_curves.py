"""Hopf points continued in two parameters, from wherever a grid of eigenvalues shows one."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.models import PERIOD
from tmib_cont.auto07p.motion_constants import FIRST_STEP, MOST_CURVE_POINTS, curve_constants
from tmib_cont.auto07p.session import AutoSession, Curve
from tmib_cont.common.progress import progress
from tmib_cont.common.statuses import Status
from tmib_cont.continuation.auto_runner import AutoFiles, AutoRunner
from tmib_cont.continuation.events import EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.branch import EVENT_BRACKET, Node, follows, switched
from tmib_cont.continuation.oscillations.cycles import counted
from tmib_cont.continuation.oscillations.motion import steady_state_at, systems_at
from tmib_cont.continuation.oscillations.problems import RUN_UP, approach_from, model_of, start_at
from tmib_cont.continuation.oscillations.stability_changes import crossing_events
from tmib_cont.continuation.oscillations.through_auto import is_undamped
from tmib_cont.continuation.plane import Plane, distance_to_chords
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.small_signal.participation import spectrum
from tmib_cont.small_signal.stability import NEUTRAL
from tmib_cont.small_signal.steady_state import SteadyState, steady_state

ON_AXIS = 1e-4  # 1/s: how far from the imaginary axis a point of AUTO's may have its mode
ON_CURVE = 0.01  # of the ranges and of the frequency: a Hopf point this near a curve lies on it
ON_RIM = 1e-3  # of a range: AUTO's stop at the rim can be this far beyond it
Place = tuple[int, int]


@dataclass(frozen=True)
class SteadyGrid:
    """The steady states on the grid of a grid."""

    values: Array  # (points, points, 2)
    status: Array  # (points, points): a `Status` as plain text
    nodes: dict[Place, Node]  # the places that have a steady state, with the anchor first

    @property
    def anchor(self) -> Node:
        """The node from which the others were reached."""
        return next(iter(self.nodes.values()))

    def nearest(self, values: Array) -> SteadyState:
        """Return the steady state on the grid that is nearest to these two values."""
        places = list(self.nodes)
        distance = (self.values[tuple(np.transpose(places))] - values) / np.ptp(self.values, axis=(0, 1))
        return self.nodes[places[np.abs(distance).sum(axis=1).argmin()]].point


@dataclass(frozen=True)
class HopfCurve:
    """A curve of Hopf points in a plane of two parameters."""

    values: Array  # (points, 2)
    omega: Array  # rad/s
    bounds_stability: Array  # whether every other mode is stable there


def survey_plane(plane: Plane) -> SteadyGrid | None:
    """Return the steady states on the plane's grid, or None if no point has one.

    They are followed outwards from the point nearest to the case's own values, as far as the limiters act as
    they do there.
    """
    family, side = plane.family, plane.points
    values = plane.grid.reshape(side, side, 2)
    systems = {(i, k): each for i in range(side) for k, each in enumerate(systems_at(family, values[i]))}
    distance = np.nan_to_num(np.abs(values - family.own) / [axis.width for axis in plane.axes]).sum(axis=2)
    tried = ((x, at) for x in sorted(systems, key=distance.__getitem__) if (at := steady_state(systems[x])))
    if (first := next(tried, None)) is None:
        return None
    solved = np.reshape([system.solved[0] for system in systems.values()], (side, side))
    status = np.where(solved, Status.NOT_REACHED.value, Status.NO_POWER_FLOW.value).astype(object)
    nodes, waiting, anchor = {first[0]: Node(0.0, first[1])}, deque([first[0]]), first[1]
    for _ in progress(range(side**2), "Steady states"):
        if not waiting:
            break
        i, k = here = waiting.popleft()
        status[here] = Status.OK.value
        for place in ((i + 1, k), (i - 1, k), (i, k + 1), (i, k - 1)):
            if place in systems and place not in nodes:
                point = steady_state(systems[place], nodes[here].point)
                if point and follows(point, nodes[here].point) and not switched(point, anchor).any():
                    nodes[place] = Node(0.0, point)
                    waiting.append(place)
    return SteadyGrid(values, status, nodes)


def follow_curves(
    session: AutoSession, plane: Plane, grid: SteadyGrid, files: AutoFiles | None
) -> tuple[list[HopfCurve], int]:
    """Return the Hopf curves through the grid's Hopf points, and the number of those points that AUTO could
    not follow.
    """
    family, axes = plane.family, plane.axes
    curves: list[HopfCurve] = []
    runner, missed, widths = None, 0, np.array([axis.width for axis in axes])
    # No series converges at the nose of the power flow, so the box is drawn in from it where it can be.
    solved = grid.values[grid.status != Status.NO_POWER_FLOW]
    axes = [
        Axis(k, float(each.min()), float(each.max())) if np.ptp(each) else axes[k]
        for k, each in enumerate(solved.T)
    ]
    for along, values, omega, near in list(_hopf_points(family, grid, axes)):
        if any(_passes(curve, values, omega, widths) for curve in curves):
            continue
        axis, before = axes[along], values.copy()
        direction = 1.0 if values[along] > (axis.low + axis.high) / 2 else -1.0
        before[along] -= direction * RUN_UP * axis.width
        halves = []
        if point := steady_state_at(family, before, near):
            runner = runner or AutoRunner(
                session, model_of(family, point, before.tolist(), axes), axes, files
            )
            if len(runner.model.states) == point.moving.sum():
                approach = approach_from(runner.model, axis, start_at(point, before.tolist()), direction)
                for step in (-FIRST_STEP, FIRST_STEP):
                    constants = curve_constants([axis, axes[1 - along]], len(runner.model.states), step)
                    with counted("Hopf curve", MOST_CURVE_POINTS) as watch:
                        half = runner.restart(approach, "HB", constants, diagram="hopf_curves", watch=watch)
                    halves.append(_checked(family, grid, half[0]) if half else np.empty((0, 4)))
                    if _closes(halves[-1][:, :2] / widths) is not None:
                        break
        rows = _joined(halves, widths)
        if len(rows) > 1:
            curves.append(HopfCurve(rows[:, :2], rows[:, 2], rows[:, 3] > 0))
        missed += len(rows) <= 1
    return curves, missed


def _hopf_points(
    family: Family, grid: SteadyGrid, axes: Sequence[Axis]
) -> Iterator[tuple[int, Array, float, SteadyState]]:
    """Return the Hopf points on the grid's edges, the innermost first.

    Each is given as the axis of its edge, its two values, its frequency in rad/s, and its steady state.
    """
    edges = [
        (along, (i, k), other)
        for (i, k), node in grid.nodes.items()
        for along, other in enumerate([(i + 1, k), (i, k + 1)])
        if other in grid.nodes and grid.nodes[other].n_unstable != node.n_unstable
    ]
    edges.sort(key=lambda edge: np.abs(np.array(edge[1]) - len(grid.values) / 2).max())
    for along, *ends in progress(edges, "Hopf points"):

        def moved(value: float, along: int = along, corner: Array = grid.values[ends[0]]) -> Array:
            return np.where(np.arange(2) == along, value, corner)

        def between(near: Node, value: float) -> Node:
            return Node(value, steady_state_at(family, moved(value), near.point) or near.point)

        left, right = (Node(grid.values[end][along], grid.nodes[end].point) for end in ends)
        for event in crossing_events(between, left, right, 100 * EVENT_BRACKET * axes[along].width):
            if event.kind == EventKind.HOPF and not is_undamped(event.node):
                yield along, moved(event.value), event.eigenvalue.imag, event.node.point


def _checked(family: Family, grid: SteadyGrid, curve: Curve) -> Array:
    """Return AUTO's curve, for as long as it stays in the plane and our own eigenvalues confirm its Hopf
    points.

    Each row holds the two values, the frequency in rad/s, and whether every other mode is stable.
    """
    rows, values, (low, high) = [], curve.parameters[:, :2], grid.values[[0, -1], [0, -1]]
    is_inside = (np.abs((values - low) / (high - low) - 0.5) < 0.5 + ON_RIM).all(axis=1)
    if not len(values := values[np.logical_and.accumulate(is_inside)]):
        return np.empty((0, 4))
    for system, at, period in zip(
        systems_at(family, values), values, curve.parameters[:, PERIOD - 1], strict=False
    ):
        point = steady_state(system, grid.nearest(at))
        if point is None or (point.moved & ~grid.anchor.point.moved).any():
            break
        eigenvalues = spectrum(point)
        own = eigenvalues[np.abs(eigenvalues - 1j * TWO_PI / period).argmin()]
        if not (abs(own.real) < ON_AXIS and own.imag > 0):
            break
        others = eigenvalues[~np.isin(eigenvalues, [own, own.conjugate()])]
        rows.append([*at, own.imag, (others.real <= NEUTRAL).all()])
    return np.reshape(rows, (-1, 4))


def _passes(curve: HopfCurve, values: Array, omega: float, widths: Array) -> bool:
    """Return whether the curve passes through the Hopf point at `values`, whose frequency is `omega`."""
    line = np.column_stack([curve.values / widths, curve.omega / omega])
    return bool(distance_to_chords(np.r_[values / widths, 1.0], line).min() < ON_CURVE)


def _closes(line: Array) -> int | None:
    """Return the index of the chord at which the line returns to its start, or None.

    AUTO never notices a closed curve.
    """
    if len(line) < 3:
        return None
    near = distance_to_chords(line[0], line) < ON_CURVE / 10
    returns = np.flatnonzero(near & (np.cumsum(~near) > 0))
    return int(returns[0]) if len(returns) else None


def _joined(halves: list[Array], widths: Array) -> Array:
    """Return the rows of the two runs from one Hopf point as one curve, or as one loop if a run closes."""
    for half in halves:
        if (last := _closes(half[:, :2] / widths)) is not None:
            return np.vstack([half[: last + 1], half[0]])
    return np.vstack([halves[0][:0:-1], halves[1]]) if halves else np.empty((0, 4))
