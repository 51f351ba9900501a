"""Hopf points continued in two parameters, from wherever a grid of eigenvalues shows one."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.motion_constants import FIRST_STEP, MOST_CURVE_POINTS, curve_constants
from tmib_cont.auto07p.motion_model import PERIOD
from tmib_cont.auto07p.session import AutoSession, Curve
from tmib_cont.common.progress import progress
from tmib_cont.continuation.oscillations.branch import BRACKET, HOPF, Node, follows, switched
from tmib_cont.continuation.oscillations.crossings import crossings
from tmib_cont.continuation.oscillations.cycles import counted
from tmib_cont.continuation.oscillations.family import Family
from tmib_cont.continuation.oscillations.runs import RUN_UP, Runs, model_of, start_at
from tmib_cont.continuation.oscillations.through_auto import is_undamped
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.small_signal.participation import NEUTRAL, spectrum
from tmib_cont.small_signal.steady_state import SteadyState, steady_state

ON_AXIS = 1e-4  # 1/s: how far from the imaginary axis a point of AUTO's may have its mode
ON_CURVE = 0.01  # of the ranges, and of the frequency
Place = tuple[int, int]


@dataclass(frozen=True)
class Plane:
    values: Array  # (side, side, 2)
    status: Array  # (side, side)
    nodes: dict[Place, Node]  # those that are ok, the anchor first

    @property
    def anchor(self) -> Node:
        return next(iter(self.nodes.values()))

    def nearest(self, values: Array) -> SteadyState:
        places = list(self.nodes)
        distance = (self.values[tuple(np.transpose(places))] - values) / np.ptp(self.values, axis=(0, 1))
        return self.nodes[places[np.abs(distance).sum(axis=1).argmin()]].point


@dataclass(frozen=True)
class HopfCurve:
    values: Array  # (points, 2)
    omega: Array  # rad/s
    bounds_stability: Array  # whether every other mode is stable there


def survey_plane(family: Family, axes: Sequence[Axis], side: int, own: Array) -> Plane | None:
    """Outwards from the point nearest the case's own, as far as the limiters act as they do there."""
    values = np.stack(np.meshgrid(*(np.linspace(x.low, x.high, side) for x in axes), indexing="ij"), axis=-1)
    systems = {(i, k): each for i in range(side) for k, each in enumerate(family.systems(values[i]))}
    distance = np.nan_to_num(np.abs(values - own) / [axis.width for axis in axes]).sum(axis=2)
    tried = ((x, at) for x in sorted(systems, key=distance.__getitem__) if (at := steady_state(systems[x])))
    if (first := next(tried, None)) is None:
        return None
    solved = np.reshape([system.solved[0] for system in systems.values()], (side, side))
    status = np.where(solved, "not_reached", "no_power_flow").astype(object)
    nodes, waiting, anchor = {first[0]: Node(0.0, first[1])}, deque([first[0]]), first[1]
    for _ in progress(range(side**2), "Steady states"):
        if not waiting:
            break
        i, k = here = waiting.popleft()
        status[here] = "ok"
        for place in ((i + 1, k), (i - 1, k), (i, k + 1), (i, k - 1)):
            if place in systems and place not in nodes:
                point = steady_state(systems[place], nodes[here].point)
                if point and follows(point, nodes[here].point) and not switched(point, anchor).any():
                    nodes[place] = Node(0.0, point)
                    waiting.append(place)
    return Plane(values, status, nodes)


