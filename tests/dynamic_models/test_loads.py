"""Loads that depend on the voltage, against an independent simulator, PSS/E and exact laws."""

import json
from dataclasses import replace

import numpy as np
import pytest
from andes_motor import BUS, CIRCUIT, CLEARING_TIME, STORED, TIMES, TORQUE, WITHOUT_MOTOR
from dyr_units import SHARED, needs_shared
from load_cases import CURRENT_AND_IMPEDANCE, network, nine_with_records
from pytest import approx

import tmib_cont
from tests.references.reduced import detailed_clearing_times
from tmib_cont.clearing.assessment import assess
from tmib_cont.clearing.simulators import simulated_connections
from tmib_cont.common.options import Analysis
from tmib_cont.dynamic_models.loads.motor import CIM5BL
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.reduction import contingencies
from tmib_cont.network.solution.connections import bus_voltages
from tmib_cont.simulation.detailed import lane_injections

TWO_CAGES = "8 'CIM5BL' 1 2 0.02 0.08 3.0 0.015 0.06 0.06 0.05 1.0 0.03 1.2 0.2 0 1.25 0.9 0 0 0 2 0 /"
WITH_FREQUENCY = "0 'IEELAL' * 0.5 0.5 0 1 0 0 1.5 -1 0.6 1.6 0 2.5 0 0 /"
MIXES = {
    "ZIP": lambda: network("nine", 7, "5-7", loads="40/30/30"),
    "power": lambda: network("nine", 7, "5-7", loads="0/0/100"),
    "motors": lambda: network("nine", 8, "7-8", set={"load.motor_share": 0.5, "load.current_share": 0.3}),
    "two cages": lambda: nine_with_records(TWO_CAGES),
    "exponents": lambda: nine_with_records(WITH_FREQUENCY),
}


def simulator_of(case):
    return assess(contingencies(case), Analysis(dynamics="detailed")).simulator


def tau(case, **options):
    return tmib_cont.cct(case, window=3, estimates=False, **options).tau


@pytest.mark.parametrize(
    ("name", "loads", "bus", "trip", "expected"),
    [
        ("nine", CURRENT_AND_IMPEDANCE, 7, "5-7", 0.1652),
        ("nine", "40/30/30", 8, "7-8", 0.2487),  # a bolted fault at a load's bus
        ("nine", "0/0/100", 7, "5-7", 0.1231),
        ("two_area", CURRENT_AND_IMPEDANCE, 7, "7-8:1", 0.0998),
        ("ne39", "40/30/30", 16, "16-17", 0.1346),
        ("nine", "impedance", 7, "5-7", 0.1796),
    ],
)
def test_the_times_of_an_independent_simulator(name, loads, bus, trip, expected):
    dynamics = "detailed" if name == "two_area" else "classical"
    assert tau(network(name, bus, trip), loads=loads, dynamics=dynamics) == approx(expected, abs=3e-4)


@needs_shared
def test_constant_current_follows_psse():
    folder, opens_at = SHARED / "psse_runs" / "LOAD", 1.0
    table = np.loadtxt(folder / "constantcurrent.csv", delimiter=",")
    table = table[table[:, 0] > opens_at + 0.002]

    def error(loads):
        run = tmib_cont.simulate(
            folder / "ThreeBusMulti.raw",
            0.0,
            until=table[-1, 0] - opens_at,
            machines=folder / "ThreeBus_GENROU.dyr",
            fault_bus=103,
            trip="101-102",
            dynamics="detailed",
            window=3,
            loads=loads,
        ).tables["bus_voltages"]
        ours = [np.interp(table[:, 0] - opens_at, run["time"], run[bus]) for bus in ("bus_102", "bus_103")]
        return np.abs(np.transpose(ours) - table[:, [1, 3]]).max()

    assert error("0/100/0") < 5e-4 and error("impedance") > 2e-3


