"""Every curve in a plane on which equilibria appear, the stable point is lost, or the chosen UEP switches.

The exact solver counts equilibria on a grid. Each change between neighbours is located by
bisection and must lie on a curve; where none passes, AUTO is seeded there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.auto07p.session import AutoSession
from tmib_cont.common.arguments import CLOSEST, CONTROLLING
from tmib_cont.common.progress import progress
from tmib_cont.continuation.equilibria.events import why_lost
from tmib_cont.continuation.equilibria.fold_curves import continue_fold
from tmib_cont.continuation.equilibria.problems import Problem, network_model, network_problem
from tmib_cont.continuation.equilibria.segments import (
    LEAST_JUMP,
    Segments,
    all_steps,
    grid_edges,
    narrowed,
    observe,
    subdivided,
)
from tmib_cont.continuation.equilibria.solving import landscapes_of
from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE
from tmib_cont.continuation.equilibria.tracing import trace
from tmib_cont.continuation.events import CONTROLLING_SWITCH_DETAIL, EventKind
from tmib_cont.continuation.plane import Plane, PlaneCurve, distance_to_chords
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.numerics.batches import Array, take, torus_distance

HIDING_MOVE = 0.15  # rad: if the equilibria move further along an edge of the grid, two folds may hide on it
SAME_FOLD = 0.2  # rad: a crossing lies on a curve only if their angles are this close
FAILURES_TOLERATED = 5  # after so many seeds of one kind give no curve, the rest are left to bisection


@dataclass(frozen=True)
class FoldMap:
    """The landscape at each point of a plane's grid, and the curves that were found between the points."""

    grid: Landscape
    curves: list[PlaneCurve]


@dataclass(frozen=True)
class Crossings:
    """Short brackets that each cross a curve, with the kind of event that happens in each."""

    ends: Array  # (E, 2, 2), the end with more equilibria first
    kind: Array
    detail: Array
    sep: Array  # (E, n): δ^s at the first end
    delta: Array  # (E, n): the point that vanishes
    voltage: Array  # (E, L): that of any ZIP loads there


def _census(landscape: Landscape) -> Array:
    """Return, for each row, the number of equilibria, and whether one of them is the stable point."""
    return np.column_stack([landscape.equilibria.present.sum(axis=1), landscape.equilibria.has_sep])


def _centroid_and_census(landscape: Landscape) -> Array:
    """Return numbers for each system that show where the fold map needs a finer grid.

    They are the sum of exp(jδ) over its equilibria, with a minus sign for those of odd type, then the number
    of equilibria, and whether one is stable.

    The two points of a fold cancel in the sum. So it is continuous through a fold, but changes fast between
    two folds that lie close together.
    """
    equilibria = landscape.equilibria
    signs = np.where(equilibria.n_unstable % 2, -1, 1)[..., None]
    return np.hstack([np.nansum(signs * np.exp(1j * equilibria.delta), axis=1), _census(landscape)])


def _chosen(landscape: Landscape) -> Array:
    """Return the angles of the UEP that sets each row's critical energy, or NaN."""
    return landscape.equilibria.at_chosen(landscape.equilibria.delta)


def map_folds(session: AutoSession, plane: Plane) -> FoldMap:
    """Find the plane's curves: folds by AUTO where it can follow them, and all others by bisection."""
    model = network_model(plane.family.case, plane.family.parameters, plane.family.analysis.losses)
    compiled = session.meanwhile(lambda: session.compile(model))
    grid = landscapes_of(plane.family, plane.grid)
    switches = list(_switches(plane, grid))
    closest = replace(plane.family.analysis, uep=CLOSEST)  # the other curves do not depend on the fault
    plane = replace(plane, family=replace(plane.family, analysis=closest))
    pieces = subdivided(
        plane, _centroid_and_census, grid_edges(plane, _centroid_and_census(grid)), HIDING_MOVE
    )
    steps = all_steps(plane, _census, Segments(pieces.ends, pieces.seen[..., -2:].real))
    # A change by one in the count alone is a grid point that sits exactly on a singular point.
    steps = take(steps, (steps.jump > 1) | (steps.seen[:, 0, 1] != steps.seen[:, 1, 1]))
    compiled.result()
    if not len(steps.ends):
        return FoldMap(grid, switches)

    crossings = _crossings(plane, steps.ends)
    problem = network_problem(plane.family.case, plane.family.parameters, model, plane.low, plane.high)
    curves, missed = _continue_all(session, plane, problem, crossings)
    for kind, detail in sorted(set(zip(crossings.kind[missed], crossings.detail[missed], strict=True))):
        alike = missed & (crossings.kind == kind) & (crossings.detail == detail)
        curves += _traced(plane, take(steps, alike), EventKind(kind), str(detail))
    return FoldMap(grid, curves + switches)


