"""Events against reference values from an independent NumPy and SciPy computation."""

import numpy as np
import pytest
from small_cases import PAPER, values_of

import tmib_cont

pytestmark = pytest.mark.parametrize("engine", ["auto07p", "direct"])
G_C_FOLDS, G_C_LOST, B_C_FOLDS = [2.942435, 8.583976], 8.597085, [-5.955275, -3.827769]


@pytest.mark.parametrize(
    ("vary", "points"), [("G_C=0:9", 2), ("G_C=0:9", 46), ("G_C=0:5000", 3), ("G_C=2:12", 7)]
)
def test_conductance_events_do_not_depend_on_points_or_range(engine, vary, points):
    result = tmib_cont.sweep(PAPER, vary, points=points, engine=engine)
    assert result.engine == engine
    assert list(result.events["kind"]) == ["fold", "uep_switch", "fold", "sep_lost"]
    assert values_of(result, "fold") == pytest.approx(G_C_FOLDS, abs=1e-6)
    assert values_of(result, "sep_lost") == pytest.approx([G_C_LOST], abs=1e-6)
    assert values_of(result, "uep_switch") == pytest.approx([6.2799], abs=5e-5)
    assert len(result.metrics) == points


def test_susceptance_events(engine):
    result = tmib_cont.sweep(PAPER, "B_C=-20:2", points=12, engine=engine)
    assert values_of(result, "fold") == pytest.approx(B_C_FOLDS, abs=1e-6)
    assert values_of(result, "uep_switch") == pytest.approx([-4.8992], abs=5e-5)
    assert values_of(result, "margin_zero") == pytest.approx([-17.84], abs=5e-3)
    assert list(result.metrics["status"][:3]) == ["negative_margin", "negative_margin", "ok"]


@pytest.mark.parametrize(
    ("name", "span", "kinds"),
    [("G_C", (-21, 9), {"fold", "uep_switch", "sep_lost", "motoring"}), ("B_C", (-19, -17), {"margin_zero"})],
)
def test_each_event_is_within_a_millionth_of_its_change(engine, name, span, kinds):
    result = tmib_cont.sweep(PAPER, {name: span}, points=2, engine=engine)
    assert set(result.events["kind"]) >= kinds
    for event in result.events.itertuples():
        below, above = (tmib_cont.cct(PAPER, set={name: event.value + side}) for side in (-1e-6, 1e-6))
        if event.kind == "fold":
            assert abs(len(below.equilibria) - len(above.equilibria)) == 2
            fuller = max(below.equilibria, above.equilibria, key=len)[["delta_1", "delta_2"]]
            apart = np.abs(np.sin((fuller - [event.delta_1, event.delta_2]) / 2)).max(axis=1)
            assert (apart < 0.01).sum() == 2
        elif event.kind == "uep_switch":
            angles = [each.equilibria.query("closest")["delta_2"].item() for each in (below, above)]
            assert abs(angles[0] - angles[1]) > 0.1
        elif event.kind == "sep_lost":
            assert [below.status, above.status].count("no_stable_point") == 1
        else:
            column = "energy_margin" if event.kind == "margin_zero" else event.detail.split()[0]
            assert below.metrics[column].item() * above.metrics[column].item() < 0


def test_rows_equal_single_points_and_reference_values(engine):
    result = tmib_cont.sweep(PAPER, {"G_C": (5.5, 8)}, points=2, engine=engine)
    closest = result.equilibria.query("closest")[["delta_1", "delta_2"]].to_numpy()
    assert closest == pytest.approx(np.array([[3.04979, 2.54619], [3.13515, 0.75005]]), abs=1e-5)
    assert list(result.metrics["tau_a"]) == pytest.approx([0.09993, 0.07543], abs=2e-5)
    assert list(result.metrics["tau_h"]) == pytest.approx([0.10054, 0.07567], abs=2e-5)
    assert list(result.metrics["tau"]) == pytest.approx([0.0328, 0], abs=3e-4)
    assert any("τ_A errs by +" in line for line in result.summary)


def test_branches_are_continuous_and_meet_at_their_folds(engine):
    result = tmib_cont.sweep(PAPER, "G_C=0:9", points=181, engine=engine)
    equilibria = result.equilibria
    assert equilibria["branch"].nunique() == 4
    assert not equilibria.duplicated(["value", "branch"]).any()
    for _, branch in equilibria.groupby("branch"):
        assert branch["n_unstable"].nunique() == 1
        assert branch[["delta_1", "delta_2"]].diff().abs().max().max() < 0.2
    fine = result.tables["branches"]
    for fold in result.events.query("kind == 'fold'").itertuples():
        for number in (fold.branch_1, fold.branch_2):
            branch = fine[fine["branch"] == number]
            end = branch.loc[(branch["value"] - fold.value).abs().idxmin()]
            assert [end["delta_1"], end["delta_2"]] == pytest.approx([fold.delta_1, fold.delta_2], abs=1e-3)


def test_a_range_with_no_stable_point(engine):
    result = tmib_cont.sweep(PAPER, "G_C=10:12", points=3, engine=engine)
    assert result.equilibria.empty and result.events.empty
    assert set(result.metrics["status"]) == {"no_stable_point"}
    assert any("no stable point" in warning for warning in result.warnings)


def test_a_very_narrow_range_around_a_fold(engine):
    result = tmib_cont.sweep(PAPER, "G_C=2.94243:2.94244", points=11, engine=engine)
    assert values_of(result, "fold") == pytest.approx(G_C_FOLDS[:1], abs=1e-6)
    assert list(result.equilibria.groupby("value").size()) == [2] * 6 + [4] * 5


def test_the_coupling_sweep_passes_through_the_cases_own_equilibria(engine):
    own = tmib_cont.uep(PAPER)
    value = own.coefficients["B_12"].item()
    assert value == pytest.approx(1.229, abs=1e-3)  # the book's post-fault matrix
    result = tmib_cont.sweep(PAPER, {"b_12": (-2, value)}, points=5, engine=engine)
    columns = ["delta_1", "delta_2", "n_unstable", "energy"]
    last = result.equilibria[result.equilibria["value"] == value]
    assert last[columns].to_numpy() == pytest.approx(own.equilibria[columns].to_numpy(), abs=1e-9)
    assert result.metrics is None
    # Turning machine 2 by π and B_12's sign together leaves the count alone, so the folds are in pairs.
    assert values_of(result, "fold") == pytest.approx(-values_of(result, "fold")[::-1], abs=1e-8)
    assert len(values_of(result, "fold")) == 6
