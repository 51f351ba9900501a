"""A batch of contingencies to be measured. Every study gets its clearing times from here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np

from tmib_cont.clearing.islands import IslandSimulator
from tmib_cont.clearing.later_swings import failing_probe
from tmib_cont.clearing.search import BRACKET, Clearing, clear_at_once, search_clearing_time
from tmib_cont.common import limits
from tmib_cont.common.arguments import CLASSICAL
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import Landscape, shared_landscape
from tmib_cont.equilibria.sep import sep_or_flutter
from tmib_cont.network.nodes import island_nodes, nodes_of, split_by
from tmib_cont.network.reduction import Contingency, ReducedSystem, aggregated, reduce_network
from tmib_cont.numerics.batches import Array, concatenate, take
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.critical_machines import critical_group, named
from tmib_cont.simulation.simulator import Divisible, Simulator, StabilityCriterion
from tmib_cont.small_signal.classical import fitted_window


class Effort(IntEnum):
    PROBES = 0  # τ_window is searched for only where a few probe runs fail well before τ
    WINDOW = 1  # it is in every row
    EVERYTHING = 2  # and so are the metrics too costly for sweeps


@dataclass(frozen=True)
class Assessment:
    """K systems. What several metrics need is worked out once, and only when one asks for it."""

    system: (
        ReducedSystem  # the classical machines of the main island, whose SEP the simulated ones swing about
    )
    simulator: Simulator
    analysis: Analysis
    effort: Effort = Effort.WINDOW
    with_ueps: bool = True  # false spares the search for them, where only simulated times are wanted
    bracket: float = BRACKET  # s, to which τ is narrowed
    protection: float | None = None  # s: the clearing time that `too_late` judges
    known_landscape: Landscape | None = None
    groups: ReducedSystem | None = None  # they then have the equilibria and the energy
    tripped: tuple[str, ...] = ()  # the machines outside the main island

    def of_rows(self, rows: Any) -> Self:
        return replace(
            self,
            system=take(self.system, rows),
            simulator=self.simulator.of_rows(rows),
            known_landscape=take(self.landscape, rows) if self.with_ueps else None,
            groups=self.groups and take(self.groups, rows),
        )

    @property
    def whole(self) -> ReducedSystem:
        """With every machine of the case."""
        return self.simulator.system if isinstance(self.simulator, IslandSimulator) else self.system

    @cached_property
    def landscape(self) -> Landscape:
        return self.known_landscape or shared_landscape(self.groups or self.system, self.analysis)

    @cached_property
    def equilibrium(self) -> tuple[Array, Array]:
        """(the SEP or NaN, whether there is none only because it flutters)."""
        if self.with_ueps and not self.groups:
            return self.landscape.sep, self.landscape.flutters
        return sep_or_flutter(self.system)

    @cached_property
    def growth_before_fault(self) -> Array:
        """The largest real part of the pre-fault point's modes, in 1/s."""
        return self.simulator.growth_before_fault()

    @cached_property
    def clearing(self) -> Clearing:
        """τ, by the simulator's own rule unless the analysis has a window."""
        if not self.analysis.window:
            return self._by_own_rule
        criterion = StabilityCriterion(np.full(len(self.system.p_m), self.analysis.window))
        return search_clearing_time(self.simulator, criterion, self.bracket)

    @property
    def tau_grouped(self) -> Array:
        """τ of the groups, as classical machines."""
        assert self.groups
        analysis = replace(self.analysis, dynamics=CLASSICAL)
        return Assessment(
            self.groups, ClassicalSimulator(self.groups), analysis, with_ueps=False
        ).clearing.tau

    @property
    def window(self) -> Array:
        """The seconds after clearing that τ_window covers."""
        return np.where(
            self.system.solved, np.maximum(self._fitted_window, self.analysis.window or 0), np.nan
        )

    @cached_property
    def tau_window(self) -> Array:
        """The first clearing time that fails by any rule; NaN where the effort leaves it out.

        All that is tried without `analysis.window` is tried with it too, so no window can lengthen this.
        """
        found, searched = self._within_window()
        if self.protection is not None:
            unseen, protection = found > self.protection, np.full(len(found), self.protection)
            # A search that has passed that time has left only the time itself untried.
            unseen[unseen & searched] = self._slips_at(unseen & searched, protection)
            found = np.minimum(found, self._first_slip(unseen, protection))
            searched = searched | (found <= self.protection)
        return np.where(searched, np.minimum(found, self.clearing.tau), np.nan)

    @property
    def later_swing(self) -> Array:
        return _well_before(self.tau_window, self.clearing.tau)

    @property
    def too_late(self) -> Array:
        """Whether the protection's time, or any shorter one, fails by any rule."""
        return np.fmin(self.tau_window, self.clearing.tau) <= self.protection

    @property
    def critical_machines(self) -> Array:
        return named(critical_group(self.whole.coi_weights, self.clearing.parting), self.whole.names)

    @cached_property
    def _fitted_window(self) -> Array:
        others = (
            self.simulator.windows_of_lesser_islands() if isinstance(self.simulator, IslandSimulator) else []
        )
        return np.max([fitted_window(self.system, self.equilibrium[0]), *others], axis=0)

    @cached_property
    def _by_own_rule(self) -> Clearing:
        """τ by the first swing or, where the machines have none to speak of, over the fitted window."""
        if not self.simulator.has_first_swing:
            found = search_clearing_time(
                self.simulator, StabilityCriterion(self._fitted_window), self.bracket
            )
            # The trip alone may bring on a collapse that is slower than any swing.
            return self._unless_trip_fails(
                found, self._fitted_window < limits.LONGEST_WINDOW, limits.LONGEST_WINDOW
            )
        sep, flutters = self.equilibrium
        criterion = StabilityCriterion(np.full(len(sep), limits.FIRST_SWING_LIMIT), sep)
        found = search_clearing_time(self.simulator, criterion, self.bracket)
        # With no equilibrium at all the machines drift apart, and under damping that can take a long time.
        return self._unless_trip_fails(found, np.isnan(sep[:, 0]) & ~flutters, limits.MAX_WINDOW)

    def _unless_trip_fails(self, found: Clearing, doubtful: Array, seconds: float) -> Clearing:
        """τ becomes 0 in the `doubtful` rows in which instant clearing slips within so many seconds."""
        rows = np.flatnonzero(doubtful & (found.tau > 0))
        patient = StabilityCriterion(np.full(len(rows), seconds))
        slips, angles = clear_at_once(self.simulator.of_rows(rows), patient)
        found.tau[rows[slips]], found.parting[rows[slips]] = 0.0, angles[slips]
        return found

    def _within_window(self) -> tuple[Array, Array]:
        """(the first time known to fail by the own rule or in the fitted window, where that is sure)."""
        own = self._by_own_rule.tau
        if not self.simulator.has_first_swing:
            return own, np.ones(len(own), dtype=bool)
        known = np.minimum(own, failing_probe(self.simulator, self._fitted_window, own))
        searched = _well_before(known, np.maximum(self.clearing.tau, own)) | (self.effort >= Effort.WINDOW)
        # Below τ by its own uncertainty, so that two searches which find the same edge give one number.
        longest = np.minimum(known, np.minimum(own - 2 * self.bracket, LONGEST_FAULT))
        return np.minimum(known, self._first_slip(searched & (longest > 0), longest)), searched

    def _slips_at(self, rows: Array, times: Array) -> Array:
        """Whether each marked row slips within the fitted window when it is cleared at its time."""
        simulator, criterion = self.simulator.of_rows(rows), StabilityCriterion(self._fitted_window[rows])
        each = np.arange(rows.sum())
        return (
            simulator.post_fault(criterion)
            .run(each, simulator.fault_on(criterion).at(each, times[rows]))
            .failed
        )

    def _first_slip(self, rows: Array, longest: Array) -> Array:
        """The first clearing time up to `longest` that fails within the fitted window, in the marked rows."""
        found, criterion = np.full(len(rows), np.inf), StabilityCriterion(self._fitted_window[rows])
        if rows.any():
            simulator = self.simulator.of_rows(rows)
            found[rows] = search_clearing_time(simulator, criterion, self.bracket, longest[rows]).tau
        return found


