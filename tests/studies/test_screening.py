from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from batch_helpers import PAPER, assert_identical, awkward_case
from matplotlib.figure import Figure
from pytest import approx
from scipy.stats import spearmanr

import tmib_cont
from tmib_cont import InputError, cct, screen


def faults_of(table):
    return set(zip(table["fault_bus"], table["trip"], strict=True))


def assert_row_is_cct(row, case, ignore=(), **options):
    expected = cct(case, fault_bus=row["fault_bus"], trip=row["trip"], **options).metrics.iloc[0]
    for name in expected.index.difference(ignore):
        assert row[name] == approx(expected[name], abs=1e-9, nan_ok=True), name


@pytest.fixture(scope="module")
def along():
    return screen(PAPER, vary="G_C=0:9", points=13, clearing_time=0.1)


@pytest.mark.parametrize("options", [{}, {"dispatch": "power-flow"}, {"window": 1.0, "set": "B_C=-2"}])
def test_each_row_is_what_cct_gives(options):
    table = screen(PAPER, **options).metrics
    lines = [line for line in tmib_cont.load_case(PAPER).lines if not line.transformer]
    ends = {(bus, f"{line.from_bus}-{line.to_bus}") for line in lines for bus in (line.from_bus, line.to_bus)}
    assert faults_of(table) == ends and len(table) == 12
    assert table["tau"].is_monotonic_increasing and table["rank"].tolist() == list(range(1, 13))
    for _, row in table.iterrows():
        assert_row_is_cct(row, PAPER, **options)


def test_ten_machines_without_an_infinite_bus():
    result = screen("new-england", fault_bus=16, estimates=True)
    assert set(result.metrics["fault_bus"]) == {16}
    assert result.metrics.iloc[-1][["trip", "tripped_machines"]].tolist() == ["16-19", "33 34"]
    for _, row in result.metrics.iterrows():
        assert_row_is_cct(row, "new-england")
    assert any("not proved" in warning for warning in result.warnings)


def test_both_ends_of_a_line_share_their_ueps_and_nothing_else():
    for _, row in screen("new-england", trip="28-29").metrics.iterrows():
        assert_row_is_cct(row, "new-england")


def test_splits_spurs_and_parallel_circuits():
    case = awkward_case()
    result = screen(case, clearing_time=0.15)
    by_trip = dict(list(result.metrics.groupby("trip")))
    assert {"4-5:1", "5-4:B"} <= by_trip.keys() and "4-11" not in by_trip

    split = by_trip[next(trip for trip in by_trip if set(trip.split("-")) == {"3", "9"})]
    assert set(split["tripped_machines"]) == {"3"} and result.metrics["tau"].notna().all()
    assert "In 2 of the faults, the trip cuts off machines" in " ".join(result.summary)

    assert by_trip["6-10"][["status", "stranded_buses"]].to_numpy().tolist() == [["strands_buses", 1]] * 2
    for _, row in pd.concat([by_trip["6-10"], by_trip["5-4:B"]]).iterrows():
        assert_row_is_cct(row, case, ignore=["status"])


def test_a_star_bus_is_never_faulted():
    assert faults_of(screen(awkward_case(), trip="11-4").metrics) == {(4, "4-11")}
    assert set(screen(awkward_case(), trip="none").metrics["fault_bus"]) == set(range(1, 11))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"fault_bus": 7}, {(7, "5-7"), (7, "7-8")}),
        ({"trip": "7-5"}, {(5, "5-7"), (7, "5-7")}),
        ({"fault_bus": 8, "trip": "7-5"}, {(8, "5-7")}),
        ({"faults": [(7, "7-5"), (7, "5-7"), (4, None)]}, {(7, "5-7"), (4, "none")}),
    ],
)
def test_choosing_faults(options, expected):
    table = screen(PAPER, **options).metrics
    assert faults_of(table) == expected and len(table) == len(expected)


def test_a_list_of_nothing_but_splits_still_gives_rows_and_a_figure(tmp_path):
    result = screen(PAPER, faults=[(7, "2-7,3-9")], vary="G_C=0:1", points=3, clearing_time=0.1, out=tmp_path)
    assert result.metrics["status"].tolist() == ["splits_network"] * 3
    assert any("are not judged" in warning for warning in result.warnings)
    assert result.envelope[["fault_bus", "tau"]].isna().all(axis=None)
    assert_identical(tmib_cont.load(tmp_path), result)


