"""Trips that cut off machines."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from small_cases import ROOT

import tmib_cont
from tmib_cont import Fault, Line, Load, Machine

UNIT_TRIP = {
    "case": ROOT / "tests/formats/operating_points/unit_trip.raw",
    "machines": ROOT / "tests/formats/operating_points/unit_trip.dyr",
}


def pair(first, h):
    """A generator and a heavier machine with the load, behind the bus `first + 2`."""
    machines = [Machine(first, xd=0.3, h=h, p=0.9, v=1.02), Machine(first + 1, xd=0.1, h=8 * h, p=0.3, v=1.0)]
    lines = [Line(first, first + 2, x=0.15), Line(first + 1, first + 2, x=0.3)]
    return machines, lines, [Load(first + 1, g=1.2)]


def joined_pairs(second_h):
    machines, lines, loads = (a + b for a, b in zip(pair(1, 5.0), pair(11, second_h), strict=True))
    lines.append(Line(3, 13, x=1e-6))
    case = tmib_cont.build_case(frequency=50, machines=machines, lines=lines, loads=loads, slack_bus=2)
    return replace(case, fault=Fault(3, "3-13"))


def alone(h):
    machines, lines, loads = pair(1, h)
    return tmib_cont.build_case(
        frequency=50, machines=machines, lines=lines, loads=loads, slack_bus=2, fault=Fault(3)
    )


def test_a_units_step_up_transformer_can_be_tripped():
    result = tmib_cont.cct(**UNIT_TRIP, fault_bus=3, trip="6-3")
    assert (result.tau, result.tripped_machines) == (approx(0.2445, abs=1e-4), "6")
    assert "not the frequency or whether an island survives" in " ".join(result.summary)


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
def test_the_lesser_island_is_judged_too(dynamics):
    """The tie carries nothing, and the fault grounds both its ends: so each pair is as if alone."""
    result, light = (tmib_cont.cct(case, dynamics=dynamics) for case in (joined_pairs(2.0), alone(2.0)))
    assert result.tau == approx(light.tau, abs=2e-4)
    assert (result.tripped_machines, result.critical_machines) == ("11 12", "11")
    heavy = tmib_cont.cct(alone(5.0), dynamics=dynamics)
    assert (result.tau_a, result.tau_h) == approx((heavy.tau_a, heavy.tau_h), abs=1e-4)
    runs = tmib_cont.simulate(joined_pairs(2.0), dynamics=dynamics).runs
    assert runs["critical_machines"].tolist() == ["", "11"] and runs["widest_angle"][0] < np.pi


def test_a_lost_machine_may_turn_as_far_as_it_likes_before_the_trip():
    """The detailed fault-on path must not stop when that machine slips."""
    case = joined_pairs(2.0)
    light = replace(case.machines[2], h=0.05)
    case = replace(case, machines=(*case.machines[:2], light, case.machines[3]), fault=Fault(13, "11-13"))
    classical, detailed = (tmib_cont.cct(case, dynamics=x, window=4) for x in ("classical", "detailed"))
    assert detailed.tau == approx(classical.tau, abs=2e-4) and 0.1 < detailed.tau < 1


def test_columns_keep_their_machines_numbers():
    result = tmib_cont.sweep("anderson-fouad", "G_C=0:2", points=3, fault_bus=7, trip="2-7")
    assert (
        list(result.equilibria.filter(like="delta_")) == ["delta_2"] and result.angles["delta_2"]["bus"] == 3
    )
    direct = tmib_cont.sweep("anderson-fouad", "G_C=0:2", points=3, fault_bus=7, trip="2-7", engine="direct")
    assert result.equilibria["delta_2"].tolist() == approx(direct.equilibria["delta_2"].tolist(), abs=1e-7)
    assert result.plot().axes and "bus 3" in result.text(table="equilibria")


def test_a_screen_gives_each_fault_the_time_that_it_has_by_itself():
    faults = [(7, "2-7"), (7, "5-7"), (9, "3-9"), (4, "1-4"), (8, "7-8")]
    rows = (
        tmib_cont.screen("anderson-fouad", faults=faults).metrics.set_index(["fault_bus", "trip"]).loc[faults]
    )
    assert rows["tripped_machines"].tolist() == ["2", "", "3", "1", ""]
    each = [tmib_cont.cct("anderson-fouad", fault_bus=bus, trip=trip).tau for bus, trip in faults]
    assert rows["tau"].tolist() == approx(each, abs=1e-9)
