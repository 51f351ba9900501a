"""Reactive limits and voltage control, against exact answers and a separate solver that tries every state."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from dense_reference import awkward_case, dense_admittance
from pytest import approx
from scipy.optimize import root

from tmib_cont.common.errors import InputError
from tmib_cont.formats.case_files import read_case
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Bus, Case, Line, Load, Machine
from tmib_cont.network.dispatch import own_value, with_dispatch
from tmib_cont.network.parameters import find_parameter, with_value
from tmib_cont.network.steady_state import operating_point, solved
from tmib_cont.network.validation import check_case

SAMPLE = read_case(Path(__file__).parents[1] / "samples" / "case-v3.toml")


def two_buses(*machines, loads=()):
    machines = (Machine(1, 0.0, v=1.0, infinite=True, q_min=0.0, q_max=0.0), *machines)
    lines = (Line(1, 2, 0.5),)
    return Case("two", 50.0, (Bus(1), Bus(2)), lines, machines, loads, slack_bus=1, q_limits=True)


def test_a_limit_is_reached_and_then_lost_where_the_two_bus_formula_says():
    case = two_buses(Machine(2, 0.3, 5.0, v=1.0, q_min=-0.1, q_max=0.2), loads=(Load(2, p=0.0),))
    p = np.linspace(0.0, 1.5, 301)
    point = operating_point(Grid(case, [find_parameter(case, "load.2.P")], p[:, None]))
    needed = (1 - np.sqrt(1 - (0.5 * p) ** 2)) / 0.5
    with np.errstate(invalid="ignore"):
        at_limit = np.sqrt(0.5 + 0.1 + np.sqrt(0.25 + 0.1 - (0.5 * p) ** 2))
    assert np.abs(point.voltage[:, 1]) == approx(np.where(needed > 0.2, at_limit, 1.0), nan_ok=True)
    assert (point.at_limit[:, 1] == (needed > 0.2) & np.isfinite(at_limit)).all()
    assert (point.beyond_limits == np.isnan(at_limit)).all() and point.beyond_limits.any()


def test_a_limit_that_is_met_below_the_nose_leaves_no_solution():
    # At this limit the only roots have a voltage above the set point, where the machine would back off.
    case = two_buses(Machine(2, 0.3, 5.0, p=1.85, v=1.0, q_max=1.23))
    assert (1 - np.sqrt(1 - 0.925**2)) / 0.5 > 1.23 and 0.25 + 0.615 > 0.925**2
    with pytest.raises(InputError, match=r"no solution within .* reactive limits.*--q-limits off"):
        solved(case)


def test_one_unit_of_a_plant_stops_at_its_limit_and_a_fixed_one_does_not_move():
    unit = Machine(2, 0.3, 5.0, v=1.1)
    fixed = replace(unit, id="3", v=None, q=0.03, q_min=0.03, q_max=0.03)
    case = two_buses(replace(unit, q_max=0.05), replace(unit, id="2"), fixed)
    assert solved(case).reactive[0, 1:] == approx([0.05, 0.22 - 0.08, 0.03])
    assert solved(replace(case, q_limits=False)).reactive[0, 1:] == approx([0.095, 0.095, 0.03])


def test_a_statcom_is_limited_in_current_and_leaves_the_rest_to_the_machine():
    point = solved(SAMPLE)
    assert abs(point.voltage[0, 2]) == approx(1.02) and point.reactive[0, 2] == approx(0.1 * 1.02)
    free = solved(replace(SAMPLE, q_limits=False)).reactive[0]
    assert free[1] / free[2] == approx(60 / 40)
    assert solved(with_dispatch(SAMPLE, "fixed-angles")).voltage == approx(point.voltage)


def test_a_plant_that_is_given_its_q_stops_regulating():
    case = two_buses(Machine(2, 0.3, 5.0), loads=(Load(2, inverter=True, v=1.1),))
    parameter = find_parameter(case, "load.2.Q")
    assert own_value(case, parameter) == approx(-0.22)
    assert abs(solved(with_value(case, parameter, 0.0)).voltage[0, 1]) == approx(1.0)


def test_a_set_point_out_of_reach_leaves_the_machine_at_its_limit():
    machine = replace(SAMPLE.machines[1], v=0.1)
    point = solved(replace(SAMPLE, machines=(SAMPLE.machines[0], machine), loads=SAMPLE.loads[:1]))
    assert point.reactive[0, 1] == approx(-0.2) and abs(point.voltage[0, 2]) > 0.7


def every_consistent_state(case):
    """SciPy's root for each choice of limits, where it keeps the rules. Each unit regulates its own bus."""
    y, index = dense_admittance(case)
    n, units = len(index), case.machines[1:]
    for sides in product((0, 1, -1), repeat=len(units)):

        def equations(x, sides=sides):
            v, q = x[:n] * np.exp(1j * x[n : 2 * n]), x[2 * n :]
            s = v * (y @ v).conj()
            for load in case.loads:
                size = x[index[load.bus]]
                drawn = complex(load.p, load.q) + complex(load.ip, load.iq) * size
                s[index[load.bus]] += drawn + complex(load.g, -load.b) * size**2
            rules = [x[0] - case.machines[0].v, x[n]]
            for unit, side, own in zip(units, sides, q, strict=True):
                s[index[unit.bus]] -= complex(unit.p, own)
                held = x[index[unit.regulated_bus]] - unit.v
                rules.append(own - (unit.q_max if side > 0 else unit.q_min) if side else held)
            return np.r_[s.real[1:], s.imag[1:], rules]

        found = root(equations, np.r_[np.ones(n), np.zeros(n + len(units))], tol=1e-12)
        x = found.x
        if np.abs(found.fun).max() < 1e-9 and all(
            side * (x[index[unit.regulated_bus]] - unit.v) <= 0 if side else unit.q_min <= q <= unit.q_max
            for unit, side, q in zip(units, sides, x[2 * n :], strict=True)
        ):
            yield x[:n] * np.exp(1j * x[n : 2 * n]), sides


@pytest.mark.parametrize("seed", range(12))
def test_the_switching_finds_the_state_that_trying_all_of_them_finds(seed):
    case, random = awkward_case(seed), np.random.default_rng(seed)
    numbers = [bus.number for bus in case.buses]
    units = (
        Machine(
            numbers[k],
            0.2,
            5.0,
            p=0.2,
            v=random.uniform(0.98, 1.06),
            q_min=-random.uniform(0, 0.4),
            q_max=random.uniform(0, 0.4),
            regulated_bus=numbers[k + random.integers(2)],
        )
        for k in (2, 4, 6)
    )
    case = check_case(replace(case, machines=(case.machines[0], *units), q_limits=True))
    ((voltage, sides),) = every_consistent_state(case)
    point = solved(case)
    assert point.voltage[0] == approx(voltage, abs=1e-8) and tuple(point.at_limit[0, 1:]) == sides


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"q_min": 1.0}, "above q_max"),
        ({"regulated_bus": 9}, "regulates bus 9"),
        ({"v": None}, "no v"),
        ({"q_share": 0.0}, "q_share = 0"),
        ({"bus": 3, "regulated_bus": 2}, "regulates both"),
    ],
)
def test_impossible_regulation_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        check_case(replace(SAMPLE, machines=(SAMPLE.machines[0], replace(SAMPLE.machines[1], **change))))
