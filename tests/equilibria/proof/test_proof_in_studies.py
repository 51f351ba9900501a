"""`complete` in the tables: true only with a proof."""

import pytest
from pytest import approx
from small_cases import KUNDUR, needs_public_files, two_areas

import tmib_cont


def types(result):
    return result.equilibria["n_unstable"].value_counts().sort_index().tolist()


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("study", [tmib_cont.cct, tmib_cont.uep])
def test_a_small_system_is_proved_unasked(study, losses):
    result = study(two_areas(), losses=losses, set="load.6.P=12")
    assert result.complete and result.equilibria["complete"].all() and result.facts["covered"] == 1
    assert sum(types(result)[::2]) == sum(types(result)[1::2]) > 0
    assert not any("proved" in each for each in result.warnings)


@needs_public_files
def test_the_two_area_file():
    result = tmib_cont.uep(**KUNDUR, fault_bus=7, trip="7-8:1")
    assert result.complete and types(result) == [1, 1]


def test_new_england_is_proved_on_request_and_the_search_had_its_closest_uep():
    searched, proved = (tmib_cont.uep("new-england", prove=prove) for prove in (False, True))
    assert not searched.complete and any("--prove" in each for each in searched.warnings)
    assert proved.complete and types(proved) == [1, 9, 17, 10, 1]
    assert proved.closest["energy"].item() == approx(searched.closest["energy"].item(), abs=1e-9)


def test_out_of_time_a_study_keeps_what_it_found():
    result = tmib_cont.cct("new-england", prove=True, time_limit=1e-3)
    assert not result.complete and not result.metrics["complete"][0] and result.facts["covered"] < 1
    assert any("time ran out" in each for each in result.warnings)
    assert result.tau_a == approx(tmib_cont.cct("new-england").tau_a, abs=1e-9)


def test_a_sweep_is_proved_at_its_points():
    options = {"vary": "load.8.P=5.2:5.3", "points": 2, "engine": "direct", "losses": "kept", "prove": True}
    assert tmib_cont.sweep("new-england", **options).metrics["complete"].all()
    assert not tmib_cont.sweep("new-england", **options, time_limit=1e-3).metrics["complete"].any()


def test_a_time_limit_must_be_positive():
    with pytest.raises(tmib_cont.InputError, match="above 0"):
        tmib_cont.uep("new-england", prove=True, time_limit=0)
