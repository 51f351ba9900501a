"""τ: the first clearing time at which the full lossy model loses synchronism.

Stability is not monotone in the clearing time, so the search steps upward, more finely once the swings
grow wide, before it bisects. An unstable band narrower than a step can be missed. A first swing that
outlasts its limit counts as stable, so machines with inertias of hundreds of seconds need a longer
window. Instant clearing has no first swing, and is judged over the whole limit.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.clearing.verdicts import Judge
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics import Array, take
from tmib_cont.swing.fault_on import FaultOnPath, bisect, scan, scan_step
from tmib_cont.swing.stepping import LONGEST_FAULT, State, step_size

RESOLUTION = 1e-4  # s: what τ is good to
FIRST_SWING_LIMIT = 10.0  # s
BRACKET = RESOLUTION / 4
SCAN_GROWTH = 0.04  # no step is shorter than this part of the time already scanned
WIDEST_BRACKET = 0.01  # of a step: very light machines need a narrower one than BRACKET
WIDE_SWING = 1.7  # rad beyond the pre-fault spread of angles; unstable bands come only near such swings
FINE_SCAN = 0.2  # the part of a step taken from there on
FINE_SCAN_IN_WINDOW = 0.02  # later swings make far narrower bands
STEP_IN_WINDOW = 0.75  # of the time step, because later swings also magnify its error
FINELY_SCANNED_NODES = 10  # past this size runs are costly, and the fine step grows in proportion


@dataclass(frozen=True)
class Clearing:
    tau: Array  # (K,) s: 0 if instant clearing fails, infinite if nothing fails, NaN if unsolved
    parting: Array  # (K, N): the angles as synchronism is lost just above τ, or NaN


def true_clearing_time(
    system: ReducedSystem, stable: Array, window: float | None = None, bracket: float = BRACKET
) -> Array:
    return search_clearing_time(system, stable, window, bracket).tau


def search_clearing_time(
    system: ReducedSystem,
    stable: Array,
    window: float | None = None,
    bracket: float = BRACKET,
    longest: float = LONGEST_FAULT,
) -> Clearing:
    """By the first swing about `stable`, or over `window` seconds; among clearing times up to `longest`."""
    found = Clearing(np.full(len(stable), np.nan), np.full(system.p_m.shape, np.nan))
    rows = np.flatnonzero(system.solved)
    system, horizon = take(system, rows), window or FIRST_SWING_LIMIT
    h = step_size(system) * (STEP_IN_WINDOW if window else 1.0)
    at_rest = State(system.delta_pre, np.zeros(system.delta_pre.shape))
    at_once, angles = Judge(system, h, horizon).run(np.arange(len(rows)), at_rest)
    found.tau[rows[at_once]], found.parting[rows[at_once]] = 0.0, angles[at_once]

    rows, system, h = rows[~at_once], take(system, ~at_once), h[~at_once]
    path, judge = FaultOnPath(system, h), Judge(system, h, horizon, None if window else stable[rows])
    wide = np.minimum(np.ptp(system.delta_pre, axis=1) + WIDE_SWING, np.pi)
    step, size = scan_step(system), max(1.0, system.p_m.shape[1] / FINELY_SCANNED_NODES)
    fine = min(1.0, size * (FINE_SCAN_IN_WINDOW if window else FINE_SCAN))

    def swings_wide(runs: Array, times: Array) -> Array:
        return judge.run(runs, path.at(runs, times), wide[runs])[0]

    def slips(runs: Array, times: Array) -> Array:
        return judge.slips(runs, path.at(runs, times))

    first = scan(path, swings_wide, step, SCAN_GROWTH, longest)
    first = scan(path, slips, fine * step, fine * SCAN_GROWTH, longest, within=first)
    first = bisect(slips, first, np.minimum(bracket, WIDEST_BRACKET * step), path.runs_at_once)
    found.tau[rows] = first.middle
    fails = np.flatnonzero(np.isfinite(first.after))
    found.parting[rows[fails]] = judge.run(fails, path.at(fails, first.after[fails]))[1]
    return found
