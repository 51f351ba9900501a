"""A batch of contingencies to be measured. Every study gets its clearing times from here."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tmib_cont import limits
from tmib_cont.clearing.classical import ClassicalSimulator
from tmib_cont.clearing.critical_machines import critical_group, named
from tmib_cont.clearing.later_swings import slips_well_before
from tmib_cont.clearing.search import BRACKET, FIRST_SWING_LIMIT, Clearing, search_clearing_time
from tmib_cont.clearing.simulator import Simulator, StabilityCriterion
from tmib_cont.network.reduction import Contingency, ReducedSystem, reduce_network
from tmib_cont.numerics import Array, concatenate, take
from tmib_cont.options import Analysis
from tmib_cont.swing.landscape import Landscape, shared_landscape
from tmib_cont.swing.sep import find_sep


@dataclass(frozen=True)
class Assessment:
    """K systems. What several metrics need is worked out once, and only when one asks for it."""

    system: ReducedSystem  # the classical one, which has the equilibria and the energy
    simulator: Simulator
    analysis: Analysis
    thorough: bool = False  # whether the costly metrics are wanted too
    with_ueps: bool = True  # false spares the search for them, where only simulated times are wanted
    bracket: float = BRACKET  # s, to which τ is narrowed
    known_landscape: Landscape | None = None

    def of_rows(self, rows: Any) -> Self:
        system, landscape = take(self.system, rows), take(self.landscape, rows) if self.with_ueps else None
        return replace(self, system=system, simulator=self.simulator.of_rows(rows), known_landscape=landscape)

    @cached_property
    def landscape(self) -> Landscape:
        return self.known_landscape or shared_landscape(self.system, self.analysis)

    @cached_property
    def sep(self) -> Array:
        return self.landscape.sep if self.with_ueps else find_sep(self.system)

    @cached_property
    def clearing(self) -> Clearing:
        """τ, by the first swing unless the analysis has a window."""
        window = self.analysis.window
        criterion = self._over(window) if window else replace(self._over(FIRST_SWING_LIMIT), sep=self.sep)
        return search_clearing_time(self.simulator, criterion, self.bracket)

    @cached_property
    def in_standard_window(self) -> Array:
        return search_clearing_time(self.simulator, self._over(limits.STANDARD_WINDOW), self.bracket).tau

    @property
    def tau_window(self) -> Array:
        return self.clearing.tau if self.analysis.window else self.in_standard_window

    @cached_property
    def later_swing(self) -> Array:
        """Whether a later swing fails well before τ: by probes, and by any full search that is wanted."""
        tau = self.clearing.tau
        found = slips_well_before(self.simulator, tau)
        if self.thorough:
            sooner = self.in_standard_window
            found |= (tau > 0) & np.isfinite(sooner) & (sooner <= limits.LATER_SWING_PART * tau)
        return found

    @property
    def critical_machines(self) -> Array:
        return named(critical_group(self.system.coi_weights, self.clearing.parting), self.system.names)

    def too_late(self, clearing_time: float) -> Array:
        """Whether that time, or any shorter one, fails by τ's own rule or within the standard window."""
        late = self.clearing.tau <= clearing_time
        if self.thorough and not self.analysis.window:
            late |= self.in_standard_window <= clearing_time
        criterion = take(self._over(max(self.analysis.window or 0.0, limits.STANDARD_WINDOW)), ~late)
        sooner = search_clearing_time(self.simulator.of_rows(~late), criterion, np.inf, clearing_time)
        late[~late] = np.isfinite(sooner.tau)
        return late

    def _over(self, seconds: float) -> StabilityCriterion:
        return StabilityCriterion(np.full(len(self.system.p_m), seconds))


def assess(
    contingencies: Iterable[Contingency], analysis: Analysis, landscape: Landscape | None = None
) -> Assessment:
    """The contingencies as one batch. A caller that has their `landscape` saves reducing them again."""
    system = landscape.system if landscape else concatenate([reduce_network(*each) for each in contingencies])
    return Assessment(system, ClassicalSimulator(system), analysis, known_landscape=landscape)
