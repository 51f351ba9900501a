"""Periodic orbits, against a normal form, the simulator, and their own return after a period."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from published_formats import check_against_schema_and_docs
from pytest import approx
from scipy.integrate import solve_ivp
from small_cases import PAPER

import tmib_cont
from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.models import AutoModel
from tmib_cont.auto07p.motion_model import auto_state, whole_states
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.continuation.auto_runner import AutoRunner
from tmib_cont.continuation.oscillations.cycles import follow_cycles
from tmib_cont.continuation.oscillations.motion import motion_family, steady_state_at
from tmib_cont.continuation.oscillations.problems import RUN_UP, approach_from
from tmib_cont.network.parameters import find_parameter
from tmib_cont.small_signal.jacobian import relative
from tmib_cont.small_signal.steady_state import post_fault_motion

GAIN = "machine.*.SEXS.K"
# r' = r (σμ + a r² − r⁴) and θ' = 2, with a limiter at r = 1.2.
BAUTIN = """
SUBROUTINE FUNC(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  DOUBLE PRECISION :: u(2), par(*), f(2), dfdu(*), dfdp(*), growth
  INTEGER :: icp(*)
  growth = par(4)*par(1) + par(2)*SUM(u**2) - SUM(u**2)**2
  f = growth*u + 2*[-u(2), u(1)]
END
SUBROUTINE PVLS(ndim, u, par)
  DOUBLE PRECISION :: u(2), par(*)
  par(3) = 1.2d0 - NORM2(u)
END
""" + "".join(f"SUBROUTINE {name}\nEND\n" for name in ("STPNT", "BCND", "ICND", "FOPT"))


@pytest.mark.parametrize(("cubic", "sign"), [(-1, 1), (1, 1), (-1, -1), (1, -1)])
def test_the_orbits_of_the_normal_form(cubic, sign):
    axis, model = Axis(0, -1.0, 1.0), AutoModel(BAUTIN, ".f90", ("x", "y"), ("mu", "a", "margin", "sign"))
    with AutoSession() as session:
        runner = AutoRunner(session, model, [axis])
        approach = approach_from(
            model, axis, {"U": {1: 0, 2: 0}, "PAR": {1: -2 * RUN_UP, 2: cubic, 4: sign}}, 1
        )
        cycles = follow_cycles(runner, approach, np.pi, grows_above=sign > 0)
    assert cycles.onset == ("subcritical" if cubic > 0 else "supercritical")
    mu = sign * np.array([orbit.parameters[0] for orbit in cycles.orbits])
    squares = np.array([orbit.states[:, 0].max() ** 2 for orbit in cycles.orbits])
    slopes = 2 * squares * (cubic - 2 * squares)
    assert mu == approx(squares**2 - cubic * squares, abs=1e-4)
    assert [orbit.period for orbit in cycles.orbits] == approx([np.pi] * len(mu))
    assert [orbit.multiplier for orbit in cycles.orbits] == approx(np.exp(np.pi * slopes), abs=2e-3)
    clear = np.abs(slopes) > 1e-4
    assert (cycles.stable == (slopes < 0))[clear].all()
    folds = [value for value, orbit in zip(mu, cycles.orbits, strict=True) if orbit.kind == "LP"]
    assert folds == approx([-0.25] * (cubic > 0), abs=1e-6)
    assert ("touches a limit" if cubic > 0 else "leave the range") in cycles.end
    assert squares[-1] == approx(1.44 if cubic > 0 else (np.sqrt(5) - 1) / 2, abs=1e-4)


def test_orbits_that_join_two_hopf_points_are_given_once():
    source = BAUTIN.replace("par(4)*par(1)", "par(1)*(0.5d0 - par(1))")
    axis, model = Axis(0, -1.0, 1.0), AutoModel(source, ".f90", ("x", "y"), ("mu", "a", "margin"))
    with AutoSession() as session:
        runner = AutoRunner(session, model, [axis])
        approach = approach_from(model, axis, {"U": {1: 0, 2: 0}, "PAR": {1: -2 * RUN_UP, 2: -1}}, 1)
        cycles = follow_cycles(runner, approach, np.pi, grows_above=True)
    mu = [orbit.parameters[0] for orbit in cycles.orbits]
    assert "another Hopf point" in cycles.end and mu == sorted(mu) and mu[-1] == approx(0.5, abs=0.03)
    assert cycles.stable.all() and {orbit.kind for orbit in cycles.orbits} == {"RG"}


def test_a_simulation_settles_on_a_stable_orbit():
    options = {"set": {"damping.uniform": 0.6}}
    last = tmib_cont.modes(PAPER, "G_C=-13:-11", cycles=True, **options).cycles.iloc[-1]
    assert last["stable"] and last["value"] == approx(-13)
    options["set"]["G_C"] = -13
    run = tmib_cont.simulate(PAPER, 0.001, until=60, **options).tables["trajectory"].query("time > 45")
    for column in ("delta_1", "delta_2"):
        assert (run[column].min(), run[column].max()) == approx(
            (last[f"min_{column}"], last[f"max_{column}"]), abs=2e-3
        )


@pytest.fixture(scope="module")
def two_areas():
    return tmib_cont.modes(
        "two-area", f"{GAIN}=20:200", cycles=True, keep_auto_files=True, dynamics="detailed"
    )


def test_the_orbits_of_two_areas_end_at_the_exciter_s_ceiling(two_areas, tmp_path):
    cycles = two_areas.cycles
    assert two_areas.events["onset"].tolist() == ["supercritical"] and not two_areas.warnings
    assert cycles["period"][0] == approx(2 * np.pi / 3.43221, rel=1e-4) and cycles["stable"][:5].all()
    assert cycles["point"].tolist()[-2:] == ["fold", "limit"] and "EMAX of SEXS" in repr(two_areas)
    check_against_schema_and_docs(two_areas, two_areas.save(tmp_path, figures={"formats": "png"}))
    assert "PERIOD" in (tmp_path / "auto" / "b.cycles").read_text()


def test_an_unstable_orbit_returns_after_its_period():
    """With the ceilings raised, the branch goes on round its fold."""
    options = {"dynamics": "detailed", "set": ["machine.*.SEXS.EMAX=3.6", "machine.*.SEXS.EMIN=-3"]}
    result = tmib_cont.modes("two-area", f"{GAIN}=100:140", cycles=True, keep_auto_files=True, **options)
    last, lines = result.cycles.iloc[-1], result.files["auto/s.cycles"].splitlines()
    assert not last["stable"] and last["multiplier"] > 1
    family = motion_family(result.case, True, [find_parameter(result.case, GAIN)])
    point = steady_state_at(family, [last["value"]])
    header = max(k for k, line in enumerate(lines) if "." not in line and len(line.split()) > 10)
    start = np.array(
        " ".join(lines[header + 1 : header + 9]).split()[1 : 1 + len(auto_state(point))], dtype=float
    )

    def rates(_, state):
        return post_fault_motion(point.system, state)[0]

    run = solve_ivp(
        rates, (0, last["period"]), whole_states(point, start[None])[0], "DOP853", rtol=1e-10, atol=1e-12
    )
    path = relative(run.y, point.frame)[point.moving]
    # On its mesh of 20 intervals, AUTO gives each state to about 5e-6 of that state's swing.
    swing = np.ptp(path, axis=1)
    assert swing.max() > 0.5 and (np.abs(path[:, -1] - start) < 1e-5 * np.maximum(swing, 1)).all()


def found_by_plain_auto(result, directory):
    result.save(directory)
    command = shutil.which("auto-07p") or shutil.which("auto")
    printed = subprocess.run(
        [command, "run_modes.auto"], cwd=directory, capture_output=True, text=True
    ).stdout
    assert re.search(r"\d+ orbits from there", printed), printed
    return [float(each) for each in re.findall(r"Hopf point of the steady states at (\S+)", printed)]


def test_the_handed_out_model_finds_its_hopf_point_and_orbits(tmp_path):
    result = tmib_cont.generate("two-area", dynamics="detailed")
    assert "unit(1)%SEXS_K = par(1)" in result.files["tmib_modes.f90"]
    assert found_by_plain_auto(result, tmp_path) == approx([121.022], abs=1e-3)


def test_a_damped_classical_case_is_handed_out_with_its_damping(tmp_path):
    options = {"set": "damping.uniform=0.6"}
    assert "tmib_modes.f90" in tmib_cont.generate(PAPER, **options).files
    assert "leave out the damping" in tmib_cont.generate(PAPER, language="c", **options).warnings[0]
    events = tmib_cont.sweep(PAPER, "G_C=-13:-10", points=2, engine="direct", **options).events
    found = found_by_plain_auto(tmib_cont.generate(PAPER, vary="G_C=-13:-10", **options), tmp_path)
    assert found == approx(events.query("kind == 'sep_lost'")["value"].tolist(), abs=1e-5)
