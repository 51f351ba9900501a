"""The same network must come out however its RAW file is written."""

import re
from dataclasses import replace

import pytest
from raw_builder import BUSES, DYR, LOAD, branch, generator, note_with, raw_text, read_raw_case

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.network.case import POWER_FLOW, Bus, Line, Load, Shunt
from tmib_cont.network.fault import Fault

EXTRA = {
    "transformer": "205,10,0,'T',1,1,1,0,0,2,'name',1\n0,0.2,100\n1.0,0,0\n1.0,0",
    "switched shunt": "99001,1,0,1,1.05,0.95,0,100,'',3.0,1,3.0",
}
PLAIN = raw_text(add=EXTRA)
TITLES = "A title, with 'a quote\n0 / and more\n"
SPELLINGS = {
    "blank titles": PLAIN.replace(TITLES, "\n\n"),
    "no titles": PLAIN.replace(TITLES, ""),
    "double quotes": PLAIN.replace("'", '"'),
    "no quotes": PLAIN.replace("'1'", "1").replace("'T'", "T"),
    "blanks": PLAIN.replace(",", "  "),
    "tabs": PLAIN.replace(",", "\t"),
    "mixed separators": PLAIN.replace(",1,", " 1\t, "),
    "omitted fields": PLAIN.replace(LOAD, "99001,,,,,10.0,2.0"),
    "Windows line ends": PLAIN.replace("\n", "\r\n") + "\x1a",
    "comments": "@!IC,SBASE\n" + PLAIN.replace(LOAD, f"@! I,'ID'\n\n/ a remark\n{LOAD} / the town's, 1/2"),
    "bare section ends": re.sub(r"0 / END.*", "0", PLAIN),
    "quoted section ends": PLAIN.replace("0 / END", "'0' / END"),
    "other section names": PLAIN.replace("BRANCH", "TRANSMISSION LINE").replace("GENERATOR", "PLANT"),
    "an omitted section": PLAIN.replace("0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA\n", ""),
    "no Q": PLAIN.removesuffix("Q\n"),
    "a metered end": PLAIN.replace("10,205,'1'", "10,-205,'1'"),
    "double spacing": PLAIN.replace(TITLES, "").replace("\n", "\n\n"),
    "curly quotes": re.sub(r"'(\w*)'", r"‘\1’", PLAIN),
    "no version": PLAIN.replace(" 33,", ","),
    "Fortran exponents": PLAIN.replace("0.01,0.1,", "1.0D-2,.1E+00,"),
}


def test_a_small_file_gives_its_elements(tmp_path):
    case = read_raw_case(tmp_path, PLAIN)
    assert (case.name, case.slack_bus, case.dispatch, case.fault) == ("grid", 10, POWER_FLOW, Fault())
    assert case.buses == (Bus(10, "NORTH", 1.02, 0), Bus(205, "SÜD", 1.01, 0), Bus(99001, "TOWN", 1, 0))
    assert case.lines[0] == Line(10, 205, x=0.1, r=0.01, b=0.02)
    assert case.lines[3:] == (Line(205, 10, x=0.2, circuit="T", transformer=True),)
    assert (case.loads, case.shunts) == ((Load(99001, p=0.1, q=0.02),), (Shunt(99001, b=0.03),))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_case(tmp_path, spelling):
    assert SPELLINGS[spelling] != PLAIN
    assert read_raw_case(tmp_path, SPELLINGS[spelling]) == read_raw_case(tmp_path, PLAIN)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_every_encoding_gives_the_same_case(tmp_path, encoding):
    assert read_raw_case(tmp_path, encoding=encoding) == read_raw_case(tmp_path)


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "shift_jis"])
def test_another_code_page_changes_only_names(tmp_path, encoding):
    case = read_raw_case(tmp_path, raw_text().replace("SÜD", "ЮГ"), encoding=encoding)
    plain = read_raw_case(tmp_path)
    assert replace(case, buses=plain.buses, notes=()) == plain
    assert [bus.name for bus in case.buses] == ["NORTH", "", "TOWN"] and note_with(case, "unknown code page")


