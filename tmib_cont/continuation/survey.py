"""Sampling a family until nothing can hide between neighbours, and every change is bracketed.

The nodes do not depend on the points that a user asks for, so neither do the events.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.continuation.family import Family
from tmib_cont.continuation.spreading import spread, with_guesses
from tmib_cont.errors import ComputationError
from tmib_cont.numerics import Array, concatenate, eigenvalues, take, torus_distance, wrap
from tmib_cont.swing.force import power_balance, relative_mobility
from tmib_cont.swing.landscape import Landscape, motoring

BASE_NODES, BASE_NODES_PROVED, BASE_NODES_SEARCHED = 257, 129, 33
BRACKET = 2e-8  # in the parameter, or this part of a range shorter than 1
LONGEST_MOVE = 0.05  # rad between neighbouring nodes
SHORTEST_MOVE = 1e-3  # rad: two folds closer than this are some 1e-9 apart in the parameter
SHORTEST_COSTLY_MOVE = 5e-3  # beyond two free angles, where a node costs a hundred times as much
MOST_PARTS = 18  # five such cuts take a usual interval down to a bracket
DEGENERATE = 1e-6  # a node this soft sits on an event, where counts and types are ambiguous
SAME_FREQUENCY = 1e-5  # relative: a band of flutter between modes this close would hardly grow
MOST_NODES = 100_000


@dataclass(frozen=True)
class Survey:
    values: Array  # (K,), ascending
    landscape: Landscape


def survey_range(family: Family, low: float, high: float) -> Survey:
    nodes = BASE_NODES if family.exact else BASE_NODES_PROVED if family.complete else BASE_NODES_SEARCHED
    values = np.linspace(low, high, nodes)
    if low < family.own < high:
        # In a range far wider than the valid region, that region is still around the case's own value.
        offsets = (values[1] - low) * 0.5 ** np.arange(1, 30)
        offsets = offsets[offsets > 0.1 * max(1.0, abs(family.own))]
        values = np.union1d(values, np.clip(family.own + np.r_[-offsets, 0.0, offsets], low, high))
    first = Survey(values, family.search(values))
    regular = _regular(first)
    first = take(first, regular) if regular.sum() > 1 else first
    return refined(family, _spread(family, first, np.ones(len(first.values), dtype=bool)))


def refined(family: Family, survey: Survey, extra: Survey | None = None) -> Survey:
    """With the nodes `extra`, and wherever else more are needed."""
    low, high = survey.values[[0, -1]]
    bracket = max(BRACKET * min(1.0, high - low), 32 * np.spacing(max(abs(low), abs(high))))
    if extra is not None:
        others = take(survey, ~np.isin(survey.values, extra.values[_regular(extra)]))
        survey = _joined(family, others, take(extra, _regular(extra)))
    settled = np.empty(0)  # degenerate values, which are not tried again
    while len(survey.values) < MOST_NODES:
        widths = np.diff(survey.values)
        parts = np.where(widths > bracket, _parts(family, survey), 1)
        left, cut = np.nonzero(np.arange(1, MOST_PARTS) < parts[:, None])
        new = survey.values[left] + widths[left] * (cut + 1) / parts[left]
        if not (new := np.setdiff1d(new, np.r_[survey.values, settled])).size:
            return survey
        added = Survey(new, family.at(new))
        regular = _regular(added)
        settled = np.r_[settled, new[~regular]]
        survey = _joined(family, survey, take(added, regular))
    raise ComputationError("The equilibria change too often over this range to follow. Narrow the range.")


def sampled(family: Family, survey: Survey, samples: Survey) -> Survey:
    """The samples with a point for each of the survey's branches, which the solver alone may not give."""
    if family.complete:
        return samples
    right = np.searchsorted(survey.values, samples.values).clip(1, len(survey.values) - 1)
    guesses = np.hstack([survey.landscape.equilibria.delta[right + side] for side in (-1, 0)])
    return Survey(samples.values, with_guesses(samples.landscape, guesses))


def _joined(family: Family, survey: Survey, added: Survey) -> Survey:
    both = concatenate([survey, added])
    order = both.values.argsort()
    return _spread(family, take(both, order), order >= len(survey.values))


def _spread(family: Family, survey: Survey, fresh: Array) -> Survey:
    return survey if family.complete else Survey(survey.values, spread(survey.landscape, fresh))


def _regular(survey: Survey) -> Array:
    return ~np.any(np.abs(survey.landscape.equilibria.softest) < DEGENERATE, axis=1)


