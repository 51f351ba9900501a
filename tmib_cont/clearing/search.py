"""τ: the first clearing time at which the simulated system loses synchronism.

Stability is not monotone in the clearing time, so a bisection alone could pass an unstable band. The search
climbs a coarse ladder of times until a run fails. It then halves the interval below that run, and also every
interval between two runs that held, as long as a band could lie in it. A band forms round a run that lingers
near a UEP, and the runs on either side of that one swing widely and end far apart. So an interval is left
alone if its two runs swing little, if they end alike, or if it is narrow. A narrower band can be missed.

The result does not depend on how many times are tried at once. A first swing that outlasts its limit counts
as stable, so machines with inertias of hundreds of seconds need a longer window.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.clearing.intervals import (
    ENDING,
    FOLLOWED,
    MOTION,
    PEAK_ANGLE,
    STEP_GROWTH,
    TIME,
    Ledger,
    open_intervals,
)
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.lane_runs import HELD
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.simulation.trials import StabilityCriterion, Trials

RESOLUTION = 1e-4  # s: what τ is good to
BRACKET = RESOLUTION / 4
WIDEST_BRACKET = 0.01  # of a scan step: very light machines need a narrower one than BRACKET
LADDER_STEPS = 4  # scan steps between two rungs of the ladder
WIDE_SWING = 1.7  # rad beyond the pre-fault spread of angles; unstable bands come only near such swings
FINE_SCAN = 0.2  # the part of a scan step to which an interval is cut among such swings
FINE_SCAN_IN_WINDOW = 0.02  # later swings make far narrower bands
FINELY_SCANNED_NODES = 10  # past this size runs are costly, and the fine step grows in proportion
ALIKE = 0.2  # rad: the most that two runs which are alike differ in their peaks, and in their last angles


@dataclass(frozen=True)
class Clearing:
    """The result of a search in each of K rows."""

    tau: Array  # s: 0 if instant clearing fails, infinite if nothing fails, NaN if unsolved
    last_held: Array  # s: the longest time below τ that was seen to hold, or 0
    severest: Array  # s: the rung of the ladder with the widest swing that held
    ending: Array  # how the run just above τ ended, as in `lane_runs`
    leaving: Array  # (K, N): a mask of the nodes that leave the rest in that run
    followed: Array  # s: the longest that any run was followed after the last switching

    def update(self, rows: Array, other: "Clearing") -> None:
        """Take over another search's results in some rows."""
        for name, values in vars(other).items():
            getattr(self, name)[rows] = values


def search_clearing_time(
    simulator: Simulator,
    criterion: StabilityCriterion,
    bracket: float = BRACKET,
    longest: Array | float = LONGEST_FAULT,
    shortest: Array | float = 0.0,
) -> Clearing:
    """Return τ among the clearing times from `shortest` to `longest`, narrowed to `bracket`."""
    count, nodes = simulator.inertia.shape
    tau, last_held, severest, followed = np.full((4, count), np.nan)
    found = Clearing(
        tau, last_held, severest, np.full(count, HELD), np.zeros((count, nodes), dtype=bool), followed
    )
    if len(rows := np.flatnonzero(simulator.solved)) < count:
        simulator, criterion = simulator.of_rows(rows), take(criterion, rows)
    if len(rows):
        ends = (np.broadcast_to(each, count)[rows] for each in (shortest, longest))
        found.update(rows, _Search(simulator, criterion, bracket).run(*ends))
    return found


