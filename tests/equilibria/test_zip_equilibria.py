"""The equilibria and the estimates of loads that are not impedances, at one operating point."""

import numpy as np
import pandas as pd
import pytest
from small_cases import PAPER

import tmib_cont
from tests.references.unreduced_zip import Unreduced, apart, random_case
from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import symbol
from tmib_cont.common import limits
from tmib_cont.dynamic_models.loads.static import current_admittance, power_admittance
from tmib_cont.network.solution.zip_network import admittances

IZ, ZIP, P = "0/100/0,100/0/0", "40/30/30", "0/0/100"
# From an independent simulator: the SEP, the closest UEP, the energy margin, τ_H and τ.
REFERENCE = {
    "impedance": (0.73313, 0.46847, 2.44680, 1.95942, 0.51406, 0.1168, 0.1137),
    IZ: (0.70564, 0.44346, 2.48627, 2.00231, 0.68191, 0.1354, 0.1332),
    ZIP: (0.71029, 0.44745, 2.46687, 1.97891, 0.63634, 0.1311, 0.1289),
    P: (0.67967, 0.41915, 2.43192, 1.97668, 0.75890, 0.1421, 0.1425),
}


def free_angles(table):
    angles = table.filter(regex=r"^delta_\d$").to_numpy()
    return angles if angles.shape[1] == 2 else angles[:, :2] - angles[:, 2:]


@pytest.mark.parametrize("loads", REFERENCE)
def test_the_reference_values(loads):
    *angles, margin, tau_h, tau = REFERENCE[loads]
    result = tmib_cont.cct(PAPER, loads=loads, losses="kept")
    assert free_angles(result.equilibria).ravel() == pytest.approx(angles, abs=6e-6)
    assert result.equilibria["closest"].tolist() == [False, True]
    # For P the reference's own quadrature is 5e-5 off: the next test has an adaptive one.
    assert result.energy_margin == pytest.approx(margin, abs=1e-4 if loads == P else 6e-6)
    assert result.tau_h == pytest.approx(tau_h, abs=5e-5)
    assert result.tau == pytest.approx(tau, abs=1e-4)  # both are bracketed to 0.1 ms
    assert result.complete == (loads == "impedance")
    assert "estimate_status" not in result.metrics


@pytest.mark.parametrize(("loads", "bus", "trip"), [(P, 7, "5-7"), (ZIP, 8, "8-9")])
def test_the_energy_and_tau_h_agree_with_the_unreduced_network(loads, bus, trip):
    result = tmib_cont.cct(PAPER, loads=loads, fault_bus=bus, trip=trip, uep="controlling")
    system, points = Unreduced(result.case), free_angles(result.equilibria)
    (uep,) = points[result.equilibria["controlling"]]
    assert result.critical_energy == pytest.approx(system.energy(points[0], uep), abs=5e-6)
    delta, speed = system.under_fault(result.tau_h)
    energy = system.energy(points[0], delta) + 0.5 * system.inertia[:2] @ speed**2
    assert energy == pytest.approx(result.critical_energy, abs=2e-5)
    assert result.tau_a == pytest.approx(result.tau_h, rel=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_random_cases_have_the_equilibria_and_types_of_the_unreduced_network(seed):
    case = random_case(seed)
    table, system = tmib_cont.uep(case).equilibria, Unreduced(case)
    roots = system.equilibria()
    same = apart(roots[:, :2], free_angles(table)) < 1e-7
    assert len(roots) == len(table) >= 2 and same.any(axis=1).all()
    for x, (_, row) in zip(roots, table.iloc[same.argmax(axis=1)].iterrows(), strict=True):
        assert system.type_of(x) == (None if pd.isna(row["n_unstable"]) else row["n_unstable"])
        lowest = np.abs(system.split(x)[1][system.load_buses]).min()
        assert row["v_load_min"] == pytest.approx(lowest, abs=1e-7)
        assert row["low_voltage_law"] == (lowest < case.pqbrak)


def test_an_equilibrium_beyond_the_singular_surface_has_no_type_and_sets_no_energy():
    result = tmib_cont.cct(PAPER, loads=P, set={"G_C": 5.25})
    table, system = result.equilibria, Unreduced(result.case)
    assert table["beyond_singular"].tolist() == [False, True]
    assert table.loc[1, ["n_unstable", "energy", "lambda_sq_1"]].isna().all()
    assert np.isnan([result.critical_energy, result.tau_a, result.tau_h]).all()
    assert any("singular surface" in warning for warning in result.warnings)
    roots = system.equilibria()
    (beyond,) = roots[apart(roots[:, :2], free_angles(table)[1:])[:, 0] < 1e-7]
    assert 1 - system.clearance(beyond) == pytest.approx(1.02, abs=0.005)


@pytest.mark.parametrize("uep", ["closest", "controlling"])
def test_results_tend_to_those_of_impedances_with_the_shares(uep):
    def values(share):
        shares = {"load.current_share": share, "load.power_share": share} if share else {}
        result = tmib_cont.cct(PAPER, fault_bus=9, trip="8-9", losses="kept", uep=uep, set=shares)
        estimates = result.energy_margin, result.tau_a, result.tau_h, result.tau_g
        return np.r_[free_angles(result.equilibria).ravel(), estimates]

    errors = [np.abs(values(share) - values(0)).max() for share in (1e-2, 1e-3, 1e-7)]
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.05)
    assert errors[2] < 1e-5


