"""Reactive limits in studies: the option, the column, the event and the warnings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from sweep_checks import both, check_whole_branches

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.common.notices import NoticeKind, kind_of

FOLDER = Path(__file__).parents[2] / "formats" / "operating_points"
RAW = {"machines": FOLDER / "q_limit_unsolved.dyr", "fault_bus": 3, "trip": "1-3"}
X, Q_MAX = 0.25, 0.1  # of the two lines together; of the machine


@pytest.fixture(scope="module")
def single():
    return tmib_cont.build_case(
        frequency=50,
        lines=[{"from_bus": 1, "to_bus": 2, "x": 2 * X, "circuit": name} for name in "ab"],
        machines=[
            tmib_cont.Machine(1, xd=0, v=1, infinite=True),
            tmib_cont.Machine(2, xd=0.3, h=5, p=0.5, v=1, q_min=-0.1, q_max=Q_MAX),
        ],
        slack_bus=1,
        fault={"bus": 2, "trip": "1-2:b"},
        q_limits=True,
    )


def about_limits(result):
    return [each for each in result.warnings if "reactive limit" in each.lower()]


@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_both_engines_place_the_limit_where_the_two_bus_formula_does(single, losses):
    result = both(single, "machine.2.P=0.2:1.6", points=15, losses=losses)
    reached = np.sqrt(1 - (1 - X * Q_MAX) ** 2) / X
    (event,) = result.events.query("kind == 'q_limit'").itertuples()
    assert (
        event.value == approx(reached, abs=1e-6) and event.detail == "bus 2 reaches its upper reactive limit"
    )
    metrics = result.metrics
    assert list(metrics["q_limited"]) == ["2" * bool(value > reached) for value in metrics["value"]]
    assert list(metrics)[-3:] == ["q_limited", "tripped_machines", "islands"] and not about_limits(result)
    check_whole_branches(result)


def test_both_engines_agree_on_folds_between_the_kinks_of_two_units(tmp_path):
    result = both(FOLDER / "q_limit_unsolved.raw", "load.scale=0.2:1.6", **RAW)
    assert list(result.events["kind"][1:5]) == ["fold", "q_limit", "q_limit", "fold"]
    assert sorted(detail.split()[1] for detail in result.events["detail"][2:4]) == ["2:1", "2:2"]
    assert [kind_of(each) for each in about_limits(result)] == [NoticeKind.BEYOND_LIMITS]
    saved = result.save(tmp_path, figures=False)
    assert list(tmib_cont.load(saved).metrics["q_limited"]) == list(result.metrics["q_limited"])


def test_a_fold_map_crosses_the_kink_and_agrees_with_a_sweep_on_either_side():
    case = tmib_cont.load_case(FOLDER / "q_limit_unsolved.raw", **RAW)
    curves = tmib_cont.folds(case, ["load.3.Q=-0.3:0.4", "machine.2:1.P=0.4:0.8"], points=5).curves
    for q, limited in ((-0.3, ""), (0.4, "2")):
        along = tmib_cont.sweep(case, "machine.2:1.P=0.4:0.8", set={"load.3.Q": q}, points=2, engine="direct")
        (fold,) = along.events.query("kind == 'fold'")["value"]
        assert along.metrics["q_limited"][0] == limited
        assert list(curves["value_2"][np.isclose(curves["value_1"], q)]) == approx([fold], abs=1e-5)


def test_the_option_overrules_the_file_and_a_saved_study_keeps_it(tmp_path):
    on, off = (tmib_cont.cct(FOLDER / "q_limit_unsolved.raw", q_limits=each, **RAW) for each in (None, "off"))
    case = tmib_cont.load_case(FOLDER / "q_limit_unsolved.raw", **RAW)
    free = tuple(replace(each, q_min=None, q_max=None) for each in case.machines)
    assert off.tau == tmib_cont.cct(replace(case, machines=free)).tau > 1.5 * on.tau
    assert (on.q_limited, off.q_limited, about_limits(on)) == ("2", "", [])
    assert "at a reactive limit   bus 2" in on.text() and "Reactive limits are off." in off.summary[2]
    assert about_limits(off) == [
        "Reactive limits are exceeded, by up to 84.97 Mvar, on bus 2. Enforce them with --q-limits on."
    ]
    assert tmib_cont.rerun(off.save(tmp_path, figures=False)).tau == off.tau
    assert tmib_cont.cct(off.case, q_limits=True).tau == on.tau


def test_the_39_bus_case_cannot_carry_a_third_more_within_its_limits(capsys):
    assert not about_limits(tmib_cont.uep("new-england"))
    heavy = {"set": "load.scale=1.3"}
    assert "Enforce them" in about_limits(tmib_cont.uep("new-england", **heavy))[0]
    main(["cct", "new-england", "--set", "load.scale=1.3", "--q-limits", "on"])
    printed = capsys.readouterr()
    assert "no power flow" in printed.out and printed.err.count("has no solution") == 1
    assert "within the generators' reactive limits" in printed.err
    with pytest.raises(tmib_cont.InputError, match="reactive limits"):
        tmib_cont.simulate("new-england", 0.1, q_limits="on", **heavy)


def test_a_limit_that_is_not_enforced_is_warned_of_only_where_a_study_passes_it(single):
    options = {"q_limits": "off", "points": 8}
    assert not about_limits(tmib_cont.sweep(single, "machine.2.P=0.1:0.8", engine="direct", **options))
    (warning,) = about_limits(tmib_cont.screen(single, vary="machine.2.P=0.5:1.2", **options))
    assert "machine.2.P = 1 to 1.2" in warning
    (warning,) = about_limits(tmib_cont.cct(single, dispatch="fixed-angles", set="machine.2.xd=0.05"))
    assert "--dispatch power-flow" in warning
    assert "no reactive limits" in about_limits(tmib_cont.cct("anderson-fouad", q_limits="on"))[0]
