"""Building, changing, checking and saving a case in Python."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_cases import PAPER, ROOT

import tmib_cont
from tmib_cont import Bus, Case, Fault, InputError, Line, Machine

BOOK = tmib_cont.load_case(PAPER)
SAMPLES = ROOT / "tests" / "samples"


@pytest.mark.parametrize(
    "source", [PAPER, "new-england", SAMPLES / "case-v1.toml", SAMPLES / "case-v2.toml"], ids=str
)
def test_a_case_comes_back_from_its_tables(source):
    case, tables = tmib_cont.load_case(source), tmib_cont.case_tables(source)
    assert repr(tmib_cont.build_case(case, **tables)) == repr(case)
    nullable = {name: table.convert_dtypes() for name, table in tables.items()}
    assert repr(tmib_cont.build_case(case, **nullable)) == repr(case)


def test_tables_as_people_make_them(tmp_path):
    lines = pd.DataFrame({"From_bus": [1.0, 1.0], "to_bus": 2, "X": 0.4, "circuit": [np.nan, 2]})
    machines = pd.DataFrame(
        [{"bus": 1, "xd": 0, "v": 1, "infinite": 1}, {"bus": 2, "xd": 0.25, "H": 5, "p": 0.5, "v": 1}]
    ).set_index("bus")
    fault = {"bus": np.int64(2), "trip": ["1-2:2"]}
    case = tmib_cont.build_case(frequency=50, lines=lines, machines=machines, slack_bus=1, fault=fault)
    assert case == Case(
        "case",
        50.0,
        (Bus(1), Bus(2)),
        (Line(1, 2, 0.4), Line(1, 2, 0.4, circuit="2")),
        (Machine(1, 0.0, v=1.0, infinite=True), Machine(2, 0.25, 5.0, p=0.5, v=1.0)),
        slack_bus=1,
        fault=Fault(2, "1-2:2"),
    )
    tmib_cont.convert(case, out=tmp_path / "mine.toml")
    assert tmib_cont.load_case(tmp_path / "mine.toml") == case


def test_a_study_takes_a_case_of_lists_and_numpy_numbers(tmp_path):
    machines = [
        replace(m, bus=np.int32(m.bus), xd=np.float64(m.xd), infinite=np.bool_(m.infinite))
        for m in BOOK.machines
    ]
    loose = replace(
        BOOK,
        frequency=60,
        buses=[{"number": number} for number in np.arange(1, 10)],
        machines=machines,
        lines=np.array(BOOK.lines),
        loads=tmib_cont.case_tables(PAPER)["loads"],
        fault=Fault(np.uint8(7), ["5-7"], np.float32(0)),
    )
    result = tmib_cont.uep(loose)
    assert repr(result.case) == repr(BOOK) and tmib_cont.load(result.save(tmp_path)).case == BOOK


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("h = 6.4", 'h = "6.4"', {"h": "6.4"}),
        ("h = 6.4", "h = true", {"h": np.True_}),
        ("h = 6.4", "h = nan", {"h": np.float32("nan")}),
        ("h = 6.4", "h = -1", {"h": np.int64(-1)}),
        ("{ bus = 2,", "{ bus = 2.5,", {"bus": 2.5}),
        ("{ bus = 2,", "{ bus = 12,", {"bus": 12}),
        ("h = 6.4", 'h = 6.4, infinite = "no"', {"infinite": "no"}),
    ],
)
def test_the_message_is_that_of_a_file(old, new, change, tmp_path):
    (tmp_path / "bad.toml").write_text(tmib_cont.convert(PAPER).replace(old, new))
    with pytest.raises(InputError) as caught:
        tmib_cont.load_case(tmp_path / "bad.toml")
    message = re.escape(str(caught.value).partition("bad.toml: ")[2]) + "$"
    machines = [BOOK.machines[0], replace(BOOK.machines[1], **change), BOOK.machines[2]]
    with pytest.raises(InputError, match=message):
        tmib_cont.build_case(PAPER, machines=machines)
    for study in (tmib_cont.cct, tmib_cont.screen, tmib_cont.parameters, tmib_cont.convert):
        with pytest.raises(InputError, match=message):
            study(replace(BOOK, machines=machines))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"loads": pd.DataFrame({"bus": [5], "p_mw": [np.nan]})}, "Unknown key 'p_mw' in loads"),
        ({"loads": pd.DataFrame({"bus": [5, np.nan]})}, "bus is missing from entry 2 of loads"),
        ({"loads": pd.DataFrame({"bus": [5], "p": ["1,5"]})}, "'1,5' for p in entry 1 of loads"),
        ({"loads": pd.DataFrame({"bus": [5], "p": [np.inf]})}, "p = inf"),
        ({"loads": pd.DataFrame({"bus": [5], "p": [1], "P": [2]})}, "appears twice"),
        ({"loads": [{"bus": 5, "p": 1 + 2j}]}, "Give a number"),
        ({"loads": [{"bus": 5, "p": None}]}, "None for p"),
        ({"loads": [Bus(5)]}, "or as a Load"),
        ({"loads": tmib_cont.Load(5)}, "Expected a list for loads"),
        ({"loads": {"bus": [5]}}, "Expected a list for loads"),
        ({"fault": (7, "5-7")}, "or as a Fault"),
        ({"fault": Fault(7, 57)}, "does not name a line"),
        ({"frequency": "60"}, "Give a number"),
        ({"load_scale": np.nan}, "load.scale is nan"),
    ],
)
def test_a_wrong_value_gets_one_line(given, message):
    with pytest.raises(InputError, match=message) as caught:
        tmib_cont.build_case(PAPER, **given)
    assert "\n" not in str(caught.value)


def test_what_is_not_a_case_is_named():
    for source in (None, 7, BOOK.machines):
        with pytest.raises(InputError, match="not a case"):
            tmib_cont.load_case(source)


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "importing.md").read_text("utf-8"), re.DOTALL
    ):
        exec(code, names)
    assert tmib_cont.load_case("mine.toml") == names["heavier"] != names["case"]
