"""What happens between neighbouring nodes of a survey: folds, switches and the ends of the valid range."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import root

from tmib_cont.continuation.branches import Branches
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.survey import LONGEST_MOVE, jumps, loose_ends
from tmib_cont.numerics import Array, take, torus_distance, wrap
from tmib_cont.swing.balance import power_balance
from tmib_cont.swing.landscape import motoring

NO_POWER_FLOW = "the power flow has no solution beyond"
OUT_OF_REACH = "not a fold: it turns unstable, or moves out of reach of the pre-fault angles"
AT_FOLD = 0.01  # softness of a point one bracket from its fold is some 1e-4


@dataclass(frozen=True)
class Event:
    kind: str  # fold, uep_switch, sep_lost, margin_zero, motoring or branch_point
    value: float
    delta: Array  # (n,)
    branches: tuple[int, ...]
    node: int  # the survey node beside it, on the side where `delta` exists
    detail: str = ""


def find_events(family: Family, branches: Branches) -> list[Event]:
    """In order of value."""
    landscape = branches.survey.landscape
    equilibria = landscape.equilibria
    broken = np.zeros(len(branches.following), dtype=bool)
    events: list[Event] = []
    if family.lossy:
        broken = np.diff(equilibria.anchored) | jumps(landscape.stable)
        events += [_stable_point_lost(branches, left) for left in np.flatnonzero(broken).tolist()]
        margin = landscape.energy_margin
        crossed = np.diff(margin < 0) & np.isfinite(np.diff(margin)) & ~broken
        events += [_at_closest("margin_zero", branches, left) for left in np.flatnonzero(crossed).tolist()]
        solved = landscape.system.solved
        turned = np.diff(motoring(landscape.system), axis=0) & (solved[:-1] & solved[1:])[:, None]
        events += [_motoring(branches, left, machine) for left, machine in np.argwhere(turned)]
    switched = jumps(equilibria.at_closest(equilibria.delta)) & ~broken & ~jumps(landscape.stable)
    events += [_at_closest("uep_switch", branches, left) for left in np.flatnonzero(switched).tolist()]
    for side, loose in enumerate(loose_ends(branches.survey, branches.following)):
        loose = loose & (np.abs(equilibria.softest[side:][: len(loose)]) < AT_FOLD) & ~broken[:, None]
        for left in np.flatnonzero(loose.any(axis=1)).tolist():
            events += _folds(family, branches, left, left + side, list(np.flatnonzero(loose[left])))
    events += _branch_points(branches, broken)
    return sorted(events, key=lambda event: event.value)


def _middle(branches: Branches, left: int) -> float:
    return float(branches.survey.values[left : left + 2].mean())


def _at_closest(kind: str, branches: Branches, left: int) -> Event:
    """The angles are those of the closest UEP just below the event."""
    closest = branches.survey.landscape.equilibria.closest
    numbers = [int(branches.number[node, closest[node]][0]) for node in (left, left + 1)]
    involved = numbers if kind == "uep_switch" else numbers[:1]
    return Event(kind, _middle(branches, left), branches.shown[left, closest[left]][0], tuple(involved), left)


def _motoring(branches: Branches, left: int, machine: int) -> Event:
    landscape = branches.survey.landscape
    involved = (int(branches.number[left, 0]),) if landscape.equilibria.anchored[left] else ()
    detail = f"p_m{machine + 1} passes through zero"
    return Event("motoring", _middle(branches, left), landscape.stable[left], involved, left, detail)


def _stable_point_lost(branches: Branches, left: int) -> Event:
    landscape = branches.survey.landscape
    node = left if landscape.equilibria.anchored[left] else left + 1
    value, delta, ends = (
        _middle(branches, left),
        landscape.stable[node],
        take(landscape.system, [left, left + 1]),
    )
    detail = NO_POWER_FLOW
    if ends.solved.all():
        fold = _singular_point(
            branches.survey.values[left : left + 2], (ends.y_post, ends.p_m, ends.share), delta
        )
        (value, delta), detail = (fold, "") if fold else ((value, delta), OUT_OF_REACH)
    return Event("sep_lost", value, delta, (int(branches.number[node, 0]),), node, detail)


def _folds(family: Family, branches: Branches, left: int, node: int, slots: list[int]) -> Iterator[Event]:
    """Pair up the points that vanish together. The search sees only the saddle of each pair."""
    landscape, shown = branches.survey.landscape, branches.shown[node]
    types = landscape.equilibria.n_unstable[node]
    ends = take(landscape.potential, [left, left + 1])
    network = (1j * ends.coupling, ends.power, np.zeros(ends.power.shape))
    for saddle in (slot for slot in slots if types[slot] == 1):
        twins = [s for s in slots if types[s] != 1 and torus_distance(shown[s], shown[saddle]) < LONGEST_MOVE]
        middle = shown[saddle] + (wrap(shown[twins[0]] - shown[saddle]) / 2 if twins else 0)
        found = _singular_point(branches.survey.values[left : left + 2], network, middle)
        if twins or (found and not family.complete):
            involved = tuple(sorted(int(branches.number[node, slot]) for slot in [saddle, *twins[:1]]))
            value, delta = found or (_middle(branches, left), middle)
            yield Event("fold", value, delta, involved, node)


def _branch_points(branches: Branches, broken: Array) -> list[Event]:
    """Where a branch changes type and goes on: others cross it there, or split from it."""
    values, equilibria = branches.survey.values, branches.survey.landscape.equilibria
    ahead = np.arange(1, len(values))[:, None], branches.following
    changed = (branches.following >= 0) & (equilibria.n_unstable[ahead] != equilibria.n_unstable[:-1])
    events: list[Event] = []
    for left, slot in np.argwhere(changed & ~broken[:, None]):
        here, there = (left, slot), (left + 1, branches.following[left, slot])
        part = np.clip(
            equilibria.softest[here] / (equilibria.softest[here] - equilibria.softest[there]), 0, 1
        )
        delta = branches.shown[here] + part * wrap(branches.shown[there] - branches.shown[here])
        if not any(e.node == left and torus_distance(e.delta, delta) < LONGEST_MOVE for e in events):
            near = torus_distance(branches.shown[left : left + 2], delta) < LONGEST_MOVE
            involved = tuple(np.unique(branches.number[left : left + 2][near]).tolist())
            value = float(values[left] + part * (values[left + 1] - values[left]))
            events.append(Event("branch_point", value, delta, involved, left))
    return events


def _singular_point(
    bracket: Array, ends: tuple[Array, Array, Array], delta: Array
) -> tuple[float, Array] | None:
    """Where, within the bracket, the power balance holds with a singular Jacobian.

    `ends` holds (y, p, share) at both ends; across so short a bracket they are linear to rounding.
    """
    size = max(np.abs(ends[0][0, :-1]).max(), 1e-300)
    change = max(*(np.abs(np.diff(each[:, :-1], axis=0)).max() for each in ends), 1e-300) / size

    def defect(unknowns: Array) -> Array:
        y, p, share = (each[0] + unknowns[-1] / change * (each[1] - each[0]) for each in ends)
        surplus, stiffness = power_balance(y, p, share, unknowns[:-1])
        eigenvalues = np.linalg.eigvals(np.nan_to_num(stiffness))
        return np.append(surplus, eigenvalues[np.abs(eigenvalues).argmin()].real) / size

    # Offset by one, because the solver's difference steps are relative to each unknown.
    with np.errstate(all="ignore"):
        found = root(lambda x: defect(x - 1 + np.append(delta, 0)), np.ones(len(delta) + 1), tol=1e-13)
    part, moved = (found.x[-1] - 1) / change, found.x[:-1] - 1
    if np.abs(found.fun).max() < 1e-9 and -1 < part < 2 and np.abs(moved).max() < LONGEST_MOVE:
        return float(bracket[0] + part * (bracket[1] - bracket[0])), delta + moved
    return None
