"""AUTO against the direct engine, on every kind of parameter, and both against exact answers."""

import numpy as np
import pandas as pd
import pytest
from small_cases import ANGLE_DEG, EMF, PAPER, TIE, XD, single_machine, twins, values_of
from sweep_checks import both

import tmib_cont
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.equilibria import survey
from tmib_cont.studies.paper.sweeps import PLANS

RANGES = [
    *(f"G_{load}=0:12" for load in "ABC"),
    *(f"B_{load}=-25:5" for load in "ABC"),
    "B_12=-4:4",
    "load.5.P=-1:7",
    "load.8.Q=-4:5",
    "line.8-9.X=0.02:2",
    "machine.3.xd=0.05:2",
    "machine.2.H=1:12",
]


@pytest.mark.parametrize("name", PLANS)
def test_on_the_papers_sweeps(name):
    result = both(PLANS[name].case(tmib_cont.load_case(PAPER)), str(PLANS[name].span))
    assert len(result.equilibria) >= 10


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("seed", range(2 * len(RANGES)))
def test_on_random_cases(seed, losses):
    random = np.random.default_rng(seed)
    line = random.choice(["4-5", "4-6", "5-7", "6-9", "7-8", "8-9"])
    loads = {
        f"{part}_{load}": random.uniform(*ends)
        for part, ends in (("G", (0.3, 1.5)), ("B", (-1, 0.5)))
        for load in "ABC"
    }
    options = {
        "set": loads,
        "fault_bus": int(line[0]),
        "trip": line,
        "infinite_bus": random.choice(["1", "1", "none"]),
        "losses": losses,
    }
    result = both(PAPER, RANGES[seed // 2], dispatch=("fixed-angles", "power-flow")[seed % 2], **options)
    signs = (-1.0) ** result.equilibria["n_unstable"]
    assert (signs.groupby(result.equilibria["value"]).sum() == 0).all()  # the torus's Euler characteristic


def test_identical_machines_break_symmetry_where_theory_says():
    result = both(twins(), "B_12=-3:3")
    # The symmetric points lose their stiffness across the diagonal where 2 P̄12 = ∓P̄13 cos δ.
    expected = np.cos(np.radians(ANGLE_DEG)) / (2 * EMF * (XD + TIE))
    assert list(result.tables["branch_points"]["value"]) == pytest.approx([-expected, expected], abs=1e-6)
    assert not np.isclose(np.abs(values_of(result, "fold")), expected, atol=1e-3).any()


def test_a_single_machine_loses_its_stable_point_at_the_pull_out_power():
    result = both(single_machine(), "line.1-2:2.X=0.01:0.4", set={"line.1-2:1.X": 1.0})
    # P_m = E sin δ0 / (x'd + X ∥ 1) reaches the post-fault limit E / (x'd + 1).
    parallel = np.sin(np.radians(ANGLE_DEG)) * (XD + 1) - XD
    assert values_of(result, "sep_lost") == pytest.approx([parallel / (1 - parallel)], abs=1e-6)
    assert result.events.query("kind == 'sep_lost'")["delta_1"].item() == pytest.approx(np.pi / 2, abs=1e-5)


def test_the_range_may_run_past_the_nose_of_the_power_flow():
    result = both(PAPER, "load.8.Q=0:8", dispatch="power-flow", set={"load.8.P": 2.5}, infinite_bus="none")
    assert result.metrics["status"].iloc[-1] == "no_power_flow"
    assert "power flow" in result.events["detail"].iloc[-1]


def test_ten_machines():
    result = both("new-england", "machine.38.P=6:15")
    assert not result.complete and any("not proved" in each for each in result.warnings)
    (lost,) = values_of(result, "sep_lost")
    statuses = [
        tmib_cont.cct("new-england", set={"machine.38.P": lost + side}).status for side in (-1e-6, 1e-6)
    ]
    assert statuses[0] != statuses[1] == "no_stable_point"
    row = result.metrics.iloc[2]
    single = tmib_cont.cct("new-england", set={"machine.38.P": row["value"]})
    assert [row["tau"], row["tau_a"]] == pytest.approx([single.tau, single.tau_a], abs=1e-7)


def test_a_heavier_machine_changes_the_times_but_not_the_equilibria():
    result = tmib_cont.sweep(single_machine(), "machine.1.H=1:9", points=3, engine="auto07p")
    assert result.equilibria["delta_1"].round(9).nunique() == 2
    for column in ("tau", "tau_a", "tau_h"):
        scaled = result.metrics[column] / np.sqrt(result.metrics["value"])
        assert np.ptp(scaled) < 1e-4 < scaled.min()


def test_folds_close_together_are_not_stepped_over():
    """Just inside a cusp, two folds lie well within one step of the survey's first grid."""
    result = both(PAPER, "B_B=-10:5", set={"G_A": 1.454})
    folds = values_of(result, "fold")
    assert len(folds) == 2 and 0 < np.diff(folds).item() < 0.1 * 15 / survey.BASE_NODES
    assert len(tmib_cont.uep(PAPER, set={"G_A": 1.454, "B_B": folds.mean()}).equilibria) == 4


def test_a_wrong_model_is_an_error_not_a_result(monkeypatch):
    run = AutoSession.run

    def with_another_load(self, model, constants, *others, **named):
        changed = {"PAR": constants["PAR"] | {1: 2.5}} if model.guarded else {}
        return run(self, model, constants | changed, *others, **named)

    monkeypatch.setattr(AutoSession, "run", with_another_load)
    with pytest.raises(tmib_cont.ComputationError, match="could not reach"):
        tmib_cont.sweep(PAPER, "G_C=0:9", points=5, engine="auto07p")


def test_folds_that_auto_does_not_report_are_not_credited_to_it(monkeypatch):
    run = AutoSession.run

    def without_folds(self, model, constants, *others, **named):
        return run(self, model, constants | {"ILP": 0}, *others, **named)

    monkeypatch.setattr(AutoSession, "run", without_folds)
    result = tmib_cont.sweep(PAPER, "G_C=2:4", points=3, engine="auto07p")
    assert result.events[["kind", "source"]].to_numpy().tolist() == [["fold", "direct"]]
    assert any("AUTO missed 1 of the 1 folds" in each for each in result.warnings)
    with pytest.raises(AssertionError, match="AUTO placed"):
        both(PAPER, "G_C=2:4")


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_method_reaches_some_equilibria_and_the_exact_solver_seeds_the_rest(seed):
    random = np.random.default_rng(seed)
    systems = np.hstack([random.uniform(-0.4, 0.4, (8, 2)), random.uniform(-1, 1.5, (8, 3))]) * 10.0 ** (
        3 * seed - 3
    )
    auto, direct = (tmib_cont.uep(coefficients=systems, engine=engine) for engine in ("auto07p", "direct"))
    pd.testing.assert_frame_equal(auto.equilibria, direct.equilibria, rtol=1e-8, atol=1e-9)
    assert 0 < auto.facts["reached_in_b12"] < auto.facts["equilibria"]
    assert "had to seed" in auto.summary[-1]


def test_the_papers_method_needs_no_seeds_on_the_papers_case():
    result = tmib_cont.uep(PAPER, set="G_C=5.5", engine="auto07p")
    assert (result.facts["reached_in_b12"], len(result.equilibria)) == (4, 4)


@pytest.mark.parametrize(("vary", "crossings"), [("G_C=-5:15", 0), ("B_B=-20:20", 2), ("B_C=-30:30", 1)])
def test_with_no_trip_rounding_makes_no_events(vary, crossings):
    """While δ^s is the pre-fault point, the margin only touches zero. Beyond, it may truly change sign."""
    options = {"trip": "none", "dispatch": "power-flow"}
    result = both(PAPER, vary, **options)
    assert len(values_of(result, "margin_zero")) == crossings
    for value in values_of(result, "margin_zero"):
        beside = (tmib_cont.cct(PAPER, set={vary[:3]: value + step}, **options) for step in (-1e-3, 1e-3))
        assert np.prod([each.metrics["energy_margin"] for each in beside]) < -1e-8
    assert len(values_of(result, "sep_lost")) and np.diff(result.events["value"]).min() > 1e-5
