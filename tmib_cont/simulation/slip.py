"""When a sampled run loses synchronism."""

import numpy as np

from tmib_cont.numerics.batches import TWO_PI, Array


def first_slip(times: Array, angles: Array) -> tuple[float, Array]:
    """(the time at which two angles are first 2π apart, the first angles sampled from then on); or NaN."""
    spread = np.ptp(angles, axis=1)
    if not (slip := int((spread >= TWO_PI).argmax())):
        return np.nan, np.full(angles.shape[1], np.nan)
    around = slice(slip - 1, slip + 1)
    return float(np.interp(TWO_PI, spread[around], times[around])), angles[slip]
