"""REGCA1, REECA1, REECB1 and REPCA1 against other simulators, and against what their flags must hold."""

import json
from dataclasses import replace

import numpy as np
import pytest
from andes_plants import BUS, CLEARING_TIME, RUNS, STORED, TIMES, UNITS, case_with, models_of
from dyr_units import SHARED, needs_shared
from load_cases import network
from plant_cases import DETAILED, PLANT_CONTROL, alone, plant_of, solar, tau, with_plant_changed
from plants import CASE, MBASE, simulator_of
from pytest import approx

import tmib_cont
from tmib_cont.dynamic_models.inverters.reec import REECB1
from tmib_cont.dynamic_models.inverters.typical import GRID_FOLLOWING

ANDES = json.loads(STORED.read_text())
TOLERANCES = {"angle": 0.1, "p": 0.005, "q": 0.005, "v": 0.001}  # degrees, and p.u. on the plant's base
CONVERTER, CONTROL = GRID_FOLLOWING
REPCA1 = tmib_cont.DynamicModel("REPCA1", [*map(float, PLANT_CONTROL.split())])
RENA = SHARED / "psse_runs" / "RENA"


@pytest.mark.parametrize(
    ("name", "trip", "x", "simulated", "as_impedance"),
    [("nine_pv", "5-7", 0, 0.1495, 0.1180), ("nine_pv_plain", "7-8", 0.02, 0.1950, 0.2067)],
)
def test_the_clearing_times_of_a_separate_simulator(name, trip, x, simulated, as_impedance):
    case = network(name, 7, trip, set={"fault.X": x})
    assert tau(case) == approx(simulated, abs=3e-4)
    assert tau(with_plant_changed(case, models=())) == approx(as_impedance, abs=3e-4)


@pytest.mark.parametrize("ratio", [0.5, 2.5])
def test_the_same_plant_on_another_base_has_the_same_time(ratio):
    by_current = ["RRPWR", "LVPL1", "IOLIM", "KHV", "IQRMAX", "IQRMIN", "KQV", "IQH1", "IQL1"]
    by_current += ["QMAX", "QMIN", "DPMAX", "DPMIN", "PMAX", "PMIN", "IMAX"]
    by_current += [f"I{axis}{k}" for axis in "PQ" for k in range(1, 5)]
    plant = plant_of(solar())
    restated = tuple(
        model.with_constants(**{name: x / ratio for name, x in model.constants if name in by_current})
        for model in plant.models
    )
    own = tau(solar())
    assert tau(with_plant_changed(solar(), mva=ratio * plant.mva, models=restated)) == approx(own, abs=1e-4)
    assert abs(tau(with_plant_changed(solar(), mva=ratio * plant.mva)) - own) > 2e-3


def errors_from_andes(name, models):
    run = simulator_of(UNITS, case_with(models)).trajectory(CLEARING_TIME, TIMES)
    ours = {signal: x for (signal, _, device), x in run.device_signals.items() if device == f"plant {BUS}"}
    ours |= {signal: ours[signal] * CASE.base_mva / MBASE for signal in "pq"}
    ours["angle"] = np.degrees(run.angle[:, 1] - run.angle[:, 0])
    return {key: np.abs(ours[key] - ANDES[name][key]).max() / most for key, most in TOLERANCES.items()}


