"""Sampling a family until every change is bracketed, and no pair of changes can hide between two nodes.

The nodes do not depend on the points that a user asks for, so neither do the events.
"""

from dataclasses import dataclass

import numpy as np

from tmib_cont.common.arguments import CONTROLLING
from tmib_cont.common.errors import ComputationError
from tmib_cont.continuation.equilibria.natural_continuation import continued, with_guesses
from tmib_cont.continuation.equilibria.solving import FOLLOWED_UEPS, solve_at
from tmib_cont.continuation.family import Family
from tmib_cont.equilibria.landscape import Landscape, motoring
from tmib_cont.network.solution.force import inverse_inertia_matrix
from tmib_cont.numerics.batches import Array, concatenate, eigenvalues, take, torus_distance, wrap

BASE_NODES, BASE_NODES_PROVED, BASE_NODES_SEARCHED = 257, 129, 33
SURVEY_BRACKET = 2e-8  # the width to which a change is bracketed, or this part of a range shorter than 1
LONGEST_MOVE = 0.05  # rad: the furthest that an equilibrium may move between neighbouring nodes
SHORTEST_MOVE = 1e-3  # rad: two folds closer than this are some 1e-9 apart in the parameter
# rad: the same beyond two free angles, where a node costs a hundred times as much.
SHORTEST_COSTLY_MOVE = 5e-3
MOST_PARTS = 18  # an interval with a change is cut into so many parts; five such cuts reach a bracket
DEGENERATE = 1e-6  # a node with so small a curvature sits on an event, where counts and types are ambiguous
SAME_FREQUENCY = 1e-5  # relative: a band of flutter between modes this close would hardly grow
MOST_NODES = 100_000
CONTROLLING_BRACKET = 1e-6  # of `switch_scale`: the flow places a switch of the controlling UEP no better
CLUSTER_GAP, CLUSTER_SIZE = 1e-3, 3  # so many changes, this part of `switch_scale` apart, are numerical noise
WIDEST_SCALE = 10.0  # times the parameter's own size, or times 1 if that is more
RESOLVED_WIDTH = 10 * CONTROLLING_BRACKET  # of `switch_scale`: noise this narrow is one well-placed switch
# Fewer parts serve beyond the exact solver, where the cost is per node and not per call.
MOST_COSTLY_PARTS = 4
MOST_SMOOTH_PARTS = 8  # the most parts for an interval that has no change, but is too coarse
SPARE_PARTS = 1.5  # such an interval gets this many times the parts that it seems to need, so one cut does
MOVE_PER_CURVATURE = 0.5  # beside a fold, a point's curvature is about its distance from there
CHANGE_PER_CLEARANCE = 0.25  # a root moves about as far as the coefficients change, so this leaves room
LEAST_CHANGE, MOST_CHANGE = 1e-5, 0.05  # bounds on the coefficients' allowed relative change between nodes
# Two frequencies have truly come closer if their gap is this many times wider at a neighbouring node.
DIP = 1.5
DIP_COARSENESS = 4.0  # nothing says how narrow a band of flutter is, so such an interval is just cut


@dataclass(frozen=True)
class Survey:
    """A family's landscape at K values of its parameter."""

    values: Array  # (K,), ascending
    landscape: Landscape


def survey_range(family: Family, low: float, high: float) -> Survey:
    """Return the equilibria at values from `low` to `high` that lie close enough together to bracket every
    event.
    """
    nodes = (
        BASE_NODES
        if family.is_solved_exactly
        else BASE_NODES_PROVED
        if family.is_complete or family.is_cheap
        else BASE_NODES_SEARCHED
    )
    values = np.linspace(low, high, nodes)
    if low < family.own[0] < high:
        # In a range far wider than the valid region, that region is still around the case's own value.
        offsets = (values[1] - low) * 0.5 ** np.arange(1, 30)
        offsets = offsets[offsets > 0.1 * max(1.0, abs(family.own[0]))]
        values = np.union1d(values, np.clip(family.own[0] + np.r_[-offsets, 0.0, offsets], low, high))
    first = Survey(values, solve_at(family, values, FOLLOWED_UEPS))
    regular = _regular(first)
    first = take(first, regular) if regular.sum() > 1 else first
    return refined(family, _continued(family, first, np.ones(len(first.values), dtype=bool)))


def refined(family: Family, survey: Survey, extra: Survey | None = None) -> Survey:
    """Return the survey with the values of `extra` added, and with more values wherever
    an event could hide.
    """
    low, high = survey.values[[0, -1]]
    bracket = max(SURVEY_BRACKET * min(1.0, high - low), 32 * np.spacing(max(abs(low), abs(high))))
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
        added = Survey(new, solve_at(family, new))
        regular = _regular(added)
        settled = np.r_[settled, new[~regular]]
        survey = _joined(family, survey, take(added, regular))
    raise ComputationError("The equilibria change too often over this range to follow. Narrow the range.")


