"""The function behind each metric that `metrics.py` declares."""

from collections.abc import Callable

import numpy as np

from tmib_cont.clearing.analytic import analytic_clearing_time
from tmib_cont.clearing.assessment import Assessment, of_classical_system
from tmib_cont.clearing.energy import energy_clearing_time
from tmib_cont.clearing.group import group_clearing_time
from tmib_cont.clearing.motor_stalls import stalled_motors
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.disturbance import is_sequence
from tmib_cont.network.machine_lists import listed
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.critical_machines import named

NO_INERTIA = 1e-13  # a node with less stands for a plant whose share is zero in its row


def _blank(assessment: Assessment) -> Array:
    return np.full(len(assessment.whole.p_m), "", dtype=object)


def _tau_grouped(assessment: Assessment) -> Array:
    assert assessment.groups
    return of_classical_system(assessment.groups, assessment.analysis).times.clearing.tau


def _of_one_switching(estimate: Callable[[Landscape], Array]) -> Callable[[Assessment], Array]:
    """Return the measure of an estimate that assumes that the fault's clearing is the last switching."""

    def measure(assessment: Assessment) -> Array:
        if (sequence := is_sequence(assessment.whole.timing)).all():
            return np.full(len(sequence), np.nan)
        return np.where(sequence, np.nan, estimate(assessment.landscape))

    return measure


def _critical_machines(assessment: Assessment) -> Array:
    simulator = assessment.simulator
    return named(assessment.times.clearing.leaving & (simulator.inertia > NO_INERTIA), simulator.names)


MEASURES: dict[str, Callable[[Assessment], Array]] = {
    "critical_energy": lambda each: each.landscape.critical_energy,
    "energy_margin": lambda each: each.landscape.energy_margin,
    "tau_a": _of_one_switching(analytic_clearing_time),
    "tau_h": _of_one_switching(energy_clearing_time),
    "tau": lambda each: each.times.clearing.tau,
    "later_swing": lambda each: each.times.later_swing,
    "critical_machines": _critical_machines,
    "tau_window": lambda each: each.times.tau_window,
    "tau_g": _of_one_switching(group_clearing_time),
    "window": lambda each: each.times.window,
    "q_limited": lambda each: each.whole.limits.as_text(),
    "tripped_machines": lambda each: _blank(each) + listed(each.tripped),
    "tie_flow": lambda each: each.whole.tie_flows[:, 0],
    "tau_grouped": _tau_grouped,
    "islands": lambda each: _blank(each) if each.island_powers is None else each.island_powers,
    "stalled_motors": stalled_motors,
}