@pytest.mark.parametrize("name", RUNS)
def test_a_fault_is_ridden_as_in_andes(name):
    found = errors_from_andes(name, models_of(name))
    assert max(found.values()) < 1, found


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Q priority", {"IMAX": 9}),
        ("Q priority", {"PQFLAG": 1}),
        ("Q priority", {"LVPNT1": 0.41}),
        ("P priority", {"IMAX": 9}),
        ("low-voltage power", {"LVPLSW": 0}),
        ("low-voltage power", {"RRPWR": 99}),
        ("high voltage", {"KHV": 0}),
        ("high voltage", {"IQRMAX": 999}),
        ("reactive table", {"IQ1": 2, "IQ2": 2, "IQ3": 2}),
        ("active table", {"IP1": 2, "IP2": 2, "IP3": 2}),
        ("support after the dip", {"THLD": 0}),
        ("power factor", {"PFFLAG": 0}),
    ],
)
def test_that_agreement_rests_on_each_limit_and_flag(name, changes):
    models = tuple(
        model.with_constants(**{key: x for key, x in changes.items() if key in dict(model.constants)})
        for model in models_of(name)
    )
    assert max(errors_from_andes(name, models).values()) > 3


@pytest.mark.parametrize("hold", [0.0, 0.3])
def test_the_active_limit_of_the_dip_is_held_for_thld2(hold):
    """The reactive current takes the whole circle in this dip, so the limit that is held is zero."""
    converter, control = models_of("Q priority")
    simulator = simulator_of(UNITS, case_with((converter, control.with_constants(THLD2=hold))))
    run = simulator.trajectory(CLEARING_TIME, CLEARING_TIME + hold + np.array([-0.005, 0.2]))
    (power,) = (x * CASE.base_mva / MBASE for (signal, *_), x in run.device_signals.items() if signal == "p")
    assert power == approx([0, 0.8], abs=0.01)


@needs_shared
@pytest.mark.parametrize(
    ("dyr", "csv", "columns"),
    [
        ("DEFAULT_FLAG", "DEFAULT_FLAGS", {"p": 1, "q": 2, "v": 3}),
        ("NOFREQFLAG_with_REF_FLAG", "NOFREQ_REF_FLAG", {"v": 2}),
    ],
)
def test_a_line_opens_as_in_psse(dyr, csv, columns):
    table = np.genfromtxt(RENA / f"TEST_RENA_{csv}.csv", delimiter=",")
    table = table[table[:, 0] > 1.002]  # the line opens at 1 s
    case = tmib_cont.load_case(RENA / "ThreeBusRenewable.raw", machines=RENA / f"ThreeBus_REN_A_{dyr}.dyr")
    run = tmib_cont.simulate(case, 0, table[-1, 0], fault_bus=101, trip="101-103", **DETAILED).trajectory
    for signal, column in columns.items():
        ours = np.interp(table[:, 0] - 1, run["time"], run[f"plant_103_{signal}"])
        assert ours == approx(table[:, column], abs=1e-3), signal


def settled(*models):
    """Return a lone plant's P, Q and voltage before a line opens, and long after."""
    runs = (
        tmib_cont.simulate(alone(*models), 0, 30, trip=x, **DETAILED).trajectory for x in ("none", "1-2:2")
    )
    return [run[["plant_3_p", "plant_3_q", "plant_3_v"]].iloc[-1].to_numpy() for run in runs]


def beyond(p, q, v):
    return abs(v - (0.01 + 0.05j) * (p - 1j * q) / v)


@pytest.mark.parametrize(
    ("of_control", "of_plant_control", "held"),
    [
        ({}, None, lambda p, q, v: q),
        ({"QFLAG": 1, "VFLAG": 0, "KVI": 10}, None, lambda p, q, v: v),
        ({"QFLAG": 1, "VFLAG": 1, "KQI": 0.5, "KVI": 10}, None, lambda p, q, v: q),
        ({}, {"REFFLAG": 1}, lambda p, q, v: v),
        ({}, {"REFFLAG": 1, "KC": 0.1}, lambda p, q, v: v + 0.1 * q),
        ({}, {"REFFLAG": 1, "VCFLAG": 1, "RC": 0.01, "XC": 0.05}, beyond),
        ({"QFLAG": 1, "VFLAG": 0, "KVI": 10}, {"KP": 0, "KI": 0.3, "QMAX": 2}, lambda p, q, v: q),
    ],
)
def test_each_way_of_control_holds_its_own_quantity(of_control, of_plant_control, held):
    outer = () if of_plant_control is None else (REPCA1.with_constants(**of_plant_control),)
    before, after = settled(CONVERTER, CONTROL.with_constants(**of_control), *outer)
    assert held(*after) == approx(held(*before), abs=1e-5) and after[0] == approx(0.8, abs=1e-5)
    assert np.abs(after - before).max() > 0.005