def sampled(family: Family, survey: Survey, samples: Survey) -> Survey:
    """Return the equilibria at the user's values, completed so that each surveyed branch has a point there.

    Unless the family `is_complete`, the solver alone does not give those points.
    """
    if family.is_complete:
        return samples
    right = np.searchsorted(survey.values, samples.values).clip(1, len(survey.values) - 1)
    guesses = np.hstack([survey.landscape.equilibria.delta[right + side] for side in (-1, 0)])
    return Survey(samples.values, with_guesses(samples.landscape, guesses))


def _joined(family: Family, survey: Survey, added: Survey) -> Survey:
    """Return the two surveys as one, in order of value, with the branches followed through the `added`
    values.
    """
    both = concatenate([survey, added])
    order = both.values.argsort()
    return _continued(family, take(both, order), order >= len(survey.values))


def _continued(family: Family, survey: Survey, fresh: Array) -> Survey:
    """Return the survey with its branches followed through the `fresh` values.

    Nothing is needed if every equilibrium is already known.
    """
    return survey if family.is_complete else Survey(survey.values, continued(survey.landscape, fresh))


def _regular(survey: Survey) -> Array:
    """Return a mask of the surveyed values at which no equilibrium is degenerate."""
    return ~np.any(np.abs(survey.landscape.equilibria.least_curvature) < DEGENERATE, axis=1)


def links(family: Family, survey: Survey) -> Array:
    """Return for each equilibrium its place among those at the next surveyed value, shape (K − 1, S).

    The place is −1 if its branch ends.
    """
    delta = survey.landscape.equilibria.delta
    distance = np.zeros((len(delta) - 1, delta.shape[1], delta.shape[1]))
    for angle in np.moveaxis(delta, 2, 0):
        np.maximum(distance, np.abs(wrap(angle[:-1, :, None] - angle[1:, None])), out=distance)
    distance[~(distance < 2 * LONGEST_MOVE)] = np.inf
    if family.has_fault:
        # δ^s is always linked to δ^s, even where a saddle crosses it.
        has_sep = survey.landscape.equilibria.has_sep
        stays = has_sep[:-1] & has_sep[1:] & np.isfinite(distance[:, 0, 0])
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
    """Return two masks for each interval between surveyed values.

    They mark the equilibria whose branches end at its lower value, and those whose branches begin at its
    upper value.
    """
    present = survey.landscape.equilibria.present
    continued = (following[:, :, None] == np.arange(present.shape[1])).any(axis=1)
    return present[:-1] & (following < 0), present[1:] & ~continued


def jumps(points: Array) -> Array:
    """Return whether a point, shape (K, n), moves further within each interval than a branch can."""
    return np.abs(np.diff(points, axis=0)).max(axis=1) > LONGEST_MOVE


def _parts(family: Family, survey: Survey) -> Array:
    """Into how many parts to cut each interval: many to bracket a change, and a few where one might hide."""
    following = links(family, survey)
    coarseness = _coarseness(family, survey, following)
    smooth = np.where(coarseness > 1, np.minimum(np.ceil(SPARE_PARTS * coarseness), MOST_SMOOTH_PARTS), 1)
    most = MOST_PARTS if family.is_cheap else MOST_COSTLY_PARTS
    return np.where(_changes(family, survey, following), most, smooth).astype(int)


def _changes(family: Family, survey: Survey, following: Array) -> Array:
    """Return whether the two ends of each interval differ in anything that makes an event."""
    landscape, equilibria = survey.landscape, survey.landscape.equilibria
    states = [equilibria.has_sep]
    if family.has_fault:
        states += [landscape.energy_margin < 0, motoring(landscape.system), landscape.system.settles]
        states.append(landscape.system.limits.side)
    retyped = (following >= 0) & (
        _at_next_node(equilibria.n_unstable, following) != equilibria.n_unstable[:-1]
    )
    marks = [np.diff(np.column_stack(states), axis=0), retyped, *loose_ends(survey, following)]
    switches = _chosen_changes(landscape)
    if landscape.analysis.uep == CONTROLLING:
        switches &= np.diff(survey.values) > CONTROLLING_BRACKET * switch_scale(survey)[:-1]
        for cluster in flickers(survey):
            switches[cluster] = False
    return np.hstack(marks).any(axis=1) | switches | jumps(landscape.sep)


def _chosen_changes(landscape: Landscape) -> Array:
    """Return whether the UEP that sets the critical energy jumps, appears or vanishes
    within each interval.
    """
    equilibria = landscape.equilibria
    return jumps(equilibria.at_chosen(equilibria.delta)) | np.diff(equilibria.chosen.any(axis=1))


