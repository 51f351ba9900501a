"""The modes of an operating point, and its Hopf points, folds and limits along parameters."""

import re
from dataclasses import replace

import numpy as np
import pytest
from plants import CASE, MBASE, RECORDS, model
from published_formats import check_against_schema_and_docs
from pytest import approx
from small_cases import PAPER, WECC, needs_public_files

import tmib_cont
from tmib_cont import Bus, Case, Line, Machine
from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.motion_constants import steady_constants
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.cli.main import main
from tmib_cont.continuation.oscillations.branch import Node
from tmib_cont.continuation.oscillations.motion import motion_family, steady_state_at
from tmib_cont.continuation.oscillations.problems import model_of
from tmib_cont.dynamic_models.registry import MODELS
from tmib_cont.network.machine_models import without_own_constants
from tmib_cont.network.parameters import find_parameter

DETAILED = {"dynamics": "detailed"}
GAIN = "machine.*.SEXS.K"
ENGINES = ("auto07p", "direct")


def eigenvalues(result):
    return (result.modes["real"] + 1j * result.modes["imag"]).to_numpy()


def test_one_machine_swings_as_the_formula_says():
    machines = (
        Machine(1, xd=0.0, infinite=True, emf=1.0, emf_angle_deg=0.0),
        Machine(2, xd=0.1, h=4.0, d=3.0, emf=1.1, emf_angle_deg=30.0),
    )
    case = Case("one", 50.0, (Bus(1), Bus(2)), (Line(1, 2, x=0.4),), machines, dispatch="fixed-angles")
    stiffness = 1.1 / 0.5 * np.cos(np.pi / 6) * 100 * np.pi
    root = np.roots([8.0, 3.0, stiffness]).max()
    (row,) = tmib_cont.modes(case).modes.to_dict("records")
    assert complex(row["real"], row["imag"]) == approx(root, abs=1e-7)
    assert row["damping_ratio"] == approx(3 / (2 * np.sqrt(8 * stiffness))) and row["machines"] == "2"


def test_the_two_areas_have_the_modes_of_an_independent_simulator():
    result = tmib_cont.modes("two-area", **DETAILED)
    expected = [0.07497 + 3.48139j, -0.59514 + 7.07637j, -0.58634 + 6.85302j]
    assert eigenvalues(result)[:3] == approx(expected, abs=2e-5)
    assert np.abs(eigenvalues(result)).min() > 0.01  # the common rotation is no mode
    assert [set(each.split()) for each in result.modes["machines"][1:3]] == [{"3", "4"}, {"1", "2"}]
    assert np.sign(np.cos(result.tables["mode_shape"]["phase"])).tolist() == [-1, -1, 1, 1]
    assert "Unstable" in repr(result)


@pytest.mark.parametrize("dynamics", ["classical", "detailed"])
def test_no_result_depends_on_which_machine_comes_last(dynamics):
    case = tmib_cont.load_case("two-area", trip="7-8:1")
    own, turned = (
        tmib_cont.modes(replace(case, machines=order), dynamics=dynamics)
        for order in (case.machines, case.machines[::-1])
    )
    assert eigenvalues(own) == approx(eigenvalues(turned), abs=1e-6)
    assert dynamics == "detailed" or len(own.modes) == 3
    shapes = own.tables["mode_shape"], turned.tables["mode_shape"][::-1]
    for column in ("participation", "magnitude"):
        assert shapes[0][column].tolist() == approx(shapes[1][column].tolist(), abs=1e-8)


@pytest.mark.parametrize("floor", [0.0, 0.77])
def test_after_a_trip_the_simulation_settles_at_the_steady_frequency(floor):
    options = {"trip": "7-8:1", "set": {GAIN: 30, "machine.2.TGOV1.VMIN": floor}, **DETAILED}
    result = tmib_cont.modes("two-area", **options)
    run = tmib_cont.simulate("two-area", 0.001, until=100, **options).tables["trajectory"]
    # The governors' droop is the only trace of the common speed: Pm = Pref − (1/R + Dt) Δω.
    change = (run["pm_1"].iloc[-1] - run["pm_1"].iloc[0]) / run["pm_1"].iloc[0] * 7.00105 / 9
    assert result.facts["frequency_offset"] == approx(-60 * change / 25.4, rel=2e-3)
    assert ("VMIN of TGOV1 on machine 2" in repr(result)) == bool(floor)


