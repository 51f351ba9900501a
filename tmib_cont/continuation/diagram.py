"""The bifurcation diagram of a family, from the solver alone or through AUTO."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.branches import Branches, find_branches
from tmib_cont.continuation.coupling import continue_in_coupling
from tmib_cont.continuation.events import Event, find_events
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.follow import Checks, Follower
from tmib_cont.continuation.problems import Problem
from tmib_cont.continuation.survey import DEGENERATE, LONGEST_MOVE, Survey, jumps, refined, survey_range
from tmib_cont.numerics import Array, concatenate, take, torus_distance, wrap
from tmib_cont.progress import progress
from tmib_cont.swing.balance import power_balance

EVENT_TOLERANCE = 1e-6  # in the parameter: how well events are placed, and the engines must agree
# Where another rest point of the lossy system crosses δ^s, a model good to 1e-10 parts them by its root.
BLURRED_STABLE_POINT = 1e-4
BLOCK = 5000


@dataclass(frozen=True)
class Diagram:
    branches: Branches
    events: list[Event]
    samples: Survey
    number: Array  # (K, S): the branch of each sampled point
    shown: Array  # (K, S, n)
    effort: dict[str, int] = field(default_factory=dict)  # what AUTO did


def direct_diagram(
    family: Family, values: Array, around: Callable[[list[Event]], Array] | None = None
) -> Diagram:
    """Sampled at `values`, ascending, and at those that `around` chooses from the events."""
    survey = survey_range(family, values[0], values[-1])
    if around:
        values = np.union1d(values, around(find_events(family, find_branches(family, survey))))
    return _assemble(family, survey, Survey(values, family.at(values)))


def _identify(branches: Branches, samples: Survey) -> tuple[Array, Array]:
    parts = (slice(start, start + BLOCK) for start in range(0, len(samples.values), BLOCK))
    found = [
        branches.identify(samples.values[part], take(samples.landscape.equilibria, part)) for part in parts
    ]
    number, shown = map(np.concatenate, zip(*found, strict=True))
    return number, shown


def _assemble(family: Family, survey: Survey, samples: Survey) -> Diagram:
    branches = find_branches(family, survey)
    number, shown = _identify(branches, samples)
    # A sample may show what the survey stepped over: a point on no branch, or a branch with no point.
    right = np.clip(np.searchsorted(survey.values, samples.values), 1, len(survey.values) - 1)
    through = (branches.following >= 0).sum(axis=1)[right - 1]
    surprising = (number < 0).any(axis=1) | ((number > 0).sum(axis=1) < through)
    if surprising.any():
        branches = find_branches(family, refined(family, survey, samples.values[surprising]))
        number, shown = _identify(branches, samples)
    return Diagram(branches, find_events(family, branches), samples, number, shown)


def through_auto(
    session: AutoSession, family: Family, diagram: Diagram, problem_on: Callable[[float, float], Problem]
) -> Diagram:
    """The diagram with AUTO's points and folds in place of the solver's, which they must match."""
    followers = []
    effort = {"reached_in_b12": 0, "at_start": 0}
    for low, high in progress(_stretches(family, diagram.branches.survey), "AUTO"):
        follower = Follower(session, problem_on(low, high))
        checks = _checks(family, diagram, diagram.branches.survey, diagram.branches.number, low, high)
        start = int(np.abs(checks.points.values - np.nan_to_num(family.own)).argmin())
        first = take(checks.points.landscape, [start])
        seeds = first.equilibria.present[0]
        if family.lossy and first.potential.angles == 2:
            search = continue_in_coupling(session, first.potential, first.equilibria)
            checks.points.landscape.equilibria.delta[start] = search.delta  # the next runs start from these
            effort["reached_in_b12"] += int(search.unseeded.sum())
            effort["at_start"] += int(seeds.sum())
        follower.reach(checks, [(start, int(slot)) for slot in np.flatnonzero(seeds)])
        followers.append((low, high, follower))

    folds = [fold for low, high, f in followers for fold in f.folds() if low < fold[0] < high]
    unknown = np.array(
        [value for value, delta in folds if not any(_is_at(e, value, delta) for e in diagram.events)]
    )
    if family.complete and unknown.size:
        beside = np.r_[unknown - EVENT_TOLERANCE, unknown + EVENT_TOLERANCE].clip(
            *diagram.samples.values[[0, -1]]
        )
        diagram = _assemble(family, refined(family, diagram.branches.survey, beside), diagram.samples)

    shown = diagram.shown.copy()
    both = concatenate([diagram.samples, diagram.branches.survey])
    numbers = np.vstack([diagram.number, diagram.branches.number])
    for low, high, follower in followers:
        checks = _checks(family, diagram, both, numbers, low, high)
        rows = (diagram.samples.values >= low) & (diagram.samples.values <= high)
        reached = follower.reach(checks)[: rows.sum()]
        shown[rows] += np.nan_to_num(wrap(reached - shown[rows]))
    folds = [fold for _, _, follower in followers for fold in follower.folds()]
    effort |= {"seeded_runs": sum(follower.seeded for _, _, follower in followers), "runs": session.runs}
    return replace(diagram, shown=shown, events=[_from_auto(e, folds) for e in diagram.events], effort=effort)


def _stretches(family: Family, survey: Survey) -> list[tuple[float, float]]:
    """The parts of the range over which δ^s exists and moves continuously."""
    landscape = survey.landscape
    if not family.lossy:
        return [(survey.values[0], survey.values[-1])] if landscape.equilibria.present.any() else []
    anchored = landscape.equilibria.anchored
    parts = np.split(
        np.arange(len(anchored)), np.flatnonzero(np.diff(anchored) | jumps(landscape.stable)) + 1
    )
    return [(survey.values[p[0]], survey.values[p[-1]]) for p in parts if anchored[p[0]] and len(p) > 1]


def _checks(
    family: Family, diagram: Diagram, points: Survey, number: Array, low: float, high: float
) -> Checks:
    """The survey's nodes close in on each fold from both sides, so checking them checks the folds."""
    rows = np.flatnonzero((points.values >= low) & (points.values <= high))
    points = take(points, rows)
    equilibria = points.landscape.equilibria
    excused = np.abs(equilibria.softest) < DEGENERATE
    if family.lossy:
        system = points.landscape.system
        stiffness = power_balance(system.y_post, system.p_m, system.share, points.landscape.stable)[1]
        sizes = np.linalg.svd(stiffness, compute_uv=False)
        # A system with one weak tie is ill-conditioned throughout, and is checked all the same.
        blurred = np.minimum(BLURRED_STABLE_POINT * sizes[:, 0], 0.01 * sizes[:, -1].max())
        excused |= (sizes[:, -1] < blurred)[:, None]
    crowded = np.zeros_like(excused)
    for event in diagram.events:
        blur = max(min(EVENT_TOLERANCE / 2, 1e-3 * np.ptp(diagram.samples.values)), 1e-9 * abs(event.value))
        beside = (np.abs(points.values - event.value) < blur)[:, None]
        near = torus_distance(equilibria.delta, event.delta) < LONGEST_MOVE / 2
        if event.kind in ("fold", "sep_lost", "branch_point"):
            excused |= beside & (near | (event.kind == "sep_lost"))
        if event.kind == "branch_point":
            crowded |= near & (np.abs(equilibria.softest) < 0.02)
    return Checks(points, number[rows], excused, crowded, family.complete)


def _is_at(event: Event, value: float, delta: Array) -> bool:
    tolerance = max(EVENT_TOLERANCE, 1e-9 * abs(value))
    return abs(event.value - value) < tolerance and bool(torus_distance(event.delta, delta) < LONGEST_MOVE)


def _from_auto(event: Event, folds: list[tuple[float, Array]]) -> Event:
    values = [value for value, delta in folds if event.kind == "fold" and _is_at(event, value, delta)]
    return replace(event, value=values[0]) if values else event
