"""MATPOWER networks, and machines from a CSV table."""

from dataclasses import replace

import pandas as pd
import pytest
from raw_builder import note_with, raw_text

from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.importing.mcode.interpreter import outputs_of
from tmib_cont.network.case import Line, Load, Machine, Shunt

CASE = """function mpc = three
% The town's network; mpc.baseMVA = 1 was tried too.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3 0 0 0 0 1 1.02 0 230 1 1.1 0.9;
  205 2 0 0 0 0 1 1.01 0 230 1 1.1 0.9;
  9001 1 20 5 1 4 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  10 0 0 Inf -Inf 1.02 100 1 250 0;
  205 15 0 99 -99 1.01 100 1 250 0;
];
mpc.branch = [
  10 205 0.01 0.1 0.02 0 0 0 0 0 1 -360 360;
  205 10 0.01 0.3 0.02 0 0 0 0 0 0 -360 360;
  10 205 0.01 0.2 0.02 0 0 0 0 0 1 -360 360;
  205 9001 0 0.1 0.04 0 0 0 1.05 -3 1 -360 360;
];
"""
MACHINES = "bus,H,x'd\n205,4,0.3\n10,20,0.1\n"
SECOND_ON_205 = CASE.replace("250 0;\n];", "250 0;\n  205 5 0 99 -99 1.01 100 1 250 0;\n];")


@pytest.fixture
def read(tmp_path):
    def read(case=CASE, machines=MACHINES, name="three.m", table="machines.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(case.encode(encoding))
        (tmp_path / table).write_bytes(machines.encode(encoding))
        return read_case(tmp_path / name, tmp_path / table)

    return read


def test_a_small_case_gives_its_elements(read):
    case = read()
    assert case.machines == (
        Machine(10, 0.1, 20, v=1.02),
        Machine(205, 0.3, 4, p=0.15, v=1.01, q_min=-0.99, q_max=0.99),
    )
    assert (case.loads, case.shunts) == ((Load(9001, p=0.2, q=0.05),), (Shunt(9001, 0.01, 0.04),))
    assert case.lines == (
        Line(10, 205, 0.1, 0.01, 0.02),
        Line(10, 205, 0.2, 0.01, 0.02, circuit="3"),
        Line(205, 9001, 0.1, 0, 0.04, transformer=True, tap=1.05, shift_deg=-3),
    )
    assert "line 205-10:2" in note_with(case, "out of service")
    assert case.frequency == 60 and note_with(case, "60 Hz is assumed")


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace(" 0 ", ", 0,"),
        CASE.replace("0.9;", "0.9 % a remark; with ] in it"),
        CASE.replace(" 230 ", " ... more\n 230 "),
        CASE.replace(";\n  ", "; ").replace("[\n", "["),
        CASE.replace("mpc", "grid"),
        CASE.replace("\n", "\r\n"),
        CASE + "%{\nmpc.baseMVA = 10;\n%}\n",
        CASE.replace(" 20 5 ", " 20000 5000 ") + "mpc.bus(:, [3, 4]) = mpc.bus(:, [3, 4]) / 1e3;\n",
    ],
    ids=["commas", "comments", "continued", "one line", "variable", "Windows", "block", "units in code"],
)
def test_every_spelling_gives_the_same_case(read, text):
    assert read(text) == read()


def test_both_files_may_come_from_windows(read):
    table = "Machines\n\nBus;H (s);X’d (pu);\n205;4,0;0,3;\n10;20;0,1;\n"
    assert read(CASE, table, name="three.M", table="M.CSV", encoding="utf-16").machines == read().machines


def test_a_machine_base_damping_and_frequency(read):
    case = read(machines="bus,H,xdp,D,MVA base,frequency\n205,4,0.3,2,50,50\n10,20,0.1,,,\n")
    assert [(each.h, each.xd, each.d) for each in case.machines] == [(20, 0.1, 0), (2, 0.6, 1)]
    assert case.frequency == 50 and not any("Hz" in note for note in case.notes)


