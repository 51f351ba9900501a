from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from batch_helpers import PAPER, assert_identical, awkward_case
from pytest import approx

import tmib_cont
from tmib_cont import ComputationError, InputError, cct, optimise, screen
from tmib_cont.clearing.assessment import assess
from tmib_cont.common.options import PAPERS_ANALYSIS
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import contingencies
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.optimise import minimiser

ROUGHNESS = 5e-5  # s, of τ


def dense_grid(spans, points, **options):
    """The points of a regular grid that lie in the paper's domain, with their metrics."""
    case = tmib_cont.load_case(PAPER, **options)
    values = np.array(list(product(*(np.linspace(low, high, points) for low, high in spans.values()))))
    table = pd.DataFrame(
        metric_columns(assess(contingencies(case, find_parameters(case, spans), values), PAPERS_ANALYSIS))
    )
    table[list(spans)] = values
    return table[table["status"] == "ok"]


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("name", ["B_B", "B_C"])
def test_one_parameter_agrees_with_a_dense_grid(name):
    spans = {name: (-20, 4)}
    grid = dense_grid(spans, 1201)
    for metric, slack in (("tau", ROUGHNESS), ("tau_a", 1e-8), ("tau_h", 1e-7)):
        result = optimise(PAPER, spans, metric=metric)
        assert result.facts[f"{metric}_after"] == approx(grid[metric].max(), abs=1e-4)
        assert result.facts[f"{metric}_after"] >= grid[metric].max() - slack
        peak = grid[grid[metric] >= grid[metric].max() - slack][name]
        assert result.best[name] == approx(peak.mean(), abs=0.04)
        assert result.facts["tau_after"] == approx(cct(PAPER, set=result.best).tau, abs=1e-12)
        assert not result.facts["on_bound"] and not result.facts["limited_by"]


def test_two_parameters_agree_with_a_dense_grid_under_a_voltage_limit():
    spans = {"B_B": (-10, 2), "B_C": (-10, 2)}
    grid = dense_grid(spans, 60)
    free, held = optimise(PAPER, spans), optimise(PAPER, spans, v_min=0.8)
    assert -ROUGHNESS <= free.facts["tau_after"] - grid["tau"].max() < 2e-4
    assert -ROUGHNESS <= held.facts["tau_after"] - grid[grid["v_min"] >= 0.8]["tau"].max() < 2e-3
    assert 0.8 <= cct(PAPER, set=held.best).metrics["v_min"][0] < 0.8001
    assert warned(held, "below --v-min")


@pytest.mark.parametrize("metric", ["tau", "tau_a"])
def test_the_worst_fault_agrees_with_a_dense_screen(metric):
    # The faults at bus 7 are the worst at the start, but no longer once their machine is heavy.
    vary = "machine.2.H=3:40"
    result = optimise(PAPER, vary, metric=metric, all_faults=True)
    envelope = screen(PAPER, vary=vary, points=80).envelope
    assert result.facts["watched_faults"] > 2
    assert -ROUGHNESS <= result.facts[f"{metric}_after"] - envelope[metric].max() < 2e-3
    assert result.facts["tau_after"] == approx(screen(PAPER, set=result.best).metrics["tau"].min(), abs=1e-12)


def test_generation_is_shown_and_a_fall_is_called_out():
    result = optimise(PAPER, "G_C=-1:9")
    table = result.optimum.set_index("quantity")
    for stage, point in (("before", cct(PAPER)), ("after", cct(PAPER, set=result.best))):
        for name in ("p_m1", "p_m2", "tau", "tau_a", "v_min"):
            assert table.at[name, stage] == approx(point.metrics[name][0])
    columns = ["before", "after", "change"]
    parts = table.loc[["p_m1", "p_m2", "p_infinite_bus"], columns].sum()
    assert table.loc["generation", columns].tolist() == approx(parts.tolist())
    assert result.best == {"G_C": 0.0} and result.facts["on_bound"] == ["G_C"]
    assert warned(result, "less generation") and warned(result, "range starts at 0")


def test_held_dispatch_keeps_each_generator_and_the_upper_voltage_limit():
    result = optimise(PAPER, "B_C=-10:2", dispatch="power-flow", v_max=1.06)
    table = result.optimum.set_index("quantity")
    assert table.loc[["p_m1", "p_m2"], "change"].tolist() == approx([0, 0], abs=1e-8)
    assert 1.0599 < table.at["v_max", "after"] <= 1.06 and table.at["tau", "change"] > 0


def test_a_generator_stops_short_of_motoring_but_a_pump_may_go_on():
    options = {"dispatch": "power-flow", "metric": "tau_a"}
    result = optimise(PAPER, "machine.2.P=-1:2", set="machine.3.P=0.1", **options)
    assert result.best["machine.2.P"] >= 0 and cct(result.case, set=result.best).status == "ok"
    with pytest.raises(ComputationError, match="a machine motoring"):
        optimise(PAPER, "machine.3.P=-1:-0.1", **options)
    pumping = optimise(PAPER, "machine.3.P=-1:-0.1", set="machine.3.P=-0.5", **options)
    assert pumping.best["machine.3.P"] < 0 and warned(pumping, "may go on doing so: bus 3")


