from dataclasses import replace

import numpy as np
import pytest
from small_cases import ANGLE_DEG, EMF, PAPER, TIE, XD, single_machine, twins

import tmib_cont
from tmib_cont.continuation.equilibria.solving import landscapes
from tmib_cont.network.case import Bus, Line
from tmib_cont.network.fault import Fault
from tmib_cont.network.parameters import find_parameters


@pytest.fixture(scope="module")
def paper_map():
    return tmib_cont.folds(PAPER, ["G_C=0:9", "B_C=-10:2"], points=13)


def equilibria_at(result, values):
    parameters = find_parameters(result.case, result.facts["parameters"])
    return landscapes(result.case, parameters, values).equilibria


def chords(table):
    for _, curve in table.groupby("curve"):
        points = curve[["value_1", "value_2"]].to_numpy()
        yield points[:-1], points[1:]


def crossings(table, axis, value):
    found = []
    for start, stop in chords(table):
        across = (start[:, axis] - value) * (stop[:, axis] - value) < 0
        part = (value - start[across, axis]) / (stop - start)[across, axis]
        found += list((start[across] + part[:, None] * (stop - start)[across])[:, 1 - axis])
    return sorted(found)


def beside(table, distance):
    """Points on either side of the middle of each chord of some length."""
    start, stop = map(np.vstack, zip(*chords(table), strict=True))
    length = np.linalg.norm(stop - start, axis=1, keepdims=True)
    long = length[:, 0] > 5 * distance
    normal = (stop - start)[long, ::-1] * [1, -1] / length[long]
    return ((start + stop)[long] / 2 + side * distance * normal for side in (-1, 1))


def test_the_curves_pass_through_the_reference_events(paper_map):
    folds, lost = (paper_map.curves[paper_map.curves["kind"] == kind] for kind in ("fold", "sep_lost"))
    assert crossings(folds, 1, -0.1601) == pytest.approx([2.942435, 8.583976], abs=1e-3)
    assert crossings(folds, 0, 0.969) == pytest.approx([-5.955275, -3.827769], abs=1e-3)
    assert crossings(lost, 1, -0.1601) == pytest.approx([8.597085], abs=1e-3)
    assert crossings(paper_map.switches, 1, -0.1601) == pytest.approx([6.2799], abs=1e-3)
    assert crossings(paper_map.switches, 0, 0.969) == pytest.approx([-4.8992], abs=1e-3)
    assert paper_map.curves["curve"].nunique() == 3 and paper_map.cusps.empty
    assert not any("bisection" in warning for warning in paper_map.warnings)


def test_every_chord_is_within_a_thousandth_of_its_curve(paper_map):
    left, right = (
        equilibria_at(paper_map, side).present.sum(axis=1) for side in beside(paper_map.curves, 1e-3)
    )
    assert len(left) > 200 and (left != right).all()
    left, right = (equilibria_at(paper_map, side) for side in beside(paper_map.switches, 1e-3))
    assert np.abs(left.at_chosen(left.delta) - right.at_chosen(right.delta)).max(axis=1).min() > 0.3


@pytest.mark.parametrize("dispatch", ["fixed-angles", "power-flow"])
def test_a_curve_passes_wherever_the_count_changes_on_another_grid(paper_map, dispatch):
    result = paper_map
    if dispatch == "power-flow":
        result = tmib_cont.folds(PAPER, {"G_C": (0, 9), "B_C": (-10, 2)}, points=13, dispatch=dispatch)
    along, changes = np.linspace(0.01, 8.99, 150), 0
    for level in np.linspace(-9.9, 1.9, 23):
        counts = equilibria_at(result, np.column_stack([along, np.full(150, level)])).present.sum(axis=1)
        passing = np.array(crossings(result.curves, 1, level))
        for left in np.flatnonzero(np.diff(counts)):
            assert ((passing > along[left] - 5e-3) & (passing < along[left + 1] + 5e-3)).any()
            changes += 1
    assert changes > 40


