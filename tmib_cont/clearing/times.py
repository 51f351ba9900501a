"""The simulated times of a batch: τ, τ_window, and what becomes of the protection's own clearing time."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from tmib_cont.clearing.islands import StablePoints
from tmib_cont.clearing.later_swings import failing_probe, is_well_before
from tmib_cont.clearing.long_runs import settled_clearing_time
from tmib_cont.clearing.search import Clearing, search_clearing_time
from tmib_cont.common import limits
from tmib_cont.common.options import Analysis
from tmib_cont.network.disturbance import is_sequence
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.lane_runs import HELD, NO_SOLUTION
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.simulation.trials import Outcomes, StabilityCriterion, Trials


class Effort(IntEnum):
    PROBES = 0  # τ_window is searched for only where a few probe runs fail well before τ
    WINDOW = 1  # it is in every row
    EVERYTHING = 2  # and so are the metrics too costly for sweeps


@dataclass(frozen=True)
class SimulatedTimes:
    """Each time is worked out once, and only when it is asked for. Every array has the shape (K,)."""

    simulator: Simulator
    points: StablePoints
    analysis: Analysis
    effort: Effort
    bracket: float  # s, to which τ is narrowed
    protection: float | None  # s: a clearing time that is tried itself

    @cached_property
    def clearing(self) -> Clearing:
        """τ: over the analysis's window, or else by the first swing, or else until the swings settle."""
        if self.analysis.window:
            return self._search(StabilityCriterion(np.full(len(self.simulator.start), self.analysis.window)))
        return self._by_first_swing if self.simulator.has_first_swing else self._until_settled[0]

    @property
    def window(self) -> Array:
        """The seconds after the last switching that τ_window covers."""
        seconds = self._fixed_window
        if self._settles:
            seconds = np.fmax(self.clearing.followed, self._at_protection.followed).round(9)
        return np.where(self.simulator.solved, seconds, np.nan)

    @cached_property
    def tau_window(self) -> Array:
        """The first clearing time that fails by any rule, or NaN where the effort leaves it out.

        The window of the slowest mode is tried whatever `analysis.window` is, so no window can lengthen this.
        """
        found, searched = self._within_window
        if self.protection is not None:
            # A search that has passed the protection's time has left only that time itself untried.
            doubtful = np.where(searched, self._at_protection.failed, found > self.protection)
            found = np.minimum(found, self._first_slip(doubtful, np.full(len(found), self.protection)))
            found[self._at_protection.failed] = np.minimum(found, self.protection)[self._at_protection.failed]
            searched = searched | (found <= self.protection)
        return np.where(searched, np.minimum(found, self.clearing.tau), np.nan)

    @property
    def later_swing(self) -> Array:
        return is_well_before(self.tau_window, self.clearing.tau)

    @property
    def unsettled(self) -> Array:
        """A mask of the rows in which a run below τ neither slipped nor settled in the longest window."""
        if not self._settles:
            return np.zeros(len(self.simulator.start), dtype=bool)
        return self._until_settled[1] | self._at_protection.unsettled

    @property
    def no_network_solution(self) -> Array:
        """A mask of the rows in which τ is set by a network that had no solution, and not by a slip."""
        return (self.clearing.ending == NO_SOLUTION) | (self._at_protection.ending == NO_SOLUTION)

    @property
    def _settles(self) -> bool:
        return not (self.simulator.has_first_swing or self.analysis.window)

    @property
    def _longest(self) -> float:
        return max(self.analysis.longest, self.protection or 0.0)

    @property
    def _fixed_window(self) -> Array:
        return np.maximum(self.points.window, self.analysis.window or 0)

    def _search(self, criterion: StabilityCriterion) -> Clearing:
        return search_clearing_time(self.simulator, criterion, self.bracket, self._longest)

    @cached_property
    def _until_settled(self) -> tuple[Clearing, Array]:
        return settled_clearing_time(self.simulator, self.points.window, self.bracket, self._longest)

    @cached_property
    def _by_first_swing(self) -> Clearing:
        sep, horizon = self.points.angles, np.full(len(self.simulator.start), limits.FIRST_SWING_LIMIT)
        # The last switching of a sequence may come at any point of a swing, so no first swing follows it.
        if (sequence := is_sequence(self.simulator.timing) & np.isfinite(self.points.main[:, 0])).any():
            sep, horizon = (
                np.where(sequence[:, None], np.nan, sep),
                np.where(sequence, self.points.window, horizon),
            )
        found = self._search(StabilityCriterion(horizon, sep))
        # With no equilibrium at all the machines drift apart, and under damping that can take a long time.
        if len(rows := np.flatnonzero(self.points.no_equilibrium & (found.tau > 0))):
            at_once = self._instant_clearing(rows, limits.MAX_WINDOW)
            found.update(rows[at_once.tau == 0], take(at_once, at_once.tau == 0))
        return found

    def _instant_clearing(self, rows: Array, seconds: float) -> Clearing:
        """Return a τ of 0 where the trip alone slips within so many seconds, and of infinity elsewhere."""
        criterion = StabilityCriterion(np.full(len(rows), seconds))
        return search_clearing_time(self.simulator.of_rows(rows), criterion, longest=0.0)

    @cached_property
    def _within_window(self) -> tuple[Array, Array]:
        """The first time that is known to fail within the window, and a mask of the searched rows.

        In a searched row, no earlier time is likely to fail.
        """
        tau, window = self.clearing.tau, self.points.window
        if self.simulator.has_first_swing:
            own = self._by_first_swing.tau
            known = np.minimum(own, failing_probe(self.simulator, window, own, self._longest))
            searched = is_well_before(known, np.maximum(tau, own)) | (self.effort >= Effort.WINDOW)
            # Below τ by its own uncertainty, so that two searches which find the same edge give one number.
            longest = np.minimum(known, np.minimum(own - 2 * self.bracket, self._longest))
            return np.minimum(known, self._first_slip(searched & (longest > 0), longest)), searched
        found = tau.copy()
        if self.analysis.window:
            longest = np.minimum(tau - 2 * self.bracket, self._longest)
            found = np.minimum(
                tau, self._first_slip((window > self.analysis.window) & (longest > 0), longest)
            )
            # The trip alone may bring on a collapse that is slower than any swing.
            rows = np.flatnonzero((self._fixed_window < limits.LONGEST_WINDOW) & (found > 0))
            found[rows] = np.minimum(found[rows], self._instant_clearing(rows, limits.LONGEST_WINDOW).tau)
        return found, np.ones(len(tau), dtype=bool)

    @cached_property
    def _at_protection(self) -> Outcomes:
        """The run at the protection's time, in each row in which no earlier failure is known."""
        count = len(self.simulator.start)
        peak, state, followed = np.zeros((3, count))
        unsettled, grew = np.zeros((2, count), dtype=bool)
        found = Outcomes(np.full(count, HELD), peak, state, followed, unsettled, grew)
        if self.protection is not None:
            rows = np.flatnonzero(np.minimum(self._within_window[0], self.clearing.tau) > self.protection)
            criterion = StabilityCriterion(self._fixed_window[rows], until_settled=self._settles)
            trials = Trials(self.simulator.of_rows(rows), criterion)
            runs = trials.run(np.arange(len(rows)), np.full(len(rows), self.protection))
            found.ending[rows], found.followed[rows] = runs.ending, runs.followed
            found.unsettled[rows] = runs.unsettled
        return found

    def _first_slip(self, marked: Array, longest: Array) -> Array:
        """Return the first clearing time up to `longest` that fails within the window, in the marked rows."""
        found = np.full(len(marked), np.inf)
        if marked.any():
            criterion = StabilityCriterion(self.points.window[marked], until_settled=self._settles)
            simulator = self.simulator.of_rows(marked)
            found[marked] = search_clearing_time(simulator, criterion, self.bracket, longest[marked]).tau
        return found
