"""Faults through an impedance, along a line, and cleared by several lines."""

from dataclasses import replace

import numpy as np
import pytest
from dense_reference import awkward_case, dense_kron
from full_network import FAULT_BUS, survives, with_bus_along
from pytest import approx
from small_cases import PAPER

import tmib_cont
from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Bus, Line, Shunt
from tmib_cont.network.disturbance import disturbance
from tmib_cont.network.fault import FAULT_DETAILS, Fault
from tmib_cont.network.fault_lists import checked_faults, line_faults, stranded_buses
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import port_matrix, reduce_case
from tmib_cont.network.steady_state import operating_point
from tmib_cont.network.topology import find_line, opened_lines

NINE_BUS = tmib_cont.load_case(PAPER)


def in_sections():
    """Line 5-7 as a quarter and three quarters, the second of them written backwards."""
    whole = NINE_BUS.lines[5]
    parts = (
        Line(5, 10, whole.x / 4, whole.r / 4, section_of="5-7:&1"),
        Line(7, 10, whole.x * 0.75, whole.r * 0.75, section_of="5-7:&1"),
    )
    lines = (*NINE_BUS.lines[:5], *NINE_BUS.lines[6:], *parts)
    return replace(NINE_BUS, buses=(*NINE_BUS.buses, Bus(10)), lines=lines)


@pytest.mark.parametrize(
    ("setting", "tau"), [("fault.X=0.02", 0.1299), ("fault.position=0.5", 0.1731), ("load.scale=1.1", 0.0938)]
)
def test_the_reference_times(setting, tau):
    assert tmib_cont.cct(PAPER, set=setting).tau == approx(tau, abs=1.5e-4)


@pytest.mark.parametrize(
    ("bus", "trip", "values"),
    [
        (26, "26-29", {"fault.R": 0.004, "fault.X": 0.003, "machine.38.D": 30}),
        (29, "26-29", {"fault.position": 0.3, "fault.X": 0.002}),
        (16, "16-17,3-4", {"fault.position": 0.6}),
    ],
)
def test_tau_parts_the_runs_of_a_full_network_simulation(bus, trip, values):
    case = tmib_cont.load_case("new-england", fault_bus=bus, trip=trip, set=values)
    tau, opened = tmib_cont.cct(case, window=1.5).tau, [find_line(case, name) for name in trip.split(",")]
    assert survives(case, opened, tau - 2e-4, 1.5) and not survives(case, opened, tau + 2e-4, 1.5)


@pytest.mark.parametrize("end", ["from_bus", "to_bus"])
@pytest.mark.parametrize("impedance", [0, 0.03 + 0.02j])
def test_a_fault_along_a_line_equals_one_at_a_real_bus_there(end, impedance):
    case = awkward_case(2)
    line = replace(case.lines[2], b=0.6, tap=1.0 if impedance else 1.04)
    case = replace(case, lines=(*case.lines[:2], line, *case.lines[3:]))
    point, near = operating_point(Grid(case)), getattr(line, end)
    fault = Fault(near, f"{line.from_bus}-{line.to_bus}", impedance.real, impedance.imag, 0.3)
    split = with_bus_along(case, 2, near, 0.3)
    if impedance:
        shunt = Shunt(FAULT_BUS, (1 / impedance).real, (1 / impedance).imag)
        expected = dense_kron(replace(split, shunts=(*case.shunts, shunt)), point.load_admittance[0])
    else:
        expected = dense_kron(split, point.load_admittance[0], grounded=FAULT_BUS)
    assert -port_matrix(point, disturbance(point, fault)[0])[0] == approx(expected, abs=1e-10)


