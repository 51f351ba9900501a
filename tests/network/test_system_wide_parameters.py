"""Transfers between areas, and the inertia and damping of every machine."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import tmib_cont
from tmib_cont import InputError

PAPER = tmib_cont.load_case("anderson-fouad", dispatch="power-flow")
AREA = {1: 1, 4: 1, 5: 1, 6: 1, 2: 2, 7: 2, 3: 2, 9: 2, 8: 3}
CASE = replace(
    PAPER,
    buses=tuple(replace(bus, area=AREA[bus.number]) for bus in PAPER.buses),
    machines=tuple(replace(each, mva=100.0 * each.bus) for each in PAPER.machines),
)


def times(**values):
    return tmib_cont.cct(CASE, set=values).metrics[["tau", "tau_a", "p_m1", "p_m2"]].to_numpy()


def test_a_transfer_is_shared_by_rating():
    by_hand = times(**{"machine.2.P": 1.63 - 0.2, "machine.3.P": 0.85 - 0.3})
    assert times(**{"transfer.1-2": 0.5}) == approx(by_hand) and times(**{"transfer.2-1": -0.5}) == approx(
        by_hand
    )


def test_the_ties_carry_what_an_area_does_not_use():
    """With no resistance, area 2 sends out its generation: over two ties to area 1, and two to load C."""
    case = replace(CASE, lines=tuple(replace(line, r=0.0) for line in CASE.lines))
    case = replace(case, buses=tuple(replace(bus, area=min(bus.area, 2)) for bus in case.buses))
    result = tmib_cont.sweep(case, "transfer.2-1=-1:0.2", points=3, engine="direct", set={"P_C": 1.0})
    assert result.metrics["tie_flow"].tolist() == approx(1.63 + 0.85 - 1.0 + result.metrics["value"])
    assert "carry 48.0 to 168.0 MW" in " ".join(result.summary)


def test_inertia_and_damping_reach_every_machine():
    h, rate = {2: 6.4 * 0.6, 3: 3.01 * 0.6}, 0.3
    by_hand = {
        f"machine.{bus}.{name}": x for bus in h for name, x in (("H", h[bus]), ("D", 2 * h[bus] * rate))
    }
    assert times(**{"inertia.scale": 0.6, "damping.uniform": rate}) == approx(times(**by_hand))


@pytest.mark.parametrize("vary", ["transfer.2-1=-2:1.5", "inertia.scale=0.2:2", "damping.uniform=0:1"])
def test_both_engines_take_them(vary):
    auto, direct = (tmib_cont.sweep(CASE, vary, points=5, engine=each) for each in ("auto07p", "direct"))
    assert auto.events["value"].tolist() == approx(direct.events["value"].tolist(), abs=1e-6)
    assert np.ptp(auto.metrics["tau"].dropna()) > 0.005


def test_a_saved_study_does_not_apply_them_twice(tmp_path):
    result = tmib_cont.cct(CASE, set={"transfer.1-2": 0.3, "inertia.scale": 0.7, "damping.uniform": 0.1})
    assert tmib_cont.rerun(result.save(tmp_path, figures=False)).metrics.equals(result.metrics)


def test_a_transfer_survives_a_change_of_dispatch():
    fixed = tmib_cont.load_case(tmib_cont.load_case(CASE, set={"transfer.1-2": 0.3}), dispatch="fixed-angles")
    moved = tmib_cont.load_case(fixed, set={"G_C": 1.2})
    assert tmib_cont.cct(moved, dispatch="power-flow").tau == approx(tmib_cont.cct(moved).tau, abs=1e-4)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("transfer.1-7=1", "There is no area 7. The areas with machines are 1, 2"),
        ("transfer.1-3=1", "Area 3 has no machine"),
        ("transfer.2-2=1", "within one area"),
        ("transfer.north=1", "Name two areas by number"),
        ("inertia.scale=0", "Give a factor above 0"),
        ("damping.uniform=-1", "Give 0 or more"),
        ("fault.z0_ratio=-1", "fault.z0_ratio is -1"),
    ],
)
def test_a_bad_value_is_refused(setting, words):
    with pytest.raises(InputError, match=words):
        tmib_cont.cct(CASE, set=setting)
