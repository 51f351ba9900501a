"""Switches of the controlling UEP. With two free angles, one lies where the fault crosses a type-2 point."""

import numpy as np
import pytest
from scipy_clearing import Swing
from small_cases import HARD

import tmib_cont
from tmib_cont.continuation.equilibria import segments
from tmib_cont.continuation.equilibria.segments import Segments, narrowed, observe
from tmib_cont.continuation.plane import Plane
from tmib_cont.equilibria import controlling
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import wrap


@pytest.mark.parametrize(("file", "name", "span"), [("switch", "Q_A", (-3, 1.5)), ("slow", "P_A", (0, 2))])
def test_one_switch_lies_where_scipys_path_passes_through_that_point(file, name, span):
    case = tmib_cont.load_case(HARD / f"controlling_{file}.toml")
    sweep = tmib_cont.sweep(case, {name: span}, uep="controlling", engine="direct", points=2)
    (switch,) = sweep.events.query("kind == 'uep_switch'").itertuples()
    sides = []
    for value in switch.value + np.array([-1.0, 1.0]) * 20 * switch.accuracy:
        points = tmib_cont.uep(case, set={name: value})
        angles = points.equilibria.query("n_unstable == 2").filter(like="delta_").to_numpy()
        swing = Swing(reduce_case(points.case))
        path = swing.run(swing.y_on, swing.start, 2.0, t_eval=np.linspace(0, 2, 200_001)).y[:3].T
        path, peaks = path[:, :2] - path[:, 2:], angles[:, :2] - angles[:, 2:].sum(axis=1, keepdims=True)
        gaps = wrap(peaks[:, None] - path[(np.abs(path) < 4).all(axis=1)])
        peak, nearest = np.unravel_index(np.linalg.norm(gaps, axis=2).argmin(), gaps.shape[:2])
        heading, gap = path[nearest + 1] - path[nearest], gaps[peak, nearest]
        sides.append(np.sign(heading[0] * gap[1] - heading[1] * gap[0]))
        assert np.linalg.norm(gap) < 1e-3
    assert (
        sides[0] == -sides[1]
        and 1e-7 < switch.accuracy < 1e-4
        and not any("resolve" in each for each in sweep.warnings)
    )


def test_a_cluster_that_cannot_be_resolved_is_one_switch_and_one_warning(monkeypatch):
    monkeypatch.setattr(controlling, "PARTED", 0.3)
    sweep = tmib_cont.sweep(
        HARD / "controlling_switch.toml", "Q_A=-3:1.5", uep="controlling", engine="direct", points=2
    )
    switches = sweep.events.query("kind == 'uep_switch'")
    assert sum("too often to resolve" in each for each in sweep.warnings) == 1
    assert len(switches) <= 3 and (abs(switches["value"] + 0.8103) <= switches["accuracy"]).all()


@pytest.mark.parametrize(
    "span", [(-0.9, -0.7), (-1, 0), (-0.811, -0.81), (-0.81027, -0.81025), (-0.8102605, -0.6), (-1.3, -0.8)]
)
def test_the_events_do_not_depend_on_the_range(span):
    """The search finds no UEP within 1e-7 of this switch, and some of these ranges put a node there."""
    sweep = tmib_cont.sweep(
        HARD / "controlling_switch.toml", {"Q_A": span}, uep="controlling", engine="direct", points=2
    )
    near = sweep.events.query("abs(value + 0.81) < 0.01")
    assert near["kind"].tolist() == ["uep_switch"] and (near["accuracy"] < 1e-4).all()
    assert (abs(near["value"] + 0.81026035) <= near["accuracy"]).all()
    assert not any("resolve" in each for each in sweep.warnings)


@pytest.mark.parametrize(("gap", "is_found"), [(0, True), (1e-5, True), (0.1, False)])
def test_a_map_brackets_a_switch_across_a_narrow_gap_with_no_uep(monkeypatch, gap, is_found):
    def step_at_one_half(values):
        offset = values[:, :1] - 0.5
        return np.where(np.abs(offset) < gap, np.nan, offset > 0)

    monkeypatch.setattr(segments, "landscapes_of", lambda _, values: values)
    plane, ends = Plane(None, np.zeros(2), np.ones(2), 2), np.array([[[0.0, 0], [1, 0]]])
    found = narrowed(plane, step_at_one_half, Segments(ends, observe(plane, step_at_one_half, ends)))
    assert found.jump[0] == is_found and abs(found.middle[0, 0] - 0.5) <= max(gap, 1e-7)
