"""A sweep's Hopf points under damping, and the events that it prints."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import fsolve
from scipy_clearing import Swing
from small_cases import HARD, PAPER

import tmib_cont
from tmib_cont.network.reduction import reduce_case


def eigenvalues(case, name, value, angles):
    """By differences, about the equilibrium near `angles` of a case with an infinite bus."""
    swing, count = Swing(reduce_case(tmib_cont.load_case(case, set={name: value}))), len(angles)

    def force(delta):
        return swing.surplus(swing.y_post, np.r_[delta, 0])[:count]

    rest, inertia = fsolve(force, angles, xtol=1e-11), swing.inertia[:count, None]
    slope = np.array([force(rest + h) - force(rest - h) for h in 1e-5 * np.eye(count)]).T / 2e-5
    drag = np.diag(swing.damping[:count]) / inertia
    return np.linalg.eigvals(np.block([[0 * slope, np.eye(count)], [slope / inertia, -drag]]))


def test_a_saddle_has_hopf_points_too():
    case, name = HARD / "hopf_on_a_saddle.toml", "machine.1.H"
    result = tmib_cont.sweep(case, f"{name}=1:2", points=3, losses="kept", engine="direct")
    assert result.events["kind"].tolist() == ["hopf", "hopf"]
    assert result.events["value"][0] == approx(1.3038, abs=5e-5)
    for _, row in result.equilibria.iterrows():
        found = eigenvalues(case, name, row["value"], row.filter(like="delta_").tolist())
        assert row["n_unstable"] == (found.real > 0).sum()
    assert result.equilibria["n_unstable"].tolist() == [0, 1, 0, 3, 0, 1]


@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_a_damped_onset_is_placed_to_a_millionth(losses):
    case = tmib_cont.load_case(PAPER, set="damping.uniform=0.3")
    events = tmib_cont.sweep(case, "G_C=-12:-11", points=2, losses=losses, engine="direct").events
    assert ("hopf" in events["kind"].tolist()) == (losses == "kept")
    for _, event in events.query("kind in ('sep_lost', 'hopf')").iterrows():
        angles = event.filter(like="delta_").tolist()
        below, above = (
            eigenvalues(case, "G_C", event["value"] + h, angles).real.max() for h in (-1e-6, 1e-6)
        )
        assert below > 0 > above


def test_the_stable_point_s_fold_is_printed_as_one_and_stored_as_before():
    result = tmib_cont.sweep(PAPER, "G_C=8:9", points=2, losses="kept", engine="direct")
    assert result.events["kind"].tolist() == ["sep_lost"]
    assert "folds: 1" in repr(result) and result.text().count("\nfold ") == 1


def test_branch_points_are_printed_with_the_events():
    result = tmib_cont.sweep(HARD / "pitchfork.toml", "line.2-3.X=0.15:0.25", points=2, engine="direct")
    assert "branch point    0.189253" in result.text() and "branch_point" not in result.text("csv")