@needs_public_files
def test_a_large_case_is_served():
    result = tmib_cont.modes(**WECC, unknown_models="skip", **DETAILED)
    assert len(result.modes) > 500 and result.modes["damping_ratio"].is_monotonic_increasing


@pytest.mark.parametrize("engine", ENGINES)
def test_the_hopf_point_in_the_gain(engine, tmp_path):
    result = tmib_cont.modes("two-area", f"{GAIN}=20:200", points=7, engine=engine, **DETAILED)
    (event,) = result.events.to_dict("records")
    assert (event["kind"], event["source"]) == ("hopf", engine) and not result.warnings
    assert (event["value"], event["imag"]) == approx((121.022, 3.43221), rel=5e-6)
    first = result.modes[result.modes["value"] == 50].iloc[0]
    assert (first["real"], first["imag"]) == approx((-0.08441, 3.42050), abs=1e-5)
    assert "stable for machine.*.SEXS.K from 20 to 121.022" in repr(result)
    check_against_schema_and_docs(result, result.save(tmp_path, figures={"formats": "png"}))
    assert repr(tmib_cont.load(tmp_path)) == repr(result)
    assert tmib_cont.rerun(tmp_path).events["value"][0] == approx(event["value"])


def test_the_engines_agree_from_a_limit_to_a_fold():
    auto, direct = (
        tmib_cont.modes("two-area", "transfer.1-2=-4:2", trip="7-8:1", engine=engine, **DETAILED)
        for engine in ENGINES
    )
    assert auto.events["kind"].tolist() == direct.events["kind"].tolist() == ["limit", "hopf", "fold"]
    assert auto.events["source"].tolist()[1:] == ["auto07p"] * 2
    assert auto.events["value"].tolist() == approx(direct.events["value"].tolist(), abs=6e-5)


@pytest.mark.parametrize("engine", ENGINES)
def test_nothing_is_claimed_past_a_valve_that_is_wide_open(engine):
    result = tmib_cont.modes("two-area", "machine.4.P=7:10", engine=engine, points=6, **DETAILED)
    last = result.events.iloc[-1]
    assert (last["kind"], last["source"]) == ("limit", engine) and "VMAX of TGOV1 on machine 4" in last[
        "detail"
    ]
    assert last["value"] == approx(9.0, abs=1e-6)  # VMAX = 1 on 900 MVA, with no armature loss
    assert result.modes["value"].max() < 9 and "nothing is claimed beyond" in repr(result)


@pytest.mark.parametrize("engine", ENGINES)
def test_classical_events_are_where_a_sweep_loses_its_stable_point(engine):
    options = {"vary": "G_C=-13:9", "set": "damping.uniform=0.3", "points": 5}
    lost = tmib_cont.sweep(PAPER, engine="direct", **options).events.query("kind == 'sep_lost'")
    events = tmib_cont.modes(PAPER, engine=engine, **options).events
    assert events["kind"].tolist() == ["hopf", "fold"] and set(events["source"]) == {engine}
    assert events["value"].tolist() == approx(lost["value"].tolist(), abs=1e-6)


