"""The bifurcation diagram through AUTO, whose points and folds are checked against the direct solver's."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from tmib_cont.auto07p.constants import FOR_READING, names_of
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.common.progress import progress
from tmib_cont.continuation.auto_runner import AutoFiles, AutoRunner, placed_by_auto
from tmib_cont.continuation.equilibria.coupling import continue_in_coupling
from tmib_cont.continuation.equilibria.diagram import Diagram, with_nodes
from tmib_cont.continuation.equilibria.events import ONE_NOSE
from tmib_cont.continuation.equilibria.follow import Checks, Follower, Turn
from tmib_cont.continuation.equilibria.problems import Problem
from tmib_cont.continuation.equilibria.survey import DEGENERATE, LONGEST_MOVE, Survey, jumps
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.numerics.batches import Array, concatenate, take, torus_distance, wrap

EVENT_TOLERANCE = 1e-6  # in the parameter: the two engines must agree on an event to within this
# Where another equilibrium of the lossy system crosses δ^s, an error of 1e-10 in the model moves both by its
# square root. So δ^s is not checked where its least stiffness is below this part of its greatest.
BLURRED_SEP = 1e-4


def through_auto(
    session: AutoSession,
    family: Family,
    diagram: Diagram,
    problem_on: Callable[[float, float], Problem],
    keep_files: bool = False,
) -> Diagram:
    """Return the diagram with AUTO's points and folds in place of the direct solver's, which they must match.

    `problem_on` gives the problem for a stretch of the range. With `keep_files`, the diagram also holds
    AUTO's own files.
    """
    followers, files = [], AutoFiles()
    effort, earlier_runs = {"reached_in_b12": 0, "at_start": 0}, session.runs
    for low, high in progress(_stretches(family, diagram.branches.survey), "AUTO"):
        problem = problem_on(low, high)
        follower = Follower(AutoRunner(session, problem.model, problem.axes, files), problem)
        checks = _checks(family, diagram, diagram.branches.survey, diagram.branches.number, low, high)
        start = int(np.abs(checks.points.values - np.nan_to_num(family.own[0])).argmin())
        first = take(checks.points.landscape, [start])
        seeds = first.equilibria.present[0]
        if (
            family.has_fault
            and family.angles == 2
            and family.is_solved_exactly
            and first.equilibria.has_sep[0]
        ):
            search = continue_in_coupling(session, first.potential, first.equilibria)
            checks.points.landscape.equilibria.delta[start] = search.delta  # the next runs start from these
            effort["reached_in_b12"] += int(search.unseeded.sum())
            effort["at_start"] += int(seeds.sum())
        follower.reach(checks, [(start, int(slot)) for slot in np.flatnonzero(seeds)])
        followers.append((low, high, follower))

    turns = [turn for low, high, f in followers for turn in f.turns() if low < turn.value < high]
    unknown = np.array([t.value for t in turns if not any(_is_at(event, t) for event in diagram.events)])
    if unknown.size:
        beside = np.r_[unknown - EVENT_TOLERANCE, unknown + EVENT_TOLERANCE]
        diagram = with_nodes(family, diagram, np.unique(beside.clip(*diagram.samples.values[[0, -1]])))

    shown, events, survey = diagram.shown.copy(), list(diagram.events), diagram.branches.survey
    both = concatenate([diagram.samples, survey])
    numbers = np.zeros(both.landscape.equilibria.present.shape, dtype=int)
    numbers[both.landscape.equilibria.present] = np.r_[
        diagram.number[diagram.samples.landscape.equilibria.present],
        diagram.branches.number[survey.landscape.equilibria.present],
    ]
    for low, high, follower in followers:
        rows = (diagram.samples.values >= low) & (diagram.samples.values <= high)
        reached = follower.reach(_checks(family, diagram, both, numbers, low, high))
        shown[rows] += np.nan_to_num(wrap(reached[: rows.sum(), : shown.shape[1]] - shown[rows]))
        for k, event in enumerate(events):
            if event.is_turn and low <= survey.values[event.node] <= high:
                events[k] = _placed(follower, diagram, event)
    for _, _, follower in followers if keep_files else ():
        # The runs are made again, cut to their meaningful length, and with their stability labelled.
        for constants in follower.runs:
            follower.runner.run(constants | FOR_READING | names_of(follower.problem.model), "sweep")
    effort |= {"seeded_runs": sum(f.seeded for _, _, f in followers), "runs": session.runs - earlier_runs}
    return replace(diagram, shown=shown, events=events, effort=effort, files=files.texts)


def _stretches(family: Family, survey: Survey) -> list[tuple[float, float]]:
    """Return the parts of the range over which the model that AUTO continues exists, and varies smoothly."""
    landscape = survey.landscape
    exists = landscape.equilibria.has_sep if family.depends_on_sep else landscape.system.solved
    broken = (
        np.diff(exists) | (jumps(landscape.sep) & family.depends_on_sep) | np.diff(landscape.system.settles)
    )
    kinks = landscape.system.kinks & family.has_fault
    parts = np.split(np.arange(len(exists)), np.flatnonzero(broken | kinks) + 1)
    # Units that are nearly alike reach their limits too close together for AUTO to run in between.
    parts = [part for part in parts if not kinks.any() or np.ptp(survey.values[part]) > EVENT_TOLERANCE]
    return [
        (survey.values[part[0]], survey.values[part[-1]])
        for part in parts
        if exists[part[0]] and len(part) > 1 and landscape.equilibria.present[part].any()
    ]


def _checks(
    family: Family, diagram: Diagram, points: Survey, number: Array, low: float, high: float
) -> Checks:
    """Return the points from `low` to `high` that AUTO must reach, with those marked that lie too near an
    event.

    The survey's nodes close in on each fold from both sides, so checking the nodes checks the folds.
    """
    rows = np.flatnonzero((points.values >= low) & (points.values <= high))
    points = take(points, rows)
    equilibria = points.landscape.equilibria
    excused = np.abs(equilibria.least_curvature) < DEGENERATE
    if family.depends_on_sep:
        stiffness = points.landscape.true_potential.balance_each(points.landscape.sep)[1]
        sizes = np.linalg.svd(stiffness, compute_uv=False)
        # A system with one weak tie is ill-conditioned throughout, and is checked all the same.
        blurred = np.minimum(BLURRED_SEP * sizes[:, 0], 0.01 * sizes[:, -1].max())
        excused |= (sizes[:, -1] < blurred)[:, None]
    crowded = np.zeros_like(excused)
    for event in diagram.events:
        blur = max(min(EVENT_TOLERANCE / 2, 1e-3 * np.ptp(diagram.samples.values)), 1e-9 * abs(event.value))
        beside = np.abs(points.values - event.value) < blur
        if event.kind in (EventKind.SEP_LOST, EventKind.NO_POWER_FLOW):
            excused[beside] = True
        elif event.kind in (EventKind.FOLD, EventKind.BRANCH_POINT):
            excused[beside] |= torus_distance(equilibria.delta[beside], event.delta) < LONGEST_MOVE / 2
        if event.kind in (EventKind.BRANCH_POINT, EventKind.SEP_LOST):
            reach = LONGEST_MOVE / 2 if event.kind == EventKind.BRANCH_POINT else ONE_NOSE + LONGEST_MOVE
            near = torus_distance(equilibria.delta, event.delta) < reach
            crossed = len(event.branches) > 1 and (family.depends_on_sep or not event.is_turn)
            crowded |= (
                near
                & (np.abs(equilibria.least_curvature) < 0.02)
                & (crossed or event.kind == EventKind.BRANCH_POINT)
            )
    return Checks(points, number[rows], excused, crowded)


def _is_at(event: Event[int], turn: Turn) -> bool:
    """Return whether AUTO's `turn` is the same fold as the `event`."""
    near = abs(event.value - turn.value) < max(EVENT_TOLERANCE, 1e-9 * abs(turn.value))
    fitting = event.kind == EventKind.SEP_LOST or not turn.guard
    return near and fitting and bool(torus_distance(event.delta, turn.delta) < LONGEST_MOVE)


def _placed(follower: Follower, diagram: Diagram, event: Event[int]) -> Event[int]:
    """Return the event at AUTO's value, if AUTO's curves or a short run have this fold; otherwise
    unchanged.
    """

    def values_of(turns: Iterable[Turn]) -> list[float]:
        return [turn.value for turn in turns if _is_at(event, turn)]

    def short_run() -> list[float]:
        survey = diagram.branches.survey
        slot = int((diagram.branches.number[event.node] == event.branches[0]).argmax())
        toward = np.mean(event.bracket) - survey.values[event.node]
        return values_of(follower.turns_ahead(survey, event.node, slot, toward))

    return placed_by_auto(event, values_of(follower.turns()), short_run)