def test_without_a_machine_base_the_system_base_is_used_and_said(read):
    case = read(CASE.replace("1.01 100", "1.01 250"))
    assert case.machines[1].h == 4 and note_with(case, "system base").endswith("205.")


def test_no_inertia_means_an_infinite_bus(read):
    assert read(machines=MACHINES.replace("10,20", "10,0")).machines[0].infinite


@pytest.mark.parametrize(
    "table", [MACHINES + "205,7,0.2\n", "bus,id,H,xd\n205,2.0,7,0.2\n205,1,4,0.3\n10,,20,0.1\n"]
)
def test_generators_on_one_bus_go_by_order_or_by_id(read, table):
    machines = read(SECOND_ON_205, table).machines[1:]
    assert [(each.id, each.h, each.p) for each in machines] == [("1", 4, 0.15), ("2", 7, 0.05)]


def test_a_generator_out_of_service_needs_no_row(read):
    (_, machine) = read(SECOND_ON_205.replace("1.01 100 1", "1.01 100 0", 1)).machines
    assert (machine.id, machine.h, machine.p) == ("2", 4, 0.05)


def test_a_generator_with_no_row_and_a_column_with_no_use_are_named(read):
    case = read(SECOND_ON_205, "bus,id,H,xd,Damp\n205,1,4,0.3,1\n10,1,20,0.1,1\n")
    assert "205:2 (5 MW)" in note_with(case, "negative load") and "Damp" in note_with(case, "columns")


def test_a_generator_on_a_load_bus_holds_its_reactive_power(read):
    machine = read(CASE.replace("205 2 0", "205 1 0").replace("205 15 0", "205 15 3")).machines[1]
    assert (machine.v, machine.q) == (None, 0.03)


@pytest.mark.parametrize(
    ("row", "delivered"),
    [("1 10 9 2 3", 10), ("1 10 0 2 3 1 1 0 100 -10 10 -10 10 0.5 0.02", 9.3), ("1 10 0 2 3", 10)],
)
def test_a_dc_line_becomes_two_injections(read, row, delivered):
    case = read(CASE + f"mpc.dcline = [205 9001 {row}; 10 205 0 {row[2:]}];\n")
    sending, receiving = Load(205, p=0.1, q=-0.02), Load(9001, p=round(-delivered / 100, 6), q=-0.03)
    assert case.loads[1:] == (replace(sending, inverter=True), replace(receiving, inverter=True))
    assert "10 MW from bus 205" in note_with(case, "fixed injections")


def test_any_positive_status_is_in_service_and_scales_a_branch(read):
    case = read(
        CASE.replace("0.1 0.02 0 0 0 0 0 1", "0.1 0.02 0 0 0 0 0 2").replace("1.01 100 1", "1.01 100 2")
    )
    assert len(case.machines) == 2 and case.lines[0] == Line(10, 205, 0.05, 0.005, 0.04)
    assert "line 10-205 by 2" in note_with(case, "multiplies")
    assert len(read(SECOND_ON_205.replace("1.01 100 1", "1.01 100 -1", 1)).machines) == 2


def test_the_last_generator_in_service_sets_the_voltage_even_at_its_limit(read):
    more = "mpc.bus(2, 9) = 1; mpc.gen(3, [3 6]) = [99 1.03]; mpc.gen(2, 3) = 99;"
    more += "mpc.gen(4, :) = [205 0 0 0 0 1.05 100 0 0 0];"
    assert [each.v for each in read(SECOND_ON_205 + more, MACHINES + "205,7,0.2\n").machines] == [
        1.02,
        1.03,
        1.03,
    ]