class _Search:
    """An interval is a row of the batch, with the records of the runs at its two ends."""

    def __init__(self, simulator: Simulator, criterion: StabilityCriterion, bracket: float):
        self.trials, self.step = Trials(simulator, criterion), simulator.scan_step()
        stepper, (count, nodes) = self.trials.stepper, simulator.inertia.shape
        angles = stepper.angles(simulator.start)
        at_rest = np.max([np.ptp(angles[:, island], axis=1) for island in stepper.islands], axis=0)
        wide, size = np.minimum(at_rest + WIDE_SWING, np.pi), max(1.0, nodes / FINELY_SCANNED_NODES)
        self.failure = np.zeros((count, MOTION + 2 * nodes))
        self.failure[:, TIME] = np.inf
        self.last_held, self.severest, self.followed = np.zeros((3, count))
        self.ledger = Ledger(
            step=np.array(self.step),
            tolerance=np.minimum(bracket, WIDEST_BRACKET * self.step),
            calm=(at_rest + wide) / 2,
            wide=wide,
            fine=min(1.0, size * (FINE_SCAN_IN_WINDOW if criterion.sep is None else FINE_SCAN)),
            alike=ALIKE,
            judged=np.concatenate(stepper.islands),
            failure=self.failure,
            last_held=self.last_held,
            followed=self.followed,
        )

    def run(self, shortest: Array, longest: Array) -> Clearing:
        rows, low, high = self._climb(shortest, longest)
        self.trials.rewind()
        while len(rows):
            earliest = np.full(len(self.step), np.inf)
            np.minimum.at(earliest, rows, low[:, TIME])
            self.trials.forget_before(unfinished := np.flatnonzero(earliest < np.inf), earliest[unfinished])
            rows, low, high = self._halve(rows, low, high)
        time, ending = self.failure[:, TIME], self.failure[:, ENDING].astype(int)
        angles = self.failure[:, MOTION:][:, : self.failure[:, MOTION:].shape[1] // 2]
        leaving = self.trials.stepper.leaving(np.arange(len(time)), angles) & (ending != HELD)[:, None]
        tau = np.where(time > shortest, (self.last_held + time) / 2, time)
        return Clearing(tau, self.last_held, self.severest, ending, leaving, self.followed)

    def _try(self, rows: Array, times: Array, records: Array) -> None:
        """Try `times` of shape (rows, tries), and write the runs' records on the third axis of `records`."""
        runs = rows.repeat(times.shape[1])
        found = self.trials.run(runs, times.ravel())
        records[..., TIME] = times
        for column, values in ((ENDING, found.ending), (PEAK_ANGLE, found.peak), (FOLLOWED, found.followed)):
            records[..., column] = values.reshape(times.shape)
        records[..., MOTION:] = self.trials.stepper.motion(runs, found.state).reshape(*times.shape, -1)

    def _climb(self, shortest: Array, longest: Array) -> tuple[Array, Array, Array]:
        """Climb each row's ladder of clearing times to its first failure.

        Return the intervals that are still to be halved.
        """
        rows, found = np.arange(len(shortest)), []
        last, widest = np.zeros((len(rows), 0, self.failure.shape[1])), np.zeros(len(rows))
        while len(rows):
            times = [last[:, 0, TIME] if last.size else shortest]
            for _ in range(
                max(2 - last.shape[1], self.trials.path.runs_at_once // len(rows)) - (not last.size)
            ):
                times.append(
                    np.minimum(times[-1] + LADDER_STEPS * self._scan_step(rows, times[-1]), longest[rows])
                )
            rungs, known = np.empty((len(rows), len(times), last.shape[2])), last.shape[1]
            rungs[:, :known] = last
            self._try(rows, np.column_stack(times[known:]), rungs[:, known:])
            holds = np.logical_and.accumulate(rungs[..., ENDING] == HELD, axis=1)
            at_once = ~holds[:, 0]
            self.failure[rows[at_once]] = rungs[at_once, 0]
            self.followed[rows] = np.maximum(self.followed[rows], rungs[:, 0, FOLLOWED])
            peaks, each = np.where(holds, rungs[..., PEAK_ANGLE], 0), np.arange(len(rows))
            wider = peaks.max(axis=1) > widest[rows]
            self.severest[rows[wider]] = rungs[each, peaks.argmax(axis=1), TIME][wider]
            widest[rows] = np.maximum(widest[rows], peaks.max(axis=1))
            which, rung = map(np.array, np.nonzero(holds[:, :-1]))
            found.append(self._still_open(rows, rungs, which, rung, 1))
            self.last_held[rows[holds[:, -1]]] = rungs[holds[:, -1], -1, TIME]
            going = holds[:, -1] & (rungs[:, -1, TIME] < longest[rows])
            rows, last = rows[going], rungs[going, -1:]
            self.trials.forget_before(rows, last[:, 0, TIME])
        rows, low, high = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(rows, kind="stable")  # the runs of a row then share their network
        return rows[order], low[order], high[order]

    def _halve(self, rows: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """Halve the intervals, several times over if the lanes have room, and return those that are left."""
        parts = 2 ** max(1, int(np.log2(self.trials.path.runs_at_once // len(rows) + 1)))
        times, half = np.empty((len(rows), parts + 1)), parts
        times[:, 0], times[:, -1] = low[:, TIME], high[:, TIME]
        while half := half // 2:  # middle by middle, so that every way of reaching a time gives the same bits
            times[:, half :: 2 * half] = (times[:, : -1 : 2 * half] + times[:, 2 * half :: 2 * half]) / 2
        records = np.empty((*times.shape, low.shape[1]))
        records[:, 0], records[:, -1] = low, high
        self._try(rows, times[:, 1:-1], records[:, 1:-1])
        halves = np.arange(2 * len(rows))
        return self._still_open(rows, records, halves // 2, halves % 2 * (parts // 2), parts // 2)

    def _still_open(
        self, rows: Array, records: Array, which: Array, first: Array, span: int
    ) -> tuple[Array, Array, Array]:
        """Return the `open_intervals` as their rows and the records at their two ends."""
        which, first = open_intervals(self.ledger, rows, records, which, first, span)
        return rows[which], records[which, first], records[which, first + 1]

    def _scan_step(self, rows: Array, times: Array) -> Array:
        return np.maximum(self.step[rows], STEP_GROWTH * times)
