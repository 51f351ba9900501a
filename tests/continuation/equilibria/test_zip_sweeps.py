"""Branches, folds and the singular surface of loads that are not impedances."""

import numpy as np
import pytest
from matplotlib import pyplot
from small_cases import PAPER, values_of

import tmib_cont
from tests.references.unreduced_zip import Unreduced, fold_test, random_case, special_point
from tmib_cont.studies.tables import are_folds

IZ, ZIP, P = "0/100/0,100/0/0", "40/30/30", "0/0/100"
OTHER_FAULT = {"fault_bus": 9, "trip": "8-9"}
# From an independent simulator: G_C where the SEP is lost; and for the other fault, the fold and that loss.
REFERENCE = {
    IZ: (7.088670, 3.536343, 4.478933),
    ZIP: (7.124328, 3.408042, 4.488514),
    P: (5.476320, 2.112366, 2.789465),
}


def free_angles(event):
    angles = event.filter(regex=r"^delta_\d$").to_numpy(dtype=float)
    return angles if len(angles) == 2 else angles[:2] - angles[2]


@pytest.mark.parametrize("engine", ["direct", "auto07p"])
@pytest.mark.parametrize("loads", REFERENCE)
def test_both_engines_give_the_reference_folds(loads, engine):
    own, other = (
        tmib_cont.sweep(PAPER, "G_C=1:8", points=2, loads=loads, engine=engine, **x)
        for x in ({}, OTHER_FAULT)
    )
    turns = [each.events[each.events["kind"].isin(["fold", "sep_lost"])] for each in (own, other)]
    assert [kind for each in turns for kind in each["kind"]] == ["sep_lost", "fold", "sep_lost"]
    assert np.concatenate([each["value"] for each in turns]) == pytest.approx(REFERENCE[loads], abs=1e-6)
    assert {source for each in turns for source in each["source"]} == {engine}
    assert [each.tables["branches"]["branch"].max() for each in (own, other)] == [2, 4]
    assert not own.complete and own.options["losses"] == "kept"
    assert any("only with impedance loads" in warning for warning in own.warnings)


def test_the_singular_surface_is_where_the_unreduced_network_folds():
    result = tmib_cont.sweep(PAPER, "G_C=5:5.5", points=11, loads=P, engine="direct")
    crossings = result.events[result.events["kind"] == "singular_surface"]
    assert len(crossings) == 2
    for _, event in crossings.iterrows():
        expected = special_point(result.case, event["value"], free_angles(event), Unreduced.clearance)
        assert event["value"] == pytest.approx(expected, abs=1e-6)
    saddles = result.equilibria[result.equilibria["branch"] == 2]
    between = saddles["value"].between(*crossings["value"])
    assert between.sum() == 6 and (saddles["n_unstable"].isna() == between).all()


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_random_cases_have_the_folds_of_the_unreduced_network(seed):
    case = random_case(seed)
    result = tmib_cont.sweep(case, "G_C=0:9", points=4)
    turns = result.events[are_folds(result.events)]
    assert len(turns) and set(turns["source"]) == {"auto07p"}
    for _, event in turns.iterrows():
        expected = special_point(case, event["value"], free_angles(event), fold_test)
        assert event["value"] == pytest.approx(expected, abs=1e-6)
    for value in result.metrics["value"]:
        assert len(Unreduced(case, value).equilibria(6)) == (result.equilibria["value"] == value).sum()


def test_a_sweep_in_a_share_runs_from_the_impedance_system():
    result = tmib_cont.sweep(PAPER, "load.power_share=0:1", points=3, set={"G_C": 3}, **OTHER_FAULT)
    for share, loads in ((0, "impedance"), (0.5, "50/0/50")):
        there = tmib_cont.cct(PAPER, loads=loads, losses="kept", set={"G_C": 3}, **OTHER_FAULT)
        rows = result.equilibria[result.equilibria["value"] == share]
        assert np.sort(rows["energy"]) == pytest.approx(np.sort(there.equilibria["energy"]), abs=1e-5)
        (row,) = result.metrics[result.metrics["value"] == share].itertuples()
        assert (row.tau_a, row.tau_h, row.tau) == pytest.approx(
            (there.tau_a, there.tau_h, there.tau), abs=1e-4
        )
    assert result.options["losses"] == "kept" and len(values_of(result, "fold")) == 1


def test_a_fold_map_in_a_share_joins_the_folds_of_impedance_and_of_constant_power():
    result = tmib_cont.folds(PAPER, ["G_C=1:8", "load.power_share=0:1"], points=4, **OTHER_FAULT)
    assert set(result.curves["source"]) == {"auto07p"}
    for kind, ends in (("fold", (4.655322, 2.112366)), ("sep_lost", (6.835771, 2.789465))):
        curve = result.curves[result.curves["kind"] == kind]
        assert [curve["value_1"][curve["value_2"] == share].item() for share in (0, 1)] == pytest.approx(
            ends, abs=1e-5
        )
    assert any("only with impedance loads" in warning for warning in result.warnings)


def test_auto_follows_a_uep_onto_a_collapsed_solution():
    result = tmib_cont.sweep(PAPER, "load.pqbrak=0.3:0.9", points=3, loads=P)
    assert result.engine == "auto07p" and result.tables["branches"]["branch"].max() == 4


@pytest.mark.parametrize("axis", ["norm", "energy"])
def test_the_diagram_names_the_singular_surface_and_the_low_voltage_law(axis):
    result = tmib_cont.sweep(PAPER, "G_C=4:6", points=5, loads=P, engine="direct")
    figure = result.plot(axis=axis)
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    crossings = values_of(result, "singular_surface")
    assert list(lines["singular surface"].get_xdata()) == pytest.approx(list(crossings))
    untyped = np.array(lines["no type: beyond the singular surface"].get_xdata())
    assert untyped[[0, -1]] == pytest.approx(list(crossings), abs=1e-6)
    assert "a load gives way at low voltage" in lines
    figure.canvas.draw()
    pyplot.close(figure)


def test_a_network_that_collapses_at_once_fails_its_own_row_and_not_the_sweep():
    options = {"loads": P, "set": {"load.pqbrak": 0.45}, "engine": "direct"}
    metrics = tmib_cont.sweep(PAPER, "G_C=0:9", points=4, **options).metrics
    assert metrics["tau"][0] > 0.1
    assert (metrics["tau"][2:] == 0).all() and "ok" not in set(metrics["status"][2:])
