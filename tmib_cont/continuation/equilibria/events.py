"""What happens between neighbouring nodes of a survey: folds, switches and the ends of the valid range."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tmib_cont.common.arguments import CONTROLLING
from tmib_cont.continuation.equilibria.branches import Branches
from tmib_cont.continuation.equilibria.hopf_points import hopf_events
from tmib_cont.continuation.equilibria.singular import singular_point
from tmib_cont.continuation.equilibria.solving import solve_at
from tmib_cont.continuation.equilibria.survey import (
    LONGEST_MOVE,
    flickers,
    is_resolved,
    jumps,
    loose_ends,
    switch_scale,
)
from tmib_cont.continuation.events import (
    CONTROLLING_SWITCH_DETAIL,
    FLUTTER_DETAIL,
    NO_POWER_FLOW_DETAIL,
    NOT_A_FOLD_DETAIL,
    Event,
    EventKind,
)
from tmib_cont.continuation.family import Family
from tmib_cont.equilibria.landscape import Landscape, motoring
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import Array, nearest_copy, take, torus_distance, wrap

AT_FOLD = 0.01  # a point with a smaller curvature may be at a fold; one bracket away, it is about 1e-4
CHECKED_OFFSETS = 10.0 ** np.arange(-6, 0)  # of `switch_scale`: a switch is checked at these distances
REFINEMENT = 4  # steps this many times shorter cut the flow's error sixteenfold
# rad: how far the stable point may still move between a saddle's passing through it and its own fold.
ONE_NOSE = 0.1


def find_events(family: Family, branches: Branches) -> list[Event[int]]:
    """Return all the events of a sweep, in order of value."""
    landscape = branches.survey.landscape
    equilibria, sep_jumps = landscape.equilibria, jumps(landscape.sep)
    # Each mask here has one entry for each interval between neighbouring nodes.
    sep_lost = model_ends = np.zeros(len(branches.following), dtype=bool)
    events: list[Event[int]] = []
    if family.has_fault:
        sep_lost = np.diff(equilibria.has_sep) | sep_jumps
        # Where the model itself ends every branch stops, and none of them folds or is crossed.
        model_ends = sep_lost if family.depends_on_sep else np.diff(landscape.system.solved)
        events += _limits_of_range(branches, sep_lost, model_ends)
    # The UEPs are placed from the SEP, so where that jumps they do too, with no switch.
    pairs = _neighbours_with_uep(branches, sep_lost | sep_jumps)
    if family.has_fault:
        events += _margin_zeros(branches, pairs)
    events += _switches(family, branches, pairs)
    for side, loose in enumerate(loose_ends(branches.survey, branches.following)):
        here = slice(side, side + len(loose))  # the nodes at which those ends lie
        folding = loose & (np.abs(equilibria.least_curvature[here]) < AT_FOLD) & ~model_ends[:, None]
        folding[:, 0] &= ~(sep_lost & equilibria.has_sep[here])  # the SEP's own fold is `sep_lost`
        for left in _where(folding.any(axis=1)):
            events += _folds(branches, left, left + side, _where(folding[left]))
    crossings = _branch_points(branches, model_ends)
    events = _with_crossings(events, crossings) if family.depends_on_sep else events + crossings
    events += [*hopf_events(family, branches), *_surface_crossings(branches)]
    return sorted(events, key=lambda event: event.value)


def _limits_of_range(branches: Branches, sep_lost: Array, model_ends: Array) -> Iterator[Event[int]]:
    """Return the events at which the SEP or the power flow is lost, a machine motors, or a reactive limit
    acts.
    """
    landscape = branches.survey.landscape
    solved = landscape.system.solved
    yield from (_sep_lost(branches, left) for left in _where(sep_lost))
    last_branches_end = model_ends & ~sep_lost & np.diff(landscape.equilibria.present.any(axis=1))
    yield from (_power_flow_lost(branches, left) for left in _where(last_branches_end))
    power_turns = np.diff(motoring(landscape.system), axis=0) & (solved[:-1] & solved[1:])[:, None]
    yield from (_motoring(branches, left, machine) for left, machine in np.argwhere(power_turns))
    yield from (_reactive_limit(branches, left) for left in _where(landscape.system.kinks))


def _neighbours_with_uep(branches: Branches, broken: Array) -> Array:
    """Return the pairs of successive surveyed values at which a UEP sets the critical energy, shape (pairs,
    2).

    Right at a switch the search for the controlling UEP finds none, or its answer flickers. Such nodes are
    passed over, so that an event does not depend on whether a node falls there. No pair spans an interval
    that is marked `broken`.
    """
    equilibria = branches.survey.landscape.equilibria
    usable = np.asarray(equilibria.chosen.any(axis=1))
    for cluster in flickers(branches.survey):
        usable[cluster[0] + 1 : cluster[-1] + 1] = False
    nodes, stretch = np.flatnonzero(usable), np.r_[0, np.cumsum(broken)]
    paired = np.diff(stretch[nodes]) == 0
    if branches.survey.landscape.analysis.uep != CONTROLLING:
        # The closest UEP is missing only where there truly is none, and nothing switches across that.
        paired &= np.diff(nodes) == 1
    return np.column_stack([nodes[:-1], nodes[1:]])[paired]


def _margin_zeros(branches: Branches, pairs: Array) -> list[Event[int]]:
    """Return an event for each of the `pairs` of surveyed values between which the energy margin changes
    sign.
    """
    margin = branches.survey.landscape.energy_margin[pairs]
    changed = np.diff(margin < 0)[:, 0] & np.isfinite(margin).all(axis=1)
    return [_at_chosen(EventKind.MARGIN_ZERO, branches, *pair) for pair in pairs[changed].tolist()]


def _uep_differs(branches: Branches, left: int, right: int) -> bool:
    """Return whether different UEPs set the critical energy at the surveyed values `left` and `right`."""
    equilibria = branches.survey.landscape.equilibria
    slot = equilibria.chosen[left].argmax()
    followed = equilibria.delta[left, slot]
    for node in range(left, right):
        if (slot := branches.following[node, slot]) < 0:
            break
        followed = nearest_copy(equilibria.delta[node + 1, slot], followed)
    return bool(np.abs(equilibria.delta[right, equilibria.chosen[right]] - followed).max() > LONGEST_MOVE)


def _switches(family: Family, branches: Branches, pairs: Array) -> list[Event[int]]:
    """Return an event for each of the `pairs` of surveyed values between which another UEP takes over the
    critical energy.
    """
    survey = branches.survey
    chosen = survey.landscape.equilibria.at_chosen(survey.landscape.equilibria.delta)
    moved = np.abs(np.diff(chosen[pairs], axis=1)).max(axis=(1, 2)) > LONGEST_MOVE
    spans = [pair for pair in pairs[moved].tolist() if _uep_differs(branches, *pair)]
    events = [_switch(branches, *ends) for ends in spans]
    if survey.landscape.analysis.uep != CONTROLLING or not events:
        return events
    # A switch is as accurate as the nearest pair of values between which shorter steps also switch.
    offsets = switch_scale(survey)[[left for left, _ in spans], None] * CHECKED_OFFSETS
    tried = np.array([event.value for event in events])[:, None, None] + offsets[..., None] * [-1, 1]
    finer = solve_at(family, tried.ravel().clip(*survey.values[[0, -1]]), refinement=REFINEMENT).equilibria
    found = finer.at_chosen(finer.delta).reshape(*tried.shape, 1, -1)
    nearer = np.abs(found - chosen[spans][:, None, None]).max(axis=-1).argmin(axis=-1)
    beyond_range = (tried < survey.values[0]) | (tried > survey.values[-1])
    confirmed = ((nearer == [0, 1]) & np.isfinite(found).all(axis=(3, 4)) | beyond_range).all(axis=2)
    confirmed |= offsets == offsets[:, -1:]
    brackets = tried[np.arange(len(events)), confirmed.argmax(axis=1)].tolist()
    return [
        replace(
            event,
            bracket=(min(low, event.bracket[0]), max(high, event.bracket[1])),
            detail=event.detail or CONTROLLING_SWITCH_DETAIL,
        )
        for event, (low, high) in zip(events, brackets, strict=True)
    ]


def _switch(branches: Branches, left: int, right: int) -> Event[int]:
    """Return the event at which another UEP takes over the critical energy, between the surveyed values
    `left` and `right`.

    It names the UEP's branch below the switch, and then the one above.
    """
    survey, chosen = branches.survey, branches.survey.landscape.equilibria.chosen
    event = _at_chosen(EventKind.UEP_SWITCH, branches, left, right)
    if right > left + 1 and not chosen[left + 1 : right].any() and not is_resolved(survey, left, right):
        low, high = event.bracket
        event = replace(event, detail=f"no UEP is found from {low:.7g} to {high:.7g}, and it differs beyond")
    return replace(event, branches=(*event.branches, *branches.number[right, chosen[right]].tolist()))


def why_lost(inside: Landscape, outside: Landscape) -> Array:
    """Return the `detail` that says why the SEP is lost between each row of `inside` and that of `outside`.

    The text is empty where the SEP is singular, as it is at a fold.
    """
    singular = _is_singular(inside.true_potential, inside.sep)
    reasons = [~outside.system.solved, singular, outside.flutters]
    return np.select(reasons, [NO_POWER_FLOW_DETAIL, "", FLUTTER_DETAIL], NOT_A_FOLD_DETAIL)


def _surface_crossings(branches: Branches) -> Iterator[Event[int]]:
    """Return the events at which a branch passes through the singular surface of a network with ZIP loads."""
    typed, following = branches.survey.landscape.equilibria.typed, branches.following
    crosses = (following >= 0) & (typed[np.arange(1, len(typed))[:, None], following] != typed[:-1])
    for left, slot in np.argwhere(crosses).tolist():
        event = _within(EventKind.SINGULAR_SURFACE, branches, left, left, [slot], branches.shown[left, slot])
        side = "above" if typed[left, slot] else "below"
        yield replace(event, detail=f"the network's solution folds; the branch has no type {side} it")


def _is_singular(potential: Potential, delta: Array) -> Array:
    """Return whether the force's Jacobian is singular at each of K points, as nearly as a bracket
    can show.
    """
    sizes = np.linalg.svd(np.nan_to_num(potential.balance_each(delta)[1]), compute_uv=False)
    # The scale is that of the most loosely tied machine, which is soft without being singular.
    ties = np.diagonal(potential.stiffness_bound(), axis1=1, axis2=2)[:, :-1]
    return sizes[:, -1] < AT_FOLD * ties.min(axis=1)


def _where(marked: Array) -> list[int]:
    """Return the indices at which a mask is true."""
    return np.flatnonzero(marked).tolist()


def _within(
    kind: EventKind, branches: Branches, left: int, node: int, slots: list[int], delta: Array
) -> Event[int]:
    """Return an event half-way between the surveyed value `left` and the next one.

    The event names the branches of the equilibria `slots` at the surveyed value `node`.
    """
    low, high = map(float, branches.survey.values[left : left + 2])
    involved = tuple(branches.number[node, slots].tolist())
    return Event(kind, (low + high) / 2, (low, high), node, branches=involved, delta=delta)


def _at_chosen(kind: EventKind, branches: Branches, left: int, right: int) -> Event[int]:
    """Return an event half-way between two surveyed values.

    Its angles are those of the UEP that sets the critical energy at `left`.
    """
    (slot,) = _where(branches.survey.landscape.equilibria.chosen[left])
    low, high = map(float, branches.survey.values[[left, right]])
    event = _within(kind, branches, left, left, [slot], branches.shown[left, slot])
    return replace(event, value=(low + high) / 2, bracket=(low, high))


def _motoring(branches: Branches, left: int, machine: int) -> Event[int]:
    """Return the event at which a machine's mechanical power changes sign, after the
    surveyed value `left`.
    """
    landscape = branches.survey.landscape
    slots = [0] if landscape.equilibria.has_sep[left] else []
    detail = f"p_m{machine + 1} passes through zero: the machine at bus {landscape.system.names[machine]}"
    return replace(
        _within(EventKind.MOTORING, branches, left, left, slots, landscape.sep[left]), detail=detail
    )


def _reactive_limit(branches: Branches, left: int) -> Event[int]:
    """Return the event at which generators reach or leave reactive limits, after the surveyed value `left`.

    The words "reaches" and "leaves" describe what happens as the parameter rises.
    """
    landscape = branches.survey.landscape
    limits, slots = landscape.system.limits, [0] if landscape.equilibria.has_sep[left] else []
    before, after = limits.side[left : left + 2]
    changes = [
        f"bus {bus} {verb} its {end} reactive limit"
        for verb, here, there in (("leaves", before, after), ("reaches", after, before))
        for end, side in (("upper", 1), ("lower", -1))
        for bus in limits.named((here == side) & (there != side))
    ]
    event = _within(EventKind.Q_LIMIT, branches, left, left, slots, landscape.sep[left])
    return replace(event, detail="; ".join(changes))


def _power_flow_lost(branches: Branches, left: int) -> Event[int]:
    """Return the event at which the power flow ends.

    It occurs where unstable branches outlive the stable one.
    """
    node = left if branches.survey.landscape.system.solved[left] else left + 1
    event = _within(
        EventKind.NO_POWER_FLOW, branches, left, node, [], np.full(branches.shown.shape[2], np.nan)
    )
    return replace(event, detail=NO_POWER_FLOW_DETAIL)


def _sep_lost(branches: Branches, left: int) -> Event[int]:
    """Return the event at which the stable point is lost after the surveyed value `left`, with the reason."""
    landscape = branches.survey.landscape
    node, beyond = (left, left + 1) if landscape.equilibria.has_sep[left] else (left + 1, left)
    event = _within(EventKind.SEP_LOST, branches, left, node, [0], landscape.sep[node])
    ends = take(landscape, [left, left + 1]).true_potential
    found = singular_point(np.array(event.bracket), ends, event.delta)
    if found is None:
        reason = why_lost(take(landscape, [node]), take(landscape, [beyond]))[0]
        return replace(event, detail=str(reason) or NOT_A_FOLD_DETAIL)
    distance = torus_distance(branches.shown[node, 1:], event.delta)
    event = replace(
        event, branches=(*event.branches, *branches.number[node, 1:][distance < AT_FOLD][:1].tolist())
    )
    detail = "" if found.is_fold else NOT_A_FOLD_DETAIL
    return replace(event, value=found.value, delta=found.delta, detail=detail, is_turn=found.is_fold)


def _with_crossings(events: list[Event[int]], crossings: list[Event[int]]) -> list[Event[int]]:
    """Return the events together with the branch points in `crossings`, for a model with frozen losses.

    Freezing the losses splits the stable point's fold in two: a saddle passes through the stable point just
    before that point ends. Such a crossing is no branch point of the user's system, so it is merged into the
    `sep_lost` event.
    """
    for crossing in crossings:
        noses = [k for k, event in enumerate(events) if _is_nose_of(event, crossing)]
        if not noses:
            events.append(crossing)
            continue
        k = min(noses, key=lambda k: abs(events[k].value - crossing.value))
        own = events[k].branches[0]
        involved = (own, *(number for number in crossing.branches if number != own))
        detail = f"a fold; the frozen energy has no minimum there from {crossing.value:.7g}"
        events[k] = replace(events[k], branches=involved, detail=detail)
    return events


def _is_nose_of(event: Event[int], crossing: Event[int]) -> bool:
    """Return whether `event` is the fold of the stable point, and `crossing` a saddle's passing just before
    it.
    """
    nose = event.kind == EventKind.SEP_LOST and event.is_turn and event.branches[0] in crossing.branches
    return nose and bool(torus_distance(event.delta, crossing.delta) < ONE_NOSE)


def _folds(branches: Branches, left: int, node: int, slots: list[int]) -> Iterator[Event[int]]:
    """Return the folds between the surveyed value `left` and the next one.

    In them, the equilibria `slots` of the surveyed value `node` vanish.

    Each point of an odd type is paired with the nearest point of an even type.
    """
    landscape, shown = branches.survey.landscape, branches.shown[node]
    odd = landscape.equilibria.n_unstable[node] % 2 == 1
    ends = take(landscape.potential, [left, left + 1])
    evens = [slot for slot in slots if not odd[slot]]
    for slot in (slot for slot in slots if odd[slot]):
        distance = torus_distance(shown[evens], shown[slot])
        if evens and distance.min() < LONGEST_MOVE:
            twin = evens.pop(distance.argmin())
            middle = shown[slot] + wrap(shown[twin] - shown[slot]) / 2
            event = _within(EventKind.FOLD, branches, left, node, [slot, twin], middle)
            event = replace(event, branches=tuple(sorted(event.branches)), is_turn=True)
            if not landscape.equilibria.typed[node, slot]:
                event = replace(event, detail="beyond the singular surface")
            found = singular_point(np.array(event.bracket), ends, middle)
            yield replace(event, value=found.value, delta=found.delta) if found else event


def _branch_points(branches: Branches, ended: Array) -> list[Event[int]]:
    """Return the events at which a branch changes its type through a zero eigenvalue, and goes on.

    Other branches cross it there, or split from it. Intervals marked `ended` are left out.
    """
    landscape = branches.survey.landscape
    equilibria = landscape.equilibria
    ahead = np.arange(1, len(branches.number))[:, None], branches.following
    changed = (branches.following >= 0) & (equilibria.n_unstable[ahead] != equilibria.n_unstable[:-1])
    changed &= equilibria.typed[ahead] & equilibria.typed[:-1]
    events: list[Event[int]] = []
    for left, slot in np.argwhere(changed & ~ended[:, None]).tolist():
        here, there = (left, slot), (left + 1, branches.following[left, slot])
        soft = abs(equilibria.least_curvature[here]), abs(equilibria.least_curvature[there])
        part = soft[0] / sum(soft)
        delta = branches.shown[here] + part * wrap(branches.shown[there] - branches.shown[here])
        # With losses a complex pair can change the type, and then nothing is singular.
        singular = _is_singular(take(landscape.potential, [left]), delta[None])[0]
        if singular and not any(
            e.node == left and torus_distance(e.delta, delta) < LONGEST_MOVE for e in events
        ):
            near = torus_distance(branches.shown[left : left + 2], delta) < LONGEST_MOVE
            involved = tuple(np.unique(branches.number[left : left + 2][near]).tolist())
            event = _within(EventKind.BRANCH_POINT, branches, left, left, [], delta)
            events.append(
                replace(event, value=float(np.interp(part, [0, 1], event.bracket)), branches=involved)
            )
    return events
