"""Steps, lanes and batches."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from plants import CASE, model, plant, simulator_of, system_of
from pytest import approx

from tests.references import detailed_cases
from tests.references.reduced import detailed_clearing_times as clearing_times
from tests.references.reduced import true_clearing_time
from tmib_cont import ComputationError, Fault, InputError, load_case
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.network.admittance import Grid
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import reduce_case
from tmib_cont.network.steady_state import operating_point
from tmib_cont.numerics.batches import concatenate, take
from tmib_cont.simulation.detailed import time_scales
from tmib_cont.simulation.detailed.simulator import DetailedSimulator
from tmib_cont.simulation.detailed.system import detailed_system
from tmib_cont.simulation.simulator import Purpose
from tmib_cont.simulation.stepper import Stepper
from tmib_cont.simulation.trials import StabilityCriterion, Trials
from tmib_cont.small_signal import detailed as modes
from tmib_cont.small_signal.detailed import eigenvalues


def within(seconds, rows=1):
    return StabilityCriterion(np.full(rows, seconds))


HALVING = 5e-4  # s: the most that half the step may move a clearing time
STIFF_ROTOR = model("GENROU", TDOPP=0.004, XDPP=0.05, XL=0.03)
STIFF = {
    "rotor": plant(STIFF_ROTOR, "SEXS"),
    "short lags": plant(model("ESST1A", TR=0.001, TA=0.002), model("IEEEST", T2=0.002)),
    "rate feedback": plant(model("IEEET1", TA=0, TF=0.01)),
    "light": plant(model("GENROU", H=0.05), "EXST1"),
    "sliding cut-off": plant(model("SEXS", TE=0), "ST2CUT"),
    "closing gate": plant(model("HYGOV", TW=0.05, RTEMP=0.01, TG=0.02)),
}


def sweep(name, values, units):
    grid = Grid(CASE, find_parameters(CASE, [name]), np.array(values, dtype=float)[:, None])
    return detailed_system(operating_point(grid), CASE.fault, units)


@pytest.mark.parametrize("name", ["anderson-fouad", "new-england"])
def test_machines_without_models_give_the_classical_time(name):
    case = load_case(name)
    classical, simulator = reduce_case(case), simulator_of([None] * len(case.machines), case)
    assert simulator.system.delta_pre == approx(classical.delta_pre, abs=1e-9)
    tau = true_clearing_time(classical, window=3.0)
    assert clearing_times(simulator) == approx(tau, abs=1e-4)


@pytest.mark.parametrize("units", [*map(plant, MODELS), *STIFF.values()], ids=[*MODELS, *STIFF])
def test_half_the_step_gives_the_same_time(units):
    whole, half = (clearing_times(simulator_of(units, step_factor=factor)) for factor in (1.0, 0.5))
    assert 0 < whole[0] < 1 and whole == approx(half, abs=HALVING)


def test_and_so_it_does_where_a_distant_fault_lets_the_rotor_creep():
    units = plant(model("GENROU", TDOPP=0.01, H=5.23), model("IEEEX1", TR=0.01, KA=70.3), "IEEEG1", "ST2CUT")
    whole, fine = (clearing_times(simulator_of(units, step_factor=x, bus=4, x=0.02)) for x in (1.0, 0.1))
    assert 1 < whole[0] < 2 and whole == approx(fine, abs=1e-4)


def test_the_step_follows_a_mode_that_only_the_fault_has():
    simulator = simulator_of(STIFF["rotor"], bus=2, x=0.0)
    before, during, _ = time_scales.fastest_modes(simulator.system)[0]
    assert before == approx(np.nanmax(np.abs(eigenvalues(simulator.system))), rel=0.1)
    assert during == approx(0.3 / 0.05 / 0.004, rel=0.1) and during > 2 * before  # X'd / (X''d T''do)
    assert simulator.h * during < 1.5


@pytest.mark.parametrize("name", ["rotor", "short lags"])
def test_a_step_far_too_long_is_not_taken_for_a_loss_of_synchronism(name):
    right, long = (clearing_times(simulator_of(STIFF[name], step_factor=x, bus=2, x=0.0)) for x in (1, 20))
    assert long == approx(right, abs=HALVING)


def test_a_blow_up_that_no_halving_cures_is_an_error():
    simulator = simulator_of(plant(model("GENROU", TDOPP=0.0002, XDPP=0.05, XL=0.03)), step_factor=2000)
    with pytest.raises(ComputationError, match="blows up, even at steps far below"):
        clearing_times(simulator)


def test_a_mode_too_fast_to_follow_is_an_error():
    with pytest.raises(ComputationError, match="too fast to follow"):
        clearing_times(simulator_of(plant(model("IEEET1", TA=0, TF=0.0001, KA=1e5))))


def test_states_do_not_depend_on_how_runs_are_grouped():
    records = [model("ESDC2A", TA=lag, SE1=point) for lag, point in ((0, 0), (0.02, 0.35), (0.3, 0.35))]
    systems = [system_of(plant(each, "IEEEST"), x=x) for each in records for x in (0.0, 0.02, 0.05)]
    together, times = DetailedSimulator.of(concatenate(systems)), np.linspace(0.2, 0.5, 5)
    rows = np.tile(np.arange(len(systems)), len(times))
    runs = Trials(together, within(1.0, len(systems))).run(rows, times.repeat(len(systems)))
    assert runs.failed.any() and not runs.failed.all()
    for row, system in enumerate(systems):
        alone, first = Trials(DetailedSimulator.of(system), within(1.0)), np.zeros(len(times), dtype=int)
        alone.forget_before(first[:1], times[:1])
        assert alone.path.steps_taken[0] > 0
        assert np.array_equal(alone.run(first, times).state, runs.state[rows == row])


def test_each_run_has_its_own_horizon():
    simulator = take(simulator_of(plant("SEXS")), [0] * 3)
    slip = simulator.trajectory(0.3, np.array([0.0, 3.0])).slip_time - 0.3
    trials = Trials(simulator, StabilityCriterion(np.array([slip - 0.002, slip + 0.002, 3])))
    assert trials.run(np.arange(3), np.array([0.3, 0.3, 0.2])).failed.tolist() == [False, True, False]


def test_rows_may_differ_in_a_constant_and_one_with_no_power_flow_is_left_out():
    units, lags = plant("SEXS"), [0.0, 0.05, 0.05, 0.5]
    units[1].models["SEXS"]["TE"] = np.array(lags)
    system = sweep("machine.2.P", [1.9, 1.9, 50, 1.9], units)
    simulator = DetailedSimulator.of(system)
    assert simulator.solved.tolist() == [True, True, False, True] and not system.starts_outside_limits.any()
    assert np.isnan(eigenvalues(simulator.system)[2]).all() and np.isfinite(simulator.h).all()
    assert np.isfinite(eigenvalues(simulator.system)).sum(axis=1).tolist() == [8, 9, 0, 9]
    alone = [clearing_times(simulator_of(plant(model("SEXS", TE=lags[k]))))[0] for k in (0, 1, 3)]
    assert clearing_times(DetailedSimulator.of(take(system, system.solved))) == approx(alone, abs=1e-9)
    assert clearing_times(DetailedSimulator.of(take(system, slice(0)))).size == 0


def test_a_bad_constant_in_any_row_is_named():
    units = plant("SEXS")
    units[1].models["SEXS"]["K"] = np.array([10.0, -2.0])
    with pytest.raises(InputError, match="Machine 2: SEXS has K = -2"):
        sweep("machine.2.P", [1.9, 1.9], units)


def test_a_simulator_that_has_run_can_go_to_another_process():
    simulator = simulator_of(plant("SEXS"))
    tau = clearing_times(simulator)
    with ProcessPoolExecutor(1, get_context("spawn")) as worker:
        assert worker.submit(clearing_times, simulator).result() == tau


@pytest.mark.parametrize("name", MODELS)
def test_the_jacobian_is_that_of_the_compiled_equations(name):
    simulator, nudge, time = simulator_of(plant(name, ra=0.002), trip="none"), 1e-5, 2e-6
    system = simulator.system
    size = system.start.shape[1]
    starts = system.start + nudge * np.r_[np.eye(size), -np.eye(size)]
    rows = np.zeros(2 * size, dtype=int)
    ends = Stepper(simulator, Purpose.WINDOW).advance(2, rows, starts, time + rows, 1 + rows, np.inf).state
    exact = modes.jacobian(system)[0]
    slopes = ((ends - starts)[:size] - (ends - starts)[size:]).T / (2 * nudge * time)
    assert slopes == approx(exact + time / 2 * exact @ exact, abs=1e-3, rel=1e-4)


def test_a_classical_machine_on_an_infinite_bus_has_its_textbook_mode():
    far = replace(CASE.machines[0], infinite=True, xd=0.0)
    lines = tuple(replace(line, r=0.0, b=0.0) for line in CASE.lines)
    case = replace(CASE, machines=(far, replace(CASE.machines[1], d=3.0)), lines=lines, loads=())
    system = system_of([None, None], case)
    reactance, inertia = 0.12 + 0.05 + 0.16 * 0.2 / 0.36 + 0.02, 20 / system.omega_0
    stiffness = abs(system.inputs[0, 0]) * 1.02 * np.cos(system.delta_pre[0, 0]) / reactance
    roots = np.roots([inertia, 3.0 / system.omega_0, stiffness])
    assert modes.eigenvalues(system)[0] == approx(np.sort(roots)[::-1], abs=1e-5)


def test_the_two_area_system_is_unstable_by_itself_and_swings_at_that_rate():
    case, units = detailed_cases.kundur()
    simulator = simulator_of(units, replace(case, fault=Fault(8, x=3.0)))
    mode, times = eigenvalues(simulator.system)[0, 0], np.linspace(15, 30, 1500)
    swing = np.subtract(*simulator.trajectory(0.01, times).speed[:, [0, 2]].T)
    peaks = np.flatnonzero((swing[1:-1] > swing[:-2]) & (swing[1:-1] > swing[2:])) + 1
    assert mode.real > 0 and mode.real == approx(
        np.polyfit(times[peaks], np.log(swing[peaks]), 1)[0], abs=2e-3
    )
    assert mode.imag == approx(2 * np.pi / np.diff(times[peaks]).mean(), abs=0.01)