def links(family: Family, survey: Survey) -> Array:
    """For each slot of each node but the last, its slot at the next node or −1; shape (K − 1, S)."""
    delta = survey.landscape.equilibria.delta
    distance = np.zeros((len(delta) - 1, delta.shape[1], delta.shape[1]))
    for angle in np.moveaxis(delta, 2, 0):
        np.maximum(distance, np.abs(wrap(angle[:-1, :, None] - angle[1:, None])), out=distance)
    distance[~(distance < 2 * LONGEST_MOVE)] = np.inf
    if family.has_fault:
        # δ^s stays itself, even where a saddle crosses it.
        anchored = survey.landscape.equilibria.anchored
        stays = anchored[:-1] & anchored[1:] & np.isfinite(distance[:, 0, 0])
        distance[stays, 0, 1:] = distance[stays, 1:, 0] = np.inf
    following = np.full(distance.shape[:2], -1)
    while np.isfinite(nearest := distance.min(axis=2)).any():
        ahead = distance.argmin(axis=2)
        mutual = np.take_along_axis(distance.argmin(axis=1), ahead, axis=1) == np.arange(delta.shape[1])
        rows, here = np.nonzero(mutual & np.isfinite(nearest))
        following[rows, here] = ahead[rows, here]
        distance[rows, here, :] = distance[rows, :, ahead[rows, here]] = np.inf
    return following


def loose_ends(survey: Survey, following: Array) -> tuple[Array, Array]:
    """The slots that end at the left, and that begin at the right, of each interval."""
    present = survey.landscape.equilibria.present
    continued = (following[:, :, None] == np.arange(present.shape[1])).any(axis=1)
    return present[:-1] & (following < 0), present[1:] & ~continued


def jumps(points: Array) -> Array:
    """Whether a point, shape (K, n), moves further within each interval than a branch can."""
    return np.abs(np.diff(points, axis=0)).max(axis=1) > LONGEST_MOVE


def _parts(family: Family, survey: Survey) -> Array:
    """Into how many parts to cut each interval."""
    landscape, equilibria = survey.landscape, survey.landscape.equilibria
    following = links(family, survey)
    linked = following >= 0
    ahead = np.arange(1, len(survey.values))[:, None], following
    softness = np.abs(equilibria.softest)

    states = [equilibria.anchored, equilibria.chosen.any(axis=1)]
    if family.has_fault:
        states += [landscape.energy_margin < 0, motoring(landscape.system)]
    changed = np.diff(np.column_stack(states), axis=0).any(axis=1)
    changed |= jumps(equilibria.at_chosen(equilibria.delta)) | jumps(landscape.stable)
    changed |= (linked & (equilibria.n_unstable[ahead] != equilibria.n_unstable[:-1])).any(axis=1)
    changed |= np.hstack(loose_ends(survey, following)).any(axis=1)

    # Two folds may hide where a soft point moves fast, as beside a cusp.
    move = np.where(linked, torus_distance(equilibria.delta[ahead], equilibria.delta[:-1]), 0.0)
    shortest = SHORTEST_MOVE if family.exact else SHORTEST_COSTLY_MOVE
    allowed = np.clip(0.5 * np.fmin(softness[ahead], softness[:-1]), shortest, LONGEST_MOVE)
    excess = np.fmax.reduce(move / allowed, axis=1, initial=0)
    if family.has_fault:
        excess = np.fmax(excess, 4.0 * _modes_approach(landscape))
    if family.exact:
        # A pair may come and go, or go and come, where it is nearly degenerate at the nodes.
        clearance = np.fmin(equilibria.nearness, np.fmin.reduce(softness, axis=1))
        clearance = np.clip(np.fmin(clearance[:-1], clearance[1:]) / 4, 1e-5, 0.05)
        excess = np.fmax(excess, _relative_change(family, landscape) / clearance)
    # The exact solver costs by the call, and the others by the node.
    most = MOST_PARTS if family.exact else 4
    return np.where(changed, most, np.where(excess > 1, np.minimum(np.ceil(1.5 * excess), 8), 1)).astype(int)


def _modes_approach(landscape: Landscape) -> Array:
    """A narrow band of flutter may hide where two frequencies of δ^s come close and part again."""
    system, anchored = landscape.system, landscape.equilibria.anchored
    stiffness = power_balance(system.y_post, system.p_m, system.share, landscape.stable)[1]
    squares = np.full(landscape.stable.shape, np.nan)
    restoring = relative_mobility(system.inertia[anchored]) @ stiffness[anchored]
    squares[anchored] = np.sort(eigenvalues(restoring).real)
    gaps = np.diff(squares, axis=1) / squares[:, 1:]
    before, gap, after = gaps[:-2], gaps[1:-1], gaps[2:]
    dips = (
        (gap <= np.minimum(before, after)) & (np.maximum(before, after) > 1.5 * gap) & (gap > SAME_FREQUENCY)
    )
    return np.r_[dips.any(axis=1), False] | np.r_[False, dips.any(axis=1)]


def _relative_change(family: Family, landscape: Landscape) -> Array:
    system = landscape.system
    network, power = (system.y_post, system.p_m) if family.has_fault else landscape.potential.network[:2]
    terms = np.column_stack([power[:, :-1], network[:, :-1].reshape(len(power), -1)])
    size = np.abs(terms).max(axis=1)
    return np.abs(np.diff(terms, axis=0)).max(axis=1) / np.maximum(size[:-1] + size[1:], 1e-300) * 2
