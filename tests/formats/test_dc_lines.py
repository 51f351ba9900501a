"""The terminals of a RAW file's DC lines, against circuit laws worked by hand."""

from dataclasses import replace
from math import cos, pi, radians, sqrt, tan

import numpy as np
import pytest
from pytest import approx
from raw_builder import LOAD, generator, note_with, read_raw_case

from tmib_cont.common.errors import InputError
from tmib_cont.network.admittance import Grid
from tmib_cont.network.steady_state import operating_point

VSC = "'V',1,2.0\n10,1,2,100.0,1.0,100,0,0\n99001,2,{mode},20.0,0.8,50,0,0"


def two_terminal(control, reactance=0.0):
    """Both converters are held at 20°."""
    return f"'DC',{control}\n10,1,20,20,0,{reactance},230\n99001,1,20,20,0,{reactance},230"


def drawn(folder, section, record):
    case = read_raw_case(folder, add={section: record})
    assert all(load.inverter for load in case.loads[1:]) and note_with(case, "fixed injections")
    return [(load.bus, 100 * complex(load.p, load.q)) for load in case.loads[1:]]


@pytest.mark.parametrize(
    "control", ["1,5.0,20.2,100", "1,5.0,-20.0,100", "2,5.0,200,100", "1,5.0,20.2,101,0,5.0"]
)
def test_every_way_to_schedule_200_amperes_into_100_kilovolts(tmp_path, control):
    ratio = tan(radians(20))
    expected = [(10, approx(20.2 + 20.2j * ratio)), (99001, approx(-20 + 20j * ratio))]
    assert drawn(tmp_path, "two-terminal dc", two_terminal(control)) == expected


def test_commutation_lowers_the_power_factor_to_about_the_ratio_of_the_dc_voltages(tmp_path):
    (_, rectifier), _ = drawn(tmp_path, "two-terminal dc", two_terminal("2,0,200,100", reactance=30))
    no_load = (100 + 3 / pi * 30 * 0.2) / cos(radians(20))
    assert rectifier.real / abs(rectifier) == approx(100 / no_load, rel=3e-3)


def test_stored_taps_give_the_firing_angle(tmp_path):
    ratio = 100 / cos(radians(12)) / (3 * sqrt(2) / pi * 1.02 * 230)
    record = f"'DC',2,0,200,100\n10,1,30,5,0,0,230,{ratio * 1.05},1.05\n99001,1,20,20"
    assert drawn(tmp_path, "two-terminal dc", record)[0][1] == approx(20 + 20j * tan(radians(12)))


def test_a_blocked_line_is_out_of_service(tmp_path):
    case = read_raw_case(tmp_path, add={"two-terminal dc": two_terminal("0,5.0,20,100")})
    assert len(case.loads) == 1 and "DC line DC" in note_with(case, "out of service")


def test_an_impossible_schedule_is_refused(tmp_path):
    with pytest.raises(InputError, match="DC line DC cannot carry its scheduled power"):
        read_raw_case(tmp_path, add={"two-terminal dc": two_terminal("1,0,20,0")})


def test_a_vsc_line_pays_for_its_losses_at_the_end_that_holds_the_voltage(tmp_path):
    (_, sending), (_, receiving) = drawn(tmp_path, "vsc dc line", VSC.format(mode=2))
    current = min(np.roots([2.0, -100, 20.05]))
    assert (sending, receiving) == (approx(100 * current + 0.1), approx(-20 - 15j))


def test_a_solved_file_gives_the_reactive_power_of_a_converter_that_holds_its_voltage(tmp_path):
    twin = read_raw_case(tmp_path, load=f"{LOAD}\n99001,'2',1,1,1,-20,-7\n10,'1',1,1,1,20.2,0")
    voltages = operating_point(Grid(twin)).voltage[0]
    rows = (
        f"{bus.number},'',230,{kind},1,1,1,{abs(v)},{np.angle(v, deg=True)}"
        for bus, kind, v in zip(twin.buses, (3, 2, 1), voltages, strict=True)
    )
    plant = f"{generator(10, v=1.02, mva=200.0)}\n{generator(205)}"
    holding = VSC.format(mode=1).replace(",0.8,", f",{abs(voltages[2])},")
    case = read_raw_case(tmp_path, bus="\n".join(rows), generator=plant, add={"vsc dc line": holding})
    expected = replace(twin.loads[1], inverter=True, v=abs(voltages[2]))
    assert vars(case.loads[-1]) | {"models": None} == approx(vars(expected) | {"models": None})
    flat = read_raw_case(tmp_path, add={"vsc dc line": holding})
    assert operating_point(Grid(flat)).voltage[0] == approx(voltages, abs=1e-6)


def test_a_multi_terminal_line_balances_at_the_converter_that_holds_the_voltage(tmp_path):
    converters = (
        f"{bus},1,20,20,0,0,230,1,1,1.5,0.5,0.01,{x}" for bus, x in ((10, 30), (205, -12), (99001, 100))
    )
    record = "\n".join(["'MT',3,2,1,1,99001", *converters, "1,10", "2,205", "1,2,'1',1,0.0"])
    powers = {bus: power.real for bus, power in drawn(tmp_path, "multi-terminal dc", record)}
    assert powers == approx({10: 30, 205: -12, 99001: -18})
