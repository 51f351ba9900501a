"""The function behind each metric that `metrics.py` declares."""

from collections.abc import Callable

import numpy as np

from tmib_cont.clearing.analytic import analytic_clearing_time
from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.energy import energy_clearing_time
from tmib_cont.clearing.group import group_clearing_time
from tmib_cont.network.machine_lists import listed
from tmib_cont.numerics.batches import Array

MEASURES: dict[str, Callable[[Assessment], Array]] = {
    "critical_energy": lambda each: each.landscape.critical_energy,
    "energy_margin": lambda each: each.landscape.energy_margin,
    "tau_a": lambda each: analytic_clearing_time(each.landscape),
    "tau_h": lambda each: energy_clearing_time(each.landscape),
    "tau": lambda each: each.clearing.tau,
    "later_swing": lambda each: each.later_swing,
    "critical_machines": lambda each: each.critical_machines,
    "tau_window": lambda each: each.tau_window,
    "tau_g": lambda each: group_clearing_time(each.landscape),
    "window": lambda each: each.window,
    "q_limited": lambda each: each.system.limits.as_text(),
    "tripped_machines": lambda each: np.full(len(each.system.p_m), listed(each.tripped), dtype=object),
    "tie_flow": lambda each: each.system.tie_flows[:, 0],
    "tau_grouped": lambda each: each.tau_grouped,
}
