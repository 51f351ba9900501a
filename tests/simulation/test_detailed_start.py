"""Starting from the power flow."""

from dataclasses import replace

import numpy as np
import pytest
from plants import CASE, GRID, MBASE, model, plant, simulator_of, system_of
from pytest import approx

from tmib_cont import InputError, Line
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.network.case import Bus
from tmib_cont.simulation.detailed.units import Unit, constants_of

TIMES = np.linspace(0, 2, 21)


def drift(units, case=CASE):
    """The most that anything moves in 10 s with no disturbance."""
    run = simulator_of(units, case, trip="none").trajectory(0.0, np.linspace(0, 10, 11))
    return max(np.ptp(each, axis=0).max() for each in (run.angle, run.speed, *run.signals.values()))


def with_plant(**changes):
    return replace(CASE, machines=(CASE.machines[0], replace(CASE.machines[1], **changes)))


@pytest.mark.parametrize("name", MODELS)
def test_nothing_moves_without_a_fault(name):
    units = plant(name, ra=0.002)
    assert drift(units) < 1e-6 and not system_of(units).moved_limits()


@pytest.mark.parametrize(
    "record",
    [
        model("IEEET1", KE=0, VRMAX=0),
        model("ESAC1A", KC=1.3, VRMAX=20, VAMAX=20),  # the rectifier's second mode
        model("ESAC1A", KC=4, VRMAX=90, VAMAX=90),  # and its third
        model("ESST1A", ILR=1.5, VOS=2),
        model("ESST3A", VBMAX=4, VGMAX=2, KM=0.1, VRMAX=20, VIMAX=2),  # a high KM is then unstable
        model("ESST4B", KIM=0),
        model("ESST4B", KIR=0),
        model("IEEEG1", K1=0.5),
        model("IEEEST", ICS=3, T5=0, KS=0.01),
    ],
    ids=lambda record: record.name,
)
def test_nor_with_constants_that_change_the_start(record):
    assert drift(plant(record)) < 1e-6


def test_a_limit_that_the_start_lies_beyond_is_moved_to_it_and_reported():
    units = plant(model("TGOV1", VMAX=0.6, VMIN=0), model("EXDC2", VRMAX=2))
    system = system_of(units)
    valve, regulator = system.moved_limits()
    assert str(valve) == "TGOV1 of machine 2 starts beyond VMAX = 0.6, which is moved to 0.76"
    assert regulator[:4] == ("machine 2", "EXDC2", "VRMAX", 2) and system.starts_outside_limits.all()
    assert drift(units) < 1e-6
    moved = plant(model("TGOV1", VMAX=valve.used, VMIN=0), model("EXDC2", VRMAX=regulator.used))
    assert not system_of(moved).moved_limits()
    first, second = (simulator_of(each).trajectory(0.1, TIMES) for each in (units, moved))
    assert first.angle == approx(second.angle, abs=1e-6)


def test_a_hydro_plant_that_pumps_starts_at_rest():
    units, case = plant("HYGOV"), with_plant(p=-1.0)
    assert drift(units, case) < 1e-6
    assert [each.constant for each in system_of(units, case).moved_limits()] == ["GMIN"]


def test_a_step_up_transformer_in_the_record_is_one_in_the_network():
    impedance, tap, units = 0.002 + 0.1j, 1.05, plant("SEXS", "TGOV1", ra=0.004)
    inside = simulator_of([GRID, replace(units[1], step_up=impedance, tap=tap)]).trajectory(0.1, TIMES)
    on_system = impedance * CASE.base_mva / MBASE
    transformer = Line(2, 5, x=on_system.imag, r=on_system.real, tap=tap)
    losses = (
        (inside.signals["pm"][0, 1] - 1.9) * impedance.real / (impedance.real + 0.004)
    )  # the transformer's share
    case = with_plant(bus=5, p=1.9 + losses, v=inside_voltage(units, impedance, tap))
    case = replace(case, buses=(*CASE.buses, Bus(5)), lines=(*CASE.lines, transformer))
    outside = simulator_of(units, case).trajectory(0.1, TIMES)
    assert inside.angle == approx(outside.angle, abs=1e-6) and inside.signals["efd"] == approx(
        outside.signals["efd"], abs=1e-5
    )


def inside_voltage(units, impedance, tap):
    units = [GRID, replace(units[1], step_up=impedance, tap=tap)]
    return simulator_of(units, trip="none").trajectory(0.0, TIMES[:1]).signals["v"][0, 1]


def test_a_phase_shifter_is_not_taken_for_a_rotor_angle():
    shifted = replace(CASE, lines=(replace(CASE.lines[0], shift_deg=150), *CASE.lines[1:]))
    plain, turned = (simulator_of(plant("SEXS"), case).trajectory(0.1, TIMES) for case in (CASE, shifted))
    assert turned.angle == approx(plain.angle, abs=1e-7)


def test_inertia_damping_and_transient_reactance_may_come_from_the_case():
    given = plant(model("GENROU", D=0))
    constants = constants_of([model("GENROU")])
    for name in ("H", "D", "XDP"):
        del constants["GENROU"][name]
    first, second = (simulator_of(x).trajectory(0.1, TIMES) for x in (given, [None, Unit(constants, MBASE)]))
    assert first.angle == approx(second.angle, abs=1e-10)


def test_controls_on_the_infinite_bus_and_machines_without_inertia_are_refused():
    with pytest.raises(InputError, match="bus 2 is the infinite bus, where GENROU would do nothing"):
        system_of(plant("GENROU"), with_plant(infinite=True))
    with pytest.raises(InputError, match="Machine 2: GENROU has no inertia"):
        system_of(plant(model("GENROU", H=0)))
