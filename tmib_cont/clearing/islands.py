"""The simulator of a trip that splits the network: synchronism is judged within each island.

A machine that is left alone is lost, and is not judged. Nor is any island's frequency.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tmib_cont.equilibria.sep import find_sep
from tmib_cont.network.nodes import Members, island_nodes
from tmib_cont.network.reduction import ReducedSystem, aggregated, coi_weights_of
from tmib_cont.numerics.batches import TWO_PI, Array, take
from tmib_cont.simulation.critical_machines import critical_group
from tmib_cont.simulation.first_crossing import FaultOn
from tmib_cont.simulation.simulator import Divisible, PostFault, StabilityCriterion, Trajectory, Verdicts
from tmib_cont.simulation.slip import first_slip
from tmib_cont.small_signal.classical import fitted_window

SLIP_STEP = 0.005  # s, between the samples from which the time of a slip is interpolated


@dataclass(frozen=True)
class IslandSimulator:
    """A criterion's SEP is the main island's, and every other island swings about its own."""

    joined: Divisible
    system: ReducedSystem  # the whole classical one
    islands: tuple[Members, ...]

    @property
    def solved(self) -> Array:
        return self.joined.solved

    @property
    def delta_pre(self) -> Array:
        return self.joined.delta_pre

    @property
    def has_first_swing(self) -> bool:
        return self.joined.has_first_swing

    def moved_limits(self) -> Array:
        return self.joined.moved_limits()

    def of_rows(self, rows: Any) -> Self:
        return take(self, rows)

    def growth_before_fault(self) -> Array:
        return self.joined.growth_before_fault()

    def scan_step(self) -> Array:
        return self.joined.scan_step()

    def windows_of_lesser_islands(self) -> list[Array]:
        systems = map(self._classical, self.islands[1:])
        return [fitted_window(system, find_sep(system)) for system in systems]

    def fault_on(self, criterion: StabilityCriterion, widest: float = TWO_PI) -> FaultOn:
        return self.joined.fault_on(criterion, np.inf)

    def post_fault(self, criterion: StabilityCriterion) -> "IslandRuns":
        runs = []
        for nodes in self.islands:
            own = criterion
            if criterion.sep is not None and nodes != self.islands[0]:
                whole_horizon = np.isnan(criterion.sep[:, :1])
                own = replace(own, sep=np.where(whole_horizon, np.nan, find_sep(self._classical(nodes))))
            part, states = self.joined.island(nodes)
            runs.append((nodes, part.post_fault(own), states))
        return IslandRuns(self.system.inertia, runs)

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        """Angles and speeds are from their island's COI; a lost machine's are from the main island's."""
        dense = np.union1d(times, np.arange(0, times[-1], SLIP_STEP))
        run, wanted = self.joined.trajectory(clearing_time, dense), np.searchsorted(dense, times)
        slip_time, critical = np.nan, np.zeros(run.angle.shape[1], dtype=bool)
        centre = np.zeros((len(critical), len(critical)))
        for nodes in map(list, self.islands):
            weights = coi_weights_of(self.system.inertia[:1, nodes])
            own = np.zeros((len(critical), 1))
            own[nodes] = weights.T
            centre[:, nodes if centre.any() else slice(None)] = own
            time, parting = first_slip(dense, run.angle[:, nodes])
            if not (np.isnan(time) or time >= slip_time):
                slip_time, critical[:] = time, False
                critical[nodes] = critical_group(weights, parting[None])[0]
        angle, speed = (each[wanted] - each[wanted] @ centre for each in (run.angle, run.speed))
        signals = {name: values[wanted] for name, values in run.signals.items()}
        return Trajectory(angle, speed, slip_time, critical, signals)

    def _classical(self, nodes: Members) -> ReducedSystem:
        return aggregated(self.system, island_nodes(nodes, self.system.names))


@dataclass(frozen=True)
class IslandRuns:
    inertia: Array  # (K, N)
    islands: list[tuple[Members, PostFault, Callable[[Any], Any]]]

    def run(self, rows: Array, cleared: Any, widest: Array | float = TWO_PI) -> Verdicts:
        """Angles of different islands cannot be compared, so those that leave are at 2π, the rest at 0."""
        failed, angle = np.zeros(len(rows), dtype=bool), np.zeros((len(rows), self.inertia.shape[1]))
        for nodes, runs, states in self.islands:
            verdicts = runs.run(rows, states(cleared), widest)
            first = np.flatnonzero(verdicts.failed & ~failed)
            weights = coi_weights_of(self.inertia[rows[first]][:, nodes])
            angle[first[:, None], nodes] = TWO_PI * critical_group(weights, verdicts.angle[first])
            failed |= verdicts.failed
        return Verdicts(failed, angle)
