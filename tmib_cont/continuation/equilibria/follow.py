"""Following every branch with AUTO, and checking AUTO's curves against the direct solver's equilibria.

A point that no curve reaches starts another run. A point that AUTO still cannot reach is an error.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from tmib_cont.auto07p.constants import LONGEST_AUTO_STEP, approach_constants, branch_constants
from tmib_cont.auto07p.session import Curve, joined
from tmib_cont.continuation.auto_runner import AutoRunner
from tmib_cont.continuation.equilibria.natural_continuation import SAME_POINT
from tmib_cont.continuation.equilibria.problems import Problem
from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE, Survey
from tmib_cont.numerics.batches import Array, take, torus_distance, wrap

LOST_GUARD = 1e-6  # stiffness at which a run has reached the stable point's own fold
SEP_FOLD_LABEL = "SL"  # our own label for that point, beside AUTO's labels such as LP
MOST_SETBACKS = 6  # failed runs on one branch; each failure divides the step by three
CROSSING_BLUR = 5e-3  # rad: beside a branch point Newton may polish a point onto the other branch


@dataclass(frozen=True)
class Checks:
    """The points that AUTO must reach."""

    points: Survey
    branch: Array  # (K, S)
    excused: Array  # (K, S): a point so near a singular one that AUTO's digits cannot tell them apart
    crowded: Array  # (K, S): a point beside a branch point


@dataclass(frozen=True)
class Turn:
    """A fold as AUTO places it."""

    value: float
    delta: Array
    guard: bool  # whether this is the fold of the stable point, which a frozen model carries in its state


@dataclass
class Follower:
    """Follows branches with AUTO on one stretch of the parameter, and keeps the curves."""

    runner: AutoRunner
    problem: Problem
    curves: list[Curve] = field(default_factory=list)
    seeded: int = 0  # how many runs had to start from a point of the direct solver
    runs: list[dict[str, Any]] = field(default_factory=list)  # the constants that give the curves again

    def turns(self) -> Iterator[Turn]:
        """Return the folds on all the curves so far."""
        for curve in self.curves:
            yield from self._turns_of(curve)

    def turns_ahead(self, points: Survey, row: int, slot: int, toward: float) -> Iterator[Turn]:
        """Return the folds that a short run of AUTO finds from an equilibrium beside a fold.

        `row` gives its value of the parameter, and `slot` its place among the equilibria there.

        The sign of `toward` is the direction. The steps are too short to pass over the fold.
        """
        problem, axis = self.problem, self.problem.axes[0]
        constants = approach_constants(problem.model, *self._start(points, row, slot), axis, toward)
        return self._turns_of(self._meaningful(self.runner.run(constants)))

    def _turns_of(self, curve: Curve) -> Iterator[Turn]:
        """Return the folds on one curve."""
        for point in np.flatnonzero(np.isin(curve.kinds, ["LP", SEP_FOLD_LABEL])):
            lost, state = curve.kinds[point] == SEP_FOLD_LABEL, curve.states[point]
            delta = np.split(state, 2)[0] if lost else self.problem.angles(state)
            yield Turn(float(curve.parameters[point, self.problem.columns[0]]), delta, bool(lost))

    def reach(self, checks: Checks, first_seeds: Iterable[tuple[int, int]] = ()) -> Array:
        """Run AUTO until its curves pass every checked point, and return AUTO's points, shape (K, S, n).

        The runs start from the (row, slot) pairs in `first_seeds`, and then from any point that is still
        missed. Only an excused point may be NaN.
        """
        equilibria = checks.points.landscape.equilibria
        reached = np.full(equilibria.delta.shape, np.nan)
        for curve in self.curves:
            self._sample(curve, checks, reached)

        def missing() -> Array:
            return equilibria.present & ~checks.excused & np.isnan(reached[..., 0])

        for row, slot in first_seeds:
            if missing()[row, slot]:
                self._sample(self._run(checks.points, row, slot, 1.0), checks, reached)
        setbacks: Counter[int] = Counter()
        while (lacking := missing()).any():
            branch = checks.branch[lacking].min()
            lacking &= checks.branch == branch
            rows, slots = np.nonzero(lacking)
            # The next seed is far from singular points, and otherwise in the middle of the gap.
            firmness = np.minimum(np.abs(equilibria.least_curvature[lacking]), 0.1)
            best = (firmness - 1e-9 * np.abs(rows - np.median(rows))).argmax()
            if setbacks[branch] > MOST_SETBACKS:
                raise self.runner.session.failure(
                    "AUTO could not reach the equilibrium at angles "
                    f"{equilibria.delta[rows[best], slots[best]]} and parameter value "
                    f"{checks.points.values[rows[best]]:.9g}: its steps did not converge"
                )
            self._sample(
                self._run(checks.points, rows[best], slots[best], 3.0 ** -setbacks[branch]), checks, reached
            )
            self.seeded += 1
            setbacks[branch] += 2 * (missing() & lacking).sum() > lacking.sum()
        return reached

    def _start(self, points: Survey, row: int, slot: int) -> tuple[Array, Array]:
        """Return AUTO's state and parameters at one equilibrium, so that a run can start there."""
        landscape = points.landscape
        delta = landscape.equilibria.delta[row, slot]
        voltage = take(landscape.potential, [row]).load_voltages(delta[None, None])[0, 0]
        state = self.problem.state(landscape.sep[row], delta, voltage)
        return state, self.problem.parameters(points.values[[row]])

    def _run(self, points: Survey, row: int, slot: int, caution: float) -> Curve:
        """Follow the branch through one point in both directions, with the steps scaled by `caution`."""
        problem, curvature = self.problem, abs(points.landscape.equilibria.least_curvature[row, slot])
        first_step = caution * float(np.clip(0.1 * curvature, 1e-6, 0.01))
        halves = []
        for step in (-first_step, first_step):
            constants = branch_constants(
                problem.model,
                *self._start(points, row, slot),
                problem.axes[0],
                step,
                caution * LONGEST_AUTO_STEP,
            )
            halves.append(self._meaningful(self.runner.run(constants)))
            self.runs.append(constants | {"NMX": len(halves[-1].kinds)})
        self.curves.append(joined(*halves))
        return self.curves[-1]

    def _meaningful(self, curve: Curve) -> Curve:
        """Return the curve, cut at the fold of δ^s.

        Beyond that fold δ^s is unstable, so a frozen model means nothing.
        """
        if not self.problem.model.guarded:
            return curve
        stiffness = curve.parameters[:, -1]
        at_zero = (np.abs(stiffness) < LOST_GUARD) & np.isin(curve.kinds, ["LP", "UZ"])
        beyond = stiffness * stiffness[0] < 0
        kinds = np.select([at_zero, beyond], [SEP_FOLD_LABEL, "EP"], curve.kinds)
        return replace(curve, kinds=kinds).until(at_zero | beyond)

    def _sample(self, curve: Curve, checks: Checks, reached: Array) -> None:
        """Interpolate the curve at the checked values, polish the points, and enter each in its slot of
        `reached`.
        """
        values, landscape = checks.points.values, checks.points.landscape
        for along, angles in _monotone_pieces(
            curve.parameters[:, self.problem.columns[0]], self.problem.angles(curve.states)
        ):
            rows = np.flatnonzero((values >= along[0]) & (values <= along[-1]))
            # In this coordinate the angles are smooth even where the piece ends in a fold.
            knots, wanted = (
                np.arccos(1 - 2 * (x - along[0]) / (along[-1] - along[0])) for x in (along, values[rows])
            )
            guess = np.column_stack([np.interp(wanted, knots, angle) for angle in angles.T])
            known = landscape.equilibria.delta[rows]
            near, slots = np.nonzero(
                checks.crowded[rows] & (torus_distance(known, guess[:, None]) < CROSSING_BLUR)
            )
            reached[rows[near], slots] = known[near, slots]

            polished = take(landscape.potential, rows).polish(guess)
            settled = np.abs(polished - guess).max(axis=1) < LONGEST_MOVE
            offset = wrap(polished[:, None] - known)
            same = settled[:, None] & (np.abs(offset).max(axis=2) < SAME_POINT)
            reached[rows[same.nonzero()[0]], same.nonzero()[1]] = (known + offset)[same]
            strange = settled & ~same.any(axis=1) & ~checks.excused[rows].any(axis=1)
            if (strange := strange & landscape.equilibria.complete[rows]).any():
                raise self.runner.session.failure(
                    f"AUTO found an equilibrium at angles {polished[strange][0]} and parameter value "
                    f"{values[rows[strange][0]]:.9g} that the direct solver did not"
                )


def _monotone_pieces(values: Array, angles: Array) -> Iterator[tuple[Array, Array]]:
    """Return the pieces of a curve between its folds, each as (values, angles) with the values ascending."""
    moved = np.r_[True, np.diff(values) != 0]
    values, angles = values[moved], angles[moved]
    rising = np.diff(values) > 0
    ends = np.r_[0, np.flatnonzero(np.diff(rising)) + 1, len(values) - 1]
    for start, stop in pairwise(ends):
        if stop > start:
            direction = 1 if rising[start] else -1
            yield values[start : stop + 1][::direction], angles[start : stop + 1][::direction]
