"""MAT-files as SciPy writes them, and workbooks as openpyxl and pandas do."""

import datetime
import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat
from test_matpower import CASE, MACHINES

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.coefficients_csv import read_coefficients
from tmib_cont.formats.faults_csv import read_faults
from tmib_cont.formats.importing.mcode.interpreter import outputs_of
from tmib_cont.network.fault import Fault

MPC = outputs_of(Path("three.m"), CASE)[1]["mpc"]
ROWS = [["bus", "H", "x'd"], [205, 4, 0.3], [10, 20, 0.1]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("three.m").write_text(CASE)
    Path("machines.csv").write_text(MACHINES)


def from_mat(variables, **options):
    savemat("three.mat", variables, **options)
    return read_case("three.mat", "machines.csv")


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save("book.xlsx")
    return Path("book.xlsx")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("variables", [{"mpc": MPC}, {"results": MPC | {"baseMVA": 100}, "x": 1}, MPC])
def test_a_mat_file_gives_the_case_of_its_m_file(variables, compressed):
    assert from_mat(variables, do_compression=compressed) == read_case("three.m", "machines.csv")


def test_a_mat_file_keeps_its_names():
    names = np.array([["A"], ["Süd"], [""]], dtype=object)
    assert [bus.name for bus in from_mat({"mpc": MPC | {"bus_name": names}}).buses] == ["A", "Süd", ""]


def test_a_wrong_mat_file_is_refused(monkeypatch):
    with pytest.raises(InputError, match=r"several cases \(a, b\)"):
        from_mat({"a": MPC, "b": MPC})
    with pytest.raises(InputError, match=r"no mpc\.baseMVA"):
        from_mat({"x": 1})
    from_mat({"mpc": MPC})
    whole = Path("three.mat").read_bytes()
    for data, message in (
        (whole[:-40], "damaged or cut short"),
        (whole[:160] + struct.pack("<II", 50_000, 50_000) + whole[168:], "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", r"version 7\.3.*save -v7"),
        (b"# Created by Octave\n", "not a binary MAT-file"),
    ):
        Path("three.mat").write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_case("three.mat", "machines.csv")
    nested = {"x": 1}
    for _ in range(40):
        nested = {"x": nested}
    with pytest.raises(InputError, match="30 levels of nesting"):
        from_mat(nested)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(InputError, match="limit of 1 MB, once unpacked"):
        from_mat({"mpc": MPC, "padding": np.zeros(10**6)}, do_compression=True)


@pytest.mark.parametrize(
    "sheets",
    [
        {"one": ROWS},
        {"notes": [["About this book"]], "data": [["Machines"], [], ROWS[0], ["-", "s", "pu"], *ROWS[1:]]},
        {"faults": [["bus", "trip"], [10, "none"]], "data": [[None, *map(str, row)] for row in ROWS]},
    ],
)
def test_a_workbook_gives_the_machines_of_its_csv(sheets):
    assert read_case("three.m", workbook(**sheets)) == read_case("three.m", "machines.csv")


def test_a_cell_merged_downwards_holds_for_each_row():
    book = workbook("D2:D3", one=[[*ROWS[0], "mva"], [*ROWS[1], 200], ROWS[2]])
    assert [machine.h for machine in read_case("three.m", book).machines] == [40, 8]


def test_coefficients_and_faults_come_from_workbooks_too():
    frame = pd.DataFrame({name: [0.125, 1 / 3] for name in ("P1", "P2", "Pbar13", "Pbar23", "Pbar12")})
    frame.to_excel("pandas.xlsx")
    assert read_coefficients(Path("pandas.xlsx"))["P2"].tolist() == pytest.approx([0.125, 1 / 3], rel=1e-15)
    sheets = {"machines": ROWS, "faults": [["bus", "trip"], [7, "5-7"]]}
    assert read_faults(workbook(**sheets)).faults == [Fault(7, "5-7")]
    with pytest.raises(InputError, match=r"line 2: .*into a date"):
        read_faults(workbook(one=[["bus", "trip"], [7, datetime.datetime(2026, 5, 7)]]))


def test_a_wrong_workbook_is_refused(monkeypatch):
    def refused(book, message):
        with pytest.raises(InputError, match=message):
            read_case("three.m", book)

    refused(workbook(old=ROWS, new=ROWS), "'old' and 'new' both hold such a table")
    refused(
        workbook(a=[], b=[[*ROWS[0], "D"], [*ROWS[1], "=1+1"]]), "sheet 'b', line 2: D is 'a formula with no"
    )
    Path("old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    refused("old.xls", r"is an \.xls workbook")
    monkeypatch.setattr(limits, "MAX_MATRIX_ENTRIES", 1000)
    refused(workbook(one=[*ROWS, *[[]] * 50, {"ZZ": 1}]), "limit of 1,000 cells")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 * 10**6))
    Path("book.xlsx").write_bytes(packed.getvalue())
    refused("book.xlsx", "unpacks to more than the limit of 1 MB")


@pytest.mark.parametrize("name", ["grid.rawx", "grid.json"])
def test_json_that_is_too_deep_or_too_large_is_refused(name, monkeypatch):
    Path(name).write_text("[" * 1_100_000)
    with pytest.raises(InputError, match="nested too deeply"):
        read_case(name, "machines.csv")
    monkeypatch.setattr(limits, "MAX_JSON_BYTES", 10**6)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_case(name, "machines.csv")