@pytest.mark.parametrize("comments", [True, False])
@pytest.mark.parametrize("version", [32, 34, 35])
def test_every_version_gives_the_same_case(tmp_path, version, comments):
    shunt = "99001,'1',1,0,1,1.05,0.95,0,0,100,'',3.0,1,1,3.0" if version == 35 else EXTRA["switched shunt"]
    text = raw_text(version, add={**EXTRA, "switched shunt": shunt})
    case = read_raw_case(tmp_path, text if comments else re.sub(r"0 / END.*", "0", text))
    assert case == read_raw_case(tmp_path, PLAIN)


def test_names_may_hold_separators_and_quotes(tmp_path):
    text = raw_text().replace("'NORTH'", "'A/B, C'").replace("'TOWN'", "'O'HARE'").replace("'SÜD'", "'123'")
    assert [bus.name for bus in read_raw_case(tmp_path, text).buses] == ["A/B, C", "123", "O'HARE"]


@pytest.mark.parametrize("separator", [",", " ", " , "])
@pytest.mark.parametrize(
    "name", ["MONKS' GATE", "MONKS’ GATE", "ROCK 'N' ROLL", "A', B", "KINGS'", "'T HOEK"]
)
def test_an_apostrophe_in_a_name_shifts_no_field(tmp_path, name, separator):
    text = PLAIN.replace("'name',1", "'name',1,1,1.0,'    '").replace(",", separator)
    case = read_raw_case(tmp_path, text.replace("'TOWN'", f"'{name} '").replace("'name'", f"'{name}'"))
    plain = read_raw_case(tmp_path, PLAIN)
    assert case.buses[2] == replace(plain.buses[2], name=name) and replace(case, buses=plain.buses) == plain


def test_extensions_may_be_capitals_and_machines_are_required(tmp_path):
    (tmp_path / "A.RAW").write_text(PLAIN, encoding="utf-8")
    (tmp_path / "A.DYR").write_text(DYR)
    assert len(read_case(str(tmp_path / "A.RAW"), str(tmp_path / "A.DYR")).machines) == 2
    with pytest.raises(InputError, match=r"Add --machines FILE\.dyr"):
        read_case(tmp_path / "A.RAW")
    with pytest.raises(InputError, match="is not a case"):
        read_case(tmp_path / "A.DYR", tmp_path / "A.RAW")
    with pytest.raises(InputError, match=r"Cannot read .*B\.dyr"):
        read_case(tmp_path / "A.RAW", tmp_path / "B.dyr")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not the start of a RAW file"),
        (DYR, "not the start of a RAW file"),
        (raw_text(version=28), "version is 28"),
        (raw_text(version=37), "version is 37"),
        ("0, 100.0 / PSS/E-26.1\n\n\n", "version is 26"),
        ("0, 100.0\n\n\n", "version is not stated"),
        (raw_text(base=-100), "system base is -100 MVA"),
        (raw_text(frequency="fifty"), "line 1: .*fifty"),
        (raw_text(bus=""), "no bus data"),
        (PLAIN[: PLAIN.index("205,99001")], "stops in the branch data"),
        (PLAIN[: PLAIN.index("1.0,0,0\n")], "line 18: the transformer record is incomplete"),
        (raw_text(add={"branch": "10,205,'2',0.01"}), "line 17: the branch record is incomplete"),
        (raw_text(load=LOAD.replace("10.0", "1O.0")), 'line 8: "1O.0" is not a finite number'),
        (raw_text(load=LOAD.replace("10.0", "NaN")), 'line 8: "NaN"'),
        (raw_text(load=LOAD.replace("99001", "'TOWN'")), "line 8: a load record has 'TOWN' for a bus"),
        (raw_text(add={"branch": branch(10, 7)}), "line 17: line 10-7:1 needs bus 7"),
        (raw_text(add={"bus": BUSES}), "line 7: bus 10 is listed a second time"),
        (raw_text(add={"generator": generator(205)}), "generator 205:1 twice"),
        (raw_text(generator=""), "no generator in service"),
        (raw_text(load=LOAD.replace("10.0", "1e5")), "power flow has no solution"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_file_is_refused_in_one_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read_raw_case(tmp_path, text)
    assert "\n" not in str(caught.value) and "grid.raw" in str(caught.value)


def test_too_many_buses_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BUSES", 2)
    with pytest.raises(InputError, match="limit of 2 buses"):
        read_raw_case(tmp_path)
