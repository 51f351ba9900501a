"""One fold, continued in two parameters by AUTO (ISW = 2)."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from tmib_cont.auto07p.constants import branch_constants, fold_constants
from tmib_cont.auto07p.session import AutoSession, Curve, joined
from tmib_cont.continuation.follow import LOST_GUARD
from tmib_cont.continuation.plane import Plane, PlaneCurve, distance_to_chords
from tmib_cont.continuation.problems import Problem
from tmib_cont.numerics import Array, take, wrap
from tmib_cont.swing.landscape import Landscape

FIRST_TRY_STEP = 0.03
ALLOWED_SAG = 0.4  # of the plane's tolerance, since the sag is only estimated
APPROACH_STEP = 1e-5  # rad: the start is some 1e-4 from its fold
ATTEMPTS = 4
ON_RIM = 1e-3  # of the tolerance: where AUTO stops at the rectangle's rim
STANDING_STILL = 0.003  # a parameter's speed at a cusp, against its speed a few steps away
CLEARLY_STABLE = 1e-3  # below this stiffness the solver and AUTO may differ on whether δ^s exists


def continue_fold(
    session: AutoSession, plane: Plane, problem: Problem, kind: str, bracket: Array, state: Array
) -> PlaneCurve | None:
    """From `state` at bracket[0], which vanishes before bracket[1]. None if AUTO meets no fold there."""
    axis = int(np.abs(bracket[1] - bracket[0]).argmax())
    toward = APPROACH_STEP * float(np.sign(bracket[1, axis] - bracket[0, axis]))
    approach = branch_constants(
        problem.model, state, problem.parameters(bracket[0]), problem.axes[axis], toward, 1e-3
    )
    approach |= {"STOP": ["LP1"], "NMX": 100, "NPR": 0}
    step = FIRST_TRY_STEP
    for _ in range(ATTEMPTS):
        both_ways = [fold_constants(approach, problem.axes, sign * step / 10, step) for sign in (-1, 1)]
        runs = session.run(problem.model, approach, both_ways)
        if not runs:
            return None
        backward, forward = (_meaningful(plane, problem, kind, run) for run in runs)
        curve = _loop(problem, forward, step) or joined(backward, forward)
        if (spline := _spline(plane, curve.parameters[:, problem.columns], curve.states)) is None:
            return None
        if (sag := _sag(plane, spline)) < ALLOWED_SAG:
            cusps = _cusps(plane, spline)
            places = np.union1d(spline.x, cusps)
            points = spline(places).round(12)  # AUTO gives 11 digits
            values, delta = (
                points[:, :2].clip(plane.low, plane.high),
                points[:, -plane.case.degrees_of_freedom :],
            )
            return PlaneCurve(kind, values, delta, np.isin(places, cusps))
        step *= max(0.1, 0.8 * np.sqrt(ALLOWED_SAG / sag))
    return None


def _meaningful(plane: Plane, problem: Problem, kind: str, run: Curve) -> Curve:
    """Up to where the run leaves the rectangle, or what it follows stops being about the stable point."""
    values = run.parameters[:, problem.columns]
    if kind == "fold":
        run = run.until(run.parameters[:, -1] < LOST_GUARD)
        stiffness = run.parameters[:, -1]
        anchored = plane.observe(_anchored, values[: len(stiffness)])[:, 0]
        wrong = (stiffness < -LOST_GUARD) | (~anchored & (stiffness > CLEARLY_STABLE))
    else:
        # Past a cusp of the lossy system the curve goes on as a fold of unstable points.
        heading = np.gradient(values / plane.cell, axis=0) if len(values) > 1 else np.ones((1, 2))
        normal = heading[:, ::-1] * [1, -1] / (np.linalg.norm(heading, axis=1, keepdims=True) + 1e-300)
        sides = values[:, None] + [[-0.1], [0.1]] * (normal * plane.tolerance)[:, None]
        anchored = plane.observe(_anchored, sides)[..., 0]
        wrong = anchored[:, 0] == anchored[:, 1]
    values = values[: len(wrong)]
    outside = (np.abs(values - values.clip(plane.low, plane.high)) > ON_RIM * plane.tolerance).any(axis=1)
    wrong |= outside | (~problem.patches.cover(values) if problem.patches else False)
    run = take(run, slice(max(1, wrong.argmax()) if wrong.any() else len(wrong)))
    parameters = run.parameters.copy()
    for rim in (plane.low, plane.high):
        values = parameters[:, problem.columns]
        parameters[:, problem.columns] = np.where(
            np.abs(values - rim) < ON_RIM * plane.tolerance, rim, values
        )
    return replace(run, parameters=parameters)


def _anchored(landscape: Landscape) -> Array:
    return landscape.equilibria.anchored


def _loop(problem: Problem, run: Curve, step: float) -> Curve | None:
    """One turn of the run, if it comes back to its start."""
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
    """Values, then states, against arclength. Against that, even a cusp is smooth."""
    chords = np.linalg.norm(np.diff(np.hstack([values / (plane.high - plane.low), states]), axis=0), axis=1)
    distinct = np.r_[True, chords > 1e-6]
    if distinct.sum() < 2:
        return None
    return CubicSpline(np.r_[0, chords.cumsum()][distinct], np.hstack([values, states])[distinct])


def _sag(plane: Plane, spline: CubicSpline) -> float:
    """How far a chord strays from the curve, in tolerances."""
    corners, middles = (
        spline(s)[:, :2] / plane.tolerance for s in (spline.x, (spline.x[:-1] + spline.x[1:]) / 2)
    )
    return float(distance_to_chords(middles, corners).max())


def _cusps(plane: Plane, spline: CubicSpline) -> list[float]:
    """The arclengths at which both parameters stand still. AUTO 0.9.2 reports no cusps under IPS = 0."""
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
