"""Trying clearing times: whole runs from the start of the fault, through every stage, to a verdict."""

from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tmib_cont.common import limits
from tmib_cont.network.disturbance import durations
from tmib_cont.network.solution.networks import FAULT_ON
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.fault_on import FaultOnRuns
from tmib_cont.simulation.lane_runs import HELD
from tmib_cont.simulation.settling import decays_steadily, is_dying
from tmib_cont.simulation.simulator import Purpose, Simulator
from tmib_cont.simulation.stepper import Stepper


@dataclass(frozen=True)
class StabilityCriterion:
    """A run loses synchronism when two angles of one island are 2π apart. It holds if its horizon ends first.

    Given the SEP, a run also holds once every machine has crossed that point against its motion at clearing,
    which ends the first swing. Instant clearing has no first swing, and nor has an island whose SEP is NaN.
    With `until_settled`, the horizon is repeated until the swings die away, up to `limits.MAX_WINDOW`.
    """

    horizon: Array  # (K,): seconds after the last switching
    sep: Array | None = None  # (K, N)
    until_settled: bool = False


class Outcomes(NamedTuple):
    """What became of R runs."""

    ending: Array  # as in `lane_runs`
    peak: Array  # the widest angle between two nodes of one island
    state: Array  # (R, states): where a run failed, or else at the end of its first horizon
    followed: Array  # s: the horizons that it began
    unsettled: Array  # it held for the longest time, but its swings were not dying away
    grew: Array  # it swung wider in some later horizon than in its first

    @property
    def failed(self) -> Array:
        return self.ending != HELD


class Trials:
    """Runs of one simulator under one criterion.

    Each stage after the first takes a whole number of equal steps.
    """

    def __init__(self, simulator: Simulator, criterion: StabilityCriterion):
        purpose = Purpose.WINDOW if criterion.sep is None else Purpose.FIRST_SWING
        self.criterion, self.timing = criterion, simulator.timing
        self.stepper = Stepper(simulator, purpose, criterion.sep)
        self.last_stage = FAULT_ON + self.timing.shape[1]
        self.rewind()

    def rewind(self) -> None:
        """Allow every clearing time again, after `forget_before`."""
        self.path = FaultOnRuns(self.stepper, self.stepper.h)

    def forget_before(self, rows: Array, times: Array) -> None:
        """Save work, once no shorter clearing time will be tried in these rows."""
        self.path.forget_before(rows, durations(self.timing[rows], times)[:, 0])

    def run(self, rows: Array, times: Array) -> Outcomes:
        """Clear the fault of each of the `rows` at its time."""
        lengths, horizon = durations(self.timing[rows], times), self.criterion.horizon[rows]
        faulted = self.path.until(rows, lengths[:, 0])
        unsettled, grew = np.zeros((2, len(rows)), dtype=bool)
        found = Outcomes(faulted.ending, faulted.peak, faulted.state, horizon, unsettled, grew)
        for stage, seconds in enumerate(lengths.T[1:], FAULT_ON + 1):
            self._go_on(found, stage, rows, seconds)
        first_swing = None if self.criterion.sep is None else times > 0
        swing = self._go_on(found, self.last_stage, rows, horizon, first_swing)
        if self.criterion.until_settled:
            self._settle(found, rows, times > 0, swing)
        return found

    def _go_on(
        self, found: Outcomes, stage: int, rows: Array, seconds: Array, first_swing: Array | None = None
    ) -> Array:
        """Advance the runs that still hold by `seconds`, in place.

        Return their swings, if those are measured.
        """
        held = found.ending == HELD
        steps = np.ceil(seconds / self.stepper.h[rows])
        h, measured = seconds / np.maximum(steps, 1), self.criterion.until_settled
        runs = self.stepper.advance(
            stage,
            rows,
            found.state,
            h,
            steps * held,
            ends_with_first_swing=first_swing,
            measures_swing=measured,
        )
        np.copyto(found.ending, runs.ending, where=held)
        np.maximum(found.peak, runs.peak, out=found.peak)
        found.state[:] = runs.state
        return runs.swing

    def _settle(self, found: Outcomes, rows: Array, has_fault: Array, first_swings: Array) -> None:
        """Follow the runs that hold through further horizons, and write what becomes of them into `found`."""
        horizon, swings, state = self.criterion.horizon[rows], first_swings[:, None], found.state.copy()
        going = ~found.failed & ~is_dying(swings, has_fault)
        for spans in count(1):
            if not (some := np.flatnonzero(going)).size:
                return
            seconds = np.clip(limits.MAX_WINDOW - spans * horizon[some], 0, horizon[some])
            part = Outcomes(*(each[some] for each in found._replace(state=state)))
            swings = np.column_stack([swings, np.zeros(len(rows))])
            swings[some, -1] = self._go_on(part, self.last_stage, rows[some], seconds)
            state[some], found.ending[some], found.peak[some] = part.state, part.ending, part.peak
            found.state[some[part.failed]] = part.state[part.failed]
            found.followed[some] += seconds
            found.grew[some] |= swings[some, -1] > first_swings[some]
            is_last = seconds < horizon[some]
            for run in some[is_last & ~part.failed]:
                found.unsettled[run] = not decays_steadily(swings[run, :-1])
            going[some] = ~(part.failed | is_last | is_dying(swings[some], has_fault[some]))