def test_a_converter_with_no_control_holds_its_currents():
    before, after = settled(CONVERTER)
    assert after[:2] / after[2] == approx(before[:2] / before[2], abs=1e-6) and abs(after[0] - 0.8) > 0.005


def test_the_plant_controller_follows_its_droop_on_the_frequency():
    """Opening 5-7 lowers the loads' voltages, so the frequency rises until damping and the droop balance."""
    models = (*plant_of(solar()).models, REPCA1.with_constants(FFLAG=1, DDN=20, DUP=0, FDBD2=0, FDBD1=0))
    case = tmib_cont.load_case(with_plant_changed(solar(), models=models), set="damping.uniform=2")
    offset = tmib_cont.modes(case, trip="5-7", **DETAILED).facts["frequency_offset"] / 60
    end = tmib_cont.simulate(case, 0, 20, window=3, **DETAILED).trajectory.iloc[-1]
    assert offset > 1e-4 and end["plant_3_p"] == approx(0.85 - 20 * offset, abs=1e-4)


def test_reecb1_supports_the_voltage_outside_a_dip_too():
    """REECA1 would hold Q, as the first of the ways of control does."""
    changed = dict(CONTROL.constants) | {"DBD1": 0, "DBD2": 0, "VREF0": 1.0}
    before, after = settled(
        CONVERTER, tmib_cont.DynamicModel("REECB1", {x: changed[x] for x in REECB1.constants})
    )
    # The order of Q is what the support leaves of the first Q.
    ordered = [q - v * CONTROL["KQV"] * (1 - v) for _, q, v in (before, after)]
    assert before[1] == approx(0.2) and ordered[1] == approx(ordered[0], abs=1e-6)
    assert abs(after[1] - before[1]) > 0.005


def test_reecb1_is_reeca1_without_its_tables_and_timers():
    """The deadband of this plant ends where a dip begins, so only the filter sets their support apart."""
    converter, control = plant_of(solar()).models
    smaller = tmib_cont.DynamicModel("REECB1", {name: control[name] for name in REECB1.constants})
    assert tau(with_plant_changed(solar(), models=(converter, smaller))) == approx(tau(solar()), abs=1e-3)


def test_a_plant_that_the_fault_cuts_off_from_every_machine_feeds_nothing_in():
    result = tmib_cont.simulate(solar(9, "8-9"), 0.1, 2, window=3, **DETAILED)
    during = result.trajectory[result.trajectory["time"] < 0.1]
    assert during[["plant_3_p", "plant_3_q", "plant_3_v"]].abs().max().max() < 1e-4
    assert result.stable and result.trajectory["plant_3_p"].iloc[-1] == approx(0.85, abs=0.03)


@pytest.mark.parametrize(("fault_x", "keeps_its_angle"), [(0.0, False), (0.004, False), (0.04, True)])
def test_a_plant_behind_a_resistance_needs_some_voltage_to_follow(fault_x, keeps_its_angle):
    """The machines give bus 9 about 4 X p.u., and the plant's current drops 0.04 p.u. on the resistance."""
    case = solar(9, "8-9", set={"fault.X": fault_x})
    lines = tuple(replace(x, r=0.04) if 3 in (x.from_bus, x.to_bus) else x for x in case.lines)
    result = tmib_cont.simulate(replace(case, lines=lines), 0.1, 2, window=3, **DETAILED)
    during = result.trajectory.query("0.05 < time < 0.1")
    assert result.stable and (during["plant_3_q"] > 0.05).all() == keeps_its_angle
