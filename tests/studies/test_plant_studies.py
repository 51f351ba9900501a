"""Inverter plants, and their share of a machine, in every study."""

from pathlib import Path

import numpy as np
import pytest
from load_cases import FOLDER, network
from plant_cases import DETAILED, PLAIN_DROOP, PLANT_CONTROL, alone, plant_of, solar, tau
from pytest import approx

import tmib_cont
from tmib_cont.dynamic_models.inverters.typical import GRID_FOLLOWING

NINE = network("nine", 7, "5-7")
BOTH_KINDS = pytest.mark.parametrize("share", ["machine.3.gfl_share", "machine.3.gfm_share"])
QUICK = {"window": 3, **DETAILED}


@BOTH_KINDS
def test_a_sweep_starts_at_the_time_without_a_plant_and_agrees_with_single_studies(share):
    assert tau(NINE, set={share: 0}) == tau(NINE)
    times = tmib_cont.sweep(NINE, f"{share}=0:0.9", points=3, **QUICK).metrics["tau"].to_numpy()
    assert times == approx([tau(NINE, set={share: x}) for x in (0, 0.45, 0.9)], abs=1e-4)
    assert abs(times[2] - times[0]) > 0.02


@BOTH_KINDS
@pytest.mark.parametrize("more", [{}, {"loads": "40/30/30"}, {"outage": "machine.2"}])
def test_a_share_keeps_the_power_flow_and_stays_still(share, more):
    case = tmib_cont.load_case(NINE, trip="none", set={share: 0.4, "load.motor_share": 0.0}, **more)
    run = tmib_cont.simulate(case, 0, 1, **QUICK).trajectory
    machine = run.filter(regex="^pm_").iloc[0, -1]
    assert run["plant_3_p"].to_numpy() == approx(machine * 0.4 / 0.6, abs=1e-7)
    assert run["plant_3_v"].to_numpy() == approx(1.025, abs=1e-7)


@BOTH_KINDS
def test_a_share_trips_with_its_machine(share):
    run = tmib_cont.simulate(NINE, 0.05, 0.5, set={share: 0.4}, trip="machine.3", **QUICK).trajectory
    assert run["plant_3_q"].iloc[5] > 0.01 and not run[["plant_3_p", "plant_3_q"]].iloc[-1].any()


@pytest.mark.parametrize(
    "more", [{"loads": "40/30/30"}, {"set": "load.motor_share=0.3"}, {"set": "fault.reclose=0.5"}]
)
def test_a_share_is_the_same_as_a_smaller_machine_beside_a_plant(more):
    *others, last = NINE.machines
    power = 0.85 - 0.108597j  # of machine 3, in the file's power flow
    smaller = tmib_cont.Machine(
        3, xd=last.xd / 0.6, h=0.6 * last.h, d=0.6 * last.d, p=0.6 * 0.85, v=last.v, mva=60
    )
    plant = tmib_cont.Load(
        3, p=-0.4 * power.real, q=-0.4 * power.imag, inverter=True, models=GRID_FOLLOWING, mva=40, id="2"
    )
    by_hand = tmib_cont.build_case(NINE, machines=[*others, smaller], loads=[*NINE.loads, plant])
    shared = tmib_cont.load_case(NINE, set="machine.3.gfl_share=0.4")
    assert tau(shared, **more) == approx(tau(by_hand, **more), abs=1e-4)


def test_a_grid_that_is_nearly_all_plants_keeps_its_high_voltages():
    """Its network also has a solution at 0.25 p.u., which an iteration from no current finds."""
    modes = tmib_cont.modes("two-area", "machine.*.gfl_share=0.8:0.95", points=4, **DETAILED)
    assert modes.events["kind"].tolist() == ["hopf"] and modes.events["source"][0] == "auto07p"
    either_side = (
        tmib_cont.modes("two-area", set={"machine.*.gfl_share": modes.events["value"][0] + x}, **DETAILED)
        for x in (-1e-3, 1e-3)
    )
    assert [each.facts["stable"] for each in either_side] == [False, True]


def test_auto_finds_the_share_of_grid_forming_plants_that_damps_the_two_areas():
    modes = tmib_cont.modes("two-area", "machine.*.gfm_share=0:0.2", points=5, **DETAILED)
    (hopf,) = modes.events.itertuples()
    there = tmib_cont.modes("two-area", set={"machine.*.gfm_share": hopf.value}, **DETAILED).tables["modes"]
    assert hopf.source == "auto07p" and there["real"][0] == approx(0, abs=1e-5)
    assert there["machines"].str.contains("plant 2").any()


def test_a_branch_of_steady_states_ends_where_a_plant_enters_a_dip():
    modes = tmib_cont.modes(alone(*GRID_FOLLOWING), "line.1-2:1.X=0.3:1", points=5, **DETAILED)
    (end,) = modes.events.itertuples()
    assert end.kind == "limit" and "of REECA1 on plant 3" in end.detail