def _well_before(time: Array, tau: Array) -> Array:
    return (tau > 0) & np.isfinite(time) & (time <= limits.LATER_SWING_PART * tau)


def assess(
    contingencies: Iterable[Contingency], analysis: Analysis, landscape: Landscape | None = None
) -> Assessment:
    """Contingencies that split the machines alike, as one batch.

    A caller that has their `landscape` may save reducing them again.
    """
    if landscape and landscape.system.is_whole and not analysis.detailed:
        return Assessment(
            landscape.system, ClassicalSimulator(landscape.system), analysis, known_landscape=landscape
        )
    first = next(remaining := iter(contingencies))
    case, split = first.point.grid.case, split_by(first.point.grid.case, first.fault)
    whole, simulator = _simulated(chain([first], remaining), analysis)
    found = Assessment(whole, simulator, analysis, known_landscape=landscape, tripped=split.tripped)
    if not split.islands:  # nothing is left to judge, so no row is solved
        unsolved = replace(whole, p_m=np.nan * whole.p_m, y=np.nan * whole.y)
        return replace(found, system=unsolved, simulator=ClassicalSimulator(unsolved))
    if split.tripped:
        main = aggregated(whole, island_nodes(split.islands[0], whole.names))
        found = replace(found, system=main, simulator=IslandSimulator(simulator, whole, split.islands))
    return replace(found, groups=aggregated(whole, nodes_of(case))) if case.has_groups else found


def _simulated(contingencies: Iterable[Contingency], analysis: Analysis) -> tuple[ReducedSystem, Divisible]:
    if not analysis.detailed:
        system = concatenate([reduce_network(*each) for each in contingencies])
        return system, ClassicalSimulator(system)
    from tmib_cont.simulation.detailed.simulator import DetailedSimulator  # it loads only for those who ask
    from tmib_cont.simulation.detailed.stages import units_of_grid
    from tmib_cont.simulation.detailed.system import detailed_system

    both = (
        (reduce_network(point, fault), detailed_system(point, fault, units_of_grid(point.grid)))
        for point, fault in contingencies
    )
    system, detailed = map(concatenate, zip(*both, strict=True))
    return system, DetailedSimulator.of(detailed)
