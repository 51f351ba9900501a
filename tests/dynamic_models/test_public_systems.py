"""The synthetic grids of Hawaii and Texas, where a copy of them lies beside the repository."""

import numpy as np
import pytest
from dyr_units import SHARED, needs_shared, read_units
from plants import simulator_of
from pytest import approx

import tmib_cont
from tests.references.reduced import detailed_clearing_times as clearing_times

pytestmark = needs_shared

HAWAII = SHARED / "tamu/Hawaii40_20231026.RAW", SHARED / "tamu/Hawaii40_20231026.dyr"
TEXAS = SHARED / "tamu/ACTIVSg2000.RAW", SHARED / "tamu/ACTIVSg2000_dynamics.dyr"


@pytest.mark.parametrize(("files", "seconds"), [(HAWAII, 10.0), (TEXAS, 0.5)], ids=["Hawaii", "Texas"])
def test_every_control_is_simulated_and_starts_at_rest(files, seconds):
    case, units = read_units(*files)
    run = simulator_of(units, case, bus=case.buses[0].number).trajectory(0.0, np.array([0.0, seconds]))
    assert not case.unknown_models
    assert (
        max(np.ptp(each, axis=0).max() for each in (run.angle, run.signals["efd"], run.signals["pm"])) < 1e-8
    )


def test_half_the_step_gives_the_same_time_on_hawaii():
    case, units = read_units(*HAWAII)
    whole, half = (clearing_times(simulator_of(units, case, k, bus=23, trip="2-23:1")) for k in (1.0, 0.5))
    assert 0.5 < whole[0] < 1.5 and whole == approx(half, abs=5e-4)


def test_the_240_bus_case_runs_with_all_its_plants_and_stays_still():
    case, units = read_units(SHARED / "nrel/240busWECC_2018_PSS.raw", SHARED / "nrel/240busWECC_2018_PSS.dyr")
    run = simulator_of(units, case, bus=case.buses[0].number).trajectory(0.0, np.array([0.0, 10.0]))
    assert not case.unknown_models and [len(x.models) for x in case.loads if x.inverter] == [3] * 37
    assert len(run.device_signals) == 3 * 37 and np.abs(run.states[1] - run.states[0]).max() < 1e-8


def test_a_fault_that_nearly_cuts_off_hawaiis_northern_plants_has_a_time():
    """Only 0.06 p.u. reaches those plants. With their voltage support off, the network has a solution."""
    case = tmib_cont.load_case(HAWAII[0], machines=HAWAII[1], fault_bus=23, trip="2-23:1")
    unsupporting = {f"plant.{name}.REECA1.KQV": 0 for name in ("27:1", "27:2", "28:1", "28:2")}
    own, mild = (
        tmib_cont.cct(case, set=x, dynamics="detailed", window=2, estimates=False) for x in ({}, unsupporting)
    )
    assert own.status == mild.status == "ok" and own.tau == approx(mild.tau, rel=0.02)
