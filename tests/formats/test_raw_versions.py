"""One network in every version of RAW, with any of its defaults left out. powerio is the second opinion."""

import io
import json
import re

import numpy as np
import powerio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from raw_builder import ORDER

from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.psse_raw import read_raw, read_rawx
from tmib_cont.network.case import Shunt

VERSIONS = range(29, 37)


def marked_text(version):
    """A field that holds its default starts with ~. The system base is not the usual 100 MVA."""

    def since(first, fields, before=""):
        return fields if version >= first else before

    rates = ",~0.0" * since(34, 12, 3)
    owner = ",~1,~1.0"
    buses = [("1,'A',230.0,3", "1.02,~0.0"), ("2,'B',20.0,2", "~1.0,2.0"), ("3,~' ',230.0,~1", "~1.0,~0.0")]
    buses += [("4,'D',11.0,~1", "0.99,-1.0"), ("5,'E',~0.0,~1", "~1.0,~0.0")]
    shunts = ["~0.0,~0.0"] * 3 + ["~0.0,8.0", "~0.0,~0.0"]
    winding = f"{rates},~0,~0{since(35, ',~0')},~1.1,~0.9,~1.1,~0.9,~33,~0,~0.0,~0.0"
    unit = f",~0{since(35, ',~0')},{{}},~0.0,{{}},~0.0,~0.0,~1.0"
    unit += f",~1,~100.0,~9999.0,~-9999.0{since(35, ',~0')}{owner}"
    line = f"{since(34, ',~' + repr(' '))}{rates},~0.0,{{}},~0.0,~0.0,~1{since(31, ',~1')},~0.0{owner}"
    sections = {
        "system-wide": ["GENERAL, THRSHZ=0.0001"],
        "bus": [
            since(31, f"{bus},~1,~1,~1,{v}", f"{bus},{shunt},~1,~1,{v},~1")
            for (bus, v), shunt in zip(buses, shunts, strict=True)
        ],
        "load": ["3,~'1',~1,~1,~1,40.0,~0.0,~0.0,2.0,~0.0,~0.0,~1", "4,'L',0,~1,~1,9.0,3.0"],
        "fixed shunt": ["4,~'1',~1,~0.0,8.0"],
        "generator": [
            "1,~'1',~0.0,~0.0,~9999.0,~-9999.0,1.02" + unit.format("~250.0", "0.2"),
            "2,'G',30.0,~0.0,~9999.0,~-9999.0,~1.0" + unit.format("80.0", "~1.0"),
        ],
        "branch": [
            "1,3,~'1',~0.0,0.1,~0.0" + line.format("~0.0"),
            "3,5,'2',0.01,0.2,0.04" + line.format("-0.1"),
        ],
        "system switching device": [f"1,3,'S',~0.0001{since(36, ',~' + repr(' '), rates)},~1,~1,~1,~1,~' '"],
        "transformer": [
            f"3,2,~0,~'1',~1,~1,~1,~0.0,~0.0,~2,~' ',~1{owner}",
            "~0.0,0.08,~250.0",
            f"~1.0,~0.0,~0.0{winding}",
            "~1.0,~0.0",
            f"1,2,~0,'K',2,2,~1,~0.0,-0.01,~2,'T',~1{owner}",
            "~0.0,0.3,~250.0",
            f"~230.0,~0.0,5.0{winding}",
            "21.0,~0.0",
            f"1,2,4,~'1',3,2,~1,~0.0,~0.0,~2,~' ',~1{owner}",
            "~0.0,0.2,~250.0,0.01,0.15,50.0,~0.0,0.4,~250.0,~1.0,~0.0",
            f"~1.0,240.0,~0.0{winding}",
            f"~1.0,~0.0,~0.0{winding}",
            f"0.98,~0.0,~0.0{winding}",
        ],
        "switched shunt": [
            f"5{since(35, ',~' + repr('1'))},~1{since(32, ',~0,~1')},~1.0,~1.0,~0{since(35, ',~0')}"
            f"{since(30, ',~100.0')},~' ',6.0{since(35, ',~1')},2,6.0"
        ],
    }
    if version < 34:
        sections["branch"].append("1,3,'S',~0.0,0.0001,~0.0" + line.format("~0.0"))
    order = [name for name in ORDER if version >= 34 or not name.startswith("system")]
    if version <= 30:
        order = [name for name in order[: order.index("gne")] if "shunt" not in name]
        order.insert(order.index("impedance correction"), "switched shunt")
    if version == 36:
        order.insert(order.index("generator"), "voltage droop control")
        order.insert(order.index("branch"), "switching device rating set")
    lines = [f"~0,250.0,{version},~0,~0,50.0", "A title", "Another"]
    for name, following in zip(order, [*order[1:], "no more"], strict=True):
        lines += [*sections.get(name, []), f"0 / END OF {name.upper()} DATA, BEGIN {following.upper()} DATA"]
    return "\n".join([*lines, "Q"])


def network(text):
    read = read_raw("grid.raw", text.replace("~", ""))
    read.lines.sort(key=repr)
    return read


def blanked(text, chosen, cut):
    """With the chosen defaults blank, and with blanks at the end of a line cut off if `cut`."""
    count = iter(range(text.count("~")))
    text = re.sub(r"~[^,\n]*", lambda match: "" if next(count) in chosen else match[0], text)
    return re.sub(r",+$", "", text, flags=re.MULTILINE) if cut else text