def test_a_motor_rides_a_fault_as_in_andes():
    andes = json.loads(STORED.read_text())
    constants = dict.fromkeys(CIM5BL.constants, 0.0) | CIRCUIT | {"IT": 1, "MBASE": 100}
    record = DynamicModel("CIM5BL", list(constants.values()))
    motor = tmib_cont.Load(BUS, p=andes["power"][0], q=andes["power"][1], models=(record,))
    simulator = simulator_of(replace(WITHOUT_MOTOR, loads=(motor, *WITHOUT_MOTOR.loads)))
    run = simulator.trajectory(CLEARING_TIME, TIMES)
    (speed,) = (values for (signal, _, _), values in run.device_signals.items() if signal == "speed")
    assert andes["power"][0] > TORQUE and np.ptp(andes["slip"]) > 0.04
    assert 1 - speed == approx(andes["slip"], abs=5e-5)
    assert np.degrees(run.angle[:, 1] - run.angle[:, 0]) == approx(andes["angle"], abs=0.03)
    assert run.signals["v"][:, 1] == approx(andes["voltage"], abs=2e-4)


@pytest.mark.parametrize("mix", MIXES)
def test_nothing_moves_without_a_fault(mix):
    case = MIXES[mix]()
    run = simulator_of(replace(case, fault=replace(case.fault, trip="none"))).trajectory(0.0, np.arange(11.0))
    assert np.ptp(run.states, axis=0).max() < 1e-7


@pytest.mark.parametrize("mix", MIXES)
def test_half_the_step_or_the_tolerance_gives_the_same_time(mix, monkeypatch):
    simulator = simulator_of(MIXES[mix]())
    found = detailed_clearing_times(simulator)
    assert 0.05 < found[0] < 0.3
    assert detailed_clearing_times(replace(simulator, h=simulator.h / 2)) == approx(found, abs=5e-4)
    monkeypatch.setattr(lane_injections, "CURRENT_TOLERANCE", lane_injections.CURRENT_TOLERANCE / 2)
    assert detailed_clearing_times(simulator) == approx(found, abs=5e-4)


def test_a_law_with_whole_exponents_is_a_zip_load_and_one_near_them_is_close():
    law = "0 'IEELAL' * 0.4 0.3 0.3 0.4 0.3 0.3 0 0 {0} 1 0 {0} 1 0 /"
    whole, near = (tau(nine_with_records(law.format(n)), dynamics="detailed") for n in (2, 2.0001))
    # The shares of --loads are of the power at the solved voltage, and those of a record at 1 p.u.
    assert whole == approx(tau(network("nine", 7, "5-7"), loads="40/30/30"), abs=1e-3)
    assert near == approx(whole, abs=1e-4) and abs(whole - 0.1796) > 0.01


def test_an_exponent_and_a_frequency_term_draw_the_power_of_their_formula():
    """Bus 8 is fed by two lines, whose flows follow from the voltages of the network's own solution."""
    case = nine_with_records(WITH_FREQUENCY, set="fault.X=0.1")
    (contingency,), times = contingencies(case), np.arange(0, 1.5, 0.002)
    simulator = simulator_of(case)
    run, late = simulator.trajectory(0.15, times), times > 0.5
    connections, stages = simulated_connections(contingency, Analysis(dynamics="detailed"))
    (voltage,) = bus_voltages(connections, stages[-1], simulator.terminal_inputs(run.states[late], 2)[None])
    v, before = voltage[:, 7], abs(contingency.point.voltage[0, 7])
    drawn = sum(
        v
        * np.conj(
            (voltage[:, line.from_bus + line.to_bus - 9] - v) / (line.r + 1j * line.x) - 0.5j * line.b * v
        )
        for line in case.lines
        if 8 in (line.from_bus, line.to_bus)
    )
    frequency = np.gradient(np.unwrap(np.angle(v)), times[late]) / (2 * np.pi * 60)
    steady = (abs(v) ** 0.6 + abs(v) ** 1.6) / (before**0.6 + before**1.6)
    assert np.abs(drawn.real - steady).max() > 0.006
    assert drawn.real == approx(steady * (1 + 1.5 * frequency), abs=2e-3)  # the load measures with a lag
    assert drawn.imag == approx(0.35 * (abs(v) / before) ** 2.5 * (1 - frequency), abs=1e-3)
