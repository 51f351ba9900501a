"""How far a parameter can go with every fault cleared in time."""

import numpy as np
import pytest
from published_formats import check_against_schema_and_docs
from pytest import approx
from small_cases import TUTORIAL

import tmib_cont
from tmib_cont import Fault, Machine

PAPER = "anderson-fouad"


def limits_of(case, vary, clearing_time, **options):
    return tmib_cont.screen(case, vary=vary, clearing_time=clearing_time, **{"points": 2, **options})


def one_machine(**fault):
    """Through the fault it sends nothing, and afterwards it has both lines again."""
    return tmib_cont.build_case(
        frequency=50,
        lines=[{"from_bus": 1, "to_bus": 2, "x": 0.4, "circuit": name} for name in "ab"],
        machines=[Machine(bus=1, xd=0, v=1, infinite=True), Machine(bus=2, xd=0.3, h=5, p=0.8, v=1.02)],
        slack_bus=1,
        fault=Fault(**fault),
    )


@pytest.mark.parametrize("points", [2, 34])
def test_the_tutorials_limit_does_not_depend_on_the_points(points, tmp_path):
    result = limits_of(
        TUTORIAL["case"], "machine.2.P=1:2.5", 0.1, machines=TUTORIAL["machines"], points=points
    )
    (limit,) = result.limits.itertuples(index=False)
    assert limit == (approx(1.8578, abs=3e-4), "below", 7, "5-7", "cleared_too_late")
    assert result.summary[0].startswith(
        "Every fault is cleared in time while machine.2.P is below 1.858 p.u. (185.8 MW);"
    )
    check_against_schema_and_docs(result, result.save(tmp_path, figures=False))
    assert tmib_cont.load(tmp_path).limits.equals(result.limits)
    marked = [line.get_xdata()[0] for line in result.plot().axes[0].lines if line.get_label() == "limit"]
    assert marked == [limit.value]


def test_the_least_inertia_is_that_of_the_equal_area_criterion():
    """There τ is proportional to the square root of H."""
    case = one_machine(bus=2)
    (limit,) = limits_of(case, "inertia.scale=0.05:2", 0.15, faults=[(2, "none")]).limits.itertuples()
    assert (limit.value, limit.safe_side) == (
        approx((0.15 / tmib_cont.cct(case).tau) ** 2, abs=5e-4),
        "above",
    )


def test_both_ends_of_a_safe_stretch_are_found_and_hold():
    faults = [(7, "5-7"), (9, "8-9")]
    result = limits_of(PAPER, "B_C=-20:2", 0.13, faults=faults)
    assert result.limits["safe_side"].tolist() == ["above", "below"] and "is between" in result.summary[0]
    for limit in result.limits.itertuples():
        beyond = limit.value + (0.022 if limit.safe_side == "below" else -0.022)
        inside, outside = (
            tmib_cont.screen(PAPER, faults=faults, set={"B_C": x}, clearing_time=0.13).metrics
            for x in (limit.value, beyond)
        )
        assert not inside["cleared_too_late"].any() and outside["cleared_too_late"].any()


def test_a_fault_that_fails_only_near_the_limit_still_sets_it(monkeypatch):
    monkeypatch.setattr("tmib_cont.studies.operating_limits.FOLLOWED_FAULTS", 1)
    faults = [(9, "8-9"), (7, "7-8"), (7, "5-7")]
    result = limits_of(PAPER, "machine.2.P=1:22", 0.1, dispatch="power-flow", faults=faults)
    alone = limits_of(PAPER, "machine.2.P=1:2", 0.1, dispatch="power-flow", faults=faults[2:])
    assert result.limits["value"].tolist() == approx(alone.limits["value"].tolist(), abs=3e-3)


def test_the_end_of_the_power_flow_or_of_stability_is_a_limit_too():
    result = limits_of(one_machine(), "machine.2.P=0.5:9", 0.001, faults=[Fault(2, x=1e3)])
    (limit,) = result.limits.itertuples()
    # The EMF is 90° from the infinite bus where its real part, 2.5 V cos θ − 1.5, is zero.
    assert limit.value == approx(np.sqrt(1.02**2 - 0.6**2) / 0.2, abs=0.01)
    assert limit.reason in ("unstable_before_fault", "cleared_too_late", "no_stable_point")


@pytest.mark.parametrize(("time", "words"), [(0.01, "at all values"), (1.0, "At no value")])
def test_a_verdict_that_never_changes_is_said(time, words):
    result = limits_of(PAPER, "G_C=0:1", time, faults=[(7, "5-7")])
    assert result.limits.empty and words in result.summary[0]


def test_a_fault_that_is_not_judged_is_named_with_the_limit():
    result = limits_of(one_machine(), "inertia.scale=0.05:2", 0.15, faults=[(2, "none"), (2, "1-2:a,1-2:b")])
    assert "that could be judged" in result.summary[0] and "bus 2 (trip 1-2:a,1-2:b)" in result.summary[1]


def test_detailed_machines_have_their_own_limit_wherever_it_is_worked_out():
    options = {**TUTORIAL, "dynamics": "detailed", "fault_bus": 7, "trip": "5-7"}
    here, there = (limits_of(vary="machine.2.P=1:2.2", clearing_time=0.1, jobs=n, **options) for n in (1, 2))
    assert here.limits.equals(there.limits)
    (value,) = here.limits["value"]
    assert tmib_cont.cct(**options, set={"machine.2.P": value}).tau == approx(0.1, abs=2e-4)


SLOW_COLLAPSE = {"dynamics": "detailed", "fault_bus": 10, "trip": "10-11"}


def test_a_trip_that_collapses_slowly_has_no_clearing_time():
    values = {"machine.*.SEXS.K": 50, "transfer.1-2": -0.7}
    result = tmib_cont.cct("two-area", set=values, **SLOW_COLLAPSE)
    run = tmib_cont.simulate("two-area", 0, until=10, set=values, **SLOW_COLLAPSE)
    assert 5 < run.slip_time < result.window and result.tau_window == 0


def test_a_limit_that_only_a_fixed_window_gives_is_not_given_by_default():
    options = {"set": "machine.*.SEXS.K=50", **SLOW_COLLAPSE}
    own, fixed = (limits_of("two-area", "transfer.1-2=-4:1", 0.1, window=x, **options) for x in (None, 10))
    (value,) = fixed.limits["value"]
    assert own.limits.empty and own.summary[0].startswith("At no value")
    values = {"machine.*.SEXS.K": 50, "transfer.1-2": value - 0.1}
    assert tmib_cont.simulate("two-area", 0.1, until=30, set=values, **SLOW_COLLAPSE).slip_time > 10