def test_an_estimate_that_gains_while_the_true_time_falls():
    result = optimise(PAPER, "B_C=-10:2", metric="tau_a", set="B_C=-8.2")
    assert result.facts["tau_a_after"] > result.facts["tau_a_before"]
    assert result.facts["tau_after"] < result.facts["tau_before"]
    assert warned(result, "the true τ does not")


def test_a_start_outside_the_limits_or_the_range():
    limited = optimise(PAPER, "B_C=-10:2", set="B_C=-8", v_min=0.9, metric="tau_a")
    assert warned(limited, "start is itself outside") and warned(limited, "worse than the start")
    beyond = optimise(PAPER, "G_C=2:3", metric="tau_a")
    assert (
        beyond.best == {"G_C": 2.0} and warned(beyond, "outside the ranges") and warned(beyond, "on a bound")
    )


def test_a_start_that_is_already_best_stays():
    result = optimise(PAPER, "B_C=-10:2", set="B_C=-8.25")
    assert result.best == {"B_C": -8.25} and warned(result, "values stay")


def test_a_start_without_a_power_flow_is_repaired():
    result = optimise(PAPER, "P_C=0.5:30", set="P_C=30", dispatch="power-flow", metric="tau_a")
    assert np.isnan(result.facts["tau_before"]) and result.facts["tau_after"] > 0
    assert warned(result, "it has no power flow")


@pytest.mark.parametrize(
    ("vary", "options", "reason"),
    [("G_C=20:30", {}, "no stable point"), ("B_C=-10:-5", {"v_min": 0.95}, "below --v-min")],
)
def test_nothing_feasible(vary, options, reason):
    with pytest.raises(ComputationError, match=f"No setting was found.*{reason}"):
        optimise(PAPER, vary, metric="tau_a", **options)


def test_faults_that_leave_no_two_machines_joined_are_left_out(tmp_path):
    result = optimise(
        awkward_case(), "B_C=-10:2", faults=[(7, "5-7"), (9, "3-9,2-7"), (6, "6-10")], metric="tau_a"
    )
    assert set(result.metrics["trip"]) == {"5-7", "6-10"} and warned(result, "1 of 3 faults")
    result.save(tmp_path)
    assert_identical(tmib_cont.load(tmp_path), result)
    assert tmib_cont.rerun(tmp_path).optimum.equals(result.optimum)
    assert (tmp_path / "optimum.png").exists()


def test_the_margin_holds_where_it_is_first_left_out(monkeypatch):
    monkeypatch.setattr("tmib_cont.studies.optimise.search.has_exact_solver", lambda angles: False)
    with pytest.raises(ComputationError, match="negative energy margin"):
        optimise(PAPER, "B_C=-20:-18")


def test_more_than_two_free_angles():
    # A fourth finite machine makes three free angles, so that UEPs need the interval proof.
    case = tmib_cont.load_case(PAPER)
    case = replace(case, machines=(*case.machines, replace(case.machines[-1], bus=6, id="2", xd=1.0)))
    result = optimise(case, "G_C=0.5:1.5")
    point = cct(case, set=result.best)
    assert result.complete and point.status == "ok"
    assert point.tau >= max(cct(case, set={"G_C": value}).tau for value in (0.5, 1.0, 1.5)) - ROUGHNESS


@pytest.mark.parametrize("dimensions", [1, 3, 6])
def test_the_search_finds_a_kink_beside_a_wider_and_shallower_valley(dimensions):
    target = np.linspace(0.62, 0.8, dimensions)

    def cost(points):
        return np.minimum(np.abs(points - target).max(axis=1), 0.3 + ((points - 0.1) ** 2).mean(axis=1))

    assert minimiser.minimise(cost, dimensions, 1e-8, np.zeros((0, dimensions))) == approx(target, abs=1e-5)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ([], {}, "1 to 6"),
        ([f"{part}_{load}=0:1" for part in "GB" for load in "ABC"] + ["machine.2.H=1:2"], {}, "1 to 6"),
        (["B_C=0:1", "load.8.B=0:1"], {}, "same thing"),
        ("G_C=-2:-1", {}, "generation, not load"),
        ("B_C=0:1", {"metric": "tau_b"}, "no metric"),
        ("B_C=0:1", {"v_min": 95}, "per unit"),
        ("B_C=0:1", {"v_min": 1.1, "v_max": 0.9}, "below --v-max"),
        ("B_C=0:1", {"faults": [(7, "2-7,3-9")]}, "leaves two machines joined"),
    ],
)
def test_bad_input(vary, options, message):
    with pytest.raises(InputError, match=message):
        optimise(PAPER, vary, **options)
