"""Reclosing, stuck breakers and the trip of a unit, against reference times and a separate integration."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from switched_network import Step, SwitchedNetwork, reclosing

import tmib_cont
from tmib_cont import Fault, InputError
from tmib_cont.clearing.simulators import simulated_connections
from tmib_cont.common.options import Analysis
from tmib_cont.network.reduction import contingencies
from tmib_cont.network.solution.connections import kron_networks
from tmib_cont.network.solution.sparse_form import sparse_networks

FILES = Path(__file__).parents[1] / "loads_and_plants"
DEAD_TIMES = (0, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5)
# From an independent simulator: τ at each dead time, and then for a successful reclosure after 0.5 s.
REFERENCE = {
    ("nine", 7, "5-7"): (0.1796, 0.0911, 0.1170, 0.1606, 0.1723, 0.1200, 0.1436, 0.1833),
    ("ne39", 16, "16-17"): (0.1314, 0.0659, 0.0692, 0.0815, 0.0982, 0.1188, 0.1297, 0.1070),
    ("two_area", 7, "7-8:1"): (0.1721, 0.0787, 0.0779, 0.0828, 0.0973, 0.1305, 0.1609, 0.2032),
}
STUCK = Fault(16, "16-17", primary_time=0.06, stuck_x=0.02, backup_trip="16-21")
BESIDE = 2e-4  # s: twice what τ is good to


@cache
def case_of(name):
    return tmib_cont.load_case(FILES / f"{name}.raw", machines=FILES / f"{name}.dyr")


def row_of(name, fault, window=3, **options):
    case = replace(case_of(name), fault=fault)
    return tmib_cont.cct(case, window=window, estimates=False, **options).table.iloc[0]


def assert_first_failure(name, steps, tau, below=6):
    network = SwitchedNetwork(case_of(name))
    assert not network.survives(steps(tau + BESIDE))
    assert all(network.survives(steps(time)) for time in np.linspace(tau - BESIDE, tau / 2, below))


@pytest.mark.parametrize(("name", "bus", "trip"), REFERENCE)
def test_the_table_of_dead_times(name, bus, trip):
    faults = [Fault(bus, trip, reclose=each) for each in DEAD_TIMES]
    faults.append(Fault(bus, trip, reclose=0.5, permanent=0))
    faults = [replace(each, name=str(k)) for k, each in enumerate(faults)]
    dynamics = "detailed" if name == "two_area" else "classical"
    table = tmib_cont.screen(case_of(name), faults=faults, window=3, estimates=False, dynamics=dynamics).table
    assert table.sort_values("name")["tau"].tolist() == approx(REFERENCE[name, bus, trip], abs=5e-4)


def test_a_stuck_breaker_has_its_reference_time():
    assert row_of("ne39", STUCK)["tau"] == approx(0.1095, abs=3e-4)


def test_a_sweep_of_the_dead_time_starts_at_the_plain_fault():
    options = {"fault_bus": 7, "trip": "5-7", "points": 4, "engine": "direct"}
    table = tmib_cont.sweep(case_of("nine"), "fault.reclose=0:1.5", **options).tables["metrics"]
    plain = tmib_cont.cct(case_of("nine"), fault_bus=7, trip="5-7").table.iloc[0]
    assert table.loc[0, ["tau", "tau_a", "tau_h"]].tolist() == approx(
        plain[["tau", "tau_a", "tau_h"]].tolist(), abs=1e-4
    )
    # With no window given, a sequence is still followed beyond the swing that comes after it.
    assert table["tau"][1:].tolist() == approx([0.1606, 0.1200, 0.1436], abs=5e-4)
    assert table[["tau_a", "tau_h"]][1:].isna().all(axis=None) and (table["status"] == "ok").all()
    assert table["estimate_status"].tolist() == ["ok", *["switching_sequence"] * 3]


@pytest.mark.parametrize(
    ("details", "plain"),
    [
        ({"primary_time": 1.0, "stuck_x": 0.05}, {}),
        ({"primary_time": 1.0, "backup_trip": "4-6"}, {"trip": "5-7,4-6"}),
        ({"primary_time": 1e-6, "stuck_x": 1e-7, "trip": "none", "backup_trip": "5-7"}, {}),
        ({"primary_time": 0.05, "trip": "none", "backup_trip": "5-7", "x": 0.02}, {"x": 0.02}),
        ({"reclose": 1e-6, "permanent": 0}, {"trip": "none"}),
        ({"permanent": 0}, {}),
    ],
)
def test_limits_of_the_details_give_the_plain_fault(details, plain):
    found, expected = (row_of("nine", replace(Fault(7, "5-7"), **each))["tau"] for each in (details, plain))
    assert found == approx(expected, abs=1e-4)


def test_two_shots_with_no_time_between_are_one_of_twice_the_length():
    assert row_of("nine", Fault(7, "5-7", reclose=1e-6))["tau"] == approx(0.1796 / 2, abs=1e-4)


@pytest.mark.parametrize(("dead_time", "permanent"), [(0.45, 1), (0.85, 1), (0.35, 0)])
def test_the_search_finds_the_first_failure_of_a_reclosure(dead_time, permanent):
    tau = row_of("nine", Fault(8, "8-9", reclose=dead_time, permanent=permanent))["tau"]
    assert_first_failure("nine", reclosing(8, (8, 9), dead_time, permanent), tau)


def test_an_unbalanced_fault_behind_a_stuck_breaker_sees_the_opened_network():
    network, opened = SwitchedNetwork(case_of("nine")), ((5, 7),)
    first, second = (network.seen_at(7, Step(0, each)) for each in ((), opened))

    def steps(time):
        return [
            Step(min(time, 0.08), fault=(7, first)),
            Step(time - 0.08, opened, (7, second + 0.01j)),
            Step(3, (*opened, (4, 5))),
        ]

    fault = Fault(7, "5-7", kind="LL", primary_time=0.08, stuck_x=0.01, backup_trip="4-5")
    row = row_of("nine", replace(fault, backup_trip="none"))
    assert_first_failure("nine", lambda time: [*steps(time)[:2], Step(3, opened)], row["tau"], below=3)
    assert row_of("nine", fault)["tau"] != approx(row["tau"], abs=1e-3)


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
@pytest.mark.parametrize("dead_time", [0, 0.4])
def test_a_unit_trips_with_the_lines_and_stays_off(dynamics, dead_time):
    row = row_of("nine", Fault(7, "5-7,machine.3", reclose=dead_time), dynamics=dynamics)
    assert (row["tripped_machines"], row["status"]) == ("3", "ok")

    def plain(time):
        return [Step(time, fault=(7, 0)), Step(3, ((5, 7),), lost=(3,))]

    steps = reclosing(7, (5, 7), dead_time, lost=(3,)) if dead_time else plain
    assert_first_failure("nine", steps, row["tau"], below=3)


def test_a_tripped_unit_leaves_the_sparse_network_too():
    (contingency,) = contingencies(replace(case_of("ne39"), fault=replace(STUCK, trip="16-17,machine.33")))
    connections, stages = simulated_connections(contingency, Analysis())
    sparse, dense = (form(connections, stages) for form in (sparse_networks, kron_networks))
    for stage in range(len(stages)):
        assert sparse.matrix([0], stage) == approx(dense.matrix([0], stage), abs=1e-7)
    node = case_of("ne39").machine_names.index("33")
    assert not sparse.matrix([0], 2)[0, node].any() and not sparse.matrix([0], 3)[0, :, node].any()


def test_a_simulation_marks_each_switching_and_counts_its_window_from_the_last():
    case = replace(case_of("nine"), fault=Fault(7, "5-7", reclose=0.5))
    result = tmib_cont.simulate(case, clearing_time=0.1, window=2)
    assert result.tables["switchings"]["time"].tolist() == approx([0.1, 0.6, 0.7])
    assert result.tables["runs"]["until"].item() == approx(2.7)
    voltages = result.tables["bus_voltages"].set_index("time")["bus_7"]
    assert (voltages[[0.05, 0.65]] < 1e-9).all() and (voltages[[0.3, 0.8]] > 0.5).all()
    marks = [line.get_xdata()[0] for line in result.plot().axes[0].lines if len(line.get_xdata()) == 2]
    assert marks == approx([0.1, 0.6, 0.7])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": "fault.primary_time=0.1", "clearing_time": 0.05}, "before the primary protection acts"),
        ({"set": ["fault.primary_time=0.1", "fault.reclose=1"]}, "locks out reclosing"),
        ({"backup_trip": "4-5"}, "fault.primary_time is 0"),
        ({"set": "fault.stuck_X=0.1"}, "fault.primary_time is 0"),
        ({"set": "fault.primary_time=0.1", "backup_trip": "7-5"}, "opens line 5-7 twice"),
        ({"set": ["fault.primary_time=0.1", "fault.position=0.5"]}, "fault.stuck_X"),
        ({"set": "fault.reclose=0.5", "trip": "machine.3"}, "no line is tripped"),
        ({"set": "fault.reclose=30"}, "time in seconds, at most 20"),
        ({"set": "fault.permanent=0.5"}, "Give 1 if"),
        ({"set": "fault.reclose=0.5", "clearing_time": 0.1, "until": 0.5}, "before the last switching"),
        ({"trip": "machine.4"}, "no machine.4 in service"),
        ({"trip": "5-7,machine 3"}, "does not name a unit"),
        ({"trip": "machine.2,machine.3"}, "leaves no two machines joined"),
    ],
)
def test_an_impossible_sequence_gets_one_message(options, message):
    with pytest.raises(InputError, match=message):
        tmib_cont.simulate(case_of("nine"), **{"fault_bus": 7, "trip": "5-7"} | options)


@pytest.mark.parametrize(
    ("vary", "given", "message"),
    [("fault.permanent=0:1", (), "cannot be varied"), ("fault.reclose=0:1", "fault.permanent=0", "above 0")],
)
def test_a_range_that_changes_the_final_network_is_refused(vary, given, message):
    with pytest.raises(InputError, match=message):
        tmib_cont.sweep("anderson-fouad", vary, set=given)


def test_the_explorer_refuses_a_sequence_that_its_page_cannot_follow():
    with pytest.raises(InputError, match="one switching"):
        tmib_cont.explore("anderson-fouad", "fault.reclose=0.2:1", points=2, engine="direct")


@pytest.mark.parametrize("fault", [STUCK, Fault(16, "16-17,machine.33"), Fault(16, "16-17", reclose=0.3)])
def test_a_case_file_keeps_the_sequence(fault):
    text = tmib_cont.convert(replace(case_of("ne39"), fault=fault), out="kept.toml")
    assert text.startswith("format_version = 4") and tmib_cont.load_case("kept.toml").fault == fault


@pytest.mark.parametrize(
    ("name", "options", "reference"),
    [
        ("nine", {"loads": "0/100/0,100/0/0"}, 0.1652),
        ("nine", {"loads": "0/0/100", "dynamics": "detailed"}, 0.1231),
        ("nine_pv", {"dynamics": "detailed"}, 0.1495),
    ],
)
def test_sequences_with_loads_and_plants_reduce_to_the_plain_faults_reference(name, options, reference):
    twice = row_of(name, Fault(7, "5-7", reclose=1e-6), **options)["tau"]
    stuck = row_of(name, Fault(7, "none", primary_time=0.05, backup_trip="5-7"), **options)["tau"]
    assert [2 * twice, stuck] == approx([reference] * 2, abs=1e-3)


def test_a_machines_plant_trips_with_it_but_a_plant_alone_cannot_be_named():
    options = {"fault_bus": 7, "trip": "5-7,machine.3", "dynamics": "detailed", "until": 0.5}
    run = tmib_cont.simulate(case_of("nine"), 0.05, set="machine.3.gfl_share=0.5", **options).trajectory
    assert run["plant_3_p"].iloc[0] > 0 and run["plant_3_p"].iloc[-1] == 0
    with pytest.raises(InputError, match="bus 3 is an inverter plant"):
        tmib_cont.simulate(case_of("nine_pv"), 0.05, **options)


@pytest.mark.parametrize("command", [tmib_cont.uep, tmib_cont.modes])
@pytest.mark.parametrize(
    ("fault", "left_open"),
    [(STUCK, "16-17,16-21"), (Fault(16, "16-17", reclose=0.3, permanent=0), "none")],
)
def test_equilibria_and_modes_are_those_after_the_last_switching(command, fault, left_open):
    found, plain = (command(replace(case_of("ne39"), fault=x)) for x in (fault, Fault(16, left_open)))
    assert found.text("csv") == plain.text("csv")
    assert left_open.replace("none", "no line") in " ".join(found.summary)


def test_the_models_for_auto_are_those_after_the_last_switching():
    closed = tmib_cont.generate("anderson-fouad", set={"fault.reclose": 0.5, "fault.permanent": 0})
    assert closed.files == tmib_cont.generate("anderson-fouad", trip="none").files


def test_the_default_window_finds_a_slip_that_three_seconds_miss():
    row = row_of("ne39", Fault(16, "16-17", reclose=0.5), window=None)
    assert row["tau"] < REFERENCE["ne39", 16, "16-17"][3] - 0.003
    assert_first_failure("ne39", reclosing(16, (16, 17), 0.5, window=row["window"]), row["tau"], below=2)
