from dataclasses import replace

import numpy as np
import pytest
from dense_reference import awkward_case, dense_kron
from pytest import approx

from tmib_cont.formats.case_files import read_case
from tmib_cont.network import reduction
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import FIXED_ANGLES, POWER_FLOW, Bus, Line, Load
from tmib_cont.network.dispatch import with_dispatch
from tmib_cont.network.disturbance import disturbance, unfaulted
from tmib_cont.network.fault import Fault
from tmib_cont.network.parameters import find_parameters, with_value
from tmib_cont.network.reduction import port_matrix, reduce_case
from tmib_cont.network.steady_state import operating_point
from tmib_cont.network.topology import find_line

# Anderson and Fouad's upper triangles: Y11, Y12, Y13, Y22, Y23, Y33.
BOOK = {
    "pre": [0.846 - 2.988j, 0.287 + 1.513j, 0.210 + 1.226j, 0.420 - 2.724j, 0.213 + 1.088j, 0.277 - 2.368j],
    "on": [0.657 - 3.816j, 0, 0.070 + 0.631j, -5.486j, 0, 0.174 - 2.796j],
    "post": [1.181 - 2.229j, 0.138 + 0.726j, 0.191 + 1.079j, 0.389 - 1.953j, 0.199 + 1.229j, 0.273 - 2.342j],
}
NINE_BUS = read_case("anderson-fouad")


def ports_of(point, grounded=None, opened=(), ports=()):
    stage = unfaulted(point.grid, opened) if opened else disturbance(point, Fault(grounded))[0]
    return port_matrix(point, stage, ports)


def electrical_power(y, delta):
    phasors = np.exp(1j * delta)
    return (phasors * (y @ phasors).conj()).real


@pytest.mark.parametrize("stage", BOOK)
def test_the_nine_bus_matrices_match_the_book(stage):
    change = {"pre": {}, "on": {"grounded": 7}, "post": {"opened": [find_line(NINE_BUS, "5-7")]}}[stage]
    y = -ports_of(operating_point(Grid(NINE_BUS)), **change)[0]
    assert y[np.triu_indices(3)] == approx(BOOK[stage], abs=1.5e-3)


def test_the_reduced_system_is_scaled_and_ends_with_the_infinite_bus():
    system, book_order = reduce_case(NINE_BUS), np.ix_([2, 0, 1], [2, 0, 1])
    for stage, y in (("on", system.y_on), ("post", system.y_post)):
        unscaled = y[0] / np.outer(system.emf, system.emf)
        assert unscaled[book_order][np.triu_indices(3)] == approx(BOOK[stage], abs=1.5e-3)
    assert system.delta_pre[0] == approx(np.radians(np.array([19.7315, 13.1752, 2.2717]) - 2.2717))
    assert system.inertia[0] == approx(np.array([6.4, 3.01, np.inf]) / (np.pi * 60))
    assert (system.machines, system.coi_weights[0].tolist()) == (2, [0, 0, 1])


@pytest.mark.parametrize("seed", range(4))
def test_sparse_reduction_equals_dense(seed):
    case = awkward_case(seed)
    point = operating_point(Grid(case))
    for change in ({}, {"opened": [2]}, {"grounded": case.fault.bus}, {"grounded": case.buses[7].number}):
        expected = dense_kron(case, point.load_admittance[0], **change)
        assert -ports_of(point, **change)[0] == approx(expected, abs=1e-11)


@pytest.mark.parametrize("change", [{}, {"opened": [5]}, {"grounded": 7}, {"grounded": 8}])
def test_a_load_is_a_rank_one_update_of_the_port_matrix(change):
    added = 2.5 - 1.5j
    t = ports_of(operating_point(Grid(NINE_BUS)), ports=[5, 8], **change)[0]
    updated = t - np.outer(t[:, -1], t[-1]) * added / (1 + added * t[-1, -1])
    loads = [complex(load.g, load.b) + added * (load.bus == 8) for load in NINE_BUS.loads]
    assert -updated[:3, :3] == approx(dense_kron(NINE_BUS, loads, **change), abs=1e-12)


@pytest.mark.parametrize("infinite", [(), (0,), (0, 3)])
def test_the_pre_fault_state_is_an_equilibrium(infinite):
    case = awkward_case(1)
    machines = tuple(replace(each, infinite=k in infinite) for k, each in enumerate(case.machines))
    system = reduce_case(replace(case, machines=machines, fault=Fault()))
    assert system.machines == 4 - len(infinite) and system.coi_weights.sum() == approx(1)
    assert electrical_power(system.y_post[0], system.delta_pre[0]) == approx(system.p_m[0])


def test_inertia_and_damping_follow_the_cases_frequency():
    system, inertia = reduce_case(awkward_case(0)), np.array([20, 5, 3, 4])
    assert system.inertia[0] == approx(2 * inertia / (2 * np.pi * 50))
    assert system.damping[0] == approx([0, 2 / (2 * np.pi * 50), 0, 0])
    assert system.coi_weights[0] == approx(inertia / inertia.sum())


def test_a_step_up_transformers_phase_shift_changes_nothing():
    case = with_dispatch(NINE_BUS, POWER_FLOW)
    lines = tuple(replace(line, shift_deg=150.0) if line.from_bus == 2 else line for line in case.lines)
    plain, shifted = reduce_case(case), reduce_case(replace(case, lines=lines))
    assert shifted.delta_pre == approx(plain.delta_pre) and shifted.y_post == approx(plain.y_post)


def test_a_trip_may_cut_off_a_bus_with_no_machine():
    spur = {"buses": Bus(10), "lines": Line(8, 10, 0.1), "loads": Load(10, g=0.2)}
    case = replace(NINE_BUS, **{group: (*getattr(NINE_BUS, group), new) for group, new in spur.items()})
    spur, plain = operating_point(Grid(case)), operating_point(Grid(NINE_BUS))
    opened = port_matrix(spur, unfaulted(spur.grid, [len(case.lines) - 1]))
    assert opened == approx(port_matrix(plain, unfaulted(plain.grid)))


@pytest.mark.parametrize("dispatch", [FIXED_ANGLES, POWER_FLOW])
def test_a_batch_equals_its_rows_one_by_one(dispatch, monkeypatch):
    case = with_dispatch(NINE_BUS, dispatch)
    parameters = find_parameters(case, ["G_C", "load.5.Q", "machine.2.H", "machine.3.xd", "line.4-6.X"])
    parameters += find_parameters(case, ["fault.R", "fault.X", "fault.position", "machine.3.D", "load.scale"])
    values = np.random.default_rng(0).uniform(0.1, 0.4, size=(5, 10))
    monkeypatch.setattr(reduction, "REDUCED_CELLS", 60)
    batch = reduce_case(case, parameters, values)
    for row, setting in enumerate(values):
        changed = case
        for parameter, value in zip(parameters, setting, strict=True):
            changed = with_value(changed, parameter, value)
        for name in ("y_on", "y_post", "p_m", "delta_pre", "inertia", "damping", "v_min"):
            assert getattr(batch, name)[row] == approx(getattr(reduce_case(changed), name)[0], abs=1e-9)


def test_a_row_with_no_power_flow_is_marked():
    case = read_case("new-england")
    system = reduce_case(case, find_parameters(case, ["load.16.P"]), np.array([[3.0], [500.0], [4.0]]))
    assert system.solved.tolist() == [True, False, True]
