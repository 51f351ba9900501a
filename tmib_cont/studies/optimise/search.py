"""The parameter values that give one fault, or the worst of several, the longest clearing time.

With several faults the search watches only a few. Its answer is then tried on them all, and any
that is worse there joins the watched ones for another round. Leaving faults out can only flatter
a setting, so an answer that survives this check is as good as one found with all of them.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from tmib_cont.clearing.assessment import Effort
from tmib_cont.common.arguments import Range
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.common.metrics import ESTIMATES
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.common.progress import progress
from tmib_cont.common.statuses import Status
from tmib_cont.equilibria.equilibria import has_exact_solver
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.fault import Fault
from tmib_cont.network.fault_lists import label
from tmib_cont.network.nodes import split_by
from tmib_cont.network.outages import Outages
from tmib_cont.network.parameters import find_parameters
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns
from tmib_cont.parallel.workers import HERE, Workers
from tmib_cont.studies.fault_batches import CODE, Work, evaluate, fault_metrics
from tmib_cont.studies.optimise import minimiser
from tmib_cont.studies.optimise.objective import Objective, generators, without_negative_loads
from tmib_cont.studies.optimise.report import Optimum, optimum_study, profile_effort
from tmib_cont.studies.study import Study

DIGITS = 6  # of a range's width; a value as printed is then the very value that was tried
JOINING_FAULTS = 2  # in each round
CHUNK_POINTS = 48  # small enough to share out one generation
EDGE_STEP = 1e-3  # of a range: a limit this near to the answer is said to hold it back
PROFILE_POINTS, PROFILE_POINTS_SEARCHED = 81, 21


def optimise_study(
    case: Case,
    ranges: Sequence[Range],
    metric: str = "tau",
    faults: Sequence[Fault] | None = None,
    v_min: float | None = None,
    v_max: float | None = None,
    analysis: Analysis = PAPERS_ANALYSIS,
    workers: Workers = HERE,
) -> Study:
    """Return the optimum for `faults`, or the case's own.

    Raises ComputationError if no setting is allowed.
    """
    options = {
        "vary": list(map(str, ranges)),
        "metric": metric,
        "v_min": v_min,
        "v_max": v_max,
    }
    parameters = find_parameters(case, (span.name for span in ranges))
    start = np.array([own_value(case, parameter) for parameter in parameters])
    ranges, warnings = without_negative_loads(ranges, parameters, start)
    faults, left_out = _intact(case, faults or [case.fault])
    before = evaluate(
        fault_metrics,
        Work(case, faults, (), np.zeros((1, 0)), analysis, Effort.EVERYTHING),
        workers,
        what="Faults",
    )
    objective = Objective(
        metric, generators(case, before), v_min, v_max, max(analysis.longest, LONGEST_FAULT)
    )
    if analysis.detailed and metric not in ESTIMATES:
        unstable = bool((before["status"] == CODE[Status.UNSTABLE]).any())
        objective = replace(objective, margins=False, classical=False, unstable_start=unstable)
        unsettled = bool((before["status"] == CODE[Status.NOT_SETTLED]).all())
        objective = replace(objective, unjudged_start=unsettled)
    search = Search(Work(case, faults, parameters, start[None], analysis), ranges, workers)

    best, after, watched = _best_for_all(search, objective, before)
    values = search.values(best[None])[0]
    stays = objective.costs(before).max() <= objective.costs(after).max() + objective.noise
    if stays and search.contains(start):
        best, values, after = search.place(start), start, before
    steps = EDGE_STEP * np.vstack([np.eye(len(best)), -np.eye(len(best))])
    edges = objective.reasons(search.at(objective.measure, (best + steps).clip(0, 1), watched))
    optimum = Optimum(
        search.work,
        ranges,
        objective,
        values,
        before,
        after,
        edges,
        watched,
        *_profiles(search, best, watched, profile_effort(metric)),
    )
    study = optimum_study(optimum)
    return replace(study, options=options, warnings=(*warnings, *left_out, *study.warnings))


class Search:
    """The ranges as a unit cube. The work's one row of values is the start."""

    def __init__(self, work: Work, ranges: Sequence[Range], workers: Workers):
        self.work, self.workers = work, workers
        self.low, self.high = np.array([(span.low, span.high) for span in ranges], dtype=float).T

    def contains(self, values: Array) -> bool:
        return bool(((self.low <= values) & (values <= self.high)).all())

    def place(self, values: Array) -> Array:
        return (values - self.low) / (self.high - self.low)

    def values(self, points: Array) -> Array:
        width = self.high - self.low
        scale = 10.0 ** (DIGITS - np.floor(np.log10(width)))
        rounded = (np.round((self.low + points * width) * scale) / scale).clip(self.low, self.high)
        return np.select([points == 0, points == 1], [self.low, self.high], rounded) + 0.0  # never −0.0

    def at(
        self,
        function: Callable[[Work], Columns],
        points: Array,
        faults: Sequence[Fault],
        effort: Effort = Effort.WINDOW,
    ) -> Columns:
        work = replace(self.work, values=self.values(points), faults=faults, effort=effort)
        return evaluate(function, work, self.workers, CHUNK_POINTS)

    def best(self, objective: Objective, faults: Sequence[Fault], guesses: Array) -> Array:
        """Return the best point for `faults` alone."""

        def cost(points: Array) -> Array:
            next(ticks, None)
            return objective.costs(self.at(objective.measure, points, faults)).max(axis=1)

        dimensions = len(self.low)
        most = minimiser.GENERATIONS * dimensions + minimiser.POLISHING_STEPS
        with closing(tick for tick in progress(range(most), "Optimising")) as ticks:
            best = minimiser.minimise(cost, dimensions, objective.noise, guesses)
            return (
                minimiser.centred(cost, best, objective.noise) if objective.metric not in ESTIMATES else best
            )


