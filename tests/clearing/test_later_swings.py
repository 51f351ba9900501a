"""Faults that survive the first swing and fail on a later one, against published values and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy_clearing import Swing
from small_cases import KUNDUR, PAPER, needs_public_files, two_areas

import tmib_cont
from benchmarks.accuracy import caught_later_swings
from tmib_cont.network.reduction import reduce_case

BACK_SWING = {"dispatch": "power-flow", "fault_bus": 5, "trip": "4-5"}
TIE_FAULT = {**KUNDUR, "fault_bus": 9, "trip": "8-9:1"}


def test_a_back_swing_that_fails_well_before_tau_is_the_first_warning():
    result = tmib_cont.cct(PAPER, set="G_C=4.8", **BACK_SWING)
    assert (result.tau, result.tau_window) == approx((0.838, 0.498), abs=1e-3)
    assert result.later_swing and "later swing" in result.warnings[0] and "0.49" in result.warnings[0]
    swing = Swing(reduce_case(result.case))
    assert swing.survives(result.tau_window - 1e-3, 3.0) and not swing.survives(result.tau_window + 1e-4, 3.0)


def test_a_sound_fault_is_not_flagged():
    result = tmib_cont.cct(PAPER)
    assert not result.later_swing and result.tau_window == approx(result.tau, abs=1e-4)
    assert not any("later swing" in each for each in result.warnings)


def test_a_window_is_the_window_of_both_times():
    short, long = (tmib_cont.cct(PAPER, set="G_C=4.8", window=each, **BACK_SWING) for each in (0.3, 3))
    assert short.tau == short.tau_window > 0.8 and short.later_swing
    assert long.tau == long.tau_window == approx(0.498, abs=1e-3) and not long.later_swing


@needs_public_files
def test_the_two_area_file_at_its_own_load():
    result = tmib_cont.cct(**TIE_FAULT)
    assert (result.tau, result.tau_window) == approx((0.574, 0.222), abs=1e-3) and result.later_swing


@needs_public_files
def test_the_two_area_file_when_instant_clearing_fails_slowly():
    assert tmib_cont.cct(**TIE_FAULT, set="load.9.P=18.7").tau == 0
    run = tmib_cont.simulate(**TIE_FAULT, set="load.9.P=18.7", clearing_time=0)
    assert run.slip_time == approx(2.64, abs=0.01)


def test_tau_is_zero_exactly_where_instant_clearing_fails():
    metrics = tmib_cont.sweep(two_areas(), "load.6.P=14.5:16.5", points=9, engine="direct").metrics
    metrics = metrics[metrics["status"] != "no_power_flow"]
    cases = (tmib_cont.load_case(two_areas(), set={"load.6.P": value}) for value in metrics["value"])
    holds = [Swing(reduce_case(case)).survives(0.0, 10.0) for case in cases]
    assert (metrics["tau"] > 0).tolist() == holds and any(holds) and not all(holds)


def test_optimise_says_when_a_later_swing_takes_its_gain():
    result = tmib_cont.optimise(PAPER, "G_C=0:7", **BACK_SWING)
    assert result.facts["tau_after"] == approx(1.09, abs=0.01)
    assert result.facts["tau_window_after"] == approx(0.372, abs=2e-3)
    assert "later swing undoes" in result.warnings[0]
    assert result.metrics["later_swing"].tolist()[1]


@pytest.mark.parametrize("vary", [{"set": "G_C=4.8"}, {"vary": "G_C=4.8:4.81", "points": 2}])
@pytest.mark.parametrize(("clearing_time", "late"), [(0.45, False), (0.505, True), (0.7, True)])
def test_a_screen_counts_later_swings_as_too_late(vary, clearing_time, late):
    metrics = tmib_cont.screen(PAPER, clearing_time=clearing_time, **vary, **BACK_SWING).metrics
    assert (metrics["tau"] > 0.8).all() and metrics["later_swing"].all()
    assert (metrics["cleared_too_late"] == late).all()
    assert ("tau_window" in metrics) == ("set" in vary)


def test_sweeps_and_fold_maps_carry_the_flag():
    sweep = tmib_cont.sweep(PAPER, "G_C=4.7:4.8", points=2, engine="direct", **BACK_SWING)
    folds = tmib_cont.folds(PAPER, ["G_C=4.7:4.8", "B_A=-0.27:-0.26"], points=2, **BACK_SWING)
    for result in (sweep, folds):
        assert result.metrics["later_swing"].all() and "later swing" in result.warnings[0]


def test_the_probes_catch_nearly_all_that_a_full_search_finds():
    caught, failing, _ = caught_later_swings(300, seed=7)
    assert failing > 20 and caught >= 0.95 * failing


@pytest.mark.parametrize(
    ("case", "fault", "group"),
    [
        (PAPER, (7, "5-7"), "2 3"),
        (PAPER, (9, "8-9"), "3"),
        ("new-england", (29, "28-29"), "38"),
        (two_areas(), (5, "5-6:1"), "1 2"),
    ],
    ids=["both", "one", "new-england", "an area"],
)
def test_the_critical_machines_are_those_that_run_ahead_in_scipy(case, fault, group):
    options = {"fault_bus": fault[0], "trip": fault[1]}
    result = tmib_cont.cct(case, **options)
    system = reduce_case(result.case)
    swing = Swing(system)

    def slip(_, x):
        return np.ptp(x[: swing.nodes]) - 2 * np.pi

    slip.terminal = True
    cleared = swing.run(swing.y_on, swing.start, result.tau + 1e-4).y[:, -1]
    angles = swing.run(swing.y_post, cleared, 10.0, events=slip).y[: swing.nodes, -1]
    ahead = " ".join(np.compress((angles > angles.min() + np.pi)[: system.machines], system.names))
    assert result.critical_machines == ahead == group
    assert tmib_cont.screen(case, **options).metrics["critical_machines"].item() == group
