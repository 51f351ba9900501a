"""DYR records that are valid but unusual, and records that must not be dropped without a word."""

import csv
from pathlib import Path

import numpy as np
import pytest
from plants import model, plant, system_of
from pytest import approx
from raw_builder import DYR, generator, note_with, read_raw_case

import tmib_cont
from tmib_cont import InputError
from tmib_cont.common.notices import Rank, kind_of
from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.case_toml import case_to_toml
from tmib_cont.network.machine_models import check_detailed
from tmib_cont.network.steady_state import solved
from tmib_cont.small_signal.detailed import eigenvalues

FOLDER = Path(__file__).with_name("dyr_records")
ROWS = {row["dyr"]: row for row in csv.DictReader((FOLDER / "cases.csv").read_text().splitlines())}
SEXS = "'SEXS' 1 0.1 10 100 0.05 0 5"


def clearing(raw, dyr):
    options = {"dynamics": "detailed", "fault_bus": 22, "trip": "21-22:1", "window": 3}
    return tmib_cont.cct(FOLDER / raw, machines=FOLDER / dyr, **options)


def is_warning(note):
    return kind_of(note).rank < Rank.ROUTINE


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("equal_reactances", ""),
        ("saturation_order", ""),
        ("idle_stabiliser", "no exciter for them to act on: IEEEST of machine 12"),
        ("stray_control", "SEXS on line 8 (bus 12, id 2)"),
    ],
)
def test_a_file_gives_the_time_of_its_twin(name, words):
    row = ROWS[f"{name}.dyr"]
    given, twin = clearing(row["file"], row["dyr"]), clearing(row["file"], row["twin"])
    assert given.tau == approx(twin.tau, abs=1e-4) and given.tau == approx(
        float(row["expected_tau"]), abs=2e-4
    )
    added = [each for each in given.warnings if each not in twin.warnings]
    assert [words in each and is_warning(each) for each in added] == ([True] if words else [])


def test_an_exciter_with_no_time_constant_is_refused_by_name():
    with pytest.raises(InputError, match=r"Machine 12: IEEET1 has TE = 0\. Give a time constant"):
        clearing("instant_exciter.raw", "instant_exciter.dyr")


@pytest.mark.parametrize("mbase", np.linspace(31, 977, 12).round(1))
def test_equal_reactances_are_judged_as_written_on_any_base(tmp_path, mbase):
    def check(xdp, xdpp, xl):
        machines = f"{generator(10, v=1.02, mva=200.0)}\n{generator(205, mva=mbase)}"
        dyr = f"10 'GENCLS' 1 5 2 /\n205 'GENSAL' 1 5 0.05 0.1 4 0 1.1 0.7 {xdp} {xdpp} {xl} 0 0 /"
        check_detailed(read_raw_case(tmp_path, generator=machines, dyr=dyr))

    check(0.23, 0.23, 0.1)
    with pytest.raises(InputError, match="Make XL smaller than XDP"):
        check(0.23, 0.23, 0.23)


def test_a_control_after_a_slash_is_named_with_its_line():
    case = read_case(FOLDER / "one_machine.raw", FOLDER / "same_line.dyr")
    assert is_warning(note_with(case, "Start each on its own line: SEXS on line 3 (bus 2, id 1)."))


@pytest.mark.parametrize(
    ("text", "words", "warns"),
    [
        (f"7 {SEXS} /", "SEXS on line 3 (bus 7, id 1)", True),
        ("205 'SEXS' W 0.1 10 100 0.05 0 5 /", "SEXS on line 3 (bus 205, id W)", True),
        (f"205 {SEXS}\n/ 10 {SEXS} / 10 'ACME' 1 2 3 /", "(bus 10, id 1), ACME on line 4", True),
        (f"205 {SEXS} / 205 'EXST1' 1 0.02 0.1 / until 2019", "commented out: EXST1 on line 3", False),
        (f"/ 205 {SEXS} /", "commented out: SEXS on line 3", False),
        ("Line 'Toggle' Line_8 2.0 /", "events, not models, and are ignored: line 3", False),
    ],
)
def test_no_record_is_dropped_without_a_word(tmp_path, text, words, warns):
    """The generator 205:W is in service, but has no machine record."""
    case = read_raw_case(tmp_path, add={"generator": generator(205, "W")}, dyr=DYR + text)
    assert is_warning(note_with(case, words)) == warns and not case.unknown_models


def test_esst1a_takes_a_vos_of_zero_as_one():
    zero, one = (eigenvalues(system_of(plant(model("ESST1A", VOS=vos), "IEEEST"))) for vos in (0, 1))
    assert zero == approx(one, nan_ok=True)


def test_a_constant_that_is_set_is_quoted_on_the_machines_base():
    with pytest.raises(InputError, match="H = -10 on the system base, which is -4 on its own 250 MVA"):
        tmib_cont.load_case(
            FOLDER / "one_machine.raw",
            machines=FOLDER / "same_line_twin.dyr",
            dynamics="detailed",
            set="machine.2.GENROU.H=-4",
        )


