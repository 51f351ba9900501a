"""Finding the Hopf points and branch points along a branch of steady states.

Two crossings may undo each other between neighbouring nodes. They are looked for where a mode turns back near
the imaginary axis. A pair that gives no such sign is missed, unless more points are asked for.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from tmib_cont.common.errors import ComputationError
from tmib_cont.common.progress import progress
from tmib_cont.continuation.crossings import locate_crossings
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.branch import EVENT_BRACKET, Node
from tmib_cont.continuation.oscillations.motion import steady_state_at
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.stability import NEUTRAL

HIDDEN_CROSSING_HALVINGS = 5  # the most times that an interval is halved in which crossings may hide


def tracked(spectra: list[Array]) -> Array:
    """Return the spectra as rows of shape (K, modes), each reordered so that a column follows one eigenvalue.

    A shorter spectrum is padded with NaN.
    """
    tracks = np.full((len(spectra), max(map(len, spectra))), np.nan, dtype=complex)
    tracks[0, : len(spectra[0])] = spectra[0]
    for k, values in enumerate(spectra[1:], 1):
        distance = np.abs(tracks[k - 1, :, None] - values)
        places, taken = linear_sum_assignment(np.nan_to_num(distance**2, nan=1e12))
        tracks[k, places] = values[taken]
    return tracks


def find_crossings(family: Family, nodes: list[Node], width: float) -> tuple[list[Node], list[Event[Node]]]:
    """Return the steady states, with any that had to be added, and the changes of stability between them.

    `width` is that of the range.
    """

    def between(left: Node, value: float) -> Node:
        if (point := steady_state_at(family, [value], left.point)) is None:
            name = family.parameters[0].name
            raise ComputationError(f"The steady state is lost around {name} = {value:.7g}. Raise --points.")
        return Node(value, point)

    for _ in range(HIDDEN_CROSSING_HALVINGS):
        if not (suspect := np.flatnonzero(_may_hide(nodes)).tolist()):
            break
        added = [between(nodes[k], (nodes[k].value + nodes[k + 1].value) / 2) for k in suspect]
        nodes = sorted(nodes + added, key=lambda node: node.value)
    changes = [pair for pair in pairwise(nodes) if pair[0].n_unstable != pair[1].n_unstable]
    bracket = EVENT_BRACKET * width
    return nodes, [
        each for pair in progress(changes, "Events") for each in crossing_events(between, *pair, bracket)
    ]


def _may_hide(nodes: list[Node]) -> Array:
    """Return a mask of the intervals in which two crossings may undo each other."""
    if len(nodes) < 2:
        return np.zeros(0, dtype=bool)
    real = tracked([node.spectrum for node in nodes]).real
    unstable = (real > NEUTRAL).astype(int)
    turns = np.diff(unstable, axis=0)
    opposed = (turns > 0).any(axis=1) & (turns < 0).any(axis=1)
    size = np.abs(real)
    before, here, after = size[:-2], size[1:-1], size[2:]
    dips = (here < np.minimum(before, after)) & (np.maximum(before, after) > 1.5 * here) & (here > NEUTRAL)
    dips = (dips & (turns[:-1] == 0) & (turns[1:] == 0)).any(axis=1)
    return opposed | np.r_[dips, False] | np.r_[False, dips]


def crossing_events(
    between: Callable[[Node, float], Node], left: Node, right: Node, accuracy: float
) -> Iterator[Event[Node]]:
    """Return the Hopf and branch points that change the count of unstable eigenvalues from `left` to `right`.

    `between` gives the node at a value, starting from a node near it.
    """
    known = {left.value: left, right.value: right}

    def spectrum_at(value: float) -> Array:
        if value not in known:
            known[value] = between(known[min(known, key=lambda other: abs(other - value))], value)
        return known[value].spectrum

    ends, counts = (left.value, right.value), (left.n_unstable, right.n_unstable)
    for crossing in locate_crossings(spectrum_at, ends, counts, accuracy, NEUTRAL):
        mode = "an oscillation" if crossing.kind == EventKind.HOPF else "a drift"
        detail = f"{mode} grows {'above' if crossing.grows_above else 'below'} it"
        yield Event(**crossing._asdict(), node=known[crossing.value], detail=detail)