def test_short_matrices_take_defaults_and_say_so(read):
    case = read(CASE + "mpc.gen = mpc.gen(:, 1:6); mpc.branch = mpc.branch([1 4], 1:5);")
    assert case.machines == read().machines and case.lines[1] == Line(205, 9001, 0.1, 0, 0.04)
    assert note_with(case, "mpc.gen has only 6").endswith("MBASE, GEN_STATUS.")


def test_a_dataframe_and_a_pypower_dict_serve_as_files_do(read, tmp_path):
    plain = read()
    tables = outputs_of(tmp_path, CASE)[1]["mpc"] | {"baseMVA": 100}
    frame = pd.DataFrame(
        {"H": [4, 20], "x'd": [0.3, 0.1], "D": [None, 0]}, index=pd.Index([205, 10], name="bus")
    )
    assert read_case(tables, frame) == replace(plain, name="network")
    with pytest.raises(InputError, match="The DataFrame, line 1: the header lacks H"):
        read_case(tables, frame.drop(columns="H"))


def test_a_raw_file_takes_a_machine_table_too(read):
    case = read(raw_text(), name="grid.raw")
    assert [(each.h, each.xd) for each in case.machines] == [(20, 0.1), (4, 0.3)]
    with pytest.raises(InputError, match="line 2: the frequency is 60 Hz, but 50 Hz elsewhere"):
        read(raw_text(), "bus,H,xd,Hz\n10,20,0.1,60\n", name="grid.raw")


def test_gencls_needs_a_raw_file(read):
    with pytest.raises(InputError, match="line 1: GENCLS takes x'd from a RAW file"):
        read(machines="10 'GENCLS' 1 5 0 /", table="machines.dyr")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1;", "no mpc.baseMVA"),
        (CASE + "mpc.gen = mpc.gen(:, 1:5);", "mpc.gen has only 5 columns"),
        (CASE + "mpc.bus(3, 1) = 1.5;", "row 3 of mpc.bus: 1.5 is not a bus number"),
        (CASE + "mpc.bus = 'text';", "mpc.bus is not a matrix"),
        (CASE.replace(" 20 5 ", " 20,5 5 "), "line 8: the row has 14 numbers"),
        (CASE.replace(" 20 5 ", " 2O 5 "), "2O"),
        (CASE.replace(" 20 5 ", " NaN 5 "), "p = nan"),
        (CASE.replace("205 9001", "205 7"), "bus 7"),
        (CASE.replace("= 100", "= 0"), "base"),
        (CASE[: CASE.index("  205 9001")], "branch"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_wrong_case_is_refused_in_one_line(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "\n" not in str(caught.value) and "three.m" in str(caught.value)


@pytest.mark.parametrize(
    ("case", "table", "message"),
    [
        (CASE, "bus,H,x''d\n10,20,0.1\n", "lacks x'd"),
        (CASE, "bus,H,Xd,X'd\n10,20,1.8,0.1\n", "x'd appears 2 times"),
        (CASE, MACHINES + "9001,4,0.3\n", "line 4: the network has no generator on bus 9001"),
        (CASE, MACHINES + "10,4,0.3\n", "line 4: bus 10 has 2 row"),
        (SECOND_ON_205, MACHINES, "line 2: bus 205 has 1 row.* id with 1, 2"),
        (CASE, "bus,id,H,xd\n10,G1,20,0.1\n", "line 2: bus 10 has no generator with id 'G1'. Use 1"),
        (CASE, "bus,H,xd,mva\n10,20,0.1,0\n", "line 2: the MVA base is 0"),
        (CASE, MACHINES.replace("0.3", "0"), "line 2: generator 205:1 has x'd = 0"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_wrong_machine_table_is_refused(read, case, table, message):
    with pytest.raises(InputError, match=message):
        read(case, table)


def test_buses_keep_their_areas_where_there_are_several(read):
    assert [bus.area for bus in read().buses] == [None] * 3
    assert [bus.area for bus in read(CASE.replace("205 2 0 0 0 0 1", "205 2 0 0 0 0 7")).buses] == [1, 7, 1]
