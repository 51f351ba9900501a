"""What no other simulator's runs cover: zeros that are codes, algebraic loops, and some limits and inputs."""

import shutil
import subprocess

import numpy as np
import pytest
from plants import MBASE, model, plant, simulator_of, system_of
from pytest import approx

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import in_order
from tmib_cont.codegen.fortran import fortran_statements
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.dynamic_models.unit import constant, unit_equations
from tmib_cont.network.solution.networks import FAULT_ON
from tmib_cont.simulation.fault_on import FaultOnRuns
from tmib_cont.simulation.simulator import Purpose
from tmib_cont.simulation.stepper import Stepper
from tmib_cont.small_signal.detailed import eigenvalues

TIMES = np.arange(0.02, 2, 0.04)


def ride(*models, clearing_time=0.15, times=TIMES):
    return simulator_of(plant(*models)).trajectory(clearing_time, times)


def state(record, name, times):
    """One of a model's states, through a long and distant fault."""
    simulator = simulator_of(plant(record), x=0.05)
    stepper = Stepper(simulator, Purpose.TRAJECTORY)
    values = FaultOnRuns(stepper, stepper.h).until(np.zeros(len(times), dtype=int), times).state
    group = simulator.system.layout.groups[-1]
    place = [each.label for each in group.equations.states].index(f"{record.name}_{name}")
    # The stepper puts a state back within its limit only when the next step begins.
    given = simulator.system.symbols(group, [0], values, simulator.system.solution(values, FAULT_ON)[1])
    return evaluate([group.equations.held[place]], given)[0][:, 0]


@pytest.mark.parametrize(
    ("name", "lag", "others"),
    [
        ("SEXS", "TE", {}),
        ("ESDC2A", "TA", {}),
        ("EXST1", "TA", {"KF": 0.02}),
        ("ESST1A", "TA", {"KF": 0.02}),
        ("ESST3A", "TM", {"KM": 1, "VRMAX": 9, "VMMAX": 0.8}),
        ("TGOV1", "T1", {}),
        ("IEEET2", "TA", {"TF2": 0}),
        ("IEEET2", "TF1", {"KF": 0.001}),
        ("EXPIC1", "TA4", {"TF2": 0}),
        ("IEESGO", "T3", {}),
    ],
)
def test_a_zero_time_constant_is_the_limit_of_a_short_one(name, lag, others):
    zero, short, long = (ride(model(name, **{lag: value}, **others)) for value in (0, 0.0005, 0.1))
    assert np.abs(zero.angle - short.angle).max() < np.abs(zero.angle - long.angle).max() / 50


def test_a_slight_saturation_that_falls_is_none():
    falling, none = (ride(model("EXAC2", SE1=first, SE2=0.002)) for first in (0.012, 0))
    assert falling.signals["efd"] == approx(none.signals["efd"], abs=1e-9)


def test_the_bus_frequency_is_measured_through_a_fault_at_the_terminals():
    """The voltage is zero there, and has no angle."""
    units = plant(model("IEEEST", ICS=2, VCU=0, VCL=0))
    coarse, fine = (simulator_of(units, step_factor=k, bus=2, x=0.0).trajectory(0.1, TIMES) for k in (1, 0.1))
    assert coarse.angle == approx(fine.angle, abs=2e-3)


def test_a_filter_may_be_written_in_either_of_its_sections():
    none = dict.fromkeys(("A1", "A2", "A3", "A4"), 0) | {"VCU": 0, "VCL": 0}
    ways = {"A1": 0.07, "A2": 0.001}, {"A3": 0.07, "A4": 0.001}, {"A1": 0.02, "A3": 0.05}
    first, *others = (ride(model("IEEEST", **none | way)) for way in ways)
    for each in others:
        assert each.signals["efd"] == approx(first.signals["efd"], abs=1e-3)


def test_accelerating_power_is_the_derivative_of_the_speed():
    """Pm − Pe = 2H s Δω in the small, so a lag of it is a washout of the speed."""
    common = {"T6": 0.5, "VCU": 0, "VCL": 0}
    by_power, by_speed = (
        model("IEEEST", ICS=4, T5=0, KS=0.2, **common),
        model("IEEEST", T5=8, KS=0.2, **common),
    )
    rotor = model("GENROU", H=4, D=-0.76)  # which cancels the damping of Pm / ω
    first, second = (eigenvalues(system_of(plant(rotor, each, "TGOV1"))) for each in (by_power, by_speed))
    assert first == approx(second, abs=1e-6, nan_ok=True)


