"""Which machines leave the rest when synchronism is lost."""

import numpy as np

from tmib_cont.network.machine_lists import listed
from tmib_cont.numerics.batches import Array

MOST_OF_THE_SYSTEM = 0.75  # of the inertia: a leading group this heavy stays, and the others fall behind


def critical_group(coi_weights: Array, angle: Array) -> Array:
    """Return a mask of the machines ahead of the widest gap in the angles at a slip, shape (K, N).

    A row of NaN has no such machine.
    """
    ascending = np.sort(angle, axis=1)
    widest = np.diff(ascending, axis=1).argmax(axis=1)
    ahead = angle > ascending[np.arange(len(angle)), widest, None]
    stays = (coi_weights * ahead).sum(axis=1, keepdims=True) > MOST_OF_THE_SYSTEM
    return ahead ^ stays


def named(group: Array, names: tuple[str, ...]) -> Array:
    """Return each row's machines as text, shape (K,)."""
    distinct, which = np.unique(group[:, : len(names)], axis=0, return_inverse=True)
    texts = [listed(np.compress(marks, names)) for marks in distinct]
    return np.array(texts, dtype=object)[which.ravel()]
