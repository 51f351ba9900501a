"""Sweeps and fold maps of the true system, and of the controlling UEP."""

import numpy as np
import pytest
from pytest import approx
from small_cases import PAPER, values_of
from sweep_checks import both, check_whole_branches

import tmib_cont
from tmib_cont.studies.tables import are_folds
from tmib_cont.views.printed_events import all_events

BUS_9 = {"fault_bus": 9, "trip": "8-9"}


@pytest.mark.parametrize(("vary", "lost"), [("G_C=0:9", [8.597085]), ("B_C=-10:2", [])])
def test_the_papers_folds_and_switches_are_not_the_true_systems(vary, lost):
    result = both(PAPER, vary, losses="kept")
    assert not set(result.events["kind"]) & {"fold", "uep_switch"}
    assert values_of(result, "sep_lost") == approx(lost, abs=1e-6)
    assert set(result.tables["branches"].groupby("value").size()) == {2}


def test_another_fault_has_a_true_fold():
    result = both(PAPER, "G_C=0:9", losses="kept", **BUS_9)
    assert np.abs(values_of(result, "fold") - 4.655322).min() < 1e-6
    assert values_of(result, "sep_lost") == approx([6.835771], abs=1e-6)
    assert result.events.query("kind == 'sep_lost'")["source"].item() == "auto07p"
    check_whole_branches(result)


def test_auto_follows_a_true_fold_in_two_parameters():
    result = tmib_cont.folds(PAPER, ["G_C=3:8", "B_C=-1:0.5"], points=5, losses="kept", **BUS_9)
    assert not any("bisection" in each for each in result.warnings)
    for kind, value in (("fold", 4.655322), ("sep_lost", 6.835771)):
        curves = result.curves[result.curves["kind"] == kind].sort_values("value_2").groupby("curve")
        crossings = [np.interp(-0.1601, curve["value_2"], curve["value_1"]) for _, curve in curves]
        assert np.abs(np.array(crossings) - value).min() < 1e-3


@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_a_switch_of_the_controlling_uep_is_an_event(losses):
    options = {"losses": losses, "uep": "controlling", "fault_bus": 8, "trip": "7-8"}
    result = both(PAPER, "machine.3.H=0.5:12", **options)
    switches = result.events[result.events["kind"] == "uep_switch"]
    assert len(switches) and switches["detail"].str.contains("controlling").all()
    for value in switches["value"]:
        sides = (tmib_cont.uep(PAPER, set={"machine.3.H": value + h}, **options) for h in (-1e-3, 1e-3))
        below, above = (each.equilibria.query("controlling")[["delta_1", "delta_2"]] for each in sides)
        assert np.abs(below.to_numpy() - above.to_numpy()).max() > 0.5


def test_another_coupling_brings_back_a_stable_point_that_the_case_has_lost():
    options = {"losses": "kept", "set": {"G_C": 7}, **BUS_9}
    assert tmib_cont.cct(PAPER, **options).status == "no_stable_point"
    equilibria = both(PAPER, "B_12=0:3", **options).equilibria
    stable = equilibria[equilibria["n_unstable"] == 0]
    assert len(stable) and stable["energy"].abs().max() < 1e-9


@pytest.mark.parametrize(("losses", "folds"), [("frozen", 2), ("kept", 1)])
def test_the_summary_the_printed_events_and_the_figure_count_the_same_folds(losses, folds):
    """The frozen model has the paper's two folds, but its SEP meets no saddle. The true SEP meets one."""
    sweep = tmib_cont.sweep("anderson-fouad", "G_C=0:9", points=2, engine="direct", losses=losses)
    assert f"folds: {folds};" in " ".join(sweep.summary)
    assert (all_events(sweep)["kind"] == "fold").sum() == are_folds(sweep.events).sum() == folds
