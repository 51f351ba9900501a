"""Tracing by bisection the curves on which a quantity jumps. AUTO has no equations for such curves."""

from collections import defaultdict

import numpy as np

from tmib_cont.continuation.equilibria.segments import (
    LEAST_JUMP,
    Observable,
    Segments,
    narrowed,
    observe,
)
from tmib_cont.continuation.plane import Plane
from tmib_cont.numerics.batches import Array

TRACING_HALVINGS = 12  # the most times that a step or a chord is halved


def trace(plane: Plane, observable: Observable, crossings: Segments) -> list[Array]:
    """Join brackets on the grid's edges into curves; each point of a curve is a bracket, shape (2, 2)."""
    chains = [crossings.ends[chain] for chain in _chains(plane, crossings)]
    return [_refined(plane, observable, _extended(plane, observable, chain)) for chain in chains]


def _chains(plane: Plane, crossings: Segments) -> list[list[int]]:
    """Return the crossings' indices, ordered into chains.

    Two crossings are neighbours in a chain if they are the only ones on the edges of one cell.
    """
    by_cell = defaultdict(list)
    across = 0.5 * (crossings.ends[:, 0] == crossings.ends[:, 1])
    for side in (-1, 1):
        for crossing, cell in enumerate(
            np.floor((crossings.middle - plane.low) / plane.cell + side * across)
        ):
            if ((cell >= 0) & (cell < plane.points - 1)).all():
                by_cell[tuple(cell)].append(crossing)
    neighbours: dict[int, list[int]] = {crossing: [] for crossing in range(len(across))}
    for first, second in (members for members in by_cell.values() if len(members) == 2):
        neighbours[first].append(second)
        neighbours[second].append(first)
    chains, unused = [], set(neighbours)
    for start in sorted(neighbours, key=lambda crossing: len(neighbours[crossing])):
        chain, ahead = [], [start] if start in unused else []
        while ahead:
            chain.append(ahead[0])
            unused.remove(ahead[0])
            ahead = [each for each in neighbours[ahead[0]] if each in unused]
        chains += [chain + chain[:1] * (len(neighbours[start]) == 2)] if chain else []
    return chains


def _across(plane: Plane, observable: Observable, centre: Array, chord: Array) -> tuple[Array, Array]:
    """Look for the curve on a short segment through each `centre`, at right angles to its `chord`.

    Returns a bracket for each centre, and a mask of those in which the curve was found.
    """
    normal = (chord / plane.cell)[:, ::-1] * [0.5, -0.5] * plane.cell
    ends = np.stack([centre - normal, centre + normal], axis=1).clip(plane.low, plane.high)
    found = narrowed(plane, observable, Segments(ends, observe(plane, observable, ends)))
    return found.ends, found.jump > LEAST_JUMP


def _extended(plane: Plane, observable: Observable, chain: Array) -> Array:
    """Return the chain, followed on from both ends in ever shorter steps.

    A curve may end inside a cell, as at a cusp.
    """
    if len(chain) < 2 or (chain[0] == chain[-1]).all():
        return chain
    for _ in range(2):
        chain, length = chain[::-1], 1.0
        for _ in range(TRACING_HALVINGS):
            last = chain[-1].mean(axis=0)
            heading = last - chain[-2].mean(axis=0)
            length /= 2
            step = length * heading / max(np.linalg.norm(heading / plane.cell), 1e-300)
            inside = ((last + step >= plane.low) & (last + step <= plane.high)).all()
            if inside and (np.abs(step) > plane.tolerance).any():
                bracket, found = _across(plane, observable, (last + step)[None], step[None])
                chain = np.concatenate([chain, bracket[found]])
    return chain


def _refined(plane: Plane, observable: Observable, chain: Array) -> Array:
    """Return the chain with points added until its chords are within the plane's tolerance."""
    rough = np.ones(len(chain) - 1, dtype=bool)
    for _ in range(TRACING_HALVINGS):
        if not (chords := np.flatnonzero(rough)).size:
            break
        start, stop = chain[chords].mean(axis=1), chain[chords + 1].mean(axis=1)
        brackets, found = _across(plane, observable, (start + stop) / 2, stop - start)
        sag = np.linalg.norm((brackets.mean(axis=1) - (start + stop) / 2) / plane.tolerance, axis=1)
        rough[chords] = found & (sag > 1)  # halving a chord quarters its sag
        chain = np.insert(chain, chords[found] + 1, brackets[found], axis=0)
        rough = np.insert(rough, chords[found] + 1, rough[chords[found]])
    return chain