def test_a_hopf_curve_passes_through_each_line_s_hopf_point(tmp_path):
    vary = [f"{GAIN}=20:200", "transfer.1-2=-2:1"]
    result = tmib_cont.modes("two-area", vary, points=6, keep_auto_files=True, **DETAILED)
    curve, grid = result.hopf_curves.sort_values("value_2"), result.tables["stability"]
    assert set(curve["curve"]) == {1} and curve["bounds_stability"].all() and not result.warnings
    assert curve["value_2"].iloc[[0, -1]].tolist() == approx([-2, 1], abs=1e-6)
    for point in curve.iloc[[0, len(curve) // 2, -1]].itertuples():
        along = tmib_cont.modes(
            "two-area", vary[0], set={"transfer.1-2": point.value_2}, points=3, engine="direct", **DETAILED
        )
        assert along.events["value"].tolist() == approx([point.value_1], abs=1.8e-3)
    assert (
        grid["stable"] == (grid["value_1"] < np.interp(grid["value_2"], curve["value_2"], curve["value_1"]))
    ).all()
    check_against_schema_and_docs(result, result.save(tmp_path, figures={"formats": "png"}))
    assert (tmp_path / "auto" / "b.hopf_curves").exists()


def test_two_hopf_points_between_neighbouring_points_are_both_found():
    options = {"vary": "transfer.1-2=-3.6:0.4", "set": {GAIN: 133.98}, "engine": "direct", **DETAILED}
    fine, coarse = (tmib_cont.modes("two-area", points=points, **options) for points in (81, 6))
    assert (coarse.modes.groupby("value")["real"].max() > 0).all()  # no point shows the stable stretch
    assert len(fine.events) == 2 and coarse.events["value"].tolist() == approx(fine.events["value"].tolist())


def with_plants(exciters):
    """The small network with a plant for each exciter, which between them have every other model."""
    others = [
        [x for x in RECORDS if MODELS[x].role == role] for role in ("machine", "governor", "stabiliser")
    ]
    others[0].remove("GENCLS")
    plants = tuple(
        replace(
            CASE.machines[1],
            id=str(k),
            p=1.9 / len(exciters),
            h=10 / len(exciters),
            xd=0.12 * len(exciters),
            mva=MBASE / len(exciters),
            models=tuple(
                without_own_constants(model(x)) for x in (*(each[k % len(each)] for each in others), name)
            ),
        )
        for k, name in enumerate(exciters)
    )
    return tmib_cont.load_case(replace(CASE, machines=(CASE.machines[0], *plants)), trip="3-4:2")


@pytest.mark.parametrize("half", [0, 1])
def test_the_fortran_of_every_model_has_the_same_modes(half):
    case = with_plants([name for name in RECORDS if MODELS[name].role == "exciter"][half::2])
    family, axis = motion_family(case, True, [find_parameter(case, "load.3.P")]), Axis(0, 0.299, 0.301)
    start = steady_state_at(family, [0.3])
    own = model_of(family, start, [0.3], [axis])
    with AutoSession() as session:
        (curve,) = session.run(own, steady_constants(own, axis, 0.5) | {"IID": 2, "DSMAX": 1.0})
        printed = re.findall(r"Eigenvalue *\d+: +(\S+) +(\S+)", session.diagnostics())[-len(own.states) :]
    assert curve.parameters[-1, 0] == approx(0.301)
    found = np.array([complex(float(real), float(imag)) for real, imag in printed])
    expected = Node(0.301, steady_state_at(family, [0.301], start)).spectrum
    assert (np.abs(expected[:, None] - found).min(axis=1) < 1e-4 * (1 + np.abs(expected))).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("two-area --cycles", "Add --vary"),
        ("two-area --vary load.scale=0.9:1 --cycles --engine direct", "needs AUTO"),
        ("two-area --vary load.scale=0.9:1 --vary inertia.scale=1:2 --cycles", "one parameter"),
        ("two-area --vary fault.X=0:1", "once the fault is cleared"),
        (f"two-area --vary {GAIN}=20:200", "--dynamics detailed"),
        ("two-area --trip 2-6", "cuts off"),
        ("two-area --window 3", "Leave out"),
        ("new-england --vary load.scale=0.9:1 --vary inertia.scale=1:2 --points 2", "damping.uniform"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, words, capsys, tmp_path):
    assert main(["modes", *arguments.split(), "--out", str(tmp_path)]) == 2
    assert words in capsys.readouterr().err


def test_a_network_with_no_steady_state_says_so():
    with pytest.raises(tmib_cont.ComputationError, match="no steady state with 5-7 open"):
        tmib_cont.modes(PAPER, set="G_C=9")
