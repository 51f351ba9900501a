"""Following every branch with AUTO, and holding its curves against the solver's equilibria.

A point that no curve reaches seeds another run. One that stays out of reach is an error.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tmib_cont.auto07p.constants import LONGEST_STEP, branch_constants
from tmib_cont.auto07p.session import AutoSession, Curve, joined
from tmib_cont.continuation.coupling import SAME_POINT
from tmib_cont.continuation.problems import Problem
from tmib_cont.continuation.survey import LONGEST_MOVE, Survey
from tmib_cont.numerics import Array, take, torus_distance, wrap

LOST_GUARD = 1e-6  # stiffness at which a run has reached the stable point's own fold
MOST_SETBACKS = 6  # on one branch; each divides the step by three
CROSSING_BLUR = 5e-3  # rad: beside a branch point Newton may polish a point onto the other branch


@dataclass(frozen=True)
class Checks:
    """The points that AUTO must reach."""

    points: Survey
    branch: Array  # (K, S)
    excused: Array  # (K, S): closer to a singular point than AUTO's digits can tell
    crowded: Array  # (K, S): beside a branch point
    complete: bool


@dataclass
class Follower:
    """The curves that AUTO has given on one stretch of the parameter."""

    session: AutoSession
    problem: Problem
    curves: list[Curve] = field(default_factory=list)
    seeded: int = 0  # the runs that the solver had to start

    def folds(self) -> Iterator[tuple[float, Array]]:
        for curve in self.curves:
            for point in np.flatnonzero(curve.kinds == "LP"):
                yield (
                    float(curve.parameters[point, self.problem.columns[0]]),
                    self.problem.angles(curve.states[point]),
                )

    def reach(self, checks: Checks, first_seeds: Iterable[tuple[int, int]] = ()) -> Array:
        """AUTO's polished point for each checked slot, shape (K, S, n); NaN only where excused."""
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
            # Far from singular points, and otherwise in the middle of the gap.
            firmness = np.minimum(np.abs(equilibria.softest[lacking]), 0.1)
            best = (firmness - 1e-9 * np.abs(rows - np.median(rows))).argmax()
            if setbacks[branch] > MOST_SETBACKS:
                raise self.session.failure(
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

    def _run(self, points: Survey, row: int, slot: int, caution: float) -> Curve:
        problem, equilibria = self.problem, points.landscape.equilibria
        state = problem.state(points.landscape.stable[row], equilibria.delta[row, slot])
        parameters = problem.parameters(points.values[[row]])
        first_step = caution * float(np.clip(0.1 * abs(equilibria.softest[row, slot]), 1e-6, 0.01))
        halves = []
        for step in (-first_step, first_step):
            constants = branch_constants(
                problem.model, state, parameters, problem.axes[0], step, caution * LONGEST_STEP
            )
            (curve,) = self.session.run(problem.model, constants)
            if problem.model.guarded:
                # Past its own fold δ^s is no longer stable, and what follows means nothing.
                stiffness = curve.parameters[:, -1]
                at_zero = (np.abs(stiffness) < LOST_GUARD) & np.isin(curve.kinds, ["LP", "UZ"])
                lost = at_zero | (stiffness * stiffness[0] < 0)
                curve = curve.until(lost)
                curve.kinds[-1] = "EP" if lost.any() else curve.kinds[-1]
            halves.append(curve)
        self.curves.append(joined(*halves))
        return self.curves[-1]

    def _sample(self, curve: Curve, checks: Checks, reached: Array) -> None:
        """Interpolate the curve at the checked values, polish, and enter each point in its slot."""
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
            if checks.complete and strange.any():
                raise self.session.failure(
                    f"AUTO found an equilibrium at angles {polished[strange][0]} and parameter value "
                    f"{values[rows[strange][0]]:.9g} that the exact solver did not"
                )


def _monotone_pieces(values: Array, angles: Array) -> Iterator[tuple[Array, Array]]:
    moved = np.r_[True, np.diff(values) != 0]
    values, angles = values[moved], angles[moved]
    rising = np.diff(values) > 0
    ends = np.r_[0, np.flatnonzero(np.diff(rising)) + 1, len(values) - 1]
    for start, stop in pairwise(ends):
        if stop > start:
            direction = 1 if rising[start] else -1
            yield values[start : stop + 1][::direction], angles[start : stop + 1][::direction]
