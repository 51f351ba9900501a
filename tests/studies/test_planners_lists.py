"""Lists of faults with names, sequences, outages and clearing times of their own, and their reports."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import tmib_cont
from tmib_cont import Fault, InputError
from tmib_cont.formats import report_workbook
from tmib_cont.formats.faults_csv import read_faults
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.studies import fault_batches

LIST = """name,fault_bus,trip,clearing_time,outage,reclose,permanent,primary_time,stuck_X,backup_trip
plain,16,16-17,0.1,,,,,,
reclosed,16,16-17,0.1,,0.5,1,,,
gone,16,16-17,0.1,,0.5,0,,,
stuck,16,16-17,0.2,,,,0.06,0.02,16-21
=1+1,16,16-17,,3-4,,,,,
unit,16,16-17+machine.33,0.08,machine.37,,,,,
"""
FAULTS = [
    Fault(16, "16-17", name="plain", clearing_time=0.1),
    Fault(16, "16-17", reclose=0.5, name="reclosed", clearing_time=0.1),
    Fault(16, "16-17", reclose=0.5, permanent=0, name="gone", clearing_time=0.1),
    Fault(16, "16-17", primary_time=0.06, stuck_x=0.02, backup_trip="16-21", name="stuck", clearing_time=0.2),
    Fault(16, "16-17", outage="3-4", name="=1+1"),
    Fault(16, "16-17,machine.33", outage="machine.37", name="unit", clearing_time=0.08),
]
QUICK = {"window": 3, "estimates": False}


def listed(text):
    Path("faults.csv").write_text(text, encoding="utf-8")
    return Path("faults.csv")


@pytest.fixture(scope="module")
def result():
    return tmib_cont.screen("new-england", faults=FAULTS, clearing_time=0.05, **QUICK)


def test_a_list_reads_the_same_however_it_is_saved(result):
    assert read_faults(listed(LIST)).faults == FAULTS
    european = LIST.replace(",", ";").replace("0.", "0,").replace("clearing_time", "Clearing time (s)")
    assert read_faults(listed(european.replace(";1;", ";Yes;").replace(";0;", ";FALSE;"))).faults == FAULTS
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(LIST.replace("=1+1", "'=1+1"))):
        book.active.append([float(x) if x.replace(".", "").isdigit() else x or None for x in row])
    book.save("faults.xlsx")
    assert read_faults(Path("faults.xlsx")).faults == FAULTS
    again = read_faults(result.save("table.csv"))
    assert set(again.faults) == {replace(x, clearing_time=x.clearing_time or 0.05) for x in FAULTS}
    assert not again.warnings


def test_each_row_is_what_it_would_be_alone_and_is_judged_at_its_own_time(result):
    table, case = result.table.set_index("name"), tmib_cont.load_case("new-england")
    for fault in FAULTS:
        alone = tmib_cont.cct(replace(case, fault=replace(fault, name="", clearing_time=None)), **QUICK)
        row, margin = table.loc[fault.name], alone.table["tau_window"].item() - (fault.clearing_time or 0.05)
        assert row["margin"] == approx(margin, abs=1e-4)
        assert row["verdict"] == ("in_time" if margin > 0 else "too_late")
    assert set(table.index[table["cleared_too_late"]]) >= {"reclosed", "stuck"}
    worst = table["margin"].min()
    assert f"{worst:+.4f} s ({60 * worst:+.1f} cycles), for the fault at bus 16 ('stuck'" in repr(
        result
    ).replace("\n", " ")
    assert result.text().splitlines()[2].startswith("stuck")


def test_chunks_workers_and_a_saved_study_give_the_same_table(result, monkeypatch):
    pd.testing.assert_frame_equal(tmib_cont.rerun(result.save("saved")).table, result.table)
    monkeypatch.setattr(fault_batches, "MOST_FAULTS_IN_CHUNK", 2)
    with ThreadPoolExecutor(1) as pool:
        apart = tmib_cont.screen("new-england", faults=FAULTS, clearing_time=0.05, executor=pool, **QUICK)
    pd.testing.assert_frame_equal(apart.table, result.table)


def test_a_row_with_no_time_is_no_pass():
    faults = [Fault(7, "5-7", clearing_time=0.05), Fault(9, "8-9")]
    result = tmib_cont.screen("anderson-fouad", faults=faults)
    assert result.table["verdict"].tolist() == ["in_time", "not_judged"] and "not judged" in result.text()
    assert any("they have no clearing time" in each for each in result.warnings)
    with pytest.raises(InputError, match="needs a clearing time for every fault"):
        tmib_cont.screen("anderson-fouad", faults=faults, vary="G_C=0:1")


def test_a_limit_honours_each_rows_own_time():
    faults = [Fault(7, "5-7", clearing_time=0.03), Fault(9, "6-9", reclose=0.4, clearing_time=0.1, name="R")]
    result = tmib_cont.screen("anderson-fouad", faults=faults, vary="inertia.scale=0.3:2", points=21)
    limit = result.limits.iloc[-1]
    assert (limit["name"], limit["safe_side"]) == ("R", "above")
    for step, late in ((0.002, False), (-0.002, True)):
        options = {"fault_bus": 9, "trip": "6-9", "estimates": False}
        alone = tmib_cont.cct(
            "anderson-fouad", set={"fault.reclose": 0.4, "inertia.scale": limit["value"] + step}, **options
        )
        assert (alone.table["tau_window"].item() < 0.1) == late
    assert result.plot().axes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stuck,16,16-17,0.2", "stuck,16,16-17,0.05", "line 5: .*before the primary protection acts"),
        ("stuck,16,16-17,0.2", "stuck,16,16-17,", "line 5: .*before the primary protection acts"),
        ("3-4", "3-5", "line 6: .*no line 3-5"),
        ("3-4", "04-Mar", "line 6: outage .*into a date"),
        ("unit,16", "Total,16", "line 7: the last row seems to hold totals"),
        ("0.5,0", "0.5,perhaps", "line 4: permanent is 'perhaps'"),
        ("0.08", "80", "line 7: clearing_time is 80.*seconds"),
        ("0.06,0.02", ",", "line 5: .*fault.primary_time is 0"),
        ("clearing_time", "Clearing time (cycles)", "Give times in seconds"),
        ("reclose,", "Reclose [ms],", "Give times in seconds"),
    ],
)
def test_a_bad_row_is_named_before_any_work(old, new, message, monkeypatch):
    monkeypatch.setattr(fault_batches, "each_fault", None)
    with pytest.raises(InputError, match=message):
        tmib_cont.screen("new-england", faults=listed(LIST.replace(old, new)), clearing_time=0.05)


def test_the_voltages_recovery_is_that_of_the_simulated_run():
    options = {"dynamics": "detailed", "window": 3}
    faults = [Fault(8, clearing_time=0.01), Fault(6, "5-6", clearing_time=0.1), Fault(8, clearing_time=2.0)]
    case = tmib_cont.load_case("two-area")
    calm = tmib_cont.simulate(case, set="fault.X=1e6", clearing_time=0.01, until=0.02, **options)
    table = tmib_cont.screen(case, faults=faults, estimates=False, **options).table
    expected = []
    for fault in faults:
        run = tmib_cont.simulate(
            case, fault_bus=fault.bus, trip=fault.trip, clearing_time=fault.clearing_time, **options
        )
        loads = [f"bus_{load.bus}" for load in case.loads]
        voltages = run.tables["bus_voltages"].set_index("time")[loads]
        low = voltages.index[(voltages <= 0.8 * calm.tables["bus_voltages"][loads].iloc[0]).any(axis=1)]
        expected.append(
            max(low.max() - fault.clearing_time, 0) if run.tables["runs"]["stable"].item() else np.nan
        )
    found = table.set_index("clearing_time").loc[[each.clearing_time for each in faults], "v_recovery"]
    assert found.tolist() == approx(expected, abs=0.006, nan_ok=True)  # the run's samples are 5 ms apart
    assert expected[0] == 0 and np.nanmax(expected) > 0.1 and np.isnan(expected[2])


def test_buses_are_printed_and_drawn_with_their_names():
    case = tmib_cont.load_case("anderson-fouad")
    case = replace(case, buses=tuple(replace(x, name="Hill $2$" * (x.number == 7)) for x in case.buses))
    result = tmib_cont.screen(case, estimates=False)
    assert "7 Hill $2$" in result.text() and "at bus 7 Hill $2$ (trip 5-7)" in " ".join(result.summary)
    assert "Hill" in result.plot().axes[0].get_yticklabels()[0].get_text()
    assert "fault at bus 7 Hill $2$," in tmib_cont.cct(case, estimates=False).summary[1]


def test_a_workbook_opens_on_the_summary_and_keeps_text_as_text(result):
    warned = type(result)(**vars(result) | {"warnings": ("=HYPERLINK(\x07)", "#N/A")})
    book = openpyxl.load_workbook(warned.save("report.xlsx"))
    assert book.sheetnames == ["summary", *result.tables]
    lines = [row[1] for row in book["summary"].values]
    assert {*result.summary, "=HYPERLINK(\ufffd)", "#N/A"} <= set(lines)
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} <= {"s", "n", "b"}
    table = pd.read_excel("report.xlsx", "metrics")
    assert list(table) == list(result.table) and table["name"].tolist() == result.table["name"].tolist()
    assert table["margin"].tolist() == approx(result.table["margin"].tolist(), rel=1e-14)


def test_a_study_too_large_for_a_workbook_leaves_the_old_file(result, monkeypatch):
    Path("report.xlsx").write_text("old")
    monkeypatch.setattr(report_workbook, "MOST_WORKBOOK_CELLS", 10)
    with pytest.raises(InputError, match="Save it in a directory"):
        result.save("report.xlsx")
    assert Path("report.xlsx").read_text() == "old"


@pytest.mark.parametrize("settings", [1, 21, 5000])
def test_chunks_without_estimates_fill_the_lanes_and_stay_small(settings):
    case = tmib_cont.load_case("new-england")
    work = fault_batches.Work(case, line_faults(case), (), np.zeros((settings, 0)), estimates=False)
    first = work.part(next(iter(fault_batches.cut(work))))
    assert len(first.faults) >= 8 and len(first.faults) * len(first.values) <= 40


def test_the_number_of_jobs_changes_no_bit_of_a_mixed_list():
    faults = [replace(each, x=x) for each in FAULTS for x in (0, 0.002)]
    options = {"vary": "inertia.scale=1:1.01", "points": 5, "clearing_time": 0.05, **QUICK}
    here, there = (tmib_cont.screen("new-england", faults=faults, jobs=n, **options) for n in (1, 2))
    assert here.text("csv") == there.text("csv")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("cct", {}),
        ("uep", {}),
        ("modes", {}),
        ("modes", {"vary": "G_C=0:1", "points": 2, "engine": "direct"}),
        ("parameters", {"sensitivity": True, "only": "fault.*"}),
        ("simulate", {"clearing_time": 0.05, "until": 0.6}),
        ("sweep", {"vary": "G_C=0:1", "points": 2, "engine": "direct"}),
        ("folds", {"vary": ["G_C=2:4", "B_C=-1:0"], "points": 2}),
        ("screen", {"vary": "G_C=0:1", "points": 2, "clearing_time": 0.08, "fault_bus": 7}),
        ("optimise", {"vary": "G_C=0.9:1"}),
    ],
)
def test_every_kind_of_study_keeps_its_sequence_and_outage_and_makes_a_workbook(name, arguments):
    study = getattr(tmib_cont, name)(
        "anderson-fouad", set="fault.reclose=0.4", outage="machine.3", **arguments
    )
    loaded = tmib_cont.load(study.save("saved", figures=False))
    assert (loaded.case.fault.reclose, loaded.case.out_of_service) == (0.4, "machine.3")
    assert tmib_cont.rerun("saved").text("csv") == study.text("csv")
    sheets = pd.read_excel(loaded.save("report.xlsx"), sheet_name=None)
    assert sheets.pop("summary").iloc[0, 1] == study.summary[0]
    assert {key: x.shape for key, x in sheets.items()} == {key: x.shape for key, x in study.tables.items()}


def test_a_row_that_only_its_outage_makes_unstable_names_the_mode_under_that_outage():
    options = {"dynamics": "detailed", "set": "machine.*.SEXS.K=110", **QUICK}
    faults = [Fault(7), Fault(7, outage="7-8:1")]
    result = tmib_cont.screen("two-area", faults=faults, clearing_time=0.05, **options)
    assert result.table.set_index("outage")["verdict"].to_dict() == {"none": "in_time", "7-8:1": "too_late"}
    mode = tmib_cont.modes("two-area", outage="7-8:1", dynamics="detailed", set=options["set"]).summary[0]
    assert f"with 7-8:1 out of service: {mode.removeprefix('Unstable: ')}" in result.warnings[0]


def test_a_heading_that_is_nearly_right_is_named_before_the_verdict():
    Path("near.csv").write_text("fault_bus,trip,reclosing\n7,5-7,0.5\n")
    printed = repr(tmib_cont.screen("anderson-fouad", faults="near.csv", clearing_time=0.1))
    assert printed.index("Did you mean reclose?") < printed.index("fast enough")


def test_a_clearing_time_that_every_row_overrules_is_said_to_be_unused():
    rows = [{"bus": 7, "trip": "5-7", "clearing_time": 0.08}, {"bus": 9, "trip": "8-9"}]
    all_own, one_without = (
        tmib_cont.screen("anderson-fouad", faults=x, clearing_time=0.15) for x in (rows[:1], rows)
    )
    assert "--clearing-time is not used" in all_own.warnings[0]
    assert "is not used" not in repr(one_without)


def test_the_first_swing_of_the_others_still_decides_tau_when_a_unit_is_lost():
    """Judged over 10 s instead, τ would be far shorter."""
    case = tmib_cont.load_case("new-england", trip="16-17+machine.33")
    first, long = (tmib_cont.cct(case, estimates=False, window=x) for x in (None, 10))
    assert first.tau > first.tau_window > long.tau + 0.01
