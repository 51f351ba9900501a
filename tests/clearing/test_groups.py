"""Rigid groups of machines."""

import numpy as np
import pytest
from published_formats import check_against_schema_and_docs
from pytest import approx

import tmib_cont
from tmib_cont import InputError

CASE = "new-england"


@pytest.mark.parametrize(
    ("bus", "trip", "groups", "tau", "grouped", "sep"),
    [
        (26, "26-29", "38/39/rest", 0.0809, 0.0819, [0.73365, -0.19908, 0.29907]),
        (16, "16-17", [[33, 34, 35, 36], 39, "rest"], 0.1314, 0.1529, [0.45312, -0.19481, 0.26923]),
    ],
)
def test_reference_groups(bus, trip, groups, tau, grouped, sep):
    result = tmib_cont.cct(CASE, fault_bus=bus, trip=trip, groups=groups)
    assert (result.tau, result.tau_grouped) == approx((tau, grouped), abs=1e-4) and result.complete
    assert result.equilibria.filter(like="delta_").iloc[0].tolist() == approx(sep, abs=1e-5)
    assert any("full system's by over 15 %" in each for each in result.warnings) == (bus == 16)


def test_the_chosen_groups_set_the_leaving_machine_apart_and_are_saved(tmp_path):
    result = tmib_cont.cct(CASE, fault_bus=26, trip="26-29", groups=3)
    assert [38] in result.tables["groups"].groupby("group")["bus"].apply(list).tolist()
    assert result.tau_grouped == approx(result.tau, rel=0.03)
    check_against_schema_and_docs(result, result.save(tmp_path))
    assert str(tmib_cont.load(tmp_path)) == str(result)
    assert tmib_cont.rerun(tmp_path).metrics.equals(result.metrics)


def test_groups_of_one_machine_change_nothing():
    plain, grouped = (tmib_cont.cct("anderson-fouad", groups=each) for each in (None, "2/3"))
    assert (grouped.tau_grouped, grouped.tau_h) == approx((plain.tau, plain.tau_h))


@pytest.mark.parametrize(
    ("case", "vary", "options"),
    [
        (CASE, "load.20.P=5:12", {"groups": 3}),
        (CASE, "load.20.G=2:12", {"groups": "38/33,34/rest", "dispatch": "fixed-angles", "losses": "kept"}),
        (CASE, "load.20.G=2:12", {"groups": 4, "dispatch": "fixed-angles", "trip": "29-38", "fault_bus": 29}),
        ("anderson-fouad", "G_C=0:12", {"groups": "2/rest"}),
    ],
)
def test_auto_continues_the_same_groups(case, vary, options):
    auto, direct = (tmib_cont.sweep(case, vary, points=4, engine=x, **options) for x in ("auto07p", "direct"))
    assert not any("AUTO" in each for each in auto.warnings)
    assert auto.events["value"].tolist() == approx(direct.events["value"].tolist(), abs=1e-5)
    assert auto.equilibria["energy"].tolist() == approx(
        direct.equilibria["energy"].tolist(), abs=1e-5, nan_ok=True
    )
    first = {auto.facts["parameter"]: auto.metrics["value"][0]}
    full = tmib_cont.cct(case, set=first, **options | {"groups": None})
    assert auto.metrics["tau"][0] == approx(full.tau) and auto.plot().axes


def test_a_simulation_is_the_full_systems_seen_by_its_groups():
    full, grouped = (tmib_cont.simulate(CASE, 0.1, groups=each) for each in (None, "33,34/39/rest"))
    h = np.array([machine.h for machine in full.case.machines if machine.bus in (33, 34)])
    assert grouped.trajectory["delta_1"].tolist() == approx(
        full.trajectory[["delta_4", "delta_5"]] @ h / h.sum()
    )
    assert "landscape" in grouped.tables and len(grouped.plot().axes) >= 4


def test_folds_of_three_free_angles_lie_where_a_sweep_has_them():
    options = {"groups": "38/33,34,35,36/39/rest"}
    curves = tmib_cont.folds(CASE, ["load.20.P=3:6", "load.39.P=10:12"], points=3, **options).curves
    on_rim = curves[(curves["kind"] == "fold") & (curves["value_2"] == 10)]
    events = tmib_cont.sweep(CASE, "load.20.P=3:6", points=2, set={"load.39.P": 10}, **options).events
    assert len(on_rim) and set(on_rim["source"]) == {"auto07p"}
    assert sorted(on_rim["value_1"]) == approx(events["value"][events["kind"] == "fold"].tolist(), abs=1e-4)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        (1, "The number of groups"),
        ("38,39", "is one group"),
        ("38/99/rest", "There is no machine '99'"),
        ("38/38,39/rest", "in two groups"),
        ("38/39", "Add /rest"),
        ("38//rest", "Cannot read"),
    ],
)
def test_bad_groups_are_refused(groups, words):
    with pytest.raises(InputError, match=words):
        tmib_cont.uep(CASE, groups=groups)


def test_a_screen_has_no_use_for_groups():
    with pytest.raises(InputError, match="Leave out --groups"):
        tmib_cont.screen(CASE, groups=3)
