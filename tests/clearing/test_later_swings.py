"""Faults that survive the first swing and fail on a later one, against published values and SciPy."""

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx
from scipy_clearing import Swing
from small_cases import EMF, KUNDUR, PAPER, TIE, WECC, XD, needs_public_files, single_machine, two_areas

import tmib_cont
from tests.references.stressed_cases import caught_later_swings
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


def test_a_window_judges_tau_and_never_lengthens_the_time_that_holds():
    own, short, long = (
        tmib_cont.cct(PAPER, set="G_C=4.8", window=each, **BACK_SWING) for each in (None, 0.3, 12)
    )
    assert short.tau > 0.8 and short.later_swing
    assert (short.tau_window, short.window) == (own.tau_window, own.window)
    assert long.tau == long.tau_window <= own.tau_window and long.window == 12 and not long.later_swing


@pytest.mark.parametrize("vary", [None, "G_C=0:7"])
def test_no_window_turns_too_late_into_in_time(vary):
    options = {"dispatch": "power-flow", "clearing_time": 0.3, "vary": vary, "points": vary and 8}
    own, *others = (
        tmib_cont.screen(PAPER, window=window, **options).metrics.sort_values(
            ["trip", "fault_bus", "p_m1", "v_min"]
        )
        for window in (None, 0.05, 0.5, 3, 7)
    )
    assert own["cleared_too_late"].any() and not own["cleared_too_late"].all()
    for other in (own, *others):
        assert (other["cleared_too_late"].to_numpy() >= own["cleared_too_late"].to_numpy()).all()
        assert not (other["tau_window"] > other["tau"]).any()
        assert (other["cleared_too_late"] == (other[["tau", "tau_window"]].min(axis=1) <= 0.3)).all()


def test_the_window_is_two_periods_of_the_slowest_mode():
    case = single_machine()
    for h, window in ((4, 3), (60, None), (4000, 10)):
        result = tmib_cont.cct(case, set={"machine.1.H": h})
        stiffness = EMF / (XD + TIE) * np.cos(result.equilibria["delta_1"][0])
        period = 2 * np.pi * np.sqrt(2 * h / (2 * np.pi * 50) / stiffness)
        assert result.window == approx(window or 2 * period) and result.tau_window <= result.tau
        assert tmib_cont.simulate(result.case, 0.01).runs["until"].item() == approx(0.01 + result.window)


@needs_public_files
def test_a_large_network_slips_after_three_seconds():
    options = {"fault_bus": 2408, "trip": "2407-2408", "clearing_time": 0.4, "estimates": False}
    (row,) = tmib_cont.screen(**WECC, **options).metrics.itertuples()
    assert row.cleared_too_late and (row.tau_window, row.window / 2) == approx((0.30, 3.12), abs=0.01)


def test_all_that_people_read_leads_with_the_time_that_holds():
    options = {"set": "G_C=4.8", "dispatch": "power-flow"}
    point = tmib_cont.cct(PAPER, **BACK_SWING | options)
    assert point.text().split()[:2] == ["τ_window", f"{point.tau_window:.4f}"]

    sweep = tmib_cont.sweep(PAPER, "G_C=4.8:6", points=4, engine="direct", **BACK_SWING)
    assert sweep.metrics["tau_window"][0] == point.tau_window
    assert f"shortest ({sweep.metrics['tau_window'].min():.4f} s)" in sweep.summary[0]
    main, thin = sweep.plot().axes[1].lines[:2]
    assert main.get_ydata()[0] == point.tau_window and main.get_linewidth() > 2 * thin.get_linewidth()
    pyplot.close("all")

    screen = tmib_cont.screen(PAPER, **options)
    printed = [float(line.split()[2]) for line in screen.text().splitlines()[2:14]]
    assert printed == sorted(printed) != screen.metrics["tau_window"].round(4).tolist()
    assert screen.metrics["tau"].is_monotonic_increasing

    slopes = tmib_cont.parameters(PAPER, True, only="G_C", **BACK_SWING | options)
    below, above = (tmib_cont.cct(PAPER, set={"G_C": each}, **BACK_SWING).tau_window for each in (4.78, 4.82))
    assert slopes.table["dtau_window"].item() == approx((above - below) / 0.04, rel=0.2)
    assert "dtau_window" in slopes.text() and slopes.summary[0].startswith("τ_window = ")


def test_a_screen_may_skip_the_estimates():
    whole, quick = (tmib_cont.screen("new-england", trip="16-17", estimates=each) for each in (True, False))
    same = ["tau", "tau_window", "later_swing", "critical_machines", "status"]
    assert quick.metrics[same].equals(whole.metrics[same]) and list(quick.metrics) == list(whole.metrics)
    assert quick.metrics["tau_a"].isna().all() and "τ_A" not in repr(quick) and not quick.warnings


@needs_public_files
def test_the_two_area_file_at_its_own_load():
    result = tmib_cont.cct(**TIE_FAULT)
    assert (result.tau, result.tau_window) == approx((0.574, 0.2102), abs=1e-3) and result.later_swing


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
    assert metrics["tau_window"].to_numpy() == approx(0.498, abs=5e-3)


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
