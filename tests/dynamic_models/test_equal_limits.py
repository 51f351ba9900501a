"""A limiter whose two limits are equal passes no signal, in a run, in the Jacobian and in Fortran."""

from pathlib import Path

import numpy as np
import pytest
from plants import model, plant, simulator_of, system_of
from pytest import approx

import tmib_cont
from tmib_cont.small_signal.detailed import eigenvalues

TESTS = Path(__file__).parents[1]
CLAMPED = {"machines": TESTS / "formats/dyr_records/clamped_stabiliser.dyr", "dynamics": "detailed"}
TWO_AREA = TESTS / "loads_and_plants/two_area.raw"


@pytest.mark.parametrize(
    ("closed", "others"),
    [
        (model("IEEEST", LSMAX=0, LSMIN=0), ["SEXS"]),
        (model("IEEEST", LSMAX=0.05, LSMIN=0.05), ["SEXS"]),
        (model("IEEEST", VCU=0.9, VCL=0.95), ["SEXS"]),
        (model("ST2CUT", LSMAX=0, LSMIN=0), ["SEXS"]),
        (model("PSS2A", VSTMAX=0, VSTMIN=0), ["SEXS"]),
        (model("STAB2A", HLIM=0), ["SEXS"]),
        (model("EXPIC1", VR1=0, VR2=0, KP=0, KI=0), []),
        (model("GGOV1", VMAX=0.7, VMIN=0.7, FLAG=0, DM=0, KIMW=0), []),
        (model("SEXS", EMAX=0, EMIN=0), []),
        (model("EXST1", VIMAX=0, VIMIN=0), []),
        (model("TGOV1", VMAX=0.76, VMIN=0.76, DT=0), []),
        (model("IEEEG1", UO=0, UC=0), []),
        (model("IEEEG1", PMAX=1, PMIN=1), []),
        (model("HYGOV", VELM=0, DTURB=0), []),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_closed_control_is_the_same_as_none(closed, others):
    with_it, without = plant(closed, *others), plant("GENROU", *others)
    modes, expected = (
        each[np.isfinite(each)] for (each,) in (eigenvalues(system_of(x)) for x in (with_it, without))
    )
    assert np.abs(modes[:, None] - expected).min(axis=0).max() < 1e-8
    assert modes.real.max() < -1e-3
    first, second = (simulator_of(each).trajectory(0.1, np.linspace(0, 1, 6)) for each in (with_it, without))
    assert first.angle == approx(second.angle, abs=1e-3)  # the two take different steps


def test_clamped_stabilisers_leave_the_inter_area_mode_growing():
    first = tmib_cont.modes(TWO_AREA, **CLAMPED).table.iloc[0]
    assert complex(first["real"], abs(first["imag"])) == approx(0.09806 + 3.44907j, abs=1e-5)


def test_auto_finds_the_hopf_point_of_the_machines_without_stabilisers(tmp_path):
    records = CLAMPED["machines"].read_text().splitlines()
    (tmp_path / "bare.dyr").write_text("\n".join(each for each in records if "IEEEST" not in each))
    clamped, bare = (
        tmib_cont.modes(TWO_AREA, machines=dyr, dynamics="detailed", vary="machine.*.SEXS.K=60:200").events
        for dyr in (CLAMPED["machines"], tmp_path / "bare.dyr")
    )
    assert len(bare) and list(clamped["value"]) == approx(list(bare["value"]), rel=1e-6)
