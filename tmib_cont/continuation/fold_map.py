"""Every curve in a plane on which equilibria appear, the stable point is lost, or the closest UEP switches.

The exact solver counts equilibria on a grid. Each change between neighbours is located by
bisection and must lie on a curve; where none passes, AUTO is seeded there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.fold_curves import continue_fold
from tmib_cont.continuation.plane import SMALLEST_JUMP, Plane, PlaneCurve, Segments, distance_to_chords
from tmib_cont.continuation.problems import Problem, network_problem
from tmib_cont.continuation.survey import LONGEST_MOVE
from tmib_cont.continuation.tracing import trace
from tmib_cont.numerics import Array, take, torus_distance
from tmib_cont.progress import progress
from tmib_cont.swing.landscape import Landscape

HIDING_MOVE = 0.15  # rad along an edge of the grid, beyond which two folds may hide on it
SAME_FOLD = 0.2  # rad, between a crossing and the nearest point of its curve
FAILURES_TOLERATED = 5  # seeds of one kind that give no curve, before the rest are left to bisection


@dataclass(frozen=True)
class FoldMap:
    grid: Landscape
    curves: list[PlaneCurve]
    bisected: int  # curves of folds or of the lost stable point that AUTO could not continue


def _count(landscape: Landscape) -> Array:
    return landscape.equilibria.present.sum(axis=1, keepdims=True)


def _centroid_and_count(landscape: Landscape) -> Array:
    """The signed sum of the equilibria is continuous through folds, and moves fast between two close ones."""
    equilibria = landscape.equilibria
    signs = np.where(equilibria.n_unstable % 2, -1, 1)[..., None]
    centroid = np.nansum(signs * np.exp(1j * equilibria.delta), axis=1)
    return np.hstack([centroid, _count(landscape)])


def _closest(landscape: Landscape) -> Array:
    return landscape.equilibria.at_closest(landscape.equilibria.delta)


def map_folds(session: AutoSession, plane: Plane) -> FoldMap:
    grid = plane.at(plane.grid)
    pieces = plane.subdivided(_centroid_and_count, plane.edges(_centroid_and_count(grid)), HIDING_MOVE)
    steps = plane.all_steps(_count, Segments(pieces.ends, pieces.seen[..., -1:].real))
    lost = steps.seen.min(axis=(1, 2)) == 0
    problem = network_problem(plane.case, plane.parameters, plane.low, plane.high) if lost.size else None
    curves, leftover = [], []
    # A change by one is a grid point that sits exactly on a singular point.
    for kind, crossings in (("fold", take(steps, ~lost & (steps.jump > 1))), ("sep_lost", take(steps, lost))):
        continued, missed = _continue_all(session, plane, problem, kind, crossings)
        curves += continued
        leftover += [_as_curve(plane, kind, chain) for chain in trace(plane, _count, take(crossings, missed))]

    edges = plane.edges(_closest(grid))
    switches = plane.narrowed(_closest, take(edges, edges.jump > LONGEST_MOVE))
    chains = trace(plane, _closest, take(switches, switches.jump > SMALLEST_JUMP))
    return FoldMap(
        grid, curves + leftover + [_as_curve(plane, "uep_switch", c) for c in chains], len(leftover)
    )


def _inner_side(plane: Plane, kind: str, brackets: Array) -> tuple[Array, Array, Array]:
    """(brackets with their fuller end first, δ^s there, the point that vanishes or switches)."""
    both = plane.at(brackets.reshape(-1, 2))
    first = _count(both).reshape(-1, 2).argmax(axis=1)
    rows = np.arange(len(brackets))
    inner = take(both, 2 * rows + first)
    softest = np.nan_to_num(np.abs(inner.equilibria.softest), nan=np.inf).argmin(axis=1)
    points = {
        "fold": inner.equilibria.delta[rows, softest],
        "sep_lost": inner.stable,
        "uep_switch": _closest(inner),
    }
    return brackets[rows[:, None], first[:, None] ^ [0, 1]], inner.stable, points[kind]


def _as_curve(plane: Plane, kind: str, brackets: Array) -> PlaneCurve:
    # Every bracket of a switch is turned the same way, so that the angles stay on one saddle.
    values = brackets.mean(axis=1)
    if kind == "uep_switch" and len(values) > 1:
        heading, across = np.gradient(values, axis=0), brackets[:, 1] - brackets[:, 0]
        turned = heading[:, 0] * across[:, 1] < heading[:, 1] * across[:, 0]
        brackets = np.where(turned[:, None, None], brackets[:, ::-1], brackets)
    return PlaneCurve(kind, values, _inner_side(plane, kind, brackets)[2], np.zeros(len(values), dtype=bool))


def _continue_all(
    session: AutoSession, plane: Plane, problem: Problem | None, kind: str, crossings: Segments
) -> tuple[list[PlaneCurve], Array]:
    """The curves through the crossings, and the crossings that none of them passes."""
    missed = np.ones(len(crossings.ends), dtype=bool)
    if problem is None or not missed.size:
        return [], missed
    brackets, stable, delta = _inner_side(plane, kind, crossings.ends)
    usable: Any = plane.observe(lambda landscape: landscape.system.solved, brackets).all(axis=(1, 2))
    usable &= problem.patches.cover(crossings.middle) if problem.patches else True
    curves: list[PlaneCurve] = []
    failures = 0
    # From the middle outwards: a seed on the rim would leave the rectangle before it reached its fold.
    order = np.abs((crossings.middle - plane.low) / (plane.high - plane.low) - 0.5).max(axis=1).argsort()
    for seed in progress(order[usable[order]], "AUTO"):
        if missed[seed] and failures < FAILURES_TOLERATED:
            state = problem.state(stable[seed], delta[seed]) if kind == "fold" else stable[seed]
            curve = continue_fold(session, plane, problem, kind, brackets[seed], state)
            passed = _passes(plane, curve, crossings.middle, delta) if curve else np.zeros_like(missed)
            if curve and passed[seed] and 2 * (passed & missed).sum() > passed.sum():
                curves.append(curve)
                missed &= ~passed
            else:
                failures += 1
    return curves, missed


def _passes(plane: Plane, curve: PlaneCurve, values: Array, delta: Array) -> Array:
    passed = np.zeros(len(values), dtype=bool)
    for crossing, point in enumerate(values):
        near = distance_to_chords(point / plane.tolerance, curve.values / plane.tolerance) < 1
        passed[crossing] = (near & (torus_distance(curve.delta[:-1], delta[crossing]) < SAME_FOLD)).any()
    return passed
