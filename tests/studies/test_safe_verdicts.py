"""Only a run that was seen to hold is in time."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from dyr_units import SHARED, needs_shared
from hypothesis import given, settings
from hypothesis import strategies as st
from load_cases import network
from pytest import approx
from small_cases import ROOT

import tmib_cont
from tmib_cont.common.statuses import Status
from tmib_cont.studies.statuses import verdicts

RECORDS = Path(__file__).parents[1] / "formats" / "dyr_records"
DETAILED = {"dynamics": "detailed"}
TUTORIAL = ROOT / "docs" / "tutorial"
UNJUDGED = ["no_power_flow", "no_start", "not_settled", "no_network_solution", "islands", "splits_network"]


def one_machine(dyr):
    return tmib_cont.load_case(RECORDS / "one_machine.raw", machines=RECORDS / dyr, fault_bus=3, trip="3-4:2")


def two_area(gain, bus=7, trip="7-8:1"):
    return tmib_cont.load_case("two-area", set={"machine.*.SEXS.K": gain}, fault_bus=bus, trip=trip)


@needs_shared
@pytest.mark.parametrize(
    ("bus", "trip", "after_100_s"),
    [(4001, "3906-4001:1", 0.1438), (3203, "3203-3305", 0.1557), (4008, "4008-6401", 0.3922)],
)
def test_the_late_slips_of_the_240_bus_case_are_found(bus, trip, after_100_s):
    """The times are those of release 0.2.0 with a window of 100 s, when plants were impedances too."""
    folder = SHARED / "gridpack"
    case = tmib_cont.load_case(
        folder / "240busWECC_2018_PSS_fixedshunt.raw", machines=folder / "240busWECC_2018_PSS_mod.dyr"
    )
    case = replace(case, loads=tuple(replace(load, models=()) for load in case.loads))
    row = tmib_cont.screen(case, faults=[(bus, trip)], loads="impedance", **DETAILED).metrics.iloc[0]
    assert row["tau_window"] == approx(after_100_s, rel=0.02) and row["window"] > 20


def test_a_swing_that_grows_for_long_is_followed_until_it_slips():
    case = two_area(90, 4, "none")
    found, short, long = (
        tmib_cont.cct(case, estimates=False, window=window, **DETAILED) for window in (None, 4, 100)
    )
    assert found.tau_window == approx(long.tau, abs=2e-4) and short.tau > 1.05 * long.tau
    assert found.window > 10 and short.window == 4


def test_a_well_damped_system_has_the_time_of_its_first_window():
    case = network("nine", 7, "5-7")
    found = tmib_cont.cct(case, estimates=False, **DETAILED)
    assert found.status == "ok" and found.tau == approx(0.1796, abs=2e-4) and found.window < 30


def test_swings_that_never_die_away_are_no_pass():
    screen = tmib_cont.screen("anderson-fouad", faults=[(7, "5-7")], clearing_time=0.01, **DETAILED)
    row = screen.metrics.iloc[0]
    assert (row["status"], row["verdict"], row["cleared_too_late"]) == ("not_settled", "not_judged", True)
    assert row["window"] == 100


def test_a_start_that_fails_has_no_time_and_no_run():
    case = one_machine("failed_start.dyr")
    found = tmib_cont.cct(case, **DETAILED)
    assert found.status == "no_start" and np.isnan(found.tau_window) and "ESST4B" in " ".join(found.warnings)
    with pytest.raises(tmib_cont.InputError, match="ESST4B"):
        tmib_cont.simulate(case, 0.05, **DETAILED)


def test_no_value_is_in_time_where_some_cannot_start_and_the_rest_are_late():
    screen = tmib_cont.screen(
        one_machine("rectifier.dyr"),
        faults=[(3, "3-4:2")],
        vary="machine.2.ESST4B.KC=0:10",
        points=6,
        clearing_time=0.5,
        **DETAILED,
    )
    rows = screen.metrics
    assert (rows["status"] == "no_start").tolist() == (rows["value"] > 3.07).tolist()
    assert rows["cleared_too_late"].all() and not screen.summary[0].startswith("Every fault")


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(Status)), st.floats(min_value=0) | st.just(np.nan), st.floats(0, 5))
def test_no_nan_and_no_unjudged_status_reaches_a_pass(status, time, clearing_time):
    (verdict,) = verdicts(np.array([status.value], dtype=object), np.array([time]), clearing_time)
    if np.isnan(time) or status in (*UNJUDGED, "unstable_before_fault") or time <= clearing_time:
        assert verdict != "in_time"
    elif status == "ok":
        assert verdict == "in_time"


@pytest.mark.parametrize("seed", range(4))
def test_every_pass_of_a_stressed_screen_has_a_time_and_holds_when_it_is_simulated(seed):
    random = np.random.default_rng(seed)
    options = {
        "loads": str(random.choice(["impedance", "20/20/60"])),
        "window": 3,
        **(DETAILED if seed % 2 else {}),
    }
    case, time = network("nine"), float(random.uniform(0.05, 0.2))
    rows = tmib_cont.screen(case, vary="load.scale=0.5:4", points=5, clearing_time=time, **options).metrics
    passed = rows[~rows["cleared_too_late"]]
    assert rows["tau"].isna().any() and len(passed) and (passed["tau"] > time).all()
    assert passed[["tau", "window", "v_min"]].notna().all(axis=None)
    closest = passed.loc[passed["tau"].idxmin()]
    fault = {"fault_bus": int(closest["fault_bus"]), "trip": closest["trip"]}
    run = tmib_cont.simulate(case, time, set={"load.scale": closest["value"]}, **fault, **options)
    assert run.runs["stable"][0]


@pytest.mark.parametrize(("gain", "stable"), [(120.9, True), (121.1, False), (128, False)])
def test_cct_screen_and_modes_agree_on_either_side_of_the_hopf_point(gain, stable):
    case = two_area(gain, trip="none")
    found = tmib_cont.cct(case, estimates=False, window=3, **DETAILED)
    screen = tmib_cont.screen(case, faults=[(7, "none")], clearing_time=0.01, window=3, **DETAILED)
    assert tmib_cont.modes(case, **DETAILED).facts["stable"] == stable == (found.status == "ok")
    assert screen.metrics["cleared_too_late"][0] != stable
    assert sum(" Hz" in each and "SEXS" in each for each in found.warnings) == (not stable)


def test_the_status_of_the_estimates_is_apart_from_that_of_the_detailed_machines():
    found = tmib_cont.sweep(two_area(50), "transfer.1-2=0:1.5", points=4, window=5, **DETAILED).metrics
    assert found["estimate_status"].tolist() == ["ok", "ok", "negative_margin", "no_stable_point"]
    assert (found["status"] == "ok").all()


def test_a_split_is_counted_apart_with_each_islands_powers():
    faults = [(7, "5-7"), (7, "5-7,8-9")]
    screen = tmib_cont.screen(network("nine"), faults=faults, clearing_time=0.05)
    split = screen.metrics.set_index("trip").loc["5-7,8-9"]
    assert (split["status"], split["verdict"], split["cleared_too_late"]) == ("islands", "not_judged", True)
    # Machine 2 is left with the load of bus 8, and the others with those of buses 5 and 6.
    assert all(f"{power} MW" in split["islands"] for power in (163, 100, 157, 215))
    assert any("splits" in line for line in screen.summary)


def test_an_unbalanced_fault_takes_the_subtransient_reactance_where_it_is_known():
    fault = {"fault_bus": 7, "trip": "5-7", "fault_kind": "LL", "estimates": False}
    known = tmib_cont.cct(TUTORIAL / "grid.raw", machines=TUTORIAL / "grid.dyr", **fault)
    unknown = tmib_cont.cct(network("nine"), **fault)
    assert known.tau == approx(0.551, abs=1e-3)
    assert "X''d" in " ".join((*unknown.summary, *unknown.warnings))