def test_esst1a_takes_its_stabiliser_before_or_after_the_amplifier():
    plain = {"TC": 0, "TB": 0, "TC1": 0, "TB1": 0, "TA": 0}
    before = plant(model("ESST1A", VOS=1, **plain), model("IEEEST", KS=2))
    after = plant(model("ESST1A", VOS=2, **plain), model("IEEEST", KS=2 * 190))
    assert eigenvalues(system_of(before)) == approx(eigenvalues(system_of(after)), abs=1e-6, nan_ok=True)


def test_a_hydro_gate_keeps_to_its_speed_and_its_travel():
    times = np.linspace(0, 1, 101)
    slow = state(model("HYGOV", VELM=0.02), "demand", times)
    assert np.abs(np.diff(slow) / np.diff(times)).max() == approx(0.02, rel=1e-6)
    free, held = (state(model("HYGOV", GMIN=low), "demand", times) for low in (0, 0.72))
    assert free.min() < 0.71 and held.min() == approx(0.72, abs=1e-12)


def test_only_the_dc_exciters_of_1992_keep_their_field_from_reversing():
    def lowest(name):
        driven_down = model("IEEEST", ICS=5, T5=0, T6=0, KS=9, LSMIN=-2, VCL=0)
        constants = dict(model("ESDC1A", VRMIN=-9, TE=0.1).constants)
        return (
            ride(model(name, **constants), driven_down, times=np.linspace(0, 0.15, 16))
            .signals["efd"][:, 1]
            .min()
        )

    assert lowest("ESDC1A") == lowest("ESDC2A") == 0 and lowest("IEEEX1") < -1


def test_a_dc_exciter_works_out_the_constants_that_are_zero():
    ceiling = (1 + 0.3) * 3.2
    worked_out, given = (ride(model("IEEET1", VRMAX=high, VRMIN=-high)) for high in (0, ceiling))
    assert worked_out.signals["efd"] == approx(given.signals["efd"], abs=1e-9)
    assert state(model("IEEET1", KE=0), "vr", np.zeros(1)) == approx(5 / 10)


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is absent")
def test_every_model_translates_to_fortran(tmp_path):
    random, results, given = np.random.default_rng(0), {}, {}
    for name in MODELS:
        models = plant(name)[1].models
        unit = unit_equations(tuple(models))
        results |= {f"rate_{name}_{k}": rate for k, rate in enumerate(unit.rates)}
        given |= {constant(each, key): value for each in models for key, value in models[each].items()}
    symbols = [each for each in in_order(results.values()) if each.operation == "symbol"]
    given = {each: given.get(each, random.uniform(0.3, 0.9)) for each in symbols}
    temporaries, statements = fortran_statements(results)
    declared = [f"double precision {x}" for x in (*(each.label for each in symbols), *temporaries, *results)]
    reads, prints = [f"read *, {each.label}" for each in symbols], [f"print *, {x}" for x in results]
    (tmp_path / "a.f90").write_text(
        "\n".join(["implicit none", *declared, *reads, *statements, *prints, "end"])
    )
    subprocess.run(["gfortran", "a.f90", "-o", "rates"], cwd=tmp_path, check=True)
    values = "\n".join(map(str, given.values())) + "\n"
    printed = subprocess.run([tmp_path / "rates"], input=values, capture_output=True, text=True, check=True)
    expected = evaluate(list(results.values()), {each: np.float64(value) for each, value in given.items()})
    assert [*map(float, printed.stdout.split())] == approx([*map(float, expected)], rel=1e-10, abs=1e-10)


def test_ggov1_reads_its_rating_in_megawatts():
    """A turbine of half the machine's base, at twice the gain and half the droop, is the same turbine."""
    common = {"KIMW": 0, "DM": 0}
    whole = model("GGOV1", TRATE=0, **common)
    half = model("GGOV1", TRATE=MBASE / 2, KTURB=3.0, R=0.02, LDREF=1.8, **common)
    assert ride(half).signals["pm"] == approx(ride(whole).signals["pm"], abs=1e-9)