@pytest.mark.parametrize("version", VERSIONS)
def test_every_version_gives_one_network_whether_stated_or_not(version):
    text, expected = marked_text(version), network(marked_text(33))
    assert expected.shunts == [Shunt(4, b=8 / 250), Shunt(5, b=6 / 250)]
    assert [(each.mva, each.source_x) for each in expected.generators] == [(250, 0.2), (80, 1)]
    for commented in (text, re.sub(r"0 / END.*", "0", text)):
        assert network(commented) == expected
        assert network(commented.replace(f",{version},", ",,", 1)) == expected


@pytest.mark.parametrize("version", [29, 33, 36])
def test_blanking_one_default_or_all_never_changes_the_network(version):
    text, expected = marked_text(version), network(marked_text(version))
    everything = range(text.count("~"))
    for chosen in (*([k] for k in everything), everything):
        assert network(blanked(text, chosen, cut=True)) == expected
    assert network(blanked(text, everything, cut=False)) == expected


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(VERSIONS), st.integers(0, 2**32), st.floats(0, 1), st.booleans())
def test_blanking_any_defaults_never_changes_the_network(version, seed, share, cut):
    text = marked_text(version)
    chosen = set(np.flatnonzero(np.random.default_rng(seed).random(text.count("~")) < share))
    assert network(blanked(text, chosen, cut)) == network(text)


def test_a_file_that_fits_two_versions_is_refused_unless_its_comment_tells():
    text = "0,100\n\n\n1,'A',230,3,1,1,1,1,1\n0\n0\n0\n0\nQ"
    with pytest.raises(InputError, match=r"line 1: the RAW version is not stated, and .* third number"):
        network(text.replace("0\n0\n0\n0\nQ", "Q"))
    assert network(text.replace("0,100", "0,100 / PSS(R)E-30.3")).shunts == [Shunt(1, 0.01, 0.01)]


def test_a_bypass_flag_in_version_36_is_named():
    text = marked_text(36).replace("-0.1,~0.0,~0.0,~1,", "-0.1,~0.0,~0.0,~1,{},")
    assert network(text.format(0)) == network(marked_text(36))
    assert any("bypass" in note and "3-5" in note for note in network(text.format(1)).notes)


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_powerio_reads_the_same_elements(version):
    text = marked_text(version).replace("~", "")
    theirs = json.loads(str(powerio.serialize(powerio.parse(io.StringIO(text), format="psse")).text))
    theirs, ours = theirs["value"]["data"], read_raw("grid.raw", text)
    for branch in theirs["branches"]:
        values = [branch["r"], branch["x"], branch["tap"] or 1, branch["shift"]]
        parallel = [
            each for each in ours.lines if (each.from_bus, each.to_bus) == (branch["from"], branch["to"])
        ]
        assert any([each.r, each.x, each.tap, each.shift_deg] == pytest.approx(values) for each in parallel)
    (star,), legs = theirs["transformers_3w"], ours.lines[-3:]
    star |= star.get("value", {})
    assert [leg.tap for leg in legs] == pytest.approx([each["tap"] for each in star["windings"]])
    assert [legs[k].x + legs[k - 2].x for k in range(3)] == pytest.approx([z["x"] for z in star["z"]])
    assert [each.b * 250 for each in ours.shunts] == [each["b"] for each in theirs["shunts"]]
    assert [(each.mva, each.v) for each in ours.generators] == [
        (g["mbase"], g["vg"]) for g in theirs["generators"]
    ]


def test_rawx_as_powerio_writes_it_gives_the_same_network():
    text = marked_text(35).replace("~", "")
    written = powerio.emit(powerio.parse(io.StringIO(text), format="psse"), "psse-rawx").text
    ours, expected = read_rawx("grid.rawx", json.loads(written)), read_raw("grid.raw", text)
    assert (ours.loads, ours.shunts, ours.generators) == (
        expected.loads,
        expected.shunts,
        expected.generators,
    )
    for line, other in zip(ours.lines, expected.lines, strict=True):
        assert vars(line) == pytest.approx(vars(other))


def test_rawx_fields_may_be_null_missing_or_in_any_order():
    def read(bus):
        return read_rawx("grid.rawx", {"network": {"bus": bus}}).buses

    (bus,) = read({"fields": ["VA", "ibus", "vm", "name"], "data": [[3.0, 7, None]]})
    assert (bus.number, bus.voltage, bus.angle_deg) == (7, 1, 3)
    for bad, message in (
        ({"fields": ["ibus"], "data": [[1, 2]]}, "row 1 of bus: the row does not match"),
        ({"fields": ["ibus", "vm"], "data": [[1, [2]]]}, "row 1 of bus: .* is not a finite number"),
        ([1], "the table bus lacks"),
        (None, "no bus data"),
    ):
        with pytest.raises(InputError, match=message):
            read(bad)


def test_the_threshold_of_constant_power_is_read_from_the_general_line():
    text = marked_text(35)
    assert network(text.replace("THRSHZ=0.0001", "THRSHZ=0.0001, PQBRAK=0.85")).pqbrak == 0.85
    assert network(text).pqbrak != 0.85
