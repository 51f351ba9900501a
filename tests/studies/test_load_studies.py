"""What the studies say and do about loads that are not impedances."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from load_cases import CURRENT_AND_IMPEDANCE, network, nine_with_records
from pytest import approx

import tmib_cont
from tmib_cont import InputError

NINE = network("nine", 7, "5-7")
MOTOR = "5 'CIM5BL' 1 1 0.03 0.1 1.7 0.024 0.095 0 0 0 0 0 0 0 1.3 0.5 0 0 0 2 0 /"


def tau(case, **options):
    return tmib_cont.cct(case, window=3, estimates=False, **options).tau


def test_every_study_gives_the_time_of_cct():
    options = {"loads": "40/30/30", "window": 3}
    expected = approx(tau(NINE, loads="40/30/30"), abs=1e-4)
    assert tmib_cont.simulate(NINE, **options).tables["metrics"]["tau"][0] == expected
    assert tmib_cont.screen(NINE, faults=[(7, "5-7")], **options).metrics["tau"][0] == expected
    swept = tmib_cont.sweep(NINE, "load.power_share=0:0.3", points=2, set="load.current_share=0.3", window=3)
    assert swept.metrics["tau"].tolist() == [approx(tau(NINE, loads="70/30/0"), abs=1e-4), expected]


def test_a_share_of_zero_and_of_one_bus():
    assert tau(NINE, set="load.motor_share=0") == tau(NINE, loads="impedance") == tau(NINE)
    each = {f"load.{bus}.power_share": 0.5 for bus in (5, 6, 8)}
    assert tau(NINE, set=each) == tau(NINE, loads="50/0/50") != tau(NINE, set="load.5.power_share=0.5")


def test_the_shares_are_ranked_by_a_slope_that_two_times_confirm():
    ranked = tmib_cont.parameters(NINE, sensitivity=True, loads="40/30/30", window=3).tables["parameters"]
    slope = ranked.set_index("name").filter(like="tau").loc["load.power_share"]
    secant = (tau(NINE, loads="30/30/40") - tau(NINE, loads="50/30/20")) / 0.2
    assert np.isclose(slope.to_numpy(float), secant, rtol=0.1).any(), slope


def test_a_detailed_study_follows_the_file_and_a_classical_one_says_that_it_does_not():
    voltage = {bus.number: bus.voltage for bus in NINE.buses}
    loads = tuple(replace(each, p=0.0, ip=each.p / voltage[each.bus]) for each in NINE.loads)
    case = replace(NINE, loads=loads)
    assert tau(case, dynamics="detailed") == approx(tau(NINE, loads=CURRENT_AND_IMPEDANCE), abs=1e-4)
    assert tau(case, dynamics="detailed", loads="impedance") == approx(tau(NINE), abs=1e-4) == tau(case)
    assert "left out" in " ".join(tmib_cont.screen(case, faults=[(7, "5-7")]).summary)
    assert "constant current" in " ".join(tmib_cont.simulate(case, 0.05, dynamics="detailed").summary)


def test_a_stall_is_reported_with_its_bus_and_time_and_is_no_slip():
    case = network("nine", 5, "5-7", set="load.motor_share=0.8")
    run = tmib_cont.simulate(case, 0.25)
    (time,) = map(float, re.findall(r"bus 5 at (\S+) s", run.runs["stalled_motors"][0]))
    assert run.runs["stable"][0] and any("bus 5 at" in each for each in run.warnings)
    # The greatest torque is at the slip R1 / |Z_source + jX1|, with the circuit of the manual's motor.
    rotor = 1 / (1 / 0.09 - 1 / 1.7)
    source = 1 / (1 / (0.03 + 0.1j) + 1 / 1.7j)
    breakdown = (1.7 + rotor) / (2 * np.pi * 60 * 0.2) / abs(source + 1j * rotor)
    path = run.trajectory
    assert 1 - np.interp(time, path["time"], path["motor_5_speed"]) == approx(breakdown, rel=0.12)
    assert path["motor_5_speed"].iloc[-1] < 1 - breakdown < path["motor_8_speed"].iloc[-1]

    screen = tmib_cont.screen(case, faults=[(5, "5-7"), (6, "4-6")], clearing_time=0.25).metrics
    row = screen.set_index("fault_bus").loc[5]
    assert row["verdict"] == "in_time" and row["stalled_motors"] == run.runs["stalled_motors"][0]
    assert "bus 5" in tmib_cont.cct(case, estimates=False).stalled_motors
    assert tmib_cont.simulate(case, 0.02, trip="none").runs["stalled_motors"][0] == ""


def test_only_mostly_constant_power_gets_the_warning_about_the_low_voltage_law():
    def warned(loads):
        return any("pqbrak" in each for each in tmib_cont.cct(NINE, loads=loads, estimates=False).warnings)

    assert warned("0/0/100") and not warned("40/30/30")
    assert abs(tau(NINE, loads="0/0/100", set="load.pqbrak=0.9") - tau(NINE, loads="0/0/100")) > 0.005


def test_a_network_with_no_solution_is_no_pass():
    """With the law's threshold so low, the loads ask for more power than the faulted network can bring."""
    screen = tmib_cont.screen(
        NINE,
        faults=[(7, "5-7")],
        loads="0/0/100",
        set={"load.pqbrak": 0.1, "fault.X": 0.02},
        clearing_time=0.01,
    )
    assert screen.metrics["status"][0] == "no_network_solution" and screen.metrics["cleared_too_late"][0]


