"""Files whose stored values are not the operating point. Each must give the τ of its solved twin."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from raw_builder import BUSES, DYR, LOAD, generator, note_with, raw_text, read_raw_case

import tmib_cont
from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.importing import raw_sections
from tmib_cont.network.steady_state import solved

FOLDER = Path(__file__).parent / "operating_points"
ROWS = list(csv.DictReader((FOLDER / "cases.csv").read_text(encoding="utf-8").splitlines()))
SWING = generator(10, v=1.02, mva=200.0)


def check_row(row):
    fault = {"fault_bus": int(row["fault_bus"]), "trip": row["trip"]}
    given = tmib_cont.cct(FOLDER / row["input"], machines=FOLDER / row["machines"], **fault)
    twin = tmib_cont.cct(FOLDER / row["twin"], machines=FOLDER / row["twin_machines"], **fault)
    assert given.tau == approx(float(row["tau"]), abs=1e-4) and given.tau == approx(twin.tau, abs=2e-5)


@pytest.mark.parametrize("row", [row for row in ROWS if ".raw" in row["input"]], ids=lambda row: row["input"])
def test_a_file_gives_the_time_of_its_solved_twin(row):
    check_row(row)


@pytest.mark.parametrize(
    ("mode", "factor", "mvar"), [(1, 1, 99), (2, 0.8, 6), (2, -0.8, 6), (3, -0.8, -6), (3, 0.8, 6), (4, 1, 3)]
)
def test_a_wind_machines_limits_follow_its_mode(tmp_path, mode, factor, mvar):
    wind = generator(99001, p=8.0, q=3.0, v=1.3) + f",1,1,0,1,0,1,0,1,{mode},{factor}"
    case = read_raw_case(tmp_path, bus=BUSES.replace("230.0,1,", "230.0,2,"), add={"generator": wind})
    assert solved(case).reactive[0, -1] == approx(mvar / 100)


def test_plants_share_a_remote_bus_by_rmpct_whatever_is_stored(tmp_path):
    first = generator(205, q=40.0, v=1.03, remote=99001).replace(",100,999", ",75,999")
    second = generator(7, q=-9.0, v=1.03, remote=99001, mva=900.0).replace(",100,999", ",25,999")
    add = {"bus": "7,'',230.0,2", "branch": "7,99001,'1',0,0.1"}
    plant, dyr = "\n".join([SWING, first, second]), DYR + "7 'GENCLS' 1 4 0 /"
    point = solved(read_raw_case(tmp_path, generator=plant, add=add, dyr=dyr))
    assert abs(point.voltage[0, 2]) == approx(1.03) and point.reactive[0, 1] == approx(
        3 * point.reactive[0, 2]
    )


@pytest.mark.parametrize("remote", [10, 555, 205])
def test_a_generator_that_names_no_bus_it_can_regulate_holds_its_own(tmp_path, remote):
    case = read_raw_case(tmp_path, generator=f"{SWING}\n{generator(205, v=1.03, remote=remote)}")
    assert abs(solved(case).voltage[0, 1]) == approx(1.03)


def test_a_statcom_stops_at_its_current_and_may_hold_another_bus(tmp_path):
    point = solved(read_raw_case(tmp_path, add={"facts device": "'S',99001,0,1,0,0,1.2,30"}))
    assert point.reactive[0, -1] == approx(0.3 * abs(point.voltage[0, 2]))
    remote = "'S',7,0,1,0,0,1.03,300,0,0.9,1.1,1,0,0.05,100,1,0,0,0,99001"
    add = {"bus": "7,'',230.0,1", "branch": "7,99001,'1',0,0.1", "facts device": remote}
    assert abs(solved(read_raw_case(tmp_path, add=add)).voltage[0, 2]) == approx(1.03)


def test_a_switched_shunt_that_would_have_moved_is_warned_of(tmp_path):
    case = read_raw_case(tmp_path, add={"switched shunt": "99001,2,0,1,1.06,1.06,0,100,'',0.0,1,200.0"})
    assert note_with(case, "outside their band").endswith("99001.")


def test_limits_that_leave_no_solution_are_named_and_can_be_lifted(tmp_path):
    with pytest.raises(InputError, match=r"within the generators' reactive limits.*--q-limits off"):
        read_raw_case(tmp_path, load=f"{LOAD}\n205,'1',1,1,1,0,900")
    assert not read_case(tmp_path / "grid.raw", tmp_path / "grid.dyr", q_limits=False).q_limits


def transformer(version, ratio=1.0, shift=0.0, control=0, table=1):
    ratings, node = ",0" * (3 if version < 34 else 12), ",0" * (version > 34)
    winding = f"{ratio},0,{shift}{ratings},{control},0{node},1.1,0.9,1.1,0.9,33,{table}"
    return f"99001,205,0,'T',1,1,1,0,0,2,'',1\n0.01,0.2,100\n{winding}\n1.0,0"


SIX = ",".join(f"{angle},2,0" for angle in range(-60, 0, 10))


@pytest.mark.parametrize(
    ("version", "winding", "table", "factor"),
    [
        (33, {"ratio": 1.05}, "1,0.9,0.8,1.0,1.0,1.1,1.4,0,0,0,0", 1.2),
        (33, {"ratio": 1.2}, "1,0.9,0.8,1.1,1.4", 1.4),
        (33, {"shift": -5.0}, "2,-1,9,1,9\n1,-10,1.5,0,1,10,1.5", 1.25),
        (34, {"shift": 5.0, "control": -3}, "1,0,1,0,10,1.5,0.2,0,0,0", 1.25 + 0.1j),
        (35, {"shift": 5.0}, f"2,{SIX}\n1,{SIX}\n0,1,0,10,3,0\n0,0,0", 2.0),
    ],
)
def test_a_correction_table_scales_the_impedance(tmp_path, version, winding, table, factor):
    add = {"transformer": transformer(version, **winding), "impedance correction": table}
    line = read_raw_case(tmp_path, version=version, add=add).lines[-1]
    assert complex(line.r, line.x) == approx((0.01 + 0.2j) * factor)


def test_a_correction_table_in_rawx_and_one_that_is_missing(tmp_path):
    awkward = FOLDER.with_name("awkward")
    document = json.loads((awkward / "v35.rawx").read_text(encoding="utf-8"))
    transformers = document["network"]["transformer"]
    rows = [dict(zip(transformers["fields"], row, strict=True)) | {"tab1": 4} for row in transformers["data"]]
    transformers |= {"fields": list(rows[0]), "data": [list(row.values()) for row in rows]}
    points = [[4, -20, 1.8, 0], [4, 0, 1, 0]]
    document["network"]["impcor"] = {"fields": ["itable", "tap", "refact", "imfact"], "data": points}
    (tmp_path / "a.rawx").write_text(json.dumps(document))
    assert read_case(tmp_path / "a.rawx", awkward / "twin.dyr").lines[-1].x == approx(0.2 * 1.32)
    assert "1 for 99001-205" in note_with(
        read_raw_case(tmp_path, add={"transformer": transformer(33)}), "lacks"
    )


def test_a_nominal_voltage_does_not_rescale_an_impedance(tmp_path):
    record = "99001,205,0,'T',1,2,1,0,0,2,'',1\n0,0.2,200\n1.0,220\n1.0,0"
    case = read_raw_case(tmp_path, add={"transformer": record})
    assert case.lines[-1].x == approx(0.1) and "99001-205" in note_with(case, "NOMV")


def test_a_file_of_changes_is_refused_as_one(tmp_path):
    for changes in ({"bus": BUSES.replace("230.0,3", "230.0,2")}, {"bus": BUSES.partition("\n")[2]}):
        with pytest.raises(InputError, match=r"IC = 1.*Save the whole case"):
            read_raw_case(tmp_path, "1" + raw_text(**changes)[1:])


@pytest.mark.parametrize("name", ["'NORTH'", "'101'"])
def test_version_23_is_named(tmp_path, name):
    with pytest.raises(InputError, match=r"line 4: .*version 23 or older.*Save the case as version 29"):
        read_raw_case(
            tmp_path, f"0 100.0\nold\ncase\n1 3 0.0 0.0 0.0 0.0 1 1.02 0.0 {name} 230.0 1\n0\n0\n0\n"
        )


def test_generators_left_on_load_buses_are_named_as_the_cause(tmp_path):
    add = {"generator": generator(99001, p=5000.0)}
    with pytest.raises(InputError, match=r"without the 5,000 MW .* on load buses.*type 2.*generator 99001:1"):
        read_raw_case(tmp_path, load="99001,'1',1,1,1,5000,0", add=add)


@pytest.mark.parametrize("version", ["33", ""])
def test_a_file_with_too_many_buses_is_read_no_further(tmp_path, monkeypatch, version):
    monkeypatch.setattr(limits, "MAX_BUSES", 50)
    read, split = [], raw_sections.split_fields
    monkeypatch.setattr(raw_sections, "split_fields", lambda line: read.append(line) or split(line))
    buses = "\n".join(f"{k},'B',230.0,1,1,1,1,1.0,0.0" for k in np.arange(1, 2000))
    with pytest.raises(InputError, match=r"limit of 50 buses. Aggregate it.$"):
        read_raw_case(tmp_path, raw_text(bus=buses).replace(" 33,", f" {version},", 1))
    assert len(read) < 60