def test_the_summary_measures_the_estimate():
    result = screen(PAPER, clearing_time=0.15)
    table = result.metrics
    assert result.facts["rank_correlation"] == approx(spearmanr(table["tau_a"], table["tau"]).statistic)
    assert result.facts["optimistic_rows"] == (table["tau_a"] > table["tau"] + 1e-4).sum()
    assert table["cleared_too_late"].tolist() == (table["tau"] < 0.15).tolist()
    assert f"too late for {table['cleared_too_late'].sum()} of 12" in " ".join(result.summary)


def test_rows_along_a_range_are_what_cct_gives(along):
    assert len(along.metrics) == 12 * 13 and "no_stable_point" in set(along.metrics["status"])
    for _, row in along.metrics.iloc[::7].iterrows():
        assert_row_is_cct(row, PAPER, ["tau_window", "tau_g"], set={"G_C": row["value"]})


def test_the_envelope_and_the_ranking_hold_the_least_times(along):
    metrics, envelope = along.metrics, along.envelope
    by_value = metrics.groupby("value")
    assert envelope["tau"].tolist() == by_value["tau"].min().tolist()
    assert envelope["trip"].tolist() == metrics[metrics["rank"] == 1]["trip"].tolist()
    assert envelope["late_faults"].tolist() == by_value["cleared_too_late"].sum().tolist()
    np.testing.assert_array_equal(envelope["tau_a"], by_value["tau_a"].agg(lambda t: t.min(skipna=False)))
    least = metrics.groupby(["fault_bus", "trip"])["tau"].min()
    assert along.ranking.set_index(["fault_bus", "trip"])["tau"].to_dict() == least.to_dict()
    assert along.ranking["tau"].is_monotonic_increasing


def test_points_without_a_power_flow_are_not_ranked():
    result = screen(PAPER, vary="P_C=1:30", points=4, dispatch="power-flow", fault_bus=7)
    last = result.metrics.iloc[-2:]
    assert set(last["status"]) == {"no_power_flow"} and last["rank"].isna().all()
    assert result.envelope["tau"].notna().tolist() == result.envelope["fault_bus"].notna().tolist()
    assert any("power flow has no solution" in warning for warning in result.warnings)


def test_the_heat_map_shows_each_fault_in_order_of_rank(along):
    ax = Figure().subplots()
    along.plot(ax)
    row = along.ranking.iloc[2]
    own = along.metrics[
        (along.metrics["fault_bus"] == row["fault_bus"]) & (along.metrics["trip"] == row["trip"])
    ]
    assert ax.get_yticklabels()[2].get_text() == f"{row['fault_bus']}, {row['trip']}"
    assert ax.images[0].get_array()[2].tolist() == own["tau"].clip(upper=ax.images[0].norm.vmax).tolist()


def test_a_saved_screen_loads_and_runs_again_without_its_fault_file(tmp_path):
    (tmp_path / "faults.csv").write_text("fault_bus,trip\n7,7-5\n9,6-9\n8,none\n")
    result = screen(PAPER, faults=tmp_path / "faults.csv", clearing_time=0.12, out=tmp_path / "study")
    (tmp_path / "faults.csv").unlink()
    assert_identical(tmib_cont.load(tmp_path / "study"), result)
    assert_identical(tmib_cont.rerun(tmp_path / "study"), result)
    assert (tmp_path / "study" / "screen.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": []}, "empty"),
        ({"faults": ["57"]}, "pairs like"),
        ({"faults": 7}, "pairs like"),
        ({"faults": [(70, "5-7")]}, "no bus 70"),
        ({"faults": [(7, "5-8")]}, "bus 7 .*no line 5-8"),
        ({"faults": [(7, "5-7")], "trip": "5-7"}, "Leave out --fault-bus"),
        ({"fault_bus": 2}, "no line to open"),
        ({"points": 5}, "Add --vary"),
        ({"vary": ["G_C=0:1", "B_C=0:1"]}, "exactly 1"),
        ({"vary": "B_12=0:1"}, "reduced post-fault"),
        ({"vary": "G_C=0:1", "points": 1_000_000}, "Lower --points"),
        ({"clearing_time": 0}, "above 0"),
        ({"jobs": 0}, "number of jobs"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "Keep one"),
        ({"executor": 2}, "concurrent.futures"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        screen(PAPER, **options)


def test_a_case_of_transformers_has_no_default_faults():
    case = tmib_cont.load_case(PAPER)
    with pytest.raises(InputError, match="--faults"):
        screen(replace(case, lines=tuple(replace(line, transformer=True) for line in case.lines)))
