"""τ: the first clearing time at which the simulated system loses synchronism.

Stability is not monotone in the clearing time, so the search steps upward, more finely once the swings
grow wide, before it bisects. An unstable band narrower than a step can be missed. A first swing that
outlasts its limit counts as stable, so machines with inertias of hundreds of seconds need a longer
window. Instant clearing has no first swing, and is judged over the whole limit.
"""

from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.first_crossing import LONGEST_FAULT, bisect, scan
from tmib_cont.simulation.simulator import Simulator, StabilityCriterion, Verdicts

RESOLUTION = 1e-4  # s: what τ is good to
BRACKET = RESOLUTION / 4
SCAN_GROWTH = 0.04  # no step is shorter than this part of the time already scanned
WIDEST_BRACKET = 0.01  # of a step: very light machines need a narrower one than BRACKET
WIDE_SWING = 1.7  # rad beyond the pre-fault spread of angles; unstable bands come only near such swings
FINE_SCAN = 0.2  # the part of a step taken from there on
FINE_SCAN_IN_WINDOW = 0.02  # later swings make far narrower bands
FINELY_SCANNED_NODES = 10  # past this size runs are costly, and the fine step grows in proportion


@dataclass(frozen=True)
class Clearing:
    tau: Array  # (K,) s: 0 if instant clearing fails, infinite if nothing fails, NaN if unsolved
    parting: Array  # (K, N): the angles as synchronism is lost just above τ, or NaN


def search_clearing_time(
    simulator: Simulator,
    criterion: StabilityCriterion,
    bracket: float = BRACKET,
    longest: Array | float = LONGEST_FAULT,
) -> Clearing:
    """τ among the clearing times up to `longest`, narrowed to `bracket`."""
    count, nodes = simulator.delta_pre.shape
    found = Clearing(np.full(count, np.nan), np.full((count, nodes), np.nan))
    rows = np.flatnonzero(simulator.solved)
    at_once, angles = clear_at_once(simulator.of_rows(rows), take(criterion, rows))
    found.tau[rows[at_once]], found.parting[rows[at_once]] = 0.0, angles[at_once]

    rows = rows[~at_once]
    longest = np.broadcast_to(longest, count)[rows]
    simulator, criterion = simulator.of_rows(rows), take(criterion, rows)
    path, post_fault = simulator.fault_on(criterion), simulator.post_fault(criterion)
    wide = np.minimum(np.ptp(simulator.delta_pre, axis=1) + WIDE_SWING, np.pi)
    step, size = simulator.scan_step(), max(1.0, nodes / FINELY_SCANNED_NODES)
    fine = min(1.0, size * (FINE_SCAN_IN_WINDOW if criterion.sep is None else FINE_SCAN))

    def swings_wide(runs: Array, times: Array) -> Array:
        return post_fault.run(runs, path.at(runs, times), wide[runs]).failed

    def slips(runs: Array, times: Array) -> Array:
        return post_fault.run(runs, path.at(runs, times)).failed

    first = scan(path, swings_wide, step, SCAN_GROWTH, longest)
    first = scan(path, slips, fine * step, fine * SCAN_GROWTH, longest, within=first)
    first = bisect(slips, first, np.minimum(bracket, WIDEST_BRACKET * step), path.runs_at_once)
    found.tau[rows] = first.middle
    fails = np.flatnonzero(np.isfinite(first.after))
    found.parting[rows[fails]] = post_fault.run(fails, path.at(fails, first.after[fails])).angle
    return found


def clear_at_once(simulator: Simulator, criterion: StabilityCriterion) -> Verdicts:
    """One run for each row with no fault at all, over its whole horizon."""
    whole = criterion if criterion.sep is None else replace(criterion, sep=np.nan * criterion.sep)
    rows = np.arange(len(criterion.horizon))
    return simulator.post_fault(whole).run(rows, simulator.fault_on(whole).at(rows, np.zeros(len(rows))))
