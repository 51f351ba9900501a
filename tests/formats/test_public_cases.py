"""Other projects' files, where a copy of them lies beside the repository."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from raw_builder import note_with

from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.case_toml import case_to_toml
from tmib_cont.formats.importing.matpower import read_matpower
from tmib_cont.network.admittance import Grid
from tmib_cont.network.dispatch import with_dispatch
from tmib_cont.network.steady_state import operating_point

CASES = Path(__file__).parents[3] / "shared" / "cases"
WECC = "gridpack/240busWECC_2018_PSS_fixedshunt.raw", "gridpack/240busWECC_2018_PSS_mod.dyr"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/cases is absent")


def stored_voltages(case):
    return np.array([bus.voltage * np.exp(1j * np.radians(bus.angle_deg)) for bus in case.buses])


def distance_from_stored(case):
    return np.abs(operating_point(Grid(case)).voltage[0] - stored_voltages(case)).max()


def matpower_case(name, folder):
    path = CASES / "matpower" / name
    rows = "".join(f"{generator.bus},5,0.2\n" for generator in read_matpower(path).generators)
    (folder / "machines.csv").write_text("bus,H,xd\n" + rows)
    return read_case(path, folder / "machines.csv")


@pytest.mark.parametrize(
    ("raw", "dyr", "sizes"),
    [
        ("steps/IEEE9.raw", "steps/IEEE9_classical.dyr", (9, 9, 3)),
        ("psid/ThreeBusMulti.raw", "psid/ThreeBus_GENCLS.dyr", (3, 3, 1)),
        ("psid/FourBusMulti.raw", "psid/FourBus_multigen.dyr", (4, 4, 7)),
        ("gridpack/kundur-twoarea_v33.raw", "gridpack/kundur-twoarea.dyr", (11, 12, 4)),
    ],
)
def test_the_power_flow_reproduces_the_stored_solution(raw, dyr, sizes):
    case = read_case(CASES / raw, CASES / dyr)
    assert (len(case.buses), len(case.lines), len(case.finite_machines)) == sizes
    assert distance_from_stored(case) < 2e-5


def test_the_nine_bus_file_gives_the_books_machines():
    case = read_case(CASES / "steps/IEEE9.raw", CASES / "steps/IEEE9_classical.dyr")
    book = read_case("anderson-fouad")
    for ours, theirs in zip(with_dispatch(case, "fixed-angles").machines, book.machines, strict=True):
        assert (ours.h, ours.xd, ours.emf) == approx((theirs.h, theirs.xd, theirs.emf), abs=2e-4)
        assert ours.emf_angle_deg == approx(theirs.emf_angle_deg, abs=0.01)


def test_the_240_bus_file_differs_from_its_solution_only_by_four_added_loads(tmp_path):
    case = read_case(*(CASES / name for name in WECC))
    assert (len(case.machines), sum(load.inverter for load in case.loads)) == (103, 37)
    note = note_with(case, "differs from the voltages")
    assert "2,008.3 MW more" in note and note.count("(-500 MW") == 4 and note.endswith("Mvar).")
    added = [load for load in case.loads if (load.p, load.q) == (5, 1)]
    loads = tuple(replace(load, p=0.0, q=0.0) if load in added else load for load in case.loads)
    assert len(added) == 4 and distance_from_stored(replace(case, loads=loads)) < 1e-3
    (tmp_path / "wecc.toml").write_text(case_to_toml(case), encoding="utf-8")
    assert read_case(tmp_path / "wecc.toml") == case


def test_matpower_cases_reproduce_their_stored_solutions(tmp_path):
    assert distance_from_stored(matpower_case("case39.m", tmp_path)) < 1e-6
    assert distance_from_stored(matpower_case("case14.m", tmp_path)) < 2e-3


def test_case300_has_sparse_numbers_and_a_stored_solution_that_is_not_its_own(tmp_path):
    case = matpower_case("case300.m", tmp_path)
    assert (len(case.buses), len(case.lines), case.buses[-1].number) == (300, 411, 9533)
    assert "bus 2040" in note_with(case, "differs from the voltages")


def test_case69_converts_its_units():
    network = read_matpower(CASES / "matpower/case69.m")
    assert sum(load.p for load in network.loads) * network.base_mva == approx(3.802, abs=1e-3)
    assert network.lines[0].x == approx(0.0012 / (12.66**2 / 10))


def test_new_england_holds_the_data_of_its_sources(tmp_path):
    table = (CASES / "pst/datane.m").read_text().split("mac_con = [")[1].split("]")[0]
    rows = np.array([row.split() for row in table.split(";")])[:, [1, 15, 6, 2]]
    (tmp_path / "machines.csv").write_text("\n".join(["bus,H,xd,mva", *map(",".join, rows)]))
    source, case = read_case(CASES / "matpower/case39.m", tmp_path / "machines.csv"), read_case("new-england")
    assert (case.lines, case.loads, case.slack_bus) == (source.lines, source.loads, source.slack_bus)
    assert case.machines == tuple(replace(machine, q=0.0, mva=100.0) for machine in source.machines)
    assert np.abs(operating_point(Grid(case)).voltage[0] - stored_voltages(source)).max() < 1e-6
