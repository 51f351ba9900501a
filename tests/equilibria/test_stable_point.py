"""Which equilibrium counts as stable: flutter, damping, and points that one Newton start misses."""

import numpy as np
import pytest
from pytest import approx
from scipy_clearing import Swing
from small_cases import PAPER, values_of

import tmib_cont
from tmib_cont.common import limits
from tmib_cont.network.reduction import reduce_case

FLUTTERING = {"G_C": 4.49, "B_C": 6.6}


def growth(values):
    """The largest real part among the eigenvalues of the full Jacobian, by differences."""
    swing = Swing(reduce_case(tmib_cont.load_case(PAPER, set=values)))
    rest, nudges = swing.stable_point(), 1e-6 * np.eye(3)[:2]
    pushes = [swing.surplus(swing.y_post, rest + h) - swing.surplus(swing.y_post, rest - h) for h in nudges]
    stiffness = (np.transpose(pushes) / 2e-6 / swing.inertia[:, None])[:2]
    drag = np.diag(swing.damping / swing.inertia)[:2, :2]
    return np.linalg.eigvals(np.block([[np.zeros((2, 2)), np.eye(2)], [stiffness, -drag]])).real.max()


@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_a_fluttering_point_is_not_stable(losses):
    result = tmib_cont.cct(PAPER, set=FLUTTERING, losses=losses)
    assert growth(FLUTTERING) == approx(1.26, abs=0.005)
    assert result.status == "no_stable_point" and np.isnan(result.tau_a)
    assert any("flutters, growing at 1.26 /s" in each for each in result.warnings)


def test_enough_damping_cures_flutter():
    cured = []
    for d in (5, 15, 25, 40, 80):
        values = FLUTTERING | {"machine.2.D": d, "machine.3.D": d / 2}
        cured.append(tmib_cont.cct(PAPER, set=values).status != "no_stable_point")
        assert cured[-1] == (growth(values) < 0)
    assert any(cured) and not all(cured)


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("engine", ["auto07p", "direct"])
def test_a_sweep_reports_the_onset_of_flutter(engine, losses):
    result = tmib_cont.sweep(PAPER, "B_C=0:6.6", set="G_C=4.49", points=3, engine=engine, losses=losses)
    onset = result.events.query("kind == 'sep_lost'").iloc[-1]
    assert "flutter" in onset["detail"]
    before, after = (growth({"G_C": 4.49, "B_C": onset["value"] + side}) for side in (-1e-5, 1e-5))
    assert before < limits.NEGLIGIBLE_GROWTH < after


def test_a_stable_point_far_from_the_start_is_not_lost():
    options = {"dispatch": "power-flow", "fault_bus": 9, "trip": "8-9"}
    result = tmib_cont.sweep(PAPER, "G_C=0:22.14", points=3, **options)
    for value in (16.7585, 18.3222):
        assert not np.isclose(values_of(result, "sep_lost"), value, atol=0.01).any()
        sides = (tmib_cont.uep(PAPER, set={"G_C": value + side}, **options) for side in (-1e-3, 1e-3))
        below, above = (each.equilibria.iloc[0] for each in sides)
        assert below["n_unstable"] == above["n_unstable"] == 0
        assert below["delta_1"] == approx(above["delta_1"], abs=0.01)
