"""What each kind of RAW record becomes."""

import numpy as np
import pytest
from pytest import approx
from raw_builder import BUSES, DYR, LOAD, branch, generator, note_with, raw_text, read_raw_case

from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Line, Load, Shunt
from tmib_cont.network.steady_state import operating_point
from tmib_cont.network.topology import find_line

LOW_BUS = "7,'LOW',20.0,1,1,1,1,1.0,0.0"


def voltages(case):
    return dict(zip((bus.number for bus in case.buses), operating_point(Grid(case)).voltage[0], strict=True))


def test_the_files_own_frequency_and_base_are_used(tmp_path):
    case = read_raw_case(tmp_path, base=1000.0, frequency=50.0)
    assert (case.frequency, case.base_mva, case.loads[0].p) == (50, 1000, 0.01)
    assert not any("frequency" in note for note in case.notes)


@pytest.mark.parametrize("frequency", ["", 0])
def test_a_missing_frequency_is_assumed_and_said(tmp_path, frequency):
    case = read_raw_case(tmp_path, frequency=frequency)
    assert case.frequency == 60 and note_with(case, "60 Hz is assumed")


def test_constant_current_and_admittance_loads_draw_what_the_format_defines(tmp_path):
    case = read_raw_case(tmp_path, load="99001,'1',1,1,1,10,2,30,4,50,-6,1")
    assert case.loads == (Load(99001, p=0.1, q=0.02, ip=0.3, iq=0.04, g=0.5, b=-0.06),)
    v = voltages(case)
    inflow = sum((v[bus] - v[99001]) / (0.01 + 0.1j) - 0.01j * v[99001] for bus in (10, 205))
    size = abs(v[99001])
    assert v[99001] * inflow.conjugate() == approx(
        0.1 + 0.02j + (0.3 + 0.04j) * size + (0.5 + 0.06j) * size**2
    )


def test_fixed_and_switched_shunts(tmp_path):
    add = {
        "fixed shunt": "205,'1',1,1.0,-20.0",
        "switched shunt": "99001,1,0,1,1.05,0.95,0,100,'',15.0,4,15.0",
    }
    case = read_raw_case(tmp_path, add=add)
    assert case.shunts == (Shunt(205, 0.01, -0.2), Shunt(99001, 0, 0.15))
    assert "99001" in note_with(case, "Switched shunts")


def test_elements_out_of_service_are_left_out_and_named(tmp_path):
    add = {
        "bus": "7,'DEAD',230.0,4",
        "load": "205,'1',0,1,1,50,5\n7,'1',1,1,1,50,5",
        "fixed shunt": "205,'1',0,0,50",
        "generator": generator(205, "2", on=0),
        "branch": branch(10, 205, "2", on=0),
        "transformer": "10,205,0,'T',1,1,1,0,0,2,'',0\n0,0.2,100\n1.0\n1.0",
        "switched shunt": "99001,1,0,0,1.05,0.95,0,100,'',15.0,4,15.0",
    }
    case, plain = read_raw_case(tmp_path, add=add, dyr=DYR + "205 'GENCLS' 2 3 0 /"), read_raw_case(tmp_path)
    for group in ("buses", "lines", "machines", "loads", "shunts"):
        assert getattr(case, group) == getattr(plain, group)
    assert note_with(case, "out of service").endswith(
        "bus 7, a load on bus 205, a load on bus 7, a shunt on bus 205, a shunt on bus 99001, "
        "line 10-205:2, line 10-205:T, generator 205:2."
    )


def test_parallel_circuits_keep_their_names_and_end_shunts(tmp_path):
    case = read_raw_case(tmp_path, add={"branch": branch(205, 10, "B2", shunts="0.001,0.02,0.003,-0.04")})
    expected = Line(205, 10, 0.1, 0.01, circuit="B2", g_from=0.001, b_from=0.03, g_to=0.003, b_to=-0.03)
    assert case.lines[find_line(case, "10-205:b2")] == expected


def test_circuit_names_are_the_files_own_in_any_order(tmp_path):
    rows = [branch(10, 205, circuit) for circuit in "1324"] + [branch(10, 99001, circuit) for circuit in "21"]
    case = read_raw_case(tmp_path, branch="\n".join(rows))
    assert "".join(line.circuit for line in case.lines) == "132421"


