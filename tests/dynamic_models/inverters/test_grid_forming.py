"""REGFMA1 against the times of a separate simulator, a separate integration, and the swing equation."""

from dataclasses import replace

import numpy as np
import pytest
from load_cases import network
from plant_cases import DETAILED, PLAIN_DROOP, tau
from pytest import approx

import tmib_cont
from tests.references import droop_plant

NINE = tmib_cont.load_case("anderson-fouad")
_, VOLTAGE, CURRENT = droop_plant.operating_point(NINE)
NO_LIMIT = 1e3
# The droop, the filter, the window, the fault and its line; then τ with no limit and with 2, 1.5 and 1.2 p.u.
TABLE = [
    (0.05, 0.02, 3, 7, (5, 7), (0.1450, 0.1449, 0.1340, 0.1201)),
    (0.05, 0.02, 3, 8, (8, 9), (0.3157, 0.2569, 0.1683, 0.1137)),
    (0.01, 0.01, 6, 7, (5, 7), (0.5486, 0.5486, 0.5486, 0.4767)),
    (0.01, 0.01, 6, 8, (8, 9), (0.3765, 0.3744, 0.3720, 0.3682)),
]


def with_plant(**constants):
    power = VOLTAGE * CURRENT.conjugate()
    models = (PLAIN_DROOP.with_constants(**constants),)
    plant = tmib_cont.Load(2, p=-power.real, q=-power.imag, inverter=True, models=models, mva=200.0)
    return replace(NINE, machines=NINE.machines[::2], loads=(*NINE.loads, plant))


@pytest.mark.parametrize(("droop", "lag", "window", "bus", "line", "times"), TABLE)
@pytest.mark.parametrize(("column", "limit"), list(enumerate((NO_LIMIT, 2.0, 1.5, 1.2))))
def test_the_clearing_time_under_a_current_limit(droop, lag, window, bus, line, times, column, limit):
    case = with_plant(MP=droop, TPF=lag, IMAX=limit)
    found = tau(case, fault_bus=bus, trip="{}-{}".format(*line), window=window)
    assert found == approx(times[column], abs=1e-3)
    either_side = (
        droop_plant.slips(NINE, bus, line, droop, lag, limit, found + x, window) for x in (-3e-4, 3e-4)
    )
    assert list(either_side) == [False, True]


@pytest.mark.parametrize(("droop", "lag"), [(0.05, 0.02), (0.02, 0.2)])
def test_without_a_limit_it_is_a_swing_machine(droop, lag):
    inner = VOLTAGE + 0.075j * CURRENT
    machine = tmib_cont.Machine(
        2, xd=0.075, h=lag / droop, d=2 / droop, emf=abs(inner), emf_angle_deg=np.degrees(np.angle(inner))
    )
    classical = replace(NINE, machines=(NINE.machines[0], machine, NINE.machines[2]))
    plant = with_plant(MP=droop, TPF=lag)
    assert tau(plant) == approx(tmib_cont.cct(classical, window=3, estimates=False).tau, abs=1e-4)
    ours, exact = tmib_cont.simulate(plant, 0.1, 2, **DETAILED), tmib_cont.simulate(classical, 0.1, 2)
    assert ours.trajectory["plant_2_delta"].to_numpy() == approx(exact.trajectory["delta_1"], abs=2e-5)
    ours, exact = (
        x.tables["modes"] for x in (tmib_cont.modes(plant, **DETAILED), tmib_cont.modes(classical))
    )
    assert ours[["real", "imag"]].to_numpy() == approx(exact[["real", "imag"]].to_numpy(), abs=1e-6)


def test_its_current_reaches_the_limit_and_never_passes_it():
    run = tmib_cont.simulate(with_plant(IMAX=1.2), 0.1, 1, **DETAILED).trajectory
    current = np.hypot(run["plant_2_p"], run["plant_2_q"]) / run["plant_2_v"]
    assert current.max() == approx(1.2 * 2, abs=1e-6)


def test_a_plant_that_slips_is_named_as_critical():
    result = tmib_cont.simulate(with_plant(IMAX=1.2), 0.3, fault_bus=8, trip="8-9", window=3, **DETAILED)
    assert not result.stable and "plant 2" in result.critical_machines


def test_the_regulator_keeps_the_droop_between_voltage_and_q():
    case = with_plant(VFLAG=1, KIV=5.86, MQ=0.05, EMAX=1.5)
    before = abs(VOLTAGE) + 0.05 * (VOLTAGE * CURRENT.conjugate()).imag / 2
    end = tmib_cont.simulate(case, 0, 40, set="machine.3.D=20", window=3, **DETAILED).trajectory.iloc[-1]
    assert end["plant_2_v"] + 0.05 * end["plant_2_q"] / 2 == approx(before, abs=1e-6)
    assert abs(end["plant_2_v"] - abs(VOLTAGE)) > 5e-4


def test_the_overload_control_holds_p_at_its_limit_when_a_machine_trips():
    case = network("nine", 7, "machine.3", set={"machine.2.gfm_share": 0.5, "machine.1.D": 600})
    rating = 0.5 * abs(1.63 + 0.066537j)  # the machine gives more than its MBASE, so its output is its rating
    limited, free = (
        tmib_cont.simulate(case, 0, 15, window=3, set={"plant.2.REGFMA1.PMAX": most}, **DETAILED)
        .trajectory["plant_2_p"]
        .iloc[-1]
        for most in (1.02, 9)
    )
    assert limited == approx(1.02 * rating, abs=1e-4) and free > 1.05 * rating
