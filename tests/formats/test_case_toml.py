import tomllib
from dataclasses import fields, replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import BUILT_IN, read_case
from tmib_cont.formats.case_toml import case_from_dict, case_to_toml
from tmib_cont.network.case import Bus, Case, Line, Load, Machine, Shunt
from tmib_cont.network.fault import Fault

SAMPLE = Path(__file__).parents[1] / "samples" / "case-v1.toml"
SAMPLE_2 = SAMPLE.with_name("case-v2.toml")
SAMPLE_4 = SAMPLE.with_name("case-v4.toml")
TEXT = SAMPLE.read_text(encoding="utf-8")
MANUAL = (Path(__file__).parents[2] / "docs" / "cases.md").read_text(encoding="utf-8")
EXPECTED = Case(
    name="every key",
    frequency=50,
    base_mva=200,
    slack_bus=1,
    dispatch="fixed-angles",
    notes=("A note.",),
    buses=(Bus(1, "Grid", voltage=1, angle_deg=0), Bus(20), Bus(300, star=True)),
    lines=(
        Line(1, 300, r=0.01, x=0.2, b=0.04),
        Line(1, 300, x=0.3, circuit="B", g_from=0.001, b_from=0.002, g_to=0.003, b_to=0.004),
        Line(20, 300, x=0.1, transformer=True, tap=1.05, shift_deg=5),
    ),
    machines=(
        Machine(1, xd=0.01, infinite=True, v=1, emf=1, emf_angle_deg=0),
        Machine(20, id="G", xd=0.25, h=4, d=1.5, p=0.8, q=0.1, mva=150, emf=1.1, emf_angle_deg=25),
    ),
    loads=(
        Load(20, "Town", g=0.1, b=-0.02, p=0.2, q=0.03, ip=0.05, iq=0.01),
        Load(20, p=-0.1, inverter=True),
    ),
    shunts=(Shunt(300, g=0.005, b=0.05),),
    fault=Fault(20, "1-300:B"),
)
PARTS = {"buses": Bus, "lines": Line, "machines": Machine, "loads": Load, "shunts": Shunt}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        return read_case(tmp_path / "case.toml")

    return read


def test_the_stored_version_1_sample_reads():
    assert read_case(SAMPLE) == EXPECTED


def test_the_stored_version_2_sample_reads():
    case = read_case(SAMPLE_2)
    assert (case.fault, case.load_scale) == (Fault(2, "1-2:&1,1-2:2", 0.01, 0.02, 0.5), 1.2)
    assert [line.section_of for line in case.lines] == ["", "", "1-2:&1", "1-2:&1"]


def test_a_case_is_written_as_version_2_only_if_it_needs_it():
    new = read_case(SAMPLE_2)
    old = replace(new, load_scale=1.0, fault=Fault(2, "1-2:2"), lines=(*new.lines[:2], Line(2, 3, 0.1)))
    changes = [{}, {"load_scale": 1.2}, {"lines": new.lines}, {"fault": Fault(2, "1-2:2,2-3")}]
    changes += [{"fault": replace(old.fault, **{key: 0.1})} for key in ("r", "x", "position")]
    written = [tomllib.loads(case_to_toml(replace(old, **change))) for change in changes]
    assert [data["format_version"] for data in written] == [1, 2, 2, 2, 2, 2, 2]
    assert "load_scale" not in written[0]


def test_the_version_3_sample_loads_and_only_its_keys_need_that_version():
    case = read_case(SAMPLE.with_name("case-v3.toml"))
    assert case.q_limits and case.machines[1] == Machine(
        2, 0.3, 5.0, p=0.8, v=1.02, q_min=-0.2, q_max=0.6, regulated_bus=3, q_share=60.0
    )
    assert case.loads[1].current_limited and case_from_dict(tomllib.loads(case_to_toml(case))) == case
    old = replace(case, q_limits=False, machines=case.machines[:1], loads=case.loads[:1])
    changes = [{}, {"q_limits": True}, {"machines": case.machines}, {"loads": case.loads}]
    written = [tomllib.loads(case_to_toml(replace(old, **change))) for change in changes]
    assert [data["format_version"] for data in written] == [1, 3, 3, 3]


def test_the_sample_of_version_4_loads_whole():
    case = read_case(SAMPLE_4)
    shared, _, exponential, plant = case.loads
    assert (case.pqbrak, case.out_of_service, case.fault.outage) == (0.8, "1-3:4", "1-4:2")
    assert (shared.current_share, shared.power_share, shared.motor_share) == (0.3, 0.2, 0.25)
    assert (exponential.models[0]["N4"], plant.id, plant.mva, plant.models[0]["XL"]) == (2.5, "PV", 30, 0.15)
    assert (case.machines[1].gfm_share, case.machines[1].plant_models[0]["MP"]) == (0.2, 0.02)
    assert (case.fault.primary_time, case.fault.stuck_x, case.fault.backup_trip) == (0.06, 0.02, "1-3:3")


def test_the_samples_and_the_manual_cover_every_key():
    samples = [tomllib.loads(path.read_text(encoding="utf-8")) for path in SAMPLE.parent.glob("case-v*.toml")]
    used = {
        kind: [entry for data in samples for entry in data.get(group, ())] for group, kind in PARTS.items()
    }
    for kind, entries in {**used, Case: samples, Fault: [data["fault"] for data in samples]}.items():
        keys = set().union(*entries) - {"format_version"}
        of_lists_only = {"name", "clearing_time"} if kind is Fault else set()
        assert keys == {field.name for field in fields(kind)} - of_lists_only
        assert [key for key in keys if f"`{key}`" not in MANUAL] == []