def test_a_screen_gives_the_largest_share_that_is_cleared_in_time():
    share = "machine.3.gfl_share"
    screen = tmib_cont.screen(
        NINE, faults=[(7, "5-7"), (9, "8-9")], vary=f"{share}=0:0.9", points=7, clearing_time=0.17, **QUICK
    )
    value = screen.tables["limits"]["value"].iloc[-1]
    assert tau(NINE, set={share: value - 0.01}) > 0.17 > tau(NINE, set={share: value + 0.02})


@pytest.mark.parametrize(("bus", "trip", "share"), [(9, "8-9", 0.703), (7, "7-8", 0.95)])
def test_a_large_share_is_judged(bus, trip, share):
    """In the first the network fails as the machine slips. In the second the plant sits on a kink."""
    case = tmib_cont.load_case("anderson-fouad", fault_bus=bus, trip=trip, set={"machine.2.gfl_share": share})
    found = tmib_cont.cct(case, estimates=False, window=10, **DETAILED)
    assert found.status == "ok"
    assert not tmib_cont.simulate(case, found.tau + 0.08, window=10, **DETAILED).stable


def test_a_run_whose_network_fails_ends_there_and_is_no_pass():
    """Through one line of 3 p.u., no voltage takes the plant's current."""
    converter = GRID_FOLLOWING[0].with_constants(LVPLSW=0, LVPNT0=0, LVPNT1=0)
    result = tmib_cont.simulate(alone(converter), 0.1, 1, set={"line.1-2:1.X": 3, "fault.X": 5}, **DETAILED)
    assert not result.stable and np.isnan(result.slip_time) and result.trajectory["time"].max() <= 0.1
    assert "no solution" in result.summary[0]


def test_a_lone_plant_is_simulated_drawn_and_saved():
    result = tmib_cont.simulate(alone(*GRID_FOLLOWING), 0.1, **DETAILED)
    assert [ax.get_ylabel().split()[1] for ax in result.plot().axes] == ["P", "Q", "voltage"]
    assert plant_of(tmib_cont.load(result.save("study")).case).models == GRID_FOLLOWING
    with pytest.raises(tmib_cont.InputError, match=r"cannot slip.*--clearing-time"):
        tmib_cont.simulate(alone(*GRID_FOLLOWING), **DETAILED)
    assert tmib_cont.simulate(alone(PLAIN_DROOP), set="fault.X=0", **DETAILED).runs["stable"].tolist() == [
        True,
        False,
    ]


def test_a_case_file_keeps_plants_shares_and_constants():
    changes = {"machine.2.gfm_share": 0.3, "plant.2.REGFMA1.MP": 0.04, "plant.3.REECA1.KQV": 1}
    tmib_cont.convert(solar(set=changes), out="kept.toml")
    assert tau("kept.toml") == tau(solar(set=changes)) != tau(solar(set={"machine.2.gfm_share": 0.3}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"set": "machine.3.gfl_share=0.3"}, "--dynamics detailed"),
        ({"set": "machine.3.gfm_share=1", **DETAILED}, "0 to 0.95"),
        ({"set": "plant.3.REECA1.KQV=-1", **DETAILED}, "KQV = -1"),
    ],
)
def test_a_share_or_a_constant_is_refused_with_its_remedy(options, message):
    with pytest.raises(tmib_cont.InputError, match=message):
        tmib_cont.cct(NINE, **options)


@pytest.mark.parametrize(
    ("record", "named"),
    [
        ("3 'WTDTA1' 1 5 0 0.9 1.5 1 /", "WTDTA1"),
        (f"3 'REPCA1' 1 9{PLANT_CONTROL[1:]} /", "REPCA1 with BUSR = 9"),
        (f"3 'REPCA1' 1 0 3 9 '1 '{PLANT_CONTROL[7:]} /", "REPCA1 with FROM = 3"),
    ],
)
def test_what_is_not_simulated_is_refused_by_name_unless_skipped(record, named):
    Path("more.dyr").write_text((FOLDER / "nine_pv.dyr").read_text() + record)
    with pytest.raises(tmib_cont.InputError, match=named):
        tau(solar(machines="more.dyr"))
    assert tau(solar(machines="more.dyr"), unknown_models="skip") == tau(solar())


def test_a_network_that_fails_with_the_rotors_160_degrees_apart_is_a_slip():
    found = tmib_cont.cct(network("nine_pv_plain", 7, "5-7"), estimates=False, **QUICK)
    assert found.status == "ok" and found.tau == approx(0.1128, abs=3e-4)


@pytest.mark.parametrize("case", [solar(), tmib_cont.load_case(NINE, set="machine.3.gfl_share=0.3")])
def test_classical_machines_beside_plants_are_not_called_detailed(case):
    result = tmib_cont.simulate(case, 0.05, 0.2, **QUICK)
    assert "so they are classical" in " ".join(result.summary)
    assert "Detailed machines" not in " ".join(result.plot().get_suptitle().split())