def _intact(case: Case, faults: Sequence[Fault]) -> tuple[list[Fault], list[str]]:
    outages = Outages(case)
    splits = {fault: not split_by(outages[fault.outage], fault).islands for fault in faults}
    lost = [fault for fault in splits if splits[fault]]
    if len(lost) == len(splits):
        raise InputError(
            "No fault's trip leaves two machines joined, so none has a clearing time. Choose others."
        )
    warnings = [
        f"Left out, because the trip leaves no two machines joined: {len(lost)} of {len(splits)} faults, "
        f"such as that at {label(fault)}."
        for fault in lost[:1]
    ]
    return [fault for fault in splits if not splits[fault]], warnings


def _best_for_all(
    search: Search, objective: Objective, before: Columns
) -> tuple[Array, Columns, list[Fault]]:
    """Return the best point, every fault's metrics there, and the faults that were watched."""
    faults, start = search.work.faults, search.work.values[0]
    guesses = search.place(start)[None][: int(search.contains(start))]
    watched = np.argsort(-objective.costs(before)[0], kind="stable")[:JOINING_FAULTS].tolist()
    # Where UEPs need a search, the margin is left out like a fault, until an answer breaks it.
    costly = objective.metric not in ESTIMATES and not has_exact_solver(search.work.case.degrees_of_freedom)
    relaxed = replace(objective, margins=objective.margins and not costly)
    while True:
        chosen = [faults[k] for k in sorted(watched)]
        best = search.best(relaxed, chosen, guesses)
        if relaxed.costs(there := search.at(relaxed.measure, best[None], chosen)).max() > 0:
            broken = " and ".join(relaxed.reasons(there))
            raise ComputationError(
                f"No setting was found within the limits: the nearest has {broken}. Change the ranges, "
                "the voltage limits or the faults; `screen --vary` shows each fault's status."
            )
        after = search.at(fault_metrics, best[None], faults, Effort.EVERYTHING)
        costs = objective.costs(after)[0]
        guesses = np.vstack([guesses, best])
        worse = np.flatnonzero(costs > min(costs[watched].max(), 0) + objective.noise)
        joining = [k for k in worse[np.argsort(-costs[worse], kind="stable")] if k not in watched]
        if costs[watched].max() > 0 and relaxed != objective:
            relaxed = objective
        elif not joining:
            return best, after, chosen
        watched += joining[:JOINING_FAULTS]


def _profiles(search: Search, best: Array, faults: Sequence[Fault], effort: Effort) -> tuple[Array, Columns]:
    """Return the values and the metrics as each parameter in turn runs through its range, with the others at
    their best.
    """
    complete = has_exact_solver(search.work.case.degrees_of_freedom)
    line = np.linspace(0, 1, PROFILE_POINTS if complete else PROFILE_POINTS_SEARCHED)
    axes = np.eye(len(best), dtype=bool)
    points = np.vstack(
        [np.where(axes[k], np.sort(np.r_[line, best[k]])[:, None], best) for k in range(len(best))]
    )
    return search.values(points), search.at(fault_metrics, points, faults, effort)
