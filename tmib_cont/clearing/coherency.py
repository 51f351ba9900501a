"""Choosing the groups of machines that swing together under one fault.

The angles' changes along the runs on either side of τ are clustered by Ward's method, over several spans and
with several weights. Rigid groups drop the energy of the motion within them, and which motion matters is
not known beforehand. So each clustering is simulated, and the one is kept that best gives both τ and the run.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from tmib_cont import limits
from tmib_cont.arguments import CLASSICAL
from tmib_cont.clearing.assessment import Assessment, assess
from tmib_cont.clearing.classical import ClassicalSimulator
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.network.case import Case
from tmib_cont.network.named_groups import with_groups
from tmib_cont.network.nodes import Members, Nodes, split_by
from tmib_cont.network.reduction import aggregated, contingencies
from tmib_cont.network.steady_state import solved
from tmib_cont.numerics import TWO_PI, Array, concatenate
from tmib_cont.options import Analysis
from tmib_cont.swing.first_crossing import LONGEST_FAULT

SAMPLE_STEP = 0.01  # s
SAMPLES = 24  # of each span
SPANS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.25)  # parts of the time until the slip
INERTIA_POWERS = (1.0, 0.5, 0.0)  # a light machine carries little energy, but may be the one that leaves
LAST_MERGERS = 3  # the cheapest so many are all tried
INFINITE_WEIGHT = 1e4  # times all the others'
INCOHERENCE_COST = 0.25  # leaving a tenth of the run's motion within the groups counts as 2.5 % of τ
LEAST_SCALE = 0.02  # s: errors in a shorter τ are taken against this
NO_STABLE_POINT_COST = 1e3

Partition = tuple[Members, ...]


def coherent_groups(case: Case, count: int, analysis: Analysis) -> Partition:
    """`count` groups of the main island's nodes, the lightest first, or as many as there are."""
    case, analysis = with_groups(case), replace(analysis, dynamics=CLASSICAL)
    main = split_by(case, case.fault).islands[0]
    if count >= len(main):
        return tuple((k,) for k in main)
    solved(case)
    full = replace(assess(contingencies(case), analysis), with_ueps=False)
    tau, inertia = float(full.clearing.tau[0]), full.system.inertia[0]
    mass = np.where(np.isinf(inertia), INFINITE_WEIGHT * inertia[np.isfinite(inertia)].sum(), inertia)
    motions = [each[:, main].T for each in _motions(full, tau)]
    weightings = [(mass / mass.min()) ** np.where(np.isinf(inertia), 1, power) for power in INERTIA_POWERS]
    found = dict.fromkeys(
        _ordered(partition, mass)
        for motion in motions
        for weights in weightings
        for partition in _clusterings(motion, weights, count)
    )
    candidates = [tuple(tuple(main[k] for k in members) for members in each) for each in found]
    finite = tuple(range(count - np.isinf(inertia[-1])))
    systems = concatenate(
        [aggregated(full.whole, Nodes(each, ("",) * len(finite), finite)) for each in candidates]
    )
    trial = Assessment(systems, ClassicalSimulator(systems), analysis, with_ueps=False)
    error = np.abs(np.minimum(trial.clearing.tau, LONGEST_FAULT) - min(tau, LONGEST_FAULT))
    cost = error / np.clip(tau, LEAST_SCALE, LONGEST_FAULT)
    cost += INCOHERENCE_COST * np.array([_incoherence(motions[0], mass, each) for each in found])
    cost += NO_STABLE_POINT_COST * (
        np.isnan(trial.equilibrium[0][:, 0]) != np.isnan(full.equilibrium[0][0, 0])
    )
    return candidates[int(cost.argmin())]


def _motions(full: Assessment, tau: float) -> Iterator[Array]:
    """Each angle's change, shape (SAMPLES, N), over spans of the runs just above and just below τ."""
    over, under = (float(np.clip(tau + step, 0, LONGEST_FAULT)) for step in (2 * RESOLUTION, -2 * RESOLUTION))
    times = np.arange(0, over + max(full.analysis.window or 0, limits.FIRST_SWING_LIMIT), SAMPLE_STEP)
    slipping = full.simulator.trajectory(over, times)
    end = slipping.slip_time if np.isfinite(slipping.slip_time) else over + float(full.window[0])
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


def _ordered(partition: list[list[int]], mass: Array) -> Partition:
    return tuple(sorted((tuple(sorted(each)) for each in partition), key=lambda x: (mass[list(x)].sum(), x)))


def _incoherence(motion: Array, mass: Array, partition: Partition) -> float:
    """The part of the motion about the COI that lies within the groups, by inertia."""

    def scatter(members: Any) -> float:
        centre = np.average(motion[members], axis=0, weights=mass[members])
        return float(mass[members] @ ((motion[members] - centre) ** 2).sum(axis=1))

    return sum(scatter(list(each)) for each in partition) / (scatter(slice(None)) or 1.0)