def test_the_cusp_of_identical_machines():
    """Their symmetry breaks where 2 P̄12 = P̄13 cos δ^s, and unequal ties unfold that point into a cusp."""
    spur, stem = 2.0, 0.1  # a second path to the infinite bus, through bus 4, which the fault takes away
    case = twins()
    lines = (*case.lines, Line(1, 4, spur), Line(2, 4, spur), Line(3, 4, stem))
    case = replace(case, buses=(*case.buses, Bus(4)), lines=lines, fault=Fault(4, "3-4"))
    before = XD + 1 / (1 / TIE + 1 / (spur + 2 * stem))
    stable = np.arcsin(np.sin(np.radians(ANGLE_DEG)) * (XD + TIE) / before)
    opposed = (1 + np.cos(stable) / EMF) / (XD + TIE)
    between = 2 / (1 / (1 / opposed - XD) - 1 / TIE - 1 / spur)

    result = tmib_cont.folds(case, ["line.1-3.X=0.39:0.415", "line.1-2.X=0.55:0.9"], points=8)
    at_cusps = result.cusps[["value_1", "value_2", "delta_1", "delta_2"]].to_numpy() % (2 * np.pi)
    nearest = at_cusps[np.abs(at_cusps[:, 1] - between).argmin()]
    assert nearest[:2] == pytest.approx([TIE, between], abs=1e-6)
    assert nearest[2:] == pytest.approx([np.pi - stable] * 2, abs=1e-3)


def test_a_fold_that_only_touches_another_branch_is_no_cusp():
    """With no trip, δ = π − δ^s is always an equilibrium here, and the fold passes through it smoothly."""
    result = tmib_cont.folds(twins(), ["line.1-3.X=0.33:0.5", "line.1-2.X=0.45:0.9"], points=8)
    assert len(crossings(result.curves, 0, TIE + 1e-3)) == 1 and result.cusps.empty


def test_a_switch_curve_runs_into_its_cusp():
    result = tmib_cont.folds(PAPER, ["G_A=0:2", "B_B=0:4.2"], points=21)
    columns = ["value_1", "value_2"]
    assert (
        np.abs(result.switches[columns].to_numpy() - result.cusps[columns].to_numpy()).max(axis=1).min()
        < 0.03
    )


def test_one_machine_has_only_its_pull_out_curve():
    result = tmib_cont.folds(single_machine(), ["line.1-2:1.X=0.6:2", "line.1-2:2.X=0.05:1"], points=6)
    kept, lost = result.curves["value_1"], result.curves["value_2"]
    assert set(result.curves["kind"]) == {"sep_lost"} and len(kept) > 10
    assert np.allclose(
        XD + kept * lost / (kept + lost), np.sin(np.radians(ANGLE_DEG)) * (XD + kept), atol=1e-6
    )


def test_the_nose_of_the_power_flow_is_traced_and_said_to_be():
    options = {"dispatch": "power-flow", "infinite_bus": "none", "points": 4}
    result = tmib_cont.folds(PAPER, ["load.8.P=2.7:3", "load.8.Q=2.9:3.4"], **options)
    lost = result.curves[result.curves["kind"] == "sep_lost"]
    left, right = (equilibria_at(result, side).has_sep for side in beside(lost, 1e-3))
    assert len(left) > 3 and (left != right).all()
    assert any("bisection" in warning for warning in result.warnings)


def test_a_plane_without_curves_still_saves(tmp_path):
    result = tmib_cont.folds(PAPER, ["G_C=0.5:1", "B_C=-1:0"], points=3)
    assert result.curves.empty and set(result.metrics["equilibria"]) == {2}
    assert tmib_cont.load(result.save(tmp_path)).curves.dtypes.equals(result.curves.dtypes)
    assert (tmp_path / "fold_map.png").read_bytes().startswith(b"\x89PNG")
