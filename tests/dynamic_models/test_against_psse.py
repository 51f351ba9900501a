"""PSS/E's own trajectories, and the public cases, where a copy of them lies beside the repository."""

import numpy as np
import pytest
from dyr_units import SHARED, needs_shared, read_units
from plants import simulator_of
from pytest import approx

from tests.references.reduced import detailed_clearing_times as clearing_times
from tmib_cont.small_signal.detailed import eigenvalues

pytestmark = needs_shared

OPENS_AT = 1.0  # s
TOLERANCES = {"angle": 0.1, "voltage": 0.001, "efd": 0.01, "speed": 1e-4}
KUNDUR = SHARED / "gridpack/kundur-twoarea_v33.raw", SHARED / "gridpack/kundur-twoarea.dyr"
WECC = SHARED / "gridpack/240busWECC_2018_PSS_fixedshunt.raw", SHARED / "gridpack/240busWECC_2018_PSS_mod.dyr"


def errors(dyr, csv, columns, bus=103, trip="101-102"):
    """The largest of each quantity, after the switching. `columns` names those after the time."""
    dyr = SHARED / "psse_runs" / f"{dyr}.dyr"
    case, units = read_units(next(dyr.parent.glob("*.raw")), dyr)
    table = np.loadtxt(dyr.with_name(f"{csv}.csv"), delimiter=",")
    table = table[table[:, 0] > OPENS_AT + 0.002]
    run = simulator_of(units, case, bus=bus, trip=trip).trajectory(0.0, table[:, 0] - OPENS_AT)
    speed = run.speed / (2 * np.pi * case.frequency)
    ours = {
        "angle": np.degrees(run.angle),
        "voltage": run.signals["v"],
        "efd": run.signals["efd"],
        "speed": speed,
    }
    return {
        x: np.abs(ours[x][:, 0] - table[:, k]).max() for k, x in enumerate(columns.split(), 1) if x != "-"
    }


@pytest.mark.parametrize(
    ("dyr", "csv", "columns"),
    [
        *((f"{x}/ThreeBus_{x}", f"TEST_{x}", "angle") for x in ("GENROU", "GENROE", "GENSAL", "GENSAE")),
        ("GENROU/ThreeBus_GENROU_NO_SAT", "TEST_GENROU_NO_SAT", "angle"),
        ("AC1A/ThreeBus_ESAC1A", "TEST_ESAC1A", "angle voltage"),
        ("TGOV1/ThreeBus_TGOV1", "TEST_TGOV1", "angle efd"),
        ("GAST/ThreeBus_GAST", "GAST_TEST", "angle efd"),
        ("HYGOV/ThreeBus_HYGOV", "HYGOV_RESULTS", "voltage angle speed"),
        ("SEXS/ThreeBus_SEXS", "SEXS_RESULTS", "voltage - - - - efd"),
        ("SEXS/ThreeBus_SEXS_noTE", "SEXS_RESULTS_NoTE", "voltage - - - - efd"),
        ("IEEEST/ThreeBus_IEEEST", "IEEEST_SEXS_RESULTS_NOFILT", "efd voltage"),
        ("IEEEST/ThreeBus_IEEEST_with_filter", "IEEEST_SEXS_RESULTS_FILT", "efd voltage"),
    ],
)
def test_a_line_opens_as_in_psse(dyr, csv, columns):
    for name, error in errors(dyr, csv, columns).items():
        assert error < TOLERANCES[name], name


def test_exst1_reaches_its_ceiling_as_in_psse():
    """Efd swings by 3.7 p.u. PSS/E's own is 0.04 from what the block diagram makes of PSS/E's voltage."""
    found = errors("EXST1/TVC_System", "results_PSSe", "- voltage - - speed efd", 4, "1-4:1")
    assert found["voltage"] < TOLERANCES["voltage"] and found["speed"] < TOLERANCES["speed"]
    assert found["efd"] < 0.04


def test_exac1_follows_psse():
    """The file's last column is the alternator's VE, which is not one of our signals."""
    found = errors("EXAC1/TVC_System", "results_PSSe", "- voltage - - speed", 4, "1-4:1")
    assert all(error < TOLERANCES[name] for name, error in found.items())


@pytest.mark.parametrize(
    ("bus", "trip", "tau"),
    [(9, "8-9:1", 0.0955), (7, "7-8:1", 0.1399), (8, "8-9:1", 0.8547), (8, "7-8:1", 0.8193)],
)
def test_the_two_area_clearing_times(bus, trip, tau):
    case, units = read_units(*KUNDUR)
    assert clearing_times(simulator_of(units, case, bus=bus, trip=trip)) == approx(tau, abs=1e-3)


def test_the_two_area_modes_and_their_hopf_point():
    case, units = read_units(*KUNDUR)
    (modes,) = eigenvalues(simulator_of(units, case, bus=9).system)
    assert modes[0] == approx(0.07497 + 3.48139j, abs=2e-5)
    for local in (-0.58634 + 6.85302j, -0.59514 + 7.07637j):
        assert np.nanmin(np.abs(modes - local)) < 2e-5
    for unit in units:
        unit.models["SEXS"]["K"] = 121.022
    assert eigenvalues(simulator_of(units, case, bus=9).system)[0, 0] == approx(3.43221j, abs=2e-5)


def test_the_240_bus_case_starts_at_rest_and_is_stable():
    case, units = read_units(*WECC)
    simulator = simulator_of(units, case, bus=case.buses[0].number)
    run = simulator.trajectory(0.0, np.array([0.0, 2.0]))
    assert np.ptp(run.angle, axis=0).max() < 1e-6 and eigenvalues(simulator.system)[0, 0].real < 0
