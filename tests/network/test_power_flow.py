from dataclasses import replace

import numpy as np
import pytest
from dense_reference import awkward_case, dense_admittance
from pytest import approx

from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import FIXED_ANGLES, POWER_FLOW, Bus, Case, Line, Load, Machine
from tmib_cont.network.dispatch import with_dispatch
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.sparse_batch import SparseBatch
from tmib_cont.network.steady_state import operating_point, solved
from tmib_cont.network.voltages import stored_voltage_warning

X = 0.25


def two_buses(load, **line):
    machines = (Machine(1, 0.1, infinite=True, v=1.0), Machine(1, 0.2, 3.0, id="2", v=1.0))
    return Case("two", 60.0, (Bus(1), Bus(2)), (Line(1, 2, X, **line),), machines, (load,), slack_bus=1)


@pytest.mark.parametrize(
    ("load", "angle"),
    [
        (Load(2, p=1.2), np.arcsin(2 * X * 1.2) / 2),
        (Load(2, ip=1.2), np.arcsin(X * 1.2)),
        (Load(2, g=1.2), np.arctan(X * 1.2)),
    ],
)
def test_a_load_behind_a_reactance_has_its_closed_form_voltage(load, angle):
    voltage = operating_point(Grid(two_buses(load))).voltage[0, 1]
    assert voltage == approx(np.cos(angle) * np.exp(-1j * angle), abs=1e-12)


@pytest.mark.parametrize("shift", [0, 30, -150, 180])
def test_an_idle_transformer_gives_its_ratio_from_a_flat_start(shift):
    voltage = operating_point(Grid(two_buses(Load(2), tap=1.1, shift_deg=shift))).voltage[0, 1]
    assert voltage == approx(np.exp(-1j * np.radians(shift)) / 1.1)


def test_rows_past_the_nose_have_no_solution_and_leave_the_others_alone():
    case, nose = two_buses(Load(2, p=1.0)), 1 / (2 * X)
    powers = nose * np.array([0.5, 1.001, 0.9999, 10])
    voltage = operating_point(Grid(case, find_parameters(case, ["load.2.P"]), powers[:, None])).voltage
    assert np.isnan(voltage[[1, 3]]).all()
    assert np.abs(voltage[[0, 2], 1]) == approx(np.cos(np.arcsin(powers[[0, 2]] / nose) / 2))
    with pytest.raises(InputError, match="no solution"):
        with_dispatch(two_buses(Load(2, p=2 * nose)), FIXED_ANGLES)


@pytest.mark.parametrize("seed", range(4))
def test_power_balances_at_every_bus_and_set_points_hold(seed):
    case = awkward_case(seed)
    point = operating_point(Grid(case))
    (y, index), v = dense_admittance(case), point.voltage[0]
    terminals = v[[index[machine.bus] for machine in case.machines]]
    output = terminals * ((point.emf[0] - terminals) / [1j * each.xd for each in case.machines]).conj()
    lacking = v * (y @ v).conj()
    for load in case.loads:
        size = abs(v[index[load.bus]])
        drawn = [complex(load.g, -load.b), complex(load.ip, load.iq), complex(load.p, load.q)]
        lacking[index[load.bus]] += np.polyval(drawn, size)
    for machine, power in zip(case.machines, output, strict=True):
        lacking[index[machine.bus]] -= power
    assert lacking == approx(0, abs=1e-10)
    assert (terminals[0], abs(terminals[1]), output[3].imag) == approx((1.03, 1.01, 0.05))
    assert output[1:].real == approx([0.3, 0.2, 0.2]) and point.generation[0] == approx(output.real)
    assert output[2].imag == approx(3 * output[1].imag)


def test_the_nine_bus_power_flow_gives_the_books_emfs():
    book = read_case("anderson-fouad")
    emf = operating_point(Grid(with_dispatch(book, POWER_FLOW))).emf[0]
    assert np.abs(emf) == approx([machine.emf for machine in book.machines], abs=2e-4)
    assert np.angle(emf, deg=True) == approx([machine.emf_angle_deg for machine in book.machines], abs=0.02)
    assert operating_point(Grid(book)).generation[0] == approx([0.716, 1.63, 0.85], abs=1e-3)


def test_both_dispatches_share_the_cases_own_steady_state():
    case = awkward_case(0)
    frozen = with_dispatch(case, FIXED_ANGLES)
    expected = operating_point(Grid(case)).voltage
    assert frozen.dispatch == FIXED_ANGLES and operating_point(Grid(frozen)).voltage == approx(expected)
    assert operating_point(Grid(replace(frozen, loads=case.loads))).voltage == approx(expected)


