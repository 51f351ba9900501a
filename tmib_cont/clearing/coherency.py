"""Choosing the groups of machines that swing together under one fault.

The angles' changes along the runs on either side of τ are clustered by Ward's method, over several spans and
with several weights. Rigid groups drop the energy of the motion within them, and which motion matters is
not known beforehand. So each clustering is simulated, and the one is kept that best gives τ, the machines
that leave, and the run. Small clusters are then moved between its groups while that improves it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, compress, product
from typing import Any

import numpy as np

from tmib_cont.clearing.assessment import Assessment, assess, of_classical_system
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common import limits
from tmib_cont.common.arguments import CLASSICAL
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.common.options import Analysis
from tmib_cont.network.case import Case
from tmib_cont.network.named_groups import with_groups
from tmib_cont.network.nodes import Members, Nodes, split_by
from tmib_cont.network.reduction import aggregated, contingencies
from tmib_cont.network.steady_state import solved
from tmib_cont.numerics.batches import TWO_PI, Array, concatenate

MOTION_STEP = 0.01  # s
SAMPLES = 24  # of each span
SPANS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)  # parts of the time until the slip
INERTIA_POWERS = (1.0, 0.5, 0.0)  # a light machine carries little energy, but may be the one that leaves
LAST_MERGERS = 3  # the cheapest so many are all tried
INFINITE_WEIGHT = 1e4  # times all the others'
INCOHERENCE_COST = 0.25  # leaving a tenth of the run's motion within the groups counts as 2.5 % of τ
LEAST_SCALE = 0.02  # s: errors in a shorter τ are taken against this
LOST_SEP_SCORE = 1e3
WRONG_MACHINES_COST = 0.1  # the right τ for the wrong reason counts as 10 % out
GROUP_PIECES = 3  # small clusters for each group
REGROUPING_ROUNDS, LEADERS = 8, 2  # of moves, from the best so many partitions that have not had theirs
GOOD_ENOUGH = 0.02

Partition = tuple[Members, ...]


def coherent_groups(case: Case, count: int, analysis: Analysis) -> Partition:
    """Choose `count` groups of the main island's nodes, and return them with the lightest first.

    There are fewer if the island has fewer nodes.
    """
    case, analysis = with_groups(case), replace(analysis, dynamics=CLASSICAL)
    main = split_by(case, case.fault).islands[0]
    if count >= len(main):
        return tuple((k,) for k in main)
    solved(case)
    fit = _Fit(replace(assess(contingencies(case), analysis), with_ueps=False), main)
    infinite = np.isinf(fit.full.system.inertia[0])
    weightings = [(fit.mass / fit.mass.min()) ** np.where(infinite, 1, power) for power in INERTIA_POWERS]
    fit.consider(
        each
        for motion in fit.motions
        for weights in weightings
        for each in _clusterings(motion, weights, count)
    )
    pieces = next(_clusterings(fit.motions[0], weightings[1], min(GROUP_PIECES * count, len(main) - 1)))
    improved: set[Partition] = set()
    for _ in range(REGROUPING_ROUNDS):
        leaders = [each for each in fit.ranking() if each not in improved][:LEADERS]
        if not leaders or fit.errors[fit.ranking()[0]] < GOOD_ENOUGH:
            break
        improved.update(leaders)
        fit.consider(moved for each in leaders for moved in _neighbours(each, pieces))
    return fit.of_whole(fit.ranking()[0])


class _Fit:
    """How well each partition of the main island that has been tried stands for the full system."""

    def __init__(self, full: Assessment, main: Members):
        self.full, self.main, self.tau = full, main, float(full.times.clearing.tau[0])
        inertia = full.system.inertia[0]
        self.mass = np.where(
            np.isinf(inertia), INFINITE_WEIGHT * inertia[np.isfinite(inertia)].sum(), inertia
        )
        self.motions = [each[:, main].T for each in _motions(full, self.tau)]
        self.leaving = full.times.clearing.leaving[0, list(main)]
        self.costs: dict[Partition, float] = {}
        self.errors: dict[Partition, float] = {}

    def of_whole(self, partition: Partition) -> Partition:
        return tuple(tuple(self.main[k] for k in members) for members in partition)

    def ranking(self) -> list[Partition]:
        return sorted(self.costs, key=self.costs.__getitem__)

    def consider(self, clusterings: Iterable[Sequence[Iterable[int]]]) -> None:
        ordered = dict.fromkeys(_ordered(each, self.mass) for each in clusterings)
        if not (new := [each for each in ordered if each not in self.costs]):
            return
        finite = tuple(range(len(new[0]) - np.isinf(self.full.system.inertia[0, -1])))
        nodes = (Nodes(self.of_whole(each), ("",) * len(finite), finite) for each in new)
        systems = concatenate([aggregated(self.full.whole, each) for each in nodes])
        trial = of_classical_system(systems, self.full.analysis)
        gap = np.abs(np.minimum(trial.times.clearing.tau, LONGEST_FAULT) - min(self.tau, LONGEST_FAULT))
        errors = gap / np.clip(self.tau, LEAST_SCALE, LONGEST_FAULT)
        errors += LOST_SEP_SCORE * (
            np.isnan(trial.stable_points.main[:, 0]) != np.isnan(self.full.stable_points.main[0, 0])
        )
        leaving = trial.times.clearing.leaving
        for partition, error, marks in zip(new, errors, leaving, strict=True):
            self.errors[partition] = error + WRONG_MACHINES_COST * self._misplaced(partition, marks)
            incoherence = _incoherence(self.motions[0], self.mass, partition)
            self.costs[partition] = self.errors[partition] + INCOHERENCE_COST * incoherence

    def _misplaced(self, partition: Partition, marks: Array) -> float:
        """Return how much the two systems disagree about which machines leave.

        That is the inertia that leaves in only one of them, over the inertia that leaves in either.
        """
        own = np.isin(np.arange(len(self.mass)), [k for x in compress(partition, marks) for k in x])
        # Which side leaves is a convention, so the same cut counts either way round.
        differing = min(self.mass @ (own ^ self.leaving), self.mass @ ~(own ^ self.leaving))
        return float(differing / (self.mass @ (own | self.leaving) or 1.0))


def _neighbours(partition: Partition, pieces: list[list[int]]) -> Iterator[list[set[int]]]:
    """Yield the partitions that differ a little from this one.

    In each, a piece of one group joins another group, or stands alone while two groups merge.
    """
    groups = list(map(set, partition))
    for source, piece in product(range(len(groups)), pieces):
        if not (moved := groups[source].intersection(piece)) or moved == groups[source]:
            continue
        rest = [group - moved for group in groups]
        for target in set(range(len(groups))) - {source}:
            yield [group | moved if k == target else group for k, group in enumerate(rest)]
        lightest = min(range(len(rest)), key=lambda k: k == source)
        for target in set(range(len(groups))) - {lightest}:
            merged = [group | rest[lightest] if k == target else group for k, group in enumerate(rest)]
            yield [*merged[:lightest], moved, *merged[lightest + 1 :]]


def _motions(full: Assessment, tau: float) -> Iterator[Array]:
    """Yield each angle's change, shape (SAMPLES, N), over spans of the runs on either side of τ."""
    over, under = (float(np.clip(tau + step, 0, LONGEST_FAULT)) for step in (2 * RESOLUTION, -2 * RESOLUTION))
    times = np.arange(0, over + max(full.analysis.window or 0, limits.FIRST_SWING_LIMIT), MOTION_STEP)
    slipping = full.simulator.trajectory(over, times)
    end = slipping.slip_time if np.isfinite(slipping.slip_time) else over + float(full.times.window[0])
    last = max(SAMPLES, int(np.searchsorted(times, end)))
    for angle in (slipping.angle, full.simulator.trajectory(under, times[: last + 1]).angle):
        for span in SPANS:
            rows = np.linspace(0, span * min(last, len(angle) - 1), SAMPLES).astype(int)
            yield (angle[rows] - angle[0]).clip(-TWO_PI, TWO_PI)


