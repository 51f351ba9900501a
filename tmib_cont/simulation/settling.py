"""When the swings of a run are clearly dying away, so that it need not be followed any further.

A run is followed in spans of one window each. Its swing in a span is the widest range through which any
machine's angle moves, so a slow drift counts as well. Modes beat, and one smaller swing proves nothing. The
first span is no yardstick either, because a local mode may fill it while a slow one is only starting to grow.
"""

import numpy as np

from tmib_cont.numerics.batches import Array

DYING_PART = 1 / 3  # of the widest swing after the first span
DYING_PART_OF_TRIP = 1 / 20  # with no fault: the trip may start a slow collapse that only a long run shows
AT_REST, SMALL_SWING = 1e-5, 1e-3  # rad: the noise of a run, and a swing that need only not grow
STEADY_DECAY = 0.99  # over a quarter of the longest run; the integrator's own damping is far less


def is_dying(swings: Array, has_fault: Array) -> Array:
    """Return a mask of the runs that have settled. `swings` has the shape (runs, spans so far)."""
    last = swings[:, -1]
    if swings.shape[1] < 3:
        return (last < AT_REST) | ((last < SMALL_SWING) & (last < swings[:, 0]))
    enough = np.where(
        has_fault, DYING_PART * swings[:, 1:].max(axis=1), DYING_PART_OF_TRIP * swings.max(axis=1)
    )
    falling = (last < swings[:, -2]) & (swings[:, -2] < swings[:, -3])
    return (last < AT_REST) | (falling & (last < np.maximum(enough, SMALL_SWING)))


def decays_steadily(swings: Array) -> bool:
    """Return whether one run that lasted the longest time has a smaller swing in each quarter than before.

    That is how a weakly damped system settles. A limit cycle or an undamped system keeps its swing.
    """
    widest = np.array([each.max() for each in np.array_split(swings, 4)])
    return bool((widest[1:] < STEADY_DECAY * widest[:-1]).all())