def _crossings(plane: Plane, brackets: Array) -> Crossings:
    """Classify what happens within each of the `brackets`, shape (E, 2, 2)."""
    both = landscapes_of(plane.family, brackets.reshape(-1, 2))
    first = (_census(both) @ [1, 100]).reshape(-1, 2).argmax(axis=1)
    rows = np.arange(len(brackets))
    inner, outer = (take(both, 2 * rows + side) for side in (first, 1 - first))
    lost = inner.equilibria.has_sep & ~outer.equilibria.has_sep
    kind = np.select(
        [lost, ~outer.system.solved], [EventKind.SEP_LOST, EventKind.NO_POWER_FLOW], EventKind.FOLD
    )
    detail = np.where(kind == EventKind.FOLD, "", why_lost(inner, outer))
    least_curvature = np.nan_to_num(np.abs(inner.equilibria.least_curvature), nan=np.inf).argmin(axis=1)
    delta = np.where(lost[:, None], inner.sep, inner.equilibria.delta[rows, least_curvature])
    voltage = inner.potential.load_voltages(delta[:, None])[:, 0]
    return Crossings(
        brackets[rows[:, None], first[:, None] ^ [0, 1]], kind, detail, inner.sep, delta, voltage
    )


def _traced(plane: Plane, steps: Segments, kind: EventKind, detail: str) -> Iterator[PlaneCurve]:
    """Return the curves of one kind and detail through the brackets `steps`, traced by bisection."""

    def observable(landscape: Landscape) -> Array:
        return _census(landscape)[:, [int(kind == EventKind.SEP_LOST)]]

    for chain in trace(plane, observable, steps):
        # Towards its ends a chain may have run on along a curve of another kind.
        found = _crossings(plane, chain)
        if (alike := (found.kind == kind) & (found.detail == detail)).any():
            values, no_cusps = chain[alike].mean(axis=1), np.zeros(alike.sum(), dtype=bool)
            yield PlaneCurve(kind, values, found.delta[alike], no_cusps, detail=detail)


def _switches(plane: Plane, grid: Landscape) -> Iterator[PlaneCurve]:
    """Return the curves on which another UEP takes over the critical energy, traced by bisection."""
    edges = grid_edges(plane, _chosen(grid))
    switches = narrowed(plane, _chosen, take(edges, edges.jump > LONGEST_MOVE))
    detail = CONTROLLING_SWITCH_DETAIL if plane.family.analysis.uep == CONTROLLING else ""
    for brackets in trace(plane, _chosen, take(switches, switches.jump > LEAST_JUMP)):
        # The angles are taken on one side of the curve throughout, so that they stay on one saddle.
        values, side = brackets.mean(axis=1), np.zeros(len(brackets), dtype=int)
        if len(values) > 1:
            heading, across = np.gradient(values, axis=0), brackets[:, 1] - brackets[:, 0]
            side += heading[:, 0] * across[:, 1] < heading[:, 1] * across[:, 0]
        delta = observe(plane, _chosen, brackets[np.arange(len(side)), side])
        yield PlaneCurve(
            EventKind.UEP_SWITCH, values, delta, np.zeros(len(values), dtype=bool), detail=detail
        )


def _continue_all(
    session: AutoSession, plane: Plane, problem: Problem, crossings: Crossings
) -> tuple[list[PlaneCurve], Array]:
    """Return the curves that AUTO follows from the crossings that are folds, and a mask of those
    left over.
    """
    middle, missed = crossings.ends.mean(axis=1), np.ones(len(crossings.ends), dtype=bool)
    usable = (crossings.detail == "") & (problem.patches.cover(middle) if problem.patches else True)
    curves: list[PlaneCurve] = []
    failures = {EventKind.FOLD: 0, EventKind.SEP_LOST: 0}
    # Seeds are tried from the middle outwards. A run from the rim may leave the rectangle before its fold.
    order = np.abs((middle - plane.low) / (plane.high - plane.low) - 0.5).max(axis=1).argsort()
    for seed in progress(order[usable[order]], "AUTO"):
        if not missed[seed] or failures[kind := crossings.kind[seed]] >= FAILURES_TOLERATED:
            continue
        state = problem.state(crossings.sep[seed], crossings.delta[seed], crossings.voltage[seed])
        if kind == EventKind.SEP_LOST and problem.model.guarded:
            state = crossings.sep[seed]
        pieces = continue_fold(session, plane, problem, crossings.ends[seed], state)
        passes = [_passes(plane, piece, middle, crossings) for piece in pieces]
        new = [k for k, passed in enumerate(passes) if 2 * (passed & missed).sum() >= passed.sum()]
        if any(passes[k][seed] for k in new):
            curves += [pieces[k] for k in new]
            missed &= ~np.any([passes[k] for k in new], axis=0)
        else:
            failures[kind] += 1
    return curves, missed


def _passes(plane: Plane, curve: PlaneCurve, values: Array, crossings: Crossings) -> Array:
    """Return a mask of the crossings, which lie at `values`, that the curve passes through."""
    passed = np.zeros(len(values), dtype=bool)
    for k in np.flatnonzero(crossings.detail == ""):
        near = distance_to_chords(values[k] / plane.tolerance, curve.values / plane.tolerance) < 1
        passed[k] = (near & (torus_distance(curve.delta[:-1], crossings.delta[k]) < SAME_FOLD)).any()
    return passed
