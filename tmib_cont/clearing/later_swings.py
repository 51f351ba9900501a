"""Whether a later swing loses synchronism well before τ, from a few probe runs."""

import numpy as np

from tmib_cont.common import limits
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.simulation.trials import StabilityCriterion, Trials

# Parts of the longest clearing time in question. Failing bands are likeliest, and narrowest, just below it.
PROBES = 1 - 0.5 * np.linspace(0, 1, 16) ** 1.5
FIRST_PROBES = 2  # most rows that fail do so at these, and are spared the rest


def failing_probe(simulator: Simulator, window: Array, tau: Array, longest: float) -> Array:
    """Return a clearing time well before τ that slips within the window, or else infinity.

    No time above LATER_SWING_PART of τ is tried.
    """
    found, rows = np.full(len(tau), np.inf), np.flatnonzero(tau > 0)
    trials = Trials(simulator.of_rows(rows), StabilityCriterion(window[rows]))
    highest = np.minimum(limits.LATER_SWING_PART * tau[rows], longest)
    for parts in np.split(PROBES, [FIRST_PROBES]):
        left = np.flatnonzero(np.isinf(found[rows]))
        times = np.outer(highest[left], parts)
        slipped = trials.run(left.repeat(len(parts)), times.ravel()).failed.reshape(times.shape)
        found[rows[left]] = np.where(slipped, times, np.inf).min(axis=1)
    return found


def is_well_before(time: Array, tau: Array) -> Array:
    """Return a mask of the rows in which a failure at `time` is early enough to be flagged."""
    return (tau > 0) & np.isfinite(time) & (time <= limits.LATER_SWING_PART * tau)