@pytest.mark.parametrize("value", ["0", "inf", "nan", "-100", "1e-320"])
@pytest.mark.parametrize("key", ["base_mva = 100.0", "mva = 250.0"])
def test_an_unusable_base_in_a_case_with_models_is_refused(tmp_path, key, value):
    text = case_to_toml(read_case(FOLDER / "one_machine.raw", FOLDER / "same_line_twin.dyr"))
    (tmp_path / "case.toml").write_text(text.replace(key, f"{key.split()[0]} = {value}"), encoding="utf-8")
    with pytest.raises(InputError, match="mva"):
        read_case(tmp_path / "case.toml")


@pytest.mark.parametrize(("bus", "words"), [(5, "most at bus"), (1, "differs from the solution")])
def test_load_added_to_a_solved_file_is_named_with_the_change_of_the_slack(tmp_path, bus, words):
    """On the slack's own bus the added load changes no voltage."""
    folder = FOLDER.parents[1] / "loads_and_plants"
    case = read_case(folder / "nine.raw", folder / "nine.dyr")
    point = solved(case)
    lines = (folder / "nine.raw").read_text().splitlines()
    for k, voltage in enumerate(point.voltage[0], 3):
        lines[k] = ",".join(
            [*lines[k].split(",")[:7], f"{abs(voltage):.5f}", f"{np.angle(voltage, True):.4f}"]
        )
    for machine, p, q in zip(case.machines, point.generation[0], point.reactive[0], strict=True):
        (k,) = (k for k, x in enumerate(lines) if x.startswith(f"{machine.bus},'1',") and "999" in x)
        fields = lines[k].split(",")
        lines[k] = ",".join([*fields[:2], f"{100 * p:.3f}", f"{100 * q:.3f}", *fields[4:]])
    (tmp_path / "solved.raw").write_text("\n".join(lines))
    assert not any(
        "differs" in each for each in read_case(tmp_path / "solved.raw", folder / "nine.dyr").notes
    )
    lines.insert(4 + len(case.buses), f"{bus},'X',1,1,1,40,10,0,0,0,0,1,1,0")
    (tmp_path / "added.raw").write_text("\n".join(lines))
    note = note_with(read_case(tmp_path / "added.raw", folder / "nine.dyr"), words)
    assert "slack at bus 1 generates 40." in note and note.endswith(f": {bus} (-40 MW, -10 Mvar).")


def test_unknown_models_are_listed_by_the_generation_that_they_affect(tmp_path):
    """The generators give 5, 5 and 30 MW."""
    records = ["205 'GENCLS' B 3 0", "10 'SMALL' 1 1", "10 'BOTH' 1 1", "205 'BOTH' 1 1", "205 'LARGE' B 1"]
    dyr = DYR + "".join(f"{each} /\n" for each in [*records, "99001 'CLODBL' 1 1"])
    case = read_raw_case(tmp_path, add={"generator": generator(205, "B", p=30.0)}, dyr=dyr)
    with pytest.raises(InputError) as refusal:
        tmib_cont.cct(case, fault_bus=205, dynamics="detailed")
    assert (
        "LARGE (machine 205:B) on 75% of the generation; BOTH (machine 10, machine 205:1) on 25% of the "
        "generation; SMALL (machine 10) on 12.5% of the generation; CLODBL (bus 99001)."
    ) in str(refusal.value)
    assert "skipped exciter leaves the field voltage constant" in str(refusal.value)


def test_generators_with_no_record_are_reported_apart_from_inverters_that_have_one(tmp_path):
    added = [
        generator(205, "A", p=2.0),
        generator(205, "B", p=6.0) + ",1,1,0,1,0,1,0,1,1,1",
        generator(205, "C", p=2.0),
    ]
    case = read_raw_case(tmp_path, add={"generator": "\n".join(added)}, dyr=DYR + "205 'REGCA1' C 1 /")
    assert case.notes[0] == (
        "40% of the generation has no usable machine data (1 of these 2 generators are marked as inverters). "
        "It stands as negative load, with no inertia: 205:B (6 MW), 205:A (2 MW)."
    )
    assert case.notes[1].startswith("Inverter plants, 10% of the generation")


def test_a_stabiliser_on_a_remote_bus_is_refused_by_name_or_skipped(tmp_path):
    def study(bus, **options):
        stabiliser = f"2 'IEEEST' 1 2 {bus} 0 0 0 0 0 0 0.2 0.05 0 0 5 5 8 0.1 -0.1 0 0 /"
        (tmp_path / "a.dyr").write_text((FOLDER / "same_line_twin.dyr").read_text() + stabiliser)
        case = FOLDER / "one_machine.raw"
        return tmib_cont.modes(case, machines=tmp_path / "a.dyr", dynamics="detailed", **options).table[
            "real"
        ][0]

    with pytest.raises(InputError, match=r"IEEEST with IB = 4 as its remote bus \(machine 2"):
        study(4)
    assert study(2) == study(0) != approx(study(4, unknown_models="skip"), abs=1e-6)
