"""A batch of contingencies to be measured. Every study gets its clearing times from here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tmib_cont.clearing.islands import StablePoints
from tmib_cont.clearing.search import BRACKET
from tmib_cont.clearing.simulators import FindGrowth, classical_growth, is_plain, simulated
from tmib_cont.clearing.times import Effort, SimulatedTimes
from tmib_cont.common.arguments import CLASSICAL
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import Landscape, shared_landscape
from tmib_cont.equilibria.sep import sep_or_flutter
from tmib_cont.network.island_powers import island_powers
from tmib_cont.network.load_laws import motor_loads
from tmib_cont.network.nodes import Members, island_nodes, node_of_machines, nodes_of, split_by
from tmib_cont.network.reduction import Contingency, ReducedSystem, aggregated
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.simulator import Simulator
from tmib_cont.small_signal.stability import Growth


@dataclass(frozen=True)
class Assessment:
    """K systems. What several metrics need is worked out once, and only when one asks for it."""

    whole: ReducedSystem  # every machine of the case, taken as classical
    simulator: Simulator
    analysis: Analysis
    effort: Effort = Effort.WINDOW
    with_ueps: bool = True  # false spares the search for them, where only simulated times are wanted
    bracket: float = BRACKET  # s, to which τ is narrowed
    protection: float | None = None  # s: the clearing time that is judged
    known_landscape: Landscape | None = None
    groups: ReducedSystem | None = None  # they then have the equilibria and the energy
    tripped: tuple[str, ...] = ()  # the machines outside the main island
    island_powers: Array | None = None  # (K,): in words, if the trip cuts off any machine
    has_motors: bool = False
    find_growth: FindGrowth = classical_growth
    among_sequences: bool = False  # whether its rows share a table with those of switching sequences

    def of_rows(self, rows: Any) -> Self:
        return replace(
            self,
            whole=take(self.whole, rows),
            simulator=self.simulator.of_rows(rows),
            known_landscape=take(self.landscape, rows) if self.with_ueps else None,
            groups=self.groups and take(self.groups, rows),
            island_powers=None if self.island_powers is None else self.island_powers[rows],
        )

    @property
    def estimates_are_apart(self) -> bool:
        """Whether the equilibria and estimates are of another system than the simulated one."""
        # The estimates know classical machines and ZIP loads. Any other device has states of its own.
        has_only_rotors = self.simulator.start.shape[1] == 2 * self.whole.machines
        is_known = self.whole.loads is not None and has_only_rotors and not self.analysis.detailed
        return self.find_growth is not classical_growth and not is_known

    @property
    def has_estimate_status(self) -> bool:
        """Whether its table says in a column of its own why an estimate is missing."""
        return self.estimates_are_apart or self.among_sequences or self.whole.timing.shape[1] > 1

    @cached_property
    def islands(self) -> tuple[Members, ...]:
        """The simulator's islands in the nodes of `whole`, which has no grid-forming plant."""
        first, end = self.whole.machines, len(self.simulator.names)
        main, *others = (
            tuple(k if k < first else first for k in island if not first <= k < end)
            for island in self.simulator.islands
        )
        return main, *(each for each in others if len(each) > 1)

    @cached_property
    def system(self) -> ReducedSystem:
        """The classical machines of the main island."""
        return aggregated(self.whole, island_nodes(self.islands[0], self.whole.names))

    @cached_property
    def landscape(self) -> Landscape:
        return self.known_landscape or shared_landscape(self.groups or self.system, self.analysis)

    @cached_property
    def stable_points(self) -> StablePoints:
        if self.with_ueps and not self.groups:
            return StablePoints(self.whole, self.islands, self.landscape.sep, self.landscape.flutters)
        return StablePoints(self.whole, self.islands, *sep_or_flutter(self.system))

    @cached_property
    def growth(self) -> Growth:
        """How fast the least stable mode of the simulated system grows before the fault."""
        return self.find_growth(self.simulator)

    @cached_property
    def times(self) -> SimulatedTimes:
        return SimulatedTimes(
            self.simulator, self.stable_points, self.analysis, self.effort, self.bracket, self.protection
        )


def of_classical_system(system: ReducedSystem, analysis: Analysis) -> Assessment:
    """Return the assessment of a system that is already reduced, such as one of groups. It has no UEPs."""
    return Assessment(
        system, ClassicalSimulator(system), replace(analysis, dynamics=CLASSICAL), with_ueps=False
    )


def assess(
    contingencies: Iterable[Contingency], analysis: Analysis, landscape: Landscape | None = None
) -> Assessment:
    """Return contingencies that split the machines alike as one batch.

    A caller that has their `landscape` may save reducing them again.
    """
    first = next(remaining := iter(contingencies))
    if landscape and landscape.system.is_whole and is_plain([first.point.grid], analysis):
        return Assessment(
            landscape.system, ClassicalSimulator(landscape.system), analysis, known_landscape=landscape
        )
    contingencies = [first, *remaining]
    case = contingencies[0].point.grid.case
    split = split_by(case, contingencies[0].fault)
    whole, simulator, find_growth = simulated(contingencies, analysis, split)
    has_motors = bool(motor_loads(first.point.grid, analysis.detailed))
    found = Assessment(whole, simulator, analysis, known_landscape=landscape, has_motors=has_motors)
    if not split.islands:  # nothing is left to judge, so no row is solved
        whole = replace(whole, p_m=np.nan * whole.p_m, y=np.nan * whole.y)
        return replace(found, whole=whole, simulator=ClassicalSimulator(whole), tripped=split.tripped)
    found = replace(found, find_growth=find_growth)
    if split.tripped:
        main_bus = case.machines[node_of_machines(case).index(split.islands[0][0])].bus
        powers = np.concatenate([island_powers(*each, main_bus) for each in contingencies])
        found = replace(found, tripped=split.tripped, island_powers=powers)
    return replace(found, groups=aggregated(whole, nodes_of(case))) if case.has_groups else found