def switch_scale(survey: Survey) -> Array:
    """Return a typical size of the parameter at each surveyed value.

    Two switches of the controlling UEP count as close in proportion to that size.

    The width of the range counts only within limits that the node's own value sets. A narrow range would
    otherwise resolve the flow's numerical noise, and a wide range would merge real switches.
    """
    size = np.abs(survey.values)
    return np.clip(np.ptp(survey.values), size, WIDEST_SCALE * np.maximum(size, 1.0))


def is_resolved(survey: Survey, left: int, right: int) -> bool:
    """Return whether two surveyed values are about as close as a switch of the
    controlling UEP can be placed.
    """
    return bool(survey.values[right] - survey.values[left] < RESOLVED_WIDTH * switch_scale(survey)[left])


def flickers(survey: Survey) -> list[Array]:
    """Return the clusters of intervals in which the controlling UEP changes too often to be resolved."""
    if survey.landscape.analysis.uep != CONTROLLING:
        return []
    changes = np.flatnonzero(_chosen_changes(survey.landscape))
    span = survey.values[changes[1:] + 1] - survey.values[changes[:-1]]
    groups = np.split(changes, np.flatnonzero(span > CLUSTER_GAP * switch_scale(survey)[changes[1:]]) + 1)
    return [group for group in groups if len(group) >= CLUSTER_SIZE]


def _coarseness(family: Family, survey: Survey, following: Array) -> Array:
    """Return by what factor each interval is too wide to rule out two events that undo each other."""
    landscape, equilibria = survey.landscape, survey.landscape.equilibria
    curvature = np.abs(equilibria.least_curvature)
    # Two folds may hide where a nearly singular point moves fast, as beside a cusp.
    move = torus_distance(_at_next_node(equilibria.delta, following), equilibria.delta[:-1])
    allowed = MOVE_PER_CURVATURE * np.fmin(_at_next_node(curvature, following), curvature[:-1])
    allowed = allowed.clip(SHORTEST_MOVE if family.is_cheap else SHORTEST_COSTLY_MOVE, LONGEST_MOVE)
    coarseness = np.fmax.reduce(np.where(following >= 0, move, 0.0) / allowed, axis=1, initial=0)
    if family.has_fault:
        coarseness = np.fmax(coarseness, DIP_COARSENESS * _modes_approach(landscape))
    if family.is_solved_exactly:
        # A pair may come and go where a complex root is nearly real, or a real one nearly double.
        clearance = np.fmin(equilibria.nearness, np.fmin.reduce(curvature, axis=1))
        allowed = (CHANGE_PER_CLEARANCE * np.fmin(clearance[:-1], clearance[1:])).clip(
            LEAST_CHANGE, MOST_CHANGE
        )
        coarseness = np.fmax(coarseness, _relative_change(family, landscape) / allowed)
    return coarseness


def _at_next_node(per_slot: Array, following: Array) -> Array:
    """Return each equilibrium's entry of `per_slot` at the next surveyed value along its branch."""
    return per_slot[np.arange(1, len(per_slot))[:, None], following]


def _modes_approach(landscape: Landscape) -> Array:
    """Return a mask of the intervals in which two frequencies of δ^s come close and part again.

    A narrow band of flutter may hide in such an interval.
    """
    system, has_sep = landscape.system, landscape.equilibria.has_sep
    stiffness = landscape.true_potential.balance_each(landscape.sep)[1]
    squares = np.full(landscape.sep.shape, np.nan)
    restoring = inverse_inertia_matrix(system.inertia[has_sep]) @ stiffness[has_sep]
    squares[has_sep] = np.sort(eigenvalues(restoring).real)
    gaps = np.diff(squares, axis=1) / squares[:, 1:]
    before, gap, after = gaps[:-2], gaps[1:-1], gaps[2:]
    dips = (
        (gap <= np.minimum(before, after)) & (np.maximum(before, after) > DIP * gap) & (gap > SAME_FREQUENCY)
    )
    return np.r_[dips.any(axis=1), False] | np.r_[False, dips.any(axis=1)]


def _relative_change(family: Family, landscape: Landscape) -> Array:
    """Return the relative change of the coefficients across each interval. It needs the closed form."""
    system = landscape.system
    network, power = (system.y_post, system.p_m) if family.has_fault else landscape.potential.closed_form[:2]
    terms = np.column_stack([power[:, :-1], network[:, :-1].reshape(len(power), -1)])
    size = np.abs(terms).max(axis=1)
    return np.abs(np.diff(terms, axis=0)).max(axis=1) / np.maximum(size[:-1] + size[1:], 1e-300) * 2
