"""Problems with exact answers: equal areas, scaling in H, conserved energy, and the stepper's order."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy_clearing import Swing

import tmib_cont
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common.limits import FIRST_SWING_LIMIT
from tmib_cont.network.case import Bus, Case, Line, Machine
from tmib_cont.network.fault import Fault
from tmib_cont.network.reduction import reduce_case
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.simulator import Purpose
from tmib_cont.simulation.stepper import Stepper

LOADINGS = [(0.3, 1), (0.9, 1), (1.3, 1), (0.9, 3), (1.3, 3)]  # power, and the bus of the fault
OMEGA_0 = 2 * np.pi * 50
PEAK_BEFORE, PEAK_AFTER = 1.1 / (0.2 + 0.2 + 0.1), 1.1 / (0.2 + 0.4 + 0.1)
# With the fault halfway along one of the two paths, by the star-delta transform.
PEAK_DURING = {1: 0.0, 3: 1.1 / (0.3 + 0.2 + 0.3 * 0.2 / 0.05)}


def single_machine(power, h, fault_bus=1):
    """Lossless: a machine on bus 1, and two paths of 0.4 p.u. to the infinite bus, one through bus 3."""
    angle = np.degrees(np.arcsin(power / PEAK_BEFORE))
    machines = (
        Machine(1, xd=0.2, h=h, emf=1.1, emf_angle_deg=angle),
        Machine(2, xd=0.1, infinite=True, emf=1.0, emf_angle_deg=0.0),
    )
    lines = (Line(1, 2, x=0.4), Line(1, 3, x=0.2), Line(3, 2, x=0.2))
    buses = tuple(map(Bus, (1, 2, 3)))
    return Case(
        "single", 50.0, buses, lines, machines, dispatch="fixed-angles", fault=Fault(fault_bus, "1-3")
    )


def equal_area_time(power, h, during):
    start, limit = np.arcsin(power / PEAK_BEFORE), np.pi - np.arcsin(power / PEAK_AFTER)
    areas = power * (limit - start) + PEAK_AFTER * np.cos(limit) - during * np.cos(start)
    critical = np.arccos(areas / (PEAK_AFTER - during))

    def slowness(root):
        """dt/d√(δ − δ0), which is regular at the start."""
        work = power * root**2 + during * (np.cos(start + root**2) - np.cos(start))
        return 2 * root / np.sqrt(work * OMEGA_0 / h)

    return quad(slowness, 0, np.sqrt(critical - start))[0]


@pytest.mark.parametrize("h", [0.01, 4.0, 300.0])
@pytest.mark.parametrize(("power", "fault_bus"), LOADINGS)
def test_equal_area_criterion(power, fault_bus, h):
    result = tmib_cont.cct(single_machine(power, h, fault_bus), window=5 * np.sqrt(h))
    expected = equal_area_time(power, h, PEAK_DURING[fault_bus])
    assert result.tau_h == approx(expected, rel=1e-5)
    assert result.tau == approx(expected, abs=RESOLUTION)


@pytest.mark.parametrize("h", [0.01, 4.0])
@pytest.mark.parametrize(("power", "fault_bus"), LOADINGS)
def test_equal_area_criterion_by_the_first_swing(power, fault_bus, h):
    expected = equal_area_time(power, h, PEAK_DURING[fault_bus])
    assert tmib_cont.cct(single_machine(power, h, fault_bus)).tau == approx(expected, abs=RESOLUTION)


def test_a_first_swing_that_outlasts_its_limit_counts_as_stable():
    """So for a very heavy machine, only a longer window gives the equal-area time."""
    case = single_machine(1.3, 300.0)
    tau = tmib_cont.cct(case).tau
    assert tau == approx(tmib_cont.cct(case, window=FIRST_SWING_LIMIT).tau, abs=RESOLUTION)
    assert tau > equal_area_time(1.3, 300.0, 0.0) + 0.01


def test_a_motor_slips_backwards_at_the_same_time():
    result = tmib_cont.cct(single_machine(-0.9, 4.0))
    assert (result.tau, result.tau_h) == approx((equal_area_time(0.9, 4.0, 0.0),) * 2, abs=RESOLUTION)
    assert result.status == "motoring"


def test_a_fault_that_the_machine_rides_through_has_no_clearing_time():
    result = tmib_cont.cct(single_machine(0.2, 4.0, fault_bus=3))
    assert result.tau == result.tau_h == np.inf


@pytest.mark.parametrize(("power", "status"), [(1.55, "negative_margin"), (1.7, "no_stable_point")])
def test_instant_clearing_can_fail(power, status):
    result = tmib_cont.cct(single_machine(power, 4.0))
    assert (result.tau, result.status) == (0, status)
    assert np.isnan(result.tau_a) and np.isnan(result.tau_h)


@pytest.mark.parametrize("factor", [0.01, 0.3, 4.0, 9.0])
@pytest.mark.parametrize("infinite_bus", [None, "none"])
def test_times_grow_as_the_root_of_inertia(factor, infinite_bus):
    case = tmib_cont.load_case("anderson-fouad", infinite_bus=infinite_bus)
    heavier = replace(case, machines=tuple(replace(m, h=factor * m.h) for m in case.machines))
    plain, scaled, root = tmib_cont.cct(case), tmib_cont.cct(heavier), np.sqrt(factor)
    assert (scaled.tau_a, scaled.tau_h) == approx((root * plain.tau_a, root * plain.tau_h), rel=1e-6)
    assert scaled.tau == approx(root * plain.tau, abs=(1 + root) * RESOLUTION / 2)


def test_a_lossless_swing_keeps_its_energy():
    system = reduce_case(tmib_cont.load_case(single_machine(0.9, 4.0)))
    angle = ClassicalSimulator(system).trajectory(0.1, np.linspace(0, 10, 10_001)).angle[:, 0]
    potential = -0.9 * angle - PEAK_AFTER * np.cos(angle)
    energy = potential + 4.0 / OMEGA_0 * np.gradient(angle, 1e-3) ** 2
    assert np.ptp(energy[110:-1]) < 1e-4 * np.ptp(potential)


@pytest.mark.parametrize("damping", [0.0, 20.0])
def test_the_stepper_is_of_fourth_order(damping):
    case = tmib_cont.load_case("anderson-fouad", infinite_bus="none")
    system = reduce_case(replace(case, machines=tuple(replace(m, d=damping) for m in case.machines)))
    swing = Swing(system)
    exact = swing.run(swing.y_post, swing.run(swing.y_on, swing.start, 0.1).y[:, -1], 0.9).y[:3, -1]
    errors = []
    for h in (0.02, 0.01):
        simulator = ClassicalSimulator(system)
        stepper, state = Stepper(simulator, Purpose.WINDOW), simulator.start
        for stage, time in ((1, 0.1), (2, 0.9)):
            state = stepper.advance(stage, np.array([0]), state, np.array([h]), np.array([time / h])).state
        errors.append(np.abs(state[0, :3] - exact).max())
    assert np.log2(errors[0] / errors[1]) == approx(4, abs=0.4)