@pytest.mark.parametrize("r", [0.0, 0.05])
def test_the_ends_of_a_line_are_its_buses_even_within_a_batch(r):
    case = awkward_case(3)
    near, far = case.lines[3].to_bus, case.lines[3].from_bus  # the near one has machines
    case = replace(case, fault=Fault(near, f"{near}-{far}"))
    values = np.array([[0.0, r], [1e-13, r], [1.0, r], [0.5, 0.1]])
    batch = reduce_case(case, find_parameters(case, ["fault.position", "fault.R"]), values).y_on
    for row, bus in enumerate((near, near, far)):
        at_bus = reduce_case(replace(case, fault=replace(case.fault, bus=bus, r=r)))
        assert batch[row] == approx(at_bus.y_on[0], abs=1e-9)


@pytest.mark.parametrize("bus", [5, 7])
def test_a_line_in_sections_behaves_as_the_whole_line(bus):
    values = np.array([[0, 0], [0.1, 0.01], [0.25, 0], [0.75, 0.02], [0.9, 0], [1, 0]])
    whole, sections = (
        reduce_case(case, find_parameters(case, ["fault.position", "fault.X"]), values)
        for case in (
            tmib_cont.load_case(each, fault_bus=bus, trip="7-5") for each in (NINE_BUS, in_sections())
        )
    )
    assert sections.y_on == approx(whole.y_on) and sections.y_post == approx(whole.y_post)


def test_a_line_in_sections_is_screened_once_and_a_section_opens_alone():
    case = in_sections()
    assert set(line_faults(case)) == set(line_faults(NINE_BUS))
    assert (stranded_buses(case, case.fault), opened_lines(case, Fault(5, "10-5"))) == (0, (8,))
    with pytest.raises(InputError, match=r"several sections\. Choose one of 5-10, 7-10"):
        tmib_cont.load_case(case, set="line.5-7.X=0.2")
    with pytest.raises(InputError, match="do not join its ends"):
        tmib_cont.load_case(replace(case, lines=(*case.lines[:-1], replace(case.lines[-1], section_of=""))))


@pytest.mark.parametrize(
    "trip", ["17-16,3-4", " 16 – 17 ; 4-3", "16-17+3-4", "16-17:1 3-4", ["16-17", "3-4"]]
)
def test_several_lines_are_spelt_as_the_case_does(trip):
    assert tmib_cont.load_case("new-england", trip=trip).fault == Fault(16, "16-17,3-4")


def test_a_comma_in_a_circuits_name_separates_nothing():
    assert [line.circuit for line in Fault(7, "5-7:a,b,4-6").lines] == ["a,b", None]


def test_every_field_of_a_fault_is_carried_through_options_and_lists():
    extras = {name: 0.01 * k for k, name in enumerate(FAULT_DETAILS, 1)} | {"kind": "LG"}
    extras |= {"reclose": 0.0, "permanent": 0.0, "backup_trip": "3-9"}  # a stuck breaker does not reclose
    case = replace(NINE_BUS, fault=Fault(7, "5-7", **extras))
    expected = Fault(9, "8-9", **extras)
    assert tmib_cont.load_case(case, fault_bus=9, trip="9-8").fault == expected
    assert expected in line_faults(case) and checked_faults(case, [replace(expected, trip="9-8")]) == [
        expected
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": "fault.position=1.01"}, "from 0 to 1"),
        ({"set": "fault.position=-0.1"}, "from 0 to 1"),
        ({"set": "fault.position=0.5", "trip": "none"}, "no line is tripped"),
        ({"set": "fault.position=0.5", "trip": "4-6"}, "line 4-6 does not end at bus 7"),
        ({"set": "fault.R=-0.1"}, "fault.R is -0.1"),
        ({"set": "load.scale=-1"}, "factor of 0 or more"),
        ({"set": "machine.2.D=-1"}, "D = -1"),
        ({"set": "machine.1.D=1"}, "infinite bus"),
        ({"trip": "2-7,3-9"}, "lines 2-7,3-9 splits the network"),
        ({"trip": "5-7,7-5"}, "opens line 5-7 twice"),
        ({"trip": "5-7,"}, "does not name a line"),
        ({"trip": "5-7,none"}, "does not name a line"),
    ],
)
def test_a_bad_value_gets_one_message(options, message):
    with pytest.raises(InputError, match=message):
        tmib_cont.load_case(PAPER, **options)