def test_the_compiled_law_is_the_models_own():
    v, pqbrak, step = symbol("v", varies=True), symbol("pqbrak"), 1e-30
    voltages = np.linspace(0.011, 1.3, 60)
    laws = [current_admittance(v), power_admittance(v, pqbrak)]
    current, power = evaluate(laws, {v: voltages + 1j * step, pqbrak: 0.63})
    expected = current.real, current.imag / (step * voltages), power.real, power.imag / (step * voltages)
    assert (
        pytest.approx(np.array(expected))
        == np.array([admittances.py_func(each, 0.63) for each in voltages]).T
    )


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        (tmib_cont.cct, {"losses": "frozen"}, "frozen only with impedance loads"),
        (tmib_cont.cct, {"prove": True}, "Leave out --prove"),
        (tmib_cont.uep, {"groups": "2/rest"}, "Leave out --groups"),
        (tmib_cont.uep, {"set": {"B_12": 1}}, "only with impedance loads"),
        (tmib_cont.uep, {"engine": "auto07p"}, "use --engine direct"),
        (tmib_cont.sweep, {"vary": "B_12=0:1"}, "only with impedance loads"),
    ],
)
def test_what_needs_impedances_is_refused(study, options, words):
    with pytest.raises(tmib_cont.InputError, match=words):
        study(PAPER, loads=ZIP, **options)


def test_beyond_the_limits_equilibria_are_refused_and_estimates_are_labelled(monkeypatch):
    true = tmib_cont.cct(PAPER, loads=ZIP).tau
    monkeypatch.setattr(limits, "MAX_ZIP_BUSES", 2)
    for study, vary in ((tmib_cont.sweep, "G_C=0:1"), (tmib_cont.folds, ["G_C=0:1", "B_C=0:1"])):
        with pytest.raises(tmib_cont.InputError, match=r"at most 2 buses.*has 3.*`screen --vary`"):
            study(PAPER, vary, loads=ZIP)
    for study in (tmib_cont.uep, tmib_cont.generate):
        with pytest.raises(tmib_cont.InputError, match="at most 2 buses"):
            study(PAPER, loads=ZIP)
    result = tmib_cont.cct(PAPER, loads=ZIP)
    assert result.tau == pytest.approx(true, abs=1e-4) and result.tau_a == tmib_cont.cct(PAPER).tau_a
    assert "take all loads as impedances" in " ".join(result.summary) and "estimate_status" in result.metrics


def test_the_estimates_say_that_they_lack_the_motors():
    result = tmib_cont.cct(PAPER, set={"load.power_share": 0.2, "load.motor_share": 0.2})
    assert "take the motors as impedances" in " ".join(result.summary) and "estimate_status" in result.metrics


@pytest.mark.parametrize("pqbrak", [0.2, 0.3, 0.35])
def test_an_equilibrium_on_a_collapsed_solution_is_judged_at_its_own_voltages(pqbrak):
    result = tmib_cont.uep(PAPER, loads=P, set={"load.pqbrak": pqbrak})
    system, table = Unreduced(result.case), result.equilibria
    roots = system.equilibria(12)
    same = apart(free_angles(table), roots[:, :2]) < 1e-7
    assert same.any(axis=1).all() and (same.any(axis=0).all() or pqbrak < 0.3)  # there the search misses some
    for x, lowest in zip(roots[same.argmax(axis=1)], table["v_load_min"], strict=True):
        assert lowest == pytest.approx(np.abs(system.split(x)[1][system.load_buses]).min(), abs=1e-7)