def test_repeated_records_are_all_kept_and_named(tmp_path):
    case = read_raw_case(tmp_path, add={"branch": branch(205, 10), "load": LOAD})
    assert (len(case.lines), len(case.loads)) == (4, 2)
    assert find_line(case, "10-205:1#2") == 3 and "205-10:1#2" in note_with(case, "share a name")
    assert "99001:1" in note_with(case, "load records share")


@pytest.mark.parametrize(
    ("codes", "magnetising", "impedance", "first", "second"),
    [
        ("1,1,1", "0.003,-0.004", "0.03,0.04,200", "1.05,0", "0.95,0"),
        ("2,2,1", "0.003,-0.004", "0.06,0.08,200", "241.5,0", "19,0"),
        ("3,3,2", "300000,0.0025", "12e6,0.1,200", "1.05,230", "0.76,25"),
    ],
)
def test_taps_and_phase_shifts_in_every_unit(tmp_path, codes, magnetising, impedance, first, second):
    record = f"99001,7,0,'1',{codes},{magnetising},2,'',1\n{impedance}\n{first},30\n{second}"
    add = {"bus": LOW_BUS, "transformer": record, "fixed shunt": "7,'1',1,40,0"}
    case = read_raw_case(tmp_path, add=add)
    line, v = case.lines[-1], voltages(case)
    assert (line.g_from, line.b_from, line.b, line.transformer) == (approx(0.003), approx(-0.004), 0, True)
    # The impedance lies between two ideal transformers, one for each winding.
    inner = v[7] / 0.95 + (0.03 + 0.04j) * 0.95 * 0.4 * v[7]
    assert v[99001] == approx(inner * 1.05 * np.exp(1j * np.radians(30)))


def three_windings(status):
    record = (
        f"99001,7,8,'1',1,2,1,0,-0.01,2,'',{status}\n0,0.2,200,0,0.15,100,0,0.09,50,1.0,0\n"
        "1.02,0,0\n0.98,0,0\n1.0,0,-30"
    )
    return {"bus": f"{LOW_BUS}\n8,'THIRD',11.0,1", "transformer": record, "fixed shunt": "7,'1',1,40,0"}


def test_a_three_winding_transformer_becomes_a_star(tmp_path):
    case = read_raw_case(tmp_path, add=three_windings(1))
    star, legs, v = case.buses[-1], case.lines[3:], voltages(case)
    assert star.star and f"{star.number} for 99001-7-8" in note_with(case, "star bus")
    assert [(leg.from_bus, leg.to_bus) for leg in legs] == [(bus, star.number) for bus in (99001, 7, 8)]
    assert [legs[k].x + legs[k - 2].x for k in range(3)] == approx([0.1, 0.15, 0.18])
    assert legs[0].b_from == -0.01
    assert v[99001] / 1.02 == approx(v[7] / 0.98 + 0.1j * 0.98 * 0.4 * v[7])
    assert v[8] == approx(v[star.number] * np.exp(-1j * np.radians(30)))


@pytest.mark.parametrize(("status", "legs"), [(0, []), (2, [99001, 8]), (3, [99001, 7]), (4, [])])
def test_windings_out_of_service(tmp_path, status, legs):
    case = read_raw_case(tmp_path, add=three_windings(status))
    assert [line.from_bus for line in case.lines[3:]] == legs
    assert "transformer 99001-7-8" in note_with(case, "out of service")


def test_switches_and_lines_with_no_impedance(tmp_path):
    def switch(circuit, x, closed):
        return f"99001,7,'{circuit}',{x}{',0' * 12},{closed},1,1,2,'name'"

    add = {
        "bus": LOW_BUS,
        "branch": branch(99001, 7, impedance="0,0,0", version=34),
        "system switching device": f"{switch('S1', 0.0002, 1)}\n{switch('S2', 0.0002, 0)}",
    }
    case = read_raw_case(tmp_path, version=34, add=add)
    assert case.lines[3:] == (Line(99001, 7, 1e-4), Line(99001, 7, 2e-4, circuit="S1"))
    assert "99001-7" in note_with(case, "no impedance") and "99001-7:S2" in note_with(case, "out of service")