def follow_curves(
    session: AutoSession, family: Family, plane: Plane, axes: Sequence[Axis], keeps_files: bool
) -> tuple[list[HopfCurve], int, dict[str, str]]:
    """(the curves, how many of the grid's Hopf points lie on none, AUTO's files)."""
    curves: list[HopfCurve] = []
    runs, missed, widths = None, 0, np.array([axis.width for axis in axes])
    # No series converges at the nose of the power flow, so the box is drawn in from it where it can be.
    solved = plane.values[plane.status != "no_power_flow"]
    axes = [
        Axis(k, float(each.min()), float(each.max())) if np.ptp(each) else axes[k]
        for k, each in enumerate(solved.T)
    ]
    for along, values, omega, near in list(_hopf_points(family, plane, axes)):
        if any(_passes(curve, values, omega, widths) for curve in curves):
            continue
        axis, before = axes[along], values.copy()
        direction = 1.0 if values[along] > (axis.low + axis.high) / 2 else -1.0
        before[along] -= direction * RUN_UP * axis.width
        halves = []
        if point := family.at(before, near):
            runs = runs or Runs(session, model_of(family, point, before.tolist(), axes), axes, keeps_files)
            if len(runs.model.states) == point.moving.sum():
                approach = runs.approach(axis, start_at(point, before.tolist()), direction)
                for step in (-FIRST_STEP, FIRST_STEP):
                    constants = curve_constants([axis, axes[1 - along]], len(runs.model.states), step)
                    with counted("Hopf curve", MOST_CURVE_POINTS) as watch:
                        half = runs.from_hopf("hopf_curves", approach, constants, watch)
                    halves.append(_checked(family, plane, half) if half else np.empty((0, 4)))
                    if _closes(halves[-1][:, :2] / widths) is not None:
                        break
        rows = _joined(halves, widths)
        if len(rows) > 1:
            curves.append(HopfCurve(rows[:, :2], rows[:, 2], rows[:, 3] > 0))
        missed += len(rows) <= 1
    return curves, missed, runs.files if runs else {}


def _hopf_points(
    family: Family, plane: Plane, axes: Sequence[Axis]
) -> Iterator[tuple[int, Array, float, SteadyState]]:
    """On the grid's edges, the innermost first: (the edge's axis, the values, rad/s, the steady state)."""
    edges = [
        (along, (i, k), other)
        for (i, k), node in plane.nodes.items()
        for along, other in enumerate([(i + 1, k), (i, k + 1)])
        if other in plane.nodes and plane.nodes[other].n_unstable != node.n_unstable
    ]
    edges.sort(key=lambda edge: np.abs(np.array(edge[1]) - len(plane.values) / 2).max())
    for along, *ends in progress(edges, "Hopf points"):

        def moved(value: float, along: int = along, corner: Array = plane.values[ends[0]]) -> Array:
            return np.where(np.arange(2) == along, value, corner)

        def between(near: Node, value: float) -> Node:
            return Node(value, family.at(moved(value), near.point) or near.point)

        left, right = (Node(plane.values[end][along], plane.nodes[end].point) for end in ends)
        for event in crossings(between, left, right, 100 * BRACKET * axes[along].width):
            if event.kind == HOPF and not is_undamped(event.node):
                yield along, moved(event.value), event.eigenvalue.imag, event.node.point


def _checked(family: Family, plane: Plane, curve: Curve) -> Array:
    """Rows of (value, value, rad/s, bounds stability), for as long as the eigenvalues bear AUTO out."""
    rows, values = [], curve.parameters[:, :2]
    for system, at, period in zip(
        family.systems(values), values, curve.parameters[:, PERIOD - 1], strict=True
    ):
        point = steady_state(system, plane.nearest(at))
        if point is None or (point.moved & ~plane.anchor.point.moved).any():
            break
        eigenvalues = spectrum(point)
        own = eigenvalues[np.abs(eigenvalues - 1j * TWO_PI / period).argmin()]
        if not (abs(own.real) < ON_AXIS and own.imag > 0):
            break
        others = eigenvalues[~np.isin(eigenvalues, [own, own.conjugate()])]
        rows.append([*at, own.imag, (others.real <= NEUTRAL).all()])
    return np.reshape(rows, (-1, 4))


def _distances(line: Array, point: Array) -> Array:
    """From a point to each segment of a line."""
    start, step = line[:-1], np.diff(line, axis=0)
    part = ((point - start) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-300)
    return np.linalg.norm(start + part.clip(0, 1)[:, None] * step - point, axis=1)


def _passes(curve: HopfCurve, values: Array, omega: float, widths: Array) -> bool:
    line = np.column_stack([curve.values / widths, curve.omega / omega])
    return bool(_distances(line, np.r_[values / widths, 1.0]).min() < ON_CURVE)


def _closes(line: Array) -> int | None:
    """The segment that comes back to the start, as AUTO never notices a closed curve."""
    if len(line) < 3:
        return None
    near = _distances(line, line[0]) < ON_CURVE / 10
    returns = np.flatnonzero(near & (np.cumsum(~near) > 0))
    return int(returns[0]) if len(returns) else None


def _joined(halves: list[Array], widths: Array) -> Array:
    for half in halves:
        if (last := _closes(half[:, :2] / widths)) is not None:
            return np.vstack([half[: last + 1], half[0]])
    return np.vstack([halves[0][:0:-1], halves[1]]) if halves else np.empty((0, 4))
