"""Continuing one fold in two parameters with AUTO (ISW = 2)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from scipy.interpolate import CubicSpline

from tmib_cont.auto07p.constants import approach_constants, fold_constants
from tmib_cont.auto07p.session import AutoSession, Curve, joined
from tmib_cont.common.arguments import AUTO
from tmib_cont.continuation.auto_runner import AutoRunner
from tmib_cont.continuation.equilibria.follow import LOST_GUARD
from tmib_cont.continuation.equilibria.problems import Problem
from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE
from tmib_cont.continuation.events import EventKind
from tmib_cont.continuation.plane import Plane, PlaneCurve, distance_to_chords
from tmib_cont.equilibria.sep import find_sep
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import Array, take, torus_distance, wrap

FIRST_TRY_STEP = 0.03  # rad of arclength: the longest step of the first attempt
ALLOWED_SAG = 0.4  # of the plane's tolerance; it is below 1 because a chord's sag is only estimated
ATTEMPTS = 4
ON_RIM = 1e-3  # of the tolerance: a point this near the rectangle's edge is one at which AUTO stopped there
STANDING_STILL = 0.003  # at a cusp, a parameter changes at most this part as fast as it does a few steps away
# δ^s is looked for at these offsets from a curve, in tolerances. At its own fold δ^s exists only on one side
# of the curve, and near a cusp only in a thin wedge.
SEP_OFFSETS = [np.zeros(2), *(size * axis for size, axis in product((0.1, -0.1, 1e-3, -1e-3), np.eye(2)))]
CUTS = 32  # a chord is cut into this many parts, twice, to find where a curve changes its meaning


def continue_fold(
    session: AutoSession, plane: Plane, problem: Problem, bracket: Array, state: Array
) -> list[PlaneCurve]:
    """Return the curves of the fold at which `state` vanishes within `bracket`.

    The run is repeated with shorter steps until its chords are within the tolerance. The list is empty if
    AUTO meets no fold.
    """
    axis = int(np.abs(bracket[1] - bracket[0]).argmax())
    approach = approach_constants(
        problem.model, state, problem.parameters(bracket[0]), problem.axes[axis], np.diff(bracket[:, axis])[0]
    )
    guarded = problem.model.guarded and len(state) == len(problem.model.states)
    # These are the curve's kinds where its first angles are the stable point, and where they are not.
    kinds = (
        EventKind.FOLD if guarded else EventKind.SEP_LOST,
        None if problem.model.guarded else EventKind.FOLD,
    )
    step = FIRST_TRY_STEP
    for _ in range(ATTEMPTS):
        both_ways = [fold_constants(approach, problem.axes, sign * step / 10, step) for sign in (-1, 1)]
        runs = AutoRunner(session, problem.model, problem.axes).restart(approach, "LP", *both_ways)
        if not runs:
            break
        backward, forward = (_within(plane, problem, run, guarded) for run in runs)
        curve = _loop(problem, forward, step) or joined(backward, forward)
        if (spline := _spline(plane, curve.parameters[:, problem.columns], curve.states)) is None:
            break
        if (sag := _sag(plane, spline)) < ALLOWED_SAG:
            return list(_pieces(plane, spline, kinds, guarded))
        step *= max(0.1, 0.8 * np.sqrt(ALLOWED_SAG / sag))
    return []


def _within(plane: Plane, problem: Problem, run: Curve, guarded: bool) -> Curve:
    """Return the run, cut where it leaves the rectangle or the table, or where the δ^s in its state folds."""
    if guarded:
        run = run.until(run.parameters[:, -1] < LOST_GUARD)
    values = run.parameters[:, problem.columns]
    wrong = (np.abs(values - values.clip(plane.low, plane.high)) > ON_RIM * plane.tolerance).any(axis=1)
    wrong |= ~problem.patches.cover(values) if problem.patches else False
    wrong |= guarded & (run.parameters[:, -1] < -LOST_GUARD)
    run = take(run, slice(max(1, wrong.argmax()) if wrong.any() else len(wrong)))
    parameters = run.parameters.copy()
    for rim in (plane.low, plane.high):
        values = parameters[:, problem.columns]
        parameters[:, problem.columns] = np.where(
            np.abs(values - rim) < ON_RIM * plane.tolerance, rim, values
        )
    return replace(run, parameters=parameters)


def _pieces(
    plane: Plane, spline: CubicSpline, kinds: tuple[EventKind, EventKind | None], guarded: bool
) -> Iterator[PlaneCurve]:
    """Return AUTO's curve, cut into pieces that are each of one kind.

    AUTO's equations do not know which equilibrium is δ^s, or whether it flutters. So the curve is cut
    wherever its first angles start or stop being δ^s.
    """
    sep = _at_sep(plane, spline(spline.x))
    sep[1:-1] |= sep[:-2] & sep[2:]  # the tip of a cusp
    cuts = [_cut(plane, spline, left, sep[left]) for left in np.flatnonzero(np.diff(sep)).tolist()]
    cusps, angles = _cusps(plane, spline), plane.family.angles
    places = np.unique(np.r_[spline.x, cusps, cuts])
    for number, (start, stop) in enumerate(pairwise([0.0, *cuts, spline.x[-1]])):
        if kind := kinds[(number + (not sep[0])) % 2]:
            along = places[(places >= start) & (places <= stop)]
            points = spline(along).round(12)  # AUTO gives 11 digits
            values, delta = (
                points[:, :2].clip(plane.low, plane.high),
                points[:, 2 + guarded * angles :][:, :angles],
            )
            yield PlaneCurve(kind, values, delta, np.isin(along, cusps), AUTO)


def _at_sep(plane: Plane, points: Array) -> Array:
    """Return whether the first angles of each of the spline's `points` are δ^s, there or right beside the
    point.
    """
    found = np.zeros(len(points), dtype=bool)
    for nudge in SEP_OFFSETS:
        if (rows := np.flatnonzero(~found)).size:
            values = (points[rows, :2] + nudge * plane.tolerance).clip(plane.low, plane.high)
            sep = find_sep(reduce_case(plane.family.case, plane.family.parameters, values))
            found[rows] = torus_distance(sep, points[rows, 2 : 2 + sep.shape[1]]) < LONGEST_MOVE
    return found


def _cut(plane: Plane, spline: CubicSpline, left: int, first: bool) -> float:
    """Return the arclength after the knot `left` at which `_at_sep` stops having the value `first`."""
    ends = spline.x[left : left + 2]
    for _ in range(2):
        along = np.linspace(ends[0], ends[1], CUTS + 1)
        changed = np.r_[_at_sep(plane, spline(along[1:-1])) != first, True]
        ends = along[changed.argmax() :][:2]
    return float(ends.mean())


def _loop(problem: Problem, run: Curve, step: float) -> Curve | None:
    """Return a closed curve of folds cut to one lap, or None if the run never comes back to its start."""
    widths = [axis.high - axis.low for axis in problem.axes]
    offsets = np.hstack(
        [wrap(run.states - run.states[0]), (run.parameters - run.parameters[0])[:, problem.columns] / widths]
    )
    chords = np.diff(offsets, axis=0)
    part = -(offsets[:-1] * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300)
    miss = np.linalg.norm(offsets[:-1] + part[:, None] * chords, axis=1)
    passing = np.flatnonzero(
        (part > 0) & (part <= 1) & (miss < 0.1 * step) & (chords @ chords[:1].sum(axis=0) > 0)
    )
    passing = passing[passing > 3]
    if not passing.size:
        return None
    closed = take(run, np.r_[: passing[0] + 1, 0])
    return replace(closed, states=np.unwrap(closed.states, axis=0))


def _spline(plane: Plane, values: Array, states: Array) -> CubicSpline | None:
    """Return the parameters and then the states as a spline in arclength, in which even a cusp is smooth.

    There is no spline if the run has fewer than two distinct points.
    """
    chords = np.linalg.norm(np.diff(np.hstack([values / (plane.high - plane.low), states]), axis=0), axis=1)
    distinct = np.r_[True, chords > 1e-6]
    if distinct.sum() < 2:
        return None
    return CubicSpline(np.r_[0, chords.cumsum()][distinct], np.hstack([values, states])[distinct])


def _sag(plane: Plane, spline: CubicSpline) -> float:
    """Return the furthest that a chord between two knots strays from the curve, in the plane's tolerances."""
    corners, middles = (
        spline(s)[:, :2] / plane.tolerance for s in (spline.x, (spline.x[:-1] + spline.x[1:]) / 2)
    )
    return float(distance_to_chords(middles, corners).max())


def _cusps(plane: Plane, spline: CubicSpline) -> list[float]:
    """Return the arclengths of the cusps, at which both parameters stand still.

    AUTO reports none under IPS = 0.
    """
    turning = spline.derivative().roots(extrapolate=False)[:2]
    reach = 3 * float(np.diff(spline.x).max())
    found: list[float] = []
    # The parameter that turns more sharply places the cusp better.
    sharpness = {
        s: abs(spline(s, 2)[k]) / plane.cell[k] for k in (0, 1) for s in turning[k] if np.isfinite(s)
    }
    for place in sorted(sharpness, key=lambda s: -sharpness[s]):
        around = np.abs(spline(np.clip([place - reach, place + reach], 0, spline.x[-1]), 1)[:, :2]).max(
            axis=0
        )
        still = (np.abs(spline(place, 1)[:2]) < STANDING_STILL * around).all()
        if still and all(abs(place - other) > reach / 3 for other in found):
            found.append(place)
    return found