def departure(case):
    return stored_voltage_warning(solved(case))


def test_stored_voltages_are_compared_where_there_are_any():
    case = two_buses(Load(2))
    assert departure(case) is None
    assert departure(replace(case, buses=(Bus(1), Bus(2, "", 1.001, 0.1)))) is None
    assert "bus 2: 1.0000 p.u." in departure(replace(case, buses=(Bus(1), Bus(2, "", 0.9, 0.0))))


def test_a_singular_matrix_spoils_only_its_own_row():
    entries = np.array([[2.0, 4.0], [1.0, 0.0], [0.5, 0.25]])
    solution = SparseBatch(2, np.arange(2), np.arange(2), entries).solve(np.ones((3, 2, 1)))[..., 0]
    assert np.isnan(solution[1]).all() and solution[::2] == approx(1 / entries[::2])


def stored(case, voltages):
    buses = (
        replace(bus, voltage=float(abs(v)), angle_deg=float(np.angle(v, deg=True)))
        for bus, v in zip(case.buses, voltages, strict=True)
    )
    return replace(case, buses=tuple(buses))


@pytest.mark.parametrize("turn", [-60, -30, 100, 180])
@pytest.mark.parametrize("wrong", [1.0, 0.0, 0.2, -1.0])
def test_one_wrong_stored_voltage_changes_nothing(turn, wrong):
    case = read_case("new-england")
    right = operating_point(Grid(case)).voltage[0] * np.exp(1j * np.radians(turn))
    for bus in (3, 11, 19, 37):
        spoilt = stored(case, np.where(np.arange(39) == bus, wrong, right))
        assert operating_point(Grid(spoilt)).voltage[0] == approx(right, abs=1e-9)
        if bus != 37:  # a generator's voltage at 0° is a placeholder, whatever its size
            assert (departure(spoilt) is None) == (wrong in (0, 1))


@pytest.mark.parametrize(("p", "q"), [(1.2, 0.0), (1.9, 0.0), (3.0, -1.5), (4.4, -4.0)])
def test_the_high_root_is_taken_even_where_the_file_stores_the_low_one(p, q):
    """V⁴ + (2QX − 1)V² + X²(P² + Q²) = 0. With compensation the low root is above 0.7, or even above 1."""
    high, low = np.sqrt(np.sort(np.roots([1, 2 * q * X - 1, X**2 * (p**2 + q**2)]))[::-1])
    case = two_buses(Load(2, p=p, q=q))
    for start in (case, stored(case, [1, low * np.exp(-1j * np.arcsin(p * X / low))])):
        assert abs(operating_point(Grid(start)).voltage[0, 1]) == approx(high)


def test_a_stored_angle_past_the_peak_is_left_for_the_stable_one():
    machines = (Machine(1, 0.1, infinite=True, v=1.0), Machine(2, 0.2, 3.0, p=2.0, v=1.0))
    case = stored(replace(two_buses(Load(2)), machines=machines), [1, np.exp(1j * np.radians(150))])
    assert np.angle(operating_point(Grid(case)).voltage[0, 1], deg=True) == approx(30)


def test_the_power_flow_is_smooth_along_a_heavy_load():
    """From a flat start alone, G_C from 16.76 to 18.32 lands on the low root."""
    case, values = with_dispatch(read_case("anderson-fouad"), POWER_FLOW), np.linspace(0, 22.14, 444)
    voltage = operating_point(Grid(case, find_parameters(case, ["G_C"]), values[:, None])).voltage
    assert np.abs(np.diff(voltage, axis=0)).max() < 0.02


def test_stray_roots_past_the_nose_count_as_no_solution():
    case, values = with_dispatch(read_case("anderson-fouad"), POWER_FLOW), np.linspace(9.4, 15.4, 61)
    assert np.isnan(
        operating_point(Grid(case, find_parameters(case, ["B_C"]), values[:, None])).voltage
    ).all()


@pytest.mark.parametrize(("size", "slack_angle"), [(1.0, 0), (1.02, 0), (1.0, 30)])
def test_a_flat_start_is_not_compared(size, slack_angle):
    voltages = np.where(np.arange(1, 40) == 31, np.exp(1j * np.radians(slack_angle)), size)
    assert departure(stored(read_case("new-england"), voltages)) is None


def test_a_failure_names_the_largest_mismatch():
    case = read_case("new-england")
    case = stored(case, operating_point(Grid(case)).voltage[0])
    with pytest.raises(InputError, match=r"no solution.* 9,000 MVA, at bus 12\."):
        departure(replace(case, loads=(*case.loads, Load(12, p=90.0))))
