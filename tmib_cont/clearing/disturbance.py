"""A batch of faults to be measured, and the metrics that come from simulating them."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

import numpy as np

from tmib_cont import limits
from tmib_cont.clearing.later_swings import slips_well_before
from tmib_cont.clearing.separation import critical_group, named
from tmib_cont.clearing.simulated import Clearing, search_clearing_time, true_clearing_time
from tmib_cont.metrics import METRICS
from tmib_cont.numerics import Array, take
from tmib_cont.swing.landscape import Landscape


@dataclass(frozen=True)
class Disturbance:
    """What several metrics need is worked out once."""

    landscape: Landscape
    thorough: bool = False  # whether the costly metrics are wanted too

    def measure(self, name: str) -> Array:
        module, _, function = METRICS[name].computed_by.partition(".")
        return getattr(import_module(f"{__package__}.{module}"), function)(self)

    @cached_property
    def clearing(self) -> Clearing:
        return search_clearing_time(
            self.landscape.system, self.landscape.stable, self.landscape.analysis.window
        )

    @cached_property
    def in_standard_window(self) -> Array:
        return true_clearing_time(self.landscape.system, self.landscape.stable, limits.STANDARD_WINDOW)

    def too_late(self, clearing_time: float) -> Array:
        """Whether that time, or any shorter one, fails by τ's own rule or within the standard window."""
        late = self.clearing.tau <= clearing_time
        if self.thorough and not self.landscape.analysis.window:
            late |= self.in_standard_window <= clearing_time
        system, stable = take(self.landscape.system, ~late), self.landscape.stable[~late]
        window = max(self.landscape.analysis.window or 0.0, limits.STANDARD_WINDOW)
        late[~late] = np.isfinite(search_clearing_time(system, stable, window, np.inf, clearing_time).tau)
        return late


def clearing_time(disturbance: Disturbance) -> Array:
    return disturbance.clearing.tau


def window_clearing_time(disturbance: Disturbance) -> Array:
    return (
        disturbance.clearing.tau if disturbance.landscape.analysis.window else disturbance.in_standard_window
    )


def later_swing(disturbance: Disturbance) -> Array:
    """By probes, and where it is wanted anyway by the full search too."""
    tau = disturbance.clearing.tau
    found = slips_well_before(disturbance.landscape.system, tau)
    if disturbance.thorough:
        sooner = disturbance.in_standard_window
        found |= (tau > 0) & np.isfinite(sooner) & (sooner <= limits.LATER_SWING_PART * tau)
    return found


def critical_machines(disturbance: Disturbance) -> Array:
    system = disturbance.landscape.system
    return named(critical_group(system.share, disturbance.clearing.parting), system.names)