def test_the_check_of_the_operating_point_includes_the_loads():
    case = network("two_area", 7, "7-8:1")
    statuses = [
        tmib_cont.cct(case, dynamics="detailed", loads=loads, estimates=False, window=3).status
        for loads in ("impedance", "0/0/100")
    ]
    assert statuses == ["ok", "unstable_before_fault"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loads": "40/30/20"}, "100"),
        ({"loads": "-10/80/30"}, "negative|from 0"),
        ({"loads": "40/60"}, "40/30/30"),
        ({"loads": "nan/0/100"}, "40/30/30"),
        ({"set": "load.power_share=1.2"}, "at most 1"),
        ({"set": {"load.power_share": 0.7, "load.motor_share": 0.5}}, "add up"),
    ],
)
def test_bad_shares_get_one_message(options, words):
    with pytest.raises(InputError, match=words):
        tmib_cont.cct(NINE, **options)


@pytest.mark.parametrize("name", ["CLODBL", "CMLDBLU1"])
def test_a_load_model_that_is_not_simulated_is_refused_by_name(name):
    case = nine_with_records(f"5 '{name}' 1 20 30 5 10 15 1 0 0.1 /")
    with pytest.raises(InputError, match=name):
        tmib_cont.cct(case, dynamics="detailed")
    assert tau(case, dynamics="detailed", unknown_models="skip") == approx(tau(NINE), abs=1e-4)


def test_the_record_of_a_bus_beats_that_of_a_zone_an_area_and_all():
    def exponents(*records):
        lines = [f"{number} 'IEEL{scope}' * 1 0 0 1 0 0 0 0 {n} 0 0 2 0 0 /" for number, scope, n in records]
        return [load.models[0]["N1"] for load in nine_with_records("\n".join(lines)).loads]

    assert exponents((0, "AL", 0.1), (6, "BL", 0.5)) == [0.1, 0.5, 0.1]
    assert exponents((1, "ZN", 0.3), (1, "AR", 0.2), (0, "AL", 0.1), (2, "ZN", 0.9)) == [0.3] * 3


@pytest.mark.parametrize(
    ("records", "options", "version"),
    [("", {}, 1), ("", {"loads": "40/30/30"}, 4), ("", {"set": "load.pqbrak=0.8"}, 4), (MOTOR, {}, 4)],
)
def test_a_case_file_keeps_the_loads_and_has_the_new_version_only_then(records, options, version):
    case = nine_with_records(records, **options)
    tmib_cont.convert(case, out="saved.toml")
    assert tomllib.loads(Path("saved.toml").read_text(encoding="utf-8"))["format_version"] == version
    assert tmib_cont.load_case("saved.toml") == case
