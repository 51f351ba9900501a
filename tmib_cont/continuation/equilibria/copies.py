"""Choosing which copy δ + 2πk of each equilibrium to show.

The copies are chosen so that a branch is continuous, and so that two branches meet at their fold.
"""

import numpy as np

from tmib_cont.continuation.equilibria.survey import LONGEST_MOVE
from tmib_cont.equilibria.equilibria import Equilibria
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.solution.force import to_coi, with_reference
from tmib_cont.numerics.batches import Array, nearest_copy, torus_distance

CLEAR_OF_ENDS = 0.25  # of a stretch's length: a change of copy is kept this far from its folds

Stretch = tuple[Array, Array]  # the nodes and the slots of successive points of one branch


def pinned(equilibria: Equilibria) -> Array:
    """Return a mask of the equilibria whose angles may not be shifted by whole turns for drawing.

    Those are the stable point, and the UEPs on its stability boundary.
    """
    fixed = equilibria.on_boundary | equilibria.controlling
    fixed[:, 0] |= equilibria.has_sep
    return fixed


def continuous_copies(landscape: Landscape, number: Array) -> Array:
    """Return the angles to show for every point, shape (K, S, n).

    A pinned point keeps its copy. Each other stretch of a branch takes the copy that continues a point whose
    copy is already chosen, either on the same branch or across a fold.
    """
    shown, settled = landscape.equilibria.delta.copy(), pinned(landscape.equilibria)
    waiting: list[Stretch] = []
    for branch in range(1, number.max() + 1):
        nodes, slots = np.nonzero((number == branch) & ~settled)
        breaks = np.flatnonzero(np.diff(nodes) > 1) + 1
        waiting += zip(np.split(nodes, breaks), np.split(slots, breaks), strict=True) if len(nodes) else ()
    while waiting:
        contacts = [[_contact(shown, settled, number, each, end) for end in (0, -1)] for each in waiting]
        k = int(np.argmax([sum(point is not None for point in ends) for ends in contacts]))
        where = waiting.pop(k)
        path = np.unwrap(shown[where], axis=0)
        targets = [(end, point) for end, point in zip((0, -1), contacts[k], strict=True) if point is not None]
        copies = [
            path + (nearest_copy(path[at], point) - path[at])
            for at, point in targets or [(len(path) // 2, shown[where][len(path) // 2])]
        ]
        shown[where] = _spliced(copies[0], copies[-1], landscape.system.coi_weights[where[0]])
        settled[where] = True
    return shown


def _contact(shown: Array, settled: Array, number: Array, stretch: Stretch, end: int) -> Array | None:
    """Return the angles, already fixed for drawing, that one `end` of a part of a branch must join.

    Return None if that end is free.

    That point is the next one on the same branch, or else the partner in a fold.
    """
    node, slot = stretch[0][end], stretch[1][end]
    beyond = node + (1 if end else -1)
    if not 0 <= beyond < len(shown):
        return None
    if (own := number[beyond] == number[node, slot]).any():
        return shown[beyond][own][0]
    others = shown[node][settled[node] & ~np.isin(number[node], number[beyond])]
    distance = torus_distance(others, shown[node, slot])
    return others[distance.argmin()] if (distance < LONGEST_MOVE).any() else None


def _spliced(first: Array, last: Array, coi_weights: Array) -> Array:
    """Return the angles along a part of a branch whose two ends must be drawn whole turns apart.

    The result starts as `first` and ends as `last`.

    A chain of branches may wind round the torus, and then no single copy meets both ends. The path changes
    copy where the two norms are nearest, so that a diagram shows the smallest step.
    """
    if np.abs(first - last).max() < np.pi:
        return first
    norms = np.linalg.norm(to_coi(with_reference(np.array([first, last])), coi_weights), axis=-1)
    along = np.r_[0, np.linalg.norm(np.diff(first, axis=0), axis=1).cumsum()]
    beside_end = np.abs(along - along[-1] / 2) > (0.5 - CLEAR_OF_ENDS) * along[-1]
    cut = max(1, int(np.lexsort((np.abs(norms[0] - norms[1]), beside_end))[0]))
    return np.vstack([first[:cut], last[cut:]])
