"""The faults' and loads' parameters, and the warning of a collapse, in every kind of study."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from small_cases import PAPER, values_of

import tmib_cont
from tmib_cont import Fault, InputError

RANGES = {
    "fault.R": (0, 0.02),
    "fault.X": (0, 0.04),
    "fault.position": (0, 1),
    "machine.2.D": (0, 10),
    "load.scale": (0.8, 1.2),
}
HELD = {"dispatch": "power-flow"}


def tau(**options):
    return tmib_cont.cct(PAPER, **options).tau


@pytest.mark.parametrize("name", RANGES)
def test_both_engines_and_a_screen_agree_with_single_points(name):
    vary = {name: RANGES[name]}
    direct, auto = (tmib_cont.sweep(PAPER, vary, points=3, engine=each) for each in ("direct", "auto07p"))
    screened = tmib_cont.screen(PAPER, vary=vary, points=3, faults=[(7, "5-7")])
    expected = [tau(set={name: value}) for value in np.linspace(*RANGES[name], 3)]
    assert len(set(expected)) == 3
    for result in (direct, auto, screened):
        assert result.metrics["tau"].to_numpy() == approx(expected, abs=1e-4)
    assert auto.equilibria["delta_1"].to_numpy() == approx(direct.equilibria["delta_1"], abs=1e-6)


def test_half_the_loads_scaled_by_two_have_the_papers_folds_at_half_the_value():
    loads = tmib_cont.load_case(PAPER).loads
    halved = {f"{part}_{load.name}": getattr(load, part.lower()) / 2 for load in loads for part in "GB"}
    result = tmib_cont.sweep(PAPER, "G_C=0:4.5", points=3, engine="auto07p", set=halved | {"load.scale": 2})
    assert 2 * values_of(result, "fold") == approx([2.942435, 8.583976], abs=2e-6)


def test_optimise_finds_the_mildest_place_on_a_line():
    result = tmib_cont.optimise(PAPER, "fault.position=0:1")
    swept = tmib_cont.sweep(PAPER, "fault.position=0:1", points=21, engine="direct").metrics["tau"]
    assert tau(set=result.best) >= swept.max() - 1e-4


def test_a_list_of_faults_keeps_each_ones_values_through_saving(tmp_path):
    (tmp_path / "faults.csv").write_text(
        "bus,trip,X,position\n7,5-7,,\n7,5-7,0.02,\n7,5-7,,0.5\n7,2-7+3-9,,\n"
    )
    result = tmib_cont.screen(PAPER, faults=tmp_path / "faults.csv", out=tmp_path / "out")
    assert result.metrics["tau"].to_numpy() == approx(
        [0.1137, 0.1299, 0.1731, np.nan], abs=1.5e-4, nan_ok=True
    )
    assert result.metrics["status"].iloc[-1] == "splits_network"
    assert tmib_cont.rerun(tmp_path / "out").metrics.equals(result.metrics)
    assert tmib_cont.screen(PAPER, faults=tmp_path / "out" / "metrics.csv").metrics.equals(result.metrics)


@pytest.mark.parametrize(
    "faults",
    [
        [Fault(7, "5-7", x=0.02)],
        [{"bus": 7, "trip": ["5-7"], "X": 0.02}],
        pd.DataFrame({"bus": [7], "trip": ["5-7"], "X": [0.02]}),
    ],
)
def test_faults_from_python(faults):
    assert tmib_cont.screen(PAPER, faults=faults).metrics["tau"][0] == approx(0.1299, abs=1.5e-4)


@pytest.mark.parametrize(
    "chosen", [{"fault_bus": 7}, {"faults": [(7, "5-7")]}, {"faults": [Fault(7, "5-7")]}]
)
def test_a_set_fault_reactance_reaches_every_screened_fault(chosen):
    metrics = tmib_cont.screen(PAPER, set="fault.X=0.02", **chosen).metrics
    assert metrics.query("trip == '5-7'")["tau"].item() == approx(0.1299, abs=1.5e-4)


def test_a_screen_says_that_it_took_the_cases_fault_reactance():
    case = tmib_cont.load_case(PAPER, set="fault.X=0.02")
    assert "Fault: X = 0.02." in tmib_cont.screen(case, fault_bus=7).summary[2]


def test_a_screen_moves_the_fault_whatever_the_cases_own_is():
    case = replace(tmib_cont.load_case(PAPER), fault=Fault(4))
    metrics = tmib_cont.screen(case, fault_bus=7, trip="5-7", set="fault.position=0.5").metrics
    assert metrics["tau"][0] == approx(0.1731, abs=1.5e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": [Fault(7, "5-7", x=0.1)], "set": "fault.X=0.02"}, "Both --set and the list"),
        ({"faults": [Fault(7, "5-7", x=0.1), (7, "7-8")], "vary": "fault.X=0:1"}, "Both --vary and the list"),
        ({"faults": [(7, "5-7"), (7, None)], "vary": "fault.position=0:1"}, "no line is tripped"),
        ({"vary": "fault.position=0:2"}, "cannot include 2"),
        ({"vary": "load.scale=-1:2"}, "cannot include -1"),
    ],
)
def test_a_screen_refuses_what_it_cannot_honour(options, message):
    with pytest.raises(InputError, match=message):
        tmib_cont.screen(PAPER, **options)


@pytest.mark.parametrize(
    "study",
    [
        lambda case: tmib_cont.cct(case),
        lambda case: tmib_cont.cct(case, dispatch="fixed-angles"),
        lambda case: tmib_cont.uep(case),
        lambda case: tmib_cont.parameters(case),
        lambda case: tmib_cont.screen(case, fault_bus=9),
        lambda case: tmib_cont.sweep(case, "B_C=-9:0", points=3, engine="direct", set="B_C=0"),
        lambda case: tmib_cont.screen(case, vary="B_C=-9:0", points=3, fault_bus=9, set="B_C=0"),
    ],
)
def test_every_study_warns_of_a_collapsed_power_flow(study):
    result = study(tmib_cont.load_case(PAPER, set="B_C=-9", **HELD))
    assert sum("power flow has collapsed" in each for each in result.warnings) == 1


def test_no_collapse_is_reported_for_a_sound_range_or_for_fixed_emfs():
    sound = tmib_cont.sweep(PAPER, "B_C=-2:0", points=3, engine="direct", set="B_C=-9", **HELD)
    linear = tmib_cont.cct(PAPER, set="B_C=-9")
    assert linear.metrics["v_min"][0] < 0.7
    assert not any("collapsed" in each for each in sound.warnings + linear.warnings)


def test_a_refusal_for_a_missing_line_tells_what_the_import_left_out():
    case = replace(tmib_cont.load_case(PAPER), notes=("Assumed: Left out of service: line 5-8.", "Another."))
    for study, options in (
        (tmib_cont.cct, {"trip": "5-8"}),
        (tmib_cont.sweep, {"vary": "line.5-8.X=0.1:1"}),
        (tmib_cont.screen, {"faults": [(5, "5-8")]}),
    ):
        with pytest.raises(InputError, match=r"no line 5-8.* Note: Left out of service: line 5-8\.$"):
            study(case, **options)
    with pytest.raises(InputError, match=r"from 0 to 1\.$"):
        tmib_cont.cct(case, set="fault.position=2")