def _clusterings(points: Array, weights: Array, count: int) -> Iterator[list[list[int]]]:
    """Ward's `count` clusters of weighted points, and those that a dearer last merger gives."""
    clusters, centres, weights = [[k] for k in range(len(points))], points.copy(), weights.copy()

    def merging_costs(k: int) -> Array:
        costs = weights * weights[k] / (weights + weights[k]) * ((centres - centres[k]) ** 2).sum(axis=1)
        return np.where(live & (np.arange(len(live)) != k), costs, np.inf)

    live = np.ones(len(points), dtype=bool)
    costs = np.array([merging_costs(k) for k in range(len(points))])
    for _ in range(len(points) - count - 1):
        kept, gone = divmod(int(costs.argmin()), len(points))
        centres[kept] = np.average(centres[[kept, gone]], axis=0, weights=weights[[kept, gone]])
        weights[kept] += weights[gone]
        clusters[kept] += clusters[gone]
        live[gone], costs[gone], costs[:, gone] = False, np.inf, np.inf
        costs[kept] = costs[:, kept] = merging_costs(kept)
    left = np.flatnonzero(live).tolist()
    for pair in sorted(combinations(left, 2), key=costs.__getitem__)[:LAST_MERGERS]:
        yield [clusters[pair[0]] + clusters[pair[1]], *(clusters[k] for k in left if k not in pair)]


def _ordered(partition: Sequence[Iterable[int]], mass: Array) -> Partition:
    return tuple(sorted((tuple(sorted(each)) for each in partition), key=lambda x: (mass[list(x)].sum(), x)))


def _incoherence(motion: Array, mass: Array, partition: Partition) -> float:
    """Return the part of the motion about the COI that lies within the groups, by inertia."""

    def scatter(members: Any) -> float:
        centre = np.average(motion[members], axis=0, weights=mass[members])
        return float(mass[members] @ ((motion[members] - centre) ** 2).sum(axis=1))

    return sum(scatter(list(each)) for each in partition) / (scatter(slice(None)) or 1.0)
