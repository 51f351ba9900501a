"""Sampling a family until nothing can hide between neighbours, and every change is bracketed.

The nodes do not depend on the points that a user asks for, so neither do the events.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.continuation.family import Family
from tmib_cont.errors import ComputationError
from tmib_cont.numerics import Array, concatenate, take, torus_distance
from tmib_cont.swing.landscape import Landscape, motoring

BASE_NODES, BASE_NODES_SEARCHED = 257, 33
BRACKET = 2e-8  # in the parameter, or this part of a range shorter than 1
LONGEST_MOVE = 0.05  # rad between neighbouring nodes
SHORTEST_MOVE = 1e-3  # rad: two folds closer than this are some 1e-9 apart in the parameter
DEGENERATE = 1e-6  # a node this soft sits on an event, where counts and types are ambiguous
NEAR_FOLD = 0.1  # softness below which a searched saddle that disappears may have met a fold
MOST_NODES = 100_000


@dataclass(frozen=True)
class Survey:
    values: Array  # (K,), ascending
    landscape: Landscape


def survey_range(family: Family, low: float, high: float, nodes: int | None = None) -> Survey:
    values = np.linspace(low, high, nodes or (BASE_NODES if family.complete else BASE_NODES_SEARCHED))
    if low < family.own < high:
        # In a range far wider than the valid region, that region is still around the case's own value.
        offsets = (values[1] - low) * 0.5 ** np.arange(1, 30)
        offsets = offsets[offsets > 0.1 * max(1.0, abs(family.own))]
        values = np.union1d(values, np.clip(family.own + np.r_[-offsets, 0.0, offsets], low, high))
    first = Survey(values, family.at(values))
    regular = _regular(first)
    return refined(family, take(first, regular) if regular.sum() > 1 else first)


def refined(family: Family, survey: Survey, extra: Array | None = None) -> Survey:
    """With nodes at `extra`, and wherever else more are needed."""
    low, high = survey.values[[0, -1]]
    bracket = max(BRACKET * min(1.0, high - low), 32 * np.spacing(max(abs(low), abs(high))))
    parts = 8 if family.complete else 2  # a search costs by the node, the exact solver by the call
    while len(survey.values) < MOST_NODES:
        widths = np.diff(survey.values)
        rough = _rough(family, survey) & (widths > bracket)
        new = (survey.values[:-1][rough, None] + widths[rough, None] * np.arange(1, parts) / parts).ravel()
        new, extra = np.setdiff1d(new if extra is None else np.r_[new, extra], survey.values), None
        if not new.size:
            return survey
        added = Survey(new, family.at(new))
        if not _regular(added).any():
            return survey
        survey = concatenate([survey, take(added, _regular(added))])
        survey = take(survey, survey.values.argsort())
    raise ComputationError("The equilibria change too often over this range to follow. Narrow the range.")


def _regular(survey: Survey) -> Array:
    return ~np.any(np.abs(survey.landscape.equilibria.softest) < DEGENERATE, axis=1)


def links(family: Family, survey: Survey) -> Array:
    """For each slot of each node but the last, its slot at the next node or −1; shape (K − 1, S)."""
    delta = survey.landscape.equilibria.delta
    distance = np.nan_to_num(torus_distance(delta[:-1, :, None], delta[1:, None]), nan=np.inf)
    if family.lossy:
        distance[:, 0, 1:] = distance[:, 1:, 0] = np.inf  # δ^s stays itself, even where a saddle crosses it
    rows, slots = np.arange(len(distance)), delta.shape[1]
    following = np.full((len(rows), slots), -1)
    for _ in range(slots):
        here, there = np.divmod(distance.reshape(len(rows), slots**2).argmin(axis=1), slots)
        near = distance[rows, here, there] < 2 * LONGEST_MOVE
        following[rows[near], here[near]] = there[near]
        distance[rows, here, :] = distance[rows, :, there] = np.inf
    return following


def loose_ends(survey: Survey, following: Array) -> tuple[Array, Array]:
    """The slots that end at the left, and that begin at the right, of each interval."""
    present = survey.landscape.equilibria.present
    continued = (following[:, :, None] == np.arange(present.shape[1])).any(axis=1)
    return present[:-1] & (following < 0), present[1:] & ~continued


def jumps(points: Array) -> Array:
    """Whether a point, shape (K, n), moves further within each interval than a branch can."""
    return np.abs(np.diff(points, axis=0)).max(axis=1) > LONGEST_MOVE


def _rough(family: Family, survey: Survey) -> Array:
    landscape, equilibria = survey.landscape, survey.landscape.equilibria
    following = links(family, survey)
    linked = following >= 0
    ahead = np.arange(1, len(survey.values))[:, None], following
    softness = np.abs(equilibria.softest)

    states = [equilibria.anchored, equilibria.closest.any(axis=1)]
    if family.lossy:
        states += [landscape.system.solved, landscape.energy_margin < 0, motoring(landscape.system)]
    rough = np.diff(np.column_stack(states), axis=0).any(axis=1)
    rough |= jumps(equilibria.at_closest(equilibria.delta)) | jumps(landscape.stable)
    rough |= (linked & (equilibria.n_unstable[ahead] != equilibria.n_unstable[:-1])).any(axis=1)
    telling = family.complete | (softness < NEAR_FOLD)
    ending, beginning = loose_ends(survey, following)
    rough |= (ending & telling[:-1]).any(axis=1) | (beginning & telling[1:]).any(axis=1)

    # Two folds may hide where a soft point moves fast, as beside a cusp.
    move = np.where(linked, torus_distance(equilibria.delta[ahead], equilibria.delta[:-1]), 0.0)
    allowed = np.clip(0.5 * np.fmin(softness[ahead], softness[:-1]), SHORTEST_MOVE, LONGEST_MOVE)
    rough |= (move > (allowed if family.complete else LONGEST_MOVE)).any(axis=1)
    if not family.complete:
        # A saddle that moved too far to be recognised would count as two branches.
        gap = torus_distance(equilibria.delta[:-1, :, None], equilibria.delta[1:, None])
        return rough | (ending[:, :, None] & beginning[:, None] & (gap < 0.5)).any(axis=(1, 2))
    # A pair may come and go, or go and come, where it is nearly degenerate at the nodes.
    clearance = np.fmin(equilibria.nearness, np.fmin.reduce(softness, axis=1))
    clearance = np.fmin(clearance[:-1], clearance[1:])
    return rough | (_relative_change(family, landscape) > np.clip(clearance / 4, 1e-5, 0.05))


def _relative_change(family: Family, landscape: Landscape) -> Array:
    system, potential = landscape.system, landscape.potential
    power, network = (system.p_m, system.y_post) if family.lossy else (potential.power, potential.coupling)
    terms = np.column_stack([power[:, :-1], network[:, :-1].reshape(len(power), -1)])
    size = np.abs(terms).max(axis=1)
    return np.abs(np.diff(terms, axis=0)).max(axis=1) / np.maximum(size[:-1] + size[1:], 1e-300) * 2