def test_other_islands_are_left_out_with_their_size(tmp_path):
    add = {"load": "7,'1',1,1,1,12,0", "generator": generator(7, p=13.0)}
    case = read_raw_case(tmp_path, bus=f"7,'ISLE',20.0,3\n{BUSES}", add=add, dyr=DYR + "7 'GENCLS' 1 3 0 /")
    assert (len(case.buses), len(case.machines), case.slack_bus) == (3, 2, 10)
    assert note_with(case, "island").endswith("12 MW of load and 13 MW of generation: 7.")


@pytest.mark.parametrize(
    ("section", "record", "words"),
    [
        ("facts device", "'UPFC',99001,205,1,0,0,1.0", "FACTS devices"),
        ("induction machine", "99001,'1',1,1,2", "induction machines"),
    ],
)
def test_what_is_not_modelled_is_named(tmp_path, section, record, words):
    assert note_with(read_raw_case(tmp_path, add={section: record}), words)


def test_a_refusal_carries_the_warnings_that_explain_it(tmp_path):
    with pytest.raises(InputError, match=r"no solution.*Not modelled.*FACTS devices"):
        read_raw_case(tmp_path, load="99001,'1',1,1,1,1e5,0", add={"facts device": "'F',99001,205,1"})
    with pytest.raises(InputError, match=r"nothing to swing.*Out of service: generator 205:1"):
        read_raw_case(tmp_path, generator=f"{generator(10)}\n{generator(205, on=0)}")
    with pytest.raises(InputError, match=r"nothing to swing.*largest island.*5 MW of generation: 205"):
        read_raw_case(tmp_path, branch=branch(10, 99001))


def test_warnings_come_before_routine_assumptions(tmp_path):
    add = {"switched shunt": "99001,1,0,1,1.05,0.95,0,100,'',15.0", "generator": generator(205, "2")}
    notes = read_raw_case(tmp_path, add=add, frequency="").notes
    assert [note.startswith("Assumed: ") for note in notes] == [False, False, True]
    assert "negative load" in notes[0]


@pytest.mark.parametrize(
    ("flag", "load"), [(1, Load(99001, p=0.06, q=0.01)), (0, Load(99001, p=0.1, q=0.02))]
)
def test_distributed_generation_offsets_its_load(tmp_path, flag, load):
    assert read_raw_case(tmp_path, version=34, load=f"{LOAD},1,0,4,1,{flag}").loads == (load,)


@pytest.mark.parametrize(("version", "record"), [(33, "10,-205,'&2',1,99001"), (30, "10,205,'&2',99001")])
def test_the_sections_of_a_line_carry_its_name(tmp_path, version, record):
    buses = BUSES if version > 30 else BUSES.replace(",1,1,1,1.0", ",0,0,1,1,1.0")
    case = read_raw_case(tmp_path, version=version, bus=buses, add={"multi-section line": record})
    assert [line.section_of for line in case.lines] == ["", "10-205:&2", "10-205:&2"]


def test_a_multi_section_line_with_a_section_open_stays_apart(tmp_path):
    rows = f"{branch(10, 205)}\n{branch(205, 99001)}\n{branch(10, 99001, on=0)}"
    case = read_raw_case(tmp_path, branch=rows, add={"multi-section line": "10,205,'&1',1,99001"})
    assert not any(line.section_of for line in case.lines) and "10-205:&1" in note_with(case, "Multi-section")


def test_stored_voltages_are_compared_and_the_worst_bus_is_named(tmp_path):
    solved = voltages(read_raw_case(tmp_path))

    def notes(error):
        kinds = zip(solved.items(), (3, 2, 1), (0, error / 2, error), strict=True)
        rows = (
            f"{bus},'',230,{kind},1,1,1,{abs(v)},{np.angle(v, deg=True) + e}" for (bus, v), kind, e in kinds
        )
        return read_raw_case(tmp_path, raw_text(bus="\n".join(rows))).notes

    assert notes(0) == ()
    assert "most at bus 99001" in notes(4)[0]
