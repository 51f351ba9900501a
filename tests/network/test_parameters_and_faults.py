from dataclasses import replace

import pytest
from dense_reference import awkward_case
from pytest import approx

from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import POWER_FLOW, Line, Load
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.fault import Fault
from tmib_cont.network.parameters import find_parameter, find_parameters, parameter_names, with_value
from tmib_cont.network.steady_state import operating_point
from tmib_cont.network.topology import find_line, line_names
from tmib_cont.network.validation import check_fault

NINE_BUS = read_case("anderson-fouad")
PARALLEL = replace(NINE_BUS, lines=(*NINE_BUS.lines, Line(7, 5, 0.2, circuit="B")))


@pytest.mark.parametrize(
    ("typed", "name", "value"),
    [
        ("G_C", "G_C", 0.969),
        (" b_a ", "B_A", -0.2634),
        ("LOAD.8.g", "load.8.G", 0.969),
        ("machine.2.h", "machine.2.H", 6.4),
        ("machine.3.X'd", "machine.3.xd", 0.1813),
        ("line.7-5.x", "line.7-5.X", 0.161),
    ],
)
def test_a_name_finds_its_value(typed, name, value):
    parameter = find_parameter(NINE_BUS, typed)
    assert (parameter.name, own_value(NINE_BUS, parameter)) == (name, value)
    assert own_value(with_value(NINE_BUS, parameter, 0.5), parameter) == 0.5


def test_a_loads_power_is_what_it_draws():
    drawn = [own_value(NINE_BUS, find_parameter(NINE_BUS, f"load.5.{part}")) for part in "PQ"]
    assert drawn == approx([1.25, 0.2634 * 1.25 / 1.261], abs=1e-3)


def test_setting_any_parameter_to_its_own_value_keeps_the_steady_state():
    case = awkward_case(0)
    case = replace(case, loads=(*case.loads, Load(case.loads[0].bus, p=0.1, b=-0.05)))
    expected = operating_point(Grid(case)).voltage
    for name in parameter_names(case):
        parameter = find_parameter(case, name)
        changed = with_value(case, parameter, own_value(case, parameter))
        assert operating_point(Grid(changed)).voltage == approx(expected), name


def test_a_load_parameter_leaves_an_inverter_on_its_bus_alone():
    plant = Load(8, p=-0.3, inverter=True)
    case = replace(NINE_BUS, loads=(plant, *NINE_BUS.loads))
    changed = with_value(case, find_parameter(case, "load.8.P"), 2.0)
    assert (changed.loads[0], changed.loads[-1]) == (plant, Load(8, "C", p=2.0, b=-0.1601))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["G_CC"], "Did you mean G_C"),
        (["?"], "Use a name like load.8.G"),
        (["B_12"], "reduced post-fault system"),
        (["load.4.G"], "no load on bus '4'"),
        (["machine.7.H"], "no machine '7'"),
        (["machine.1.H"], "infinite bus"),
        (["machine.2.P"], "Use --dispatch power-flow"),
        (["line.5-8.X"], "no line 5-8"),
        (["G_C", "load.8.P"], "set the same thing"),
        (["line.5-7.X", "line.7-5.X"], "set the same thing"),
    ],
)
def test_a_wrong_parameter_is_refused(names, message):
    with pytest.raises(InputError, match=message):
        find_parameters(NINE_BUS, names)


def test_the_slacks_power_and_an_ambiguous_machine_are_refused():
    with pytest.raises(InputError, match="slack bus"):
        find_parameter(replace(NINE_BUS, dispatch=POWER_FLOW), "machine.1.P")
    case = awkward_case(0)
    with pytest.raises(InputError, match="several machines"):
        find_parameter(case, f"machine.{case.machines[1].bus}.H")


def test_every_line_is_found_by_its_own_name():
    names = line_names(PARALLEL)
    assert [find_line(PARALLEL, name) for name in names] == list(range(len(names)))
    assert names[find_line(PARALLEL, " 5 - 7 : b ")] == "7-5:B"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Fault(70), "no bus 70"),
        (Fault(7, "5_7"), "does not name a line"),
        (Fault(7, "5-9"), "no line 5-9"),
        (Fault(7, "5-7"), "parallel circuits. Choose one of 5-7:1, 7-5:B"),
        (Fault(7, "5-7:3"), "no circuit '3'"),
        (Fault(7, "7-2,3-9"), "cuts off every machine"),
    ],
)
def test_a_wrong_fault_is_refused(fault, message):
    with pytest.raises(InputError, match=message):
        check_fault(PARALLEL, fault)
