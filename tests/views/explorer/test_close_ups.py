"""The samples at and around events."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from explorer_page import ONE_MACHINE

import tmib_cont
from tmib_cont.common.arguments import Range, ranges
from tmib_cont.common.options import Analysis
from tmib_cont.network.case import Bus, Case, Line, Machine
from tmib_cont.network.fault import Fault
from tmib_cont.studies.close_ups import close_up, round_values, viewed_values

CASE = "anderson-fouad"


def with_close_ups(sweep):
    (span,) = ranges(sweep.options["vary"])
    values, analysis = viewed_values(span, sweep.options["points"]), Analysis.of(sweep.options)
    model = close_up(sweep.case, span, values, analysis, sweep.events)
    return replace(
        model.study, tables=model.study.tables | {"samples": pd.DataFrame({"value": model.values})}
    )


def rows_at(study, value, name="equilibria"):
    return study.tables[name][study.tables[name]["value"] == value]


@pytest.mark.parametrize(
    ("vary", "options"),
    [
        ("G_C=0:9", {"engine": "auto07p"}),  # its folds have only 11 digits
        ("B_C=-20:5", {"engine": "direct"}),
        ("B_12=-3:3", {"engine": "direct"}),  # the stable point itself folds
        ("B_C=-12:5", {"engine": "direct", "dispatch": "power-flow"}),
        ("G_C=0:9", {"engine": "direct", "infinite_bus": "none"}),
        ("G_C=0:7", {"engine": "direct", "losses": "kept", "fault_bus": 9, "trip": "8-9"}),
    ],
)
def test_a_fold_is_one_degenerate_point_between_two_and_none(vary, options):
    study = with_close_ups(tmib_cont.sweep(CASE, vary, points=5, **options))
    values, angles = study.tables["samples"]["value"].to_numpy(), list(study.angles)
    folds = study.tables["events"].query("kind == 'fold'")
    assert len(folds)
    for _, fold in folds.iterrows():
        k = values.tolist().index(fold["value"])
        fewest, here, most = sorted((rows_at(study, value) for value in values[k - 1 : k + 2]), key=len)
        assert (len(here), len(most)) == (len(fewest) + 1, len(fewest) + 2)
        assert here["value"].iloc[0] == fold["value"]
        met, pair = (rows[rows["branch"].isin(fold[["branch_1", "branch_2"]])] for rows in (here, most))
        np.testing.assert_array_equal(met[angles], [fold[angles].astype(float)])
        assert (met.filter(like="lambda_sq") == 0).to_numpy().sum() == 1
        assert met["n_unstable"].item() == pair["n_unstable"].min()
        # The pair is taken at a sample beside the fold, and not on it.
        assert met["energy"].item() == pytest.approx(pair.query("n_unstable == 1")["energy"].item(), abs=1e-3)


@pytest.mark.parametrize("shift", [-3e-9, 0, 3e-9])
def test_the_stable_point_is_shown_where_it_is_lost_whatever_the_rounding(load_sweep, shift):
    events = load_sweep.events.query("kind == 'sep_lost'")
    events = events.assign(value=events["value"] + shift)
    study = with_close_ups(replace(load_sweep, tables={"events": events}))
    value = events["value"].item()
    stable = rows_at(study, value).query("n_unstable == 0")
    np.testing.assert_allclose(stable.filter(like="delta_"), events.filter(like="delta_"), atol=1e-4)
    assert rows_at(study, value, "metrics")["status"].item() == "ok"
    assert study.tables["equilibria"]["value"].max() == value


def test_a_lossless_machine_loses_its_stable_point_at_a_right_angle(tmp_path):
    (tmp_path / "one.toml").write_text(ONE_MACHINE)
    study = with_close_ups(tmib_cont.sweep(tmp_path / "one.toml", "machine.2.P=0:2.5", engine="direct"))
    last = rows_at(study, study.tables["events"].query("kind == 'sep_lost'")["value"].item())
    assert last[["n_unstable", "lambda_sq_1"]].to_numpy().tolist() == [[0, 0]]  # one point, as at any fold
    np.testing.assert_allclose(last["delta_1"], np.pi / 2, atol=1e-4)


def test_a_fold_of_any_type_is_one_row_with_three_free_angles():
    finite = (Machine(bus, xd=0.2, h=2.0 + bus, p=0.1 * bus, v=1.0) for bus in (2, 3, 4))
    lines = (*(Line(1, bus, x=0.4) for bus in (2, 3, 4)), Line(2, 3, x=1.5), Line(3, 4, x=2.0))
    machines, buses = (Machine(1, xd=0.05, infinite=True, v=1.0), *finite), tuple(map(Bus, (1, 2, 3, 4)))
    case = Case("star", 50.0, buses, lines, machines, slack_bus=1, fault=Fault(2))
    study = with_close_ups(tmib_cont.sweep(case, "machine.2.P=0.5:1.5", points=3, engine="direct"))
    points, merged = study.tables["equilibria"], set()
    for _, fold in study.tables["events"].query("kind == 'fold'").iterrows():
        involved = points[points["branch"].isin(fold[["branch_1", "branch_2"]])]
        met = involved[involved["value"] == fold["value"]]
        beside = involved.drop(met.index)
        beside = beside[(beside["value"] - fold["value"]).abs() < 2e-5]
        assert sorted(beside["n_unstable"]) == [met["n_unstable"].item(), met["n_unstable"].item() + 1]
        merged.add(met["n_unstable"].item())
    assert {1, 2} <= merged


def test_mirror_images_fold_in_the_same_sample():
    twins = (Machine(bus, xd=0.2, h=4.0, p=0.3, v=1.0) for bus in (2, 3))
    machines = (Machine(1, xd=0.0, infinite=True, v=1.0), *twins)
    lines = (Line(1, 2, x=0.5), Line(1, 3, x=0.5), Line(2, 3, x=0.9))
    case = Case("twins", 50.0, (Bus(1), Bus(2), Bus(3)), lines, machines, slack_bus=1)
    study = with_close_ups(tmib_cont.sweep(case, "B_12=1.5:2", points=3, engine="direct"))
    first, second = study.tables["events"].query("kind == 'fold'")["value"]
    for value in (first, second):
        assert (rows_at(study, value).filter(like="lambda_sq") == 0).to_numpy().sum() == 2


@pytest.mark.parametrize(
    ("low", "high", "points", "typed"),
    [(0, 9, 201, [5.5, 0.15, 7]), (-10, 2, 201, [-5.7, 0]), (0.0123, 0.0456, 41, [0.03]), (1e3, 7e3, 2, [])],
)
def test_round_values_are_sampled_exactly_as_typed(low, high, points, typed):
    values = round_values(Range("G_C", low, high), points)
    assert {low, high, *typed} <= set(values) and len(values) <= points + 2
    assert np.diff(viewed_values(Range("G_C", low, high), points)).min() > 1e-9 * (high - low)


def test_other_samples_are_those_of_the_sweep(load_sweep):
    metrics = with_close_ups(load_sweep).tables["metrics"]
    assert metrics["value"].is_monotonic_increasing and metrics["value"].is_unique
    shared = metrics[metrics["value"].round(12).isin(load_sweep.metrics["value"].round(12))]
    np.testing.assert_allclose(shared[["tau", "tau_a"]], load_sweep.metrics[["tau", "tau_a"]], atol=1e-9)
