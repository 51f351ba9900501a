"""τ, τ_H and τ_A against an independent implementation of their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy_clearing import Swing

import tmib_cont
from tests.references.reduced import true_clearing_time
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.network.disturbance import Duration
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import take
from tmib_cont.simulation.classical.simulator import ClassicalSimulator

LINES = [(4, 5), (4, 6), (5, 7), (6, 9), (7, 8), (8, 9)]
MACHINES = {
    "plain": {},
    "lightly damped": {"d": (2.0, 1.0, 0.5)},
    "heavily damped": {"d": (100.0, 60.0, 40.0)},
    "light beside heavy": {"h": (23.64, 6.4, 0.01)},
    "light and damped": {"h": (23.64, 0.02, 3.01), "d": (0.0, 10.0, 0.0)},
    "very heavy": {"h": (2000.0, 300.0, 100.0)},
}


def random_case(random, machines, **options):
    line = LINES[random.integers(len(LINES))]
    loads = {f"G_{name}": random.uniform(0, 1.8) for name in "ABC"}
    loads |= {f"B_{name}": random.uniform(-1, 0.3) for name in "ABC"}
    fault = {"fault_bus": int(random.choice(line)), "trip": "{}-{}".format(*line)}
    case = tmib_cont.load_case("anderson-fouad", set=loads, **fault, **options)
    changed = (
        replace(m, **{key: each[i] for key, each in machines.items()}) for i, m in enumerate(case.machines)
    )
    return replace(case, machines=tuple(changed))


def check(case, window):
    result, swing = tmib_cont.cct(case, window=window), Swing(reduce_case(case))
    rest, level = swing.stable_point(), result.metrics["critical_energy"][0]
    assert result.metrics["energy_margin"][0] > 0
    assert result.tau_a == approx(swing.tau_a(rest, level), abs=1e-8, nan_ok=True)
    assert result.tau_h == approx(swing.tau_h(rest, level, longest_step=0.01), abs=2e-6)
    assert swing.survives(min(result.tau, LONGEST_FAULT) - RESOLUTION, window, rest)
    assert result.tau == np.inf or not swing.survives(result.tau + RESOLUTION, window, rest)


@pytest.mark.parametrize("window", [None, 1.5])
@pytest.mark.parametrize("infinite_bus", [None, "none"])
@pytest.mark.parametrize("machines", MACHINES)
def test_random_loadings_and_faults(machines, infinite_bus, window):
    random = np.random.default_rng([list(MACHINES).index(machines), bool(infinite_bus), bool(window)])
    for _ in range(2):
        check(random_case(random, MACHINES[machines], infinite_bus=infinite_bus), window)


@pytest.mark.parametrize("infinite_bus", [None, "none"])
def test_with_dispatch_held(infinite_bus):
    check(tmib_cont.load_case("anderson-fouad", dispatch="power-flow", infinite_bus=infinite_bus), 3.0)


@pytest.mark.parametrize("window", [None, 3.0])
@pytest.mark.parametrize(
    ("bus", "trip", "infinite_bus"), [(16, "16-17", None), (22, "21-22", None), (4, "4-14", 39)]
)
def test_new_england(bus, trip, infinite_bus, window):
    check(tmib_cont.load_case("new-england", fault_bus=bus, trip=trip, infinite_bus=infinite_bus), window)


@pytest.mark.parametrize("window", [None, 3.0])
def test_tau_is_the_first_failure_of_an_exhaustive_scan(window):
    random, recoveries = np.random.default_rng(10), 0
    for infinite_bus in (None, "none") * 2:
        case = random_case(random, {}, infinite_bus=infinite_bus)
        tau, swing = tmib_cont.cct(case, window=window).tau, Swing(reduce_case(case))
        times = np.arange(RESOLUTION, tau + 0.02, 2 * RESOLUTION)
        failed = swing.failures(times, window or 10.0, None if window else swing.stable_point())
        assert tau == approx(times[failed.argmax()] - RESOLUTION, abs=2 * RESOLUTION)
        recoveries += not failed[failed.argmax() :].all()
    # Without a stable band above τ somewhere, plain bisection would pass too.
    assert recoveries or window is None


def test_a_row_does_not_depend_on_its_batch():
    case = tmib_cont.load_case("anderson-fouad")
    system = reduce_case(case, find_parameters(case, ["G_C"]), np.linspace(0, 9, 37)[:, None])
    alone = [true_clearing_time(take(system, [k]))[0] for k in range(37)]
    assert true_clearing_time(system).tolist() == alone


def test_a_stage_between_the_fault_and_its_end_is_simulated():
    """Keeping the fault on for 30 ms more, as a stage of its own, is clearing it that much later."""
    system = reduce_case(tmib_cont.load_case("anderson-fouad"))
    delayed = replace(
        system, y=system.y[:, [0, 0, 1]], timing=np.array([[Duration(), Duration(0, 0.03, 0.03)]])
    )
    assert true_clearing_time(delayed, 3.0) == approx(true_clearing_time(system, 3.0) - 0.03, abs=1e-4)
    times = np.linspace(0, 1, 11)
    late, plain = (
        ClassicalSimulator(delayed).trajectory(0.07, times),
        ClassicalSimulator(system).trajectory(0.1, times),
    )
    assert late.angle == approx(plain.angle, abs=1e-6)