def test_the_manuals_example_reads(read):
    case = read(MANUAL.split("```toml")[1].split("```")[0])
    assert (case.degrees_of_freedom, case.fault) == (1, Fault(2, "1-2:2"))


@pytest.mark.parametrize("source", [*BUILT_IN, SAMPLE, SAMPLE_2, SAMPLE_4], ids=str)
def test_a_written_case_reads_back_equal_with_one_line_an_entry(read, source):
    case = read_case(source)
    text = case_to_toml(case)
    assert read(text) == case
    assert text.count("\n    { ") == sum(len(getattr(case, group)) for group in PARTS)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.text(st.characters(codec="utf-8")), st.floats(-1e6, 1e6))
def test_any_name_and_number_survive_writing(name, number):
    case = replace(EXPECTED, name=name, notes=(name,), shunts=(Shunt(1, number),), fault=Fault())
    case = replace(case, buses=(Bus(1, name), *case.buses[1:]))
    assert case_from_dict(tomllib.loads(case_to_toml(case))) == case


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_typed_on_windows_reads(read, encoding):
    text = TEXT.replace("every key", "Süd").replace("h = 4.0", "H = 4").replace("\n", "\r\n")
    assert read(text, encoding) == replace(EXPECTED, name="Süd")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "", "format_version is missing"),
        ("format_version = 1", "format_version = 5", "format_version is 5.*upgrade"),
        ("format_version = 1", 'format_version = "1"', "format_version. Give a whole number"),
        ("frequency = 50.0", "frequency = 50,0", "not valid TOML.*line 4"),
        ("frequency = 50.0", "", "frequency is missing"),
        ("frequency = 50.0", "frequency = 0", "frequency is 0"),
        ("frequency = 50.0", "frequncy = 50", "Did you mean frequency"),
        ("h = 4.0", "h = 4.0, H = 5.0", "differ only in letter case"),
        ("h = 4.0", 'h = "4"', "h in entry 2 of machines. Give a number"),
        ("h = 4.0", "h = true", "Give a number"),
        ("h = 4.0", "h = nan", "h = nan"),
        ("h = 4.0", "h = 1" + "0" * 400, "Give a number"),
        ("h = 4.0", "h = 1" + "0" * 5000, "not valid TOML"),
        ("h = 4.0", "h = 0", "H = 0.*make it infinite"),
        ("h = 4.0", "infinite = true", "nothing to swing"),
        ("xd = 0.25", "xd = -0.25", "x'd = -0.25"),
        ("d = 1.5", "d = -1.5", "D = -1.5"),
        ("emf = 1.1, ", "", "only one of emf and"),
        ("emf = 1.1", "emf = 0", "emf = 0"),
        ('bus = 20, id = "G"', "bus = 1", "Machine 1:1 appears 2 times"),
        ("{ number = 20 }", "20", "Expected a table for entry 2 of buses"),
        ("{ number = 20 }", "{ number = 20.5 }", "whole number"),
        ("{ number = 20 }", "{ number = 1 }", "Bus 1 appears 2 times"),
        ("{ number = 20 }", "{ number = 21 }", "line is on bus 20, which"),
        ("{ number = 20 }", "{ number = 20 }, { number = 7 }", "Bus 7 is not connected"),
        ("{ number = 20 }", "{ number = 20 }, { number = -7 }", "bus is numbered -7"),
        ('["A note."]', '"A note."', "Expected a list for notes"),
        ('circuit = "B"', "circuit = 1", "Line 1-300:1 appears 2 times"),
        ("to_bus = 300, x = 0.3", "to_bus = 1, x = 0.3", "joins a bus to itself"),
        ("x = 0.3", "x = 0", "no impedance"),
        ("tap = 1.05", "tap = 0", "tap 0"),
        ("inverter = true", 'name = "TOWN"', "Load name TOWN appears 2 times"),
        ('"fixed-angles"', '"economic"', "no dispatch 'economic'"),
        ('1\ndispatch = "fixed-angles"', "20", "no slack"),
        ("bus = 20\n", "bus = 21\n", "no bus 21"),
        ('"1-300:B"', '"20-300"', "cuts off every machine"),
    ],
    ids=lambda value: value[:25],
)
def test_a_malformed_case_is_refused_in_one_line(read, old, new, message):
    assert TEXT.count(old) == 1
    with pytest.raises(InputError, match=message) as caught:
        read(TEXT.replace(old, new))
    assert "\n" not in str(caught.value) and "case.toml" in str(caught.value)


@pytest.mark.parametrize("limit", ["MAX_BUSES", "MAX_MACHINES", "MAX_FILE_BYTES"])
def test_a_case_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="limit"):
        read_case(SAMPLE)


def test_built_in_cases_are_found_in_any_letter_case():
    case = read_case("New-England")
    assert (len(case.buses), len(case.finite_machines), case.has_infinite_bus) == (39, 10, False)
    assert (case.dispatch, case.fault) == ("power-flow", Fault(16, "16-17"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["new-engand"], "Did you mean new-england"),
        (["x" * 300], "Give a path, or one of anderson-fouad"),
        ([SAMPLE.parent], "Cannot read"),
        (["new-england", "machines.csv"], "Leave out --machines"),
    ],
)
def test_a_wrong_source_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        read_case(*arguments)
