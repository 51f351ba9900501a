"""A case keeps its operating point when it passes from one dispatch to the other."""

from dataclasses import replace

import pytest
from dense_reference import awkward_case
from pytest import approx
from small_cases import PAPER

import tmib_cont
from tmib_cont.network.case import FIXED_ANGLES, POWER_FLOW, Load
from tmib_cont.network.dispatch import frozen_at_operating_point
from tmib_cont.network.reduction import reduce_case
from tmib_cont.network.steady_state import solved

BOOK = tmib_cont.load_case(PAPER)
OTHER = {FIXED_ANGLES: POWER_FLOW, POWER_FLOW: FIXED_ANGLES}


def assert_same_system(first, second):
    first, second = reduce_case(first), reduce_case(second)
    for name in ("y_on", "y_post", "p_m", "delta_pre"):
        assert getattr(first, name) == approx(getattr(second, name), abs=1e-8), name


def test_a_changed_generation_survives_fixing_the_angles_and_being_stored(tmp_path):
    options = {"dispatch": POWER_FLOW, "set": {"machine.2.P": 1.0}}
    tmib_cont.convert(PAPER, out=tmp_path / "case.toml", **options)
    tmib_cont.cct(PAPER, **options).save(tmp_path / "study")
    made, saved = tmib_cont.load_case(PAPER, **options), tmib_cont.load(tmp_path / "study").case
    for case in (made, tmp_path / "case.toml", saved):
        assert tmib_cont.cct(case, dispatch=FIXED_ANGLES).tau == approx(0.2723, abs=1.5e-4)


@pytest.mark.parametrize("dispatch", OTHER)
@pytest.mark.parametrize(
    "setting",
    ["G_C=2.5", "G_C=0.9695", "load.5.Q=0.8", "line.4-6.X=0.2", "machine.2.xd=0.2", "load.scale=1.2"],
)
def test_any_setting_survives_in_both_directions(dispatch, setting):
    made = tmib_cont.load_case(PAPER, dispatch=dispatch, set=setting)
    passed = tmib_cont.load_case(made, dispatch=OTHER[dispatch])
    assert_same_system(made, passed)
    assert_same_system(made, tmib_cont.load_case(passed, dispatch=dispatch))
    assert tmib_cont.load_case(made, dispatch=dispatch, set=setting) == made  # as `rerun` needs


def test_machines_that_share_a_bus_or_hold_q_keep_their_output():
    case = awkward_case(0)
    made = tmib_cont.load_case(case, dispatch=FIXED_ANGLES, set={f"load.{case.loads[0].bus}.P": 0.6})
    assert_same_system(made, tmib_cont.load_case(made, dispatch=POWER_FLOW))


def test_a_power_flow_case_edited_by_hand_gives_up_its_emfs_with_a_warning():
    machines = (BOOK.machines[0], replace(BOOK.machines[1], p=1.0), BOOK.machines[2])
    result = tmib_cont.cct(replace(BOOK, dispatch=POWER_FLOW, machines=machines), dispatch=FIXED_ANGLES)
    assert result.tau == approx(0.2723, abs=1.5e-4)
    assert any("disagree, most for the machine at bus 2" in each for each in result.warnings)


def test_the_book_keeps_its_emfs_and_its_set_points():
    held = tmib_cont.load_case(PAPER, dispatch=POWER_FLOW, set=["machine.2.H=5", "fault.X=0.01"])
    back = tmib_cont.load_case(held, dispatch=FIXED_ANGLES, set=["machine.2.H=6.4", "fault.X=0"])
    assert back == BOOK == tmib_cont.load_case(PAPER, dispatch=FIXED_ANGLES)
    loaded = tmib_cont.uep(PAPER, dispatch=POWER_FLOW, set="G_C=2")
    assert [machine.p for machine in loaded.case.machines[1:]] == [1.63, 0.85] and not loaded.warnings


def test_scaled_load_equals_scaling_each_load_and_generator_by_hand():
    case = tmib_cont.load_case("new-england")
    by_hand = replace(
        case,
        loads=tuple(replace(load, p=1.1 * load.p, q=1.1 * load.q) for load in case.loads),
        machines=tuple(replace(machine, p=1.1 * machine.p) for machine in case.machines),
    )
    scaled = tmib_cont.load_case(case, set="load.scale=1.1")
    assert_same_system(scaled, by_hand)
    frozen = frozen_at_operating_point(scaled)
    assert frozen.load_scale == 1
    assert_same_system(frozen, by_hand)


def test_inverter_plants_keep_their_output_and_all_machines_share_the_change():
    case = tmib_cont.load_case("new-england")
    machines = tuple(replace(machine, p=0.7 * machine.p) for machine in case.machines)
    plants = tuple(Load(load.bus, p=-0.3 * load.p, inverter=True) for load in case.loads)
    case = replace(case, machines=machines, loads=case.loads + plants)
    growth = solved(replace(case, load_scale=1.07)).generation / solved(case).generation
    assert growth[0] == approx(1.1, abs=0.01)
