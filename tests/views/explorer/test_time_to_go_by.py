"""The page names the time to go by and each number's system, and passes no row that was not judged."""

import json
import re

import numpy as np
import pytest
from explorer_page import number

import tmib_cont
from tmib_cont.common.statuses import Status, Verdict
from tmib_cont.studies.statuses import verdicts
from tmib_cont.views.explorer.page import page as page_of

CASE = "anderson-fouad"
VERDICTS = {"inTime": Verdict.IN_TIME, "tooLate": Verdict.TOO_LATE, "notJudged": Verdict.NOT_JUDGED}


def html_of(case, vary, points=2, **options):
    return tmib_cont.explore(case, vary, points=points, engine="direct", **options).html


def data_of(html):
    return json.loads(re.search('<script id="data".*?>(.*?)</script>', html)[1])


def verdict(page):
    return VERDICTS[page.tab.locator("#verdict").get_attribute("class")]


def bold_times(page):
    return page.tab.locator("#numbers dd").evaluate_all(
        "all => all.filter(each => getComputedStyle(each).fontWeight > 400).map(each => each.textContent)"
    )


def test_a_time_that_only_the_groups_survive_is_too_late(show):
    page = show(html_of("new-england", "load.scale=1:1.1", groups=3))
    assert bold_times(page) == ["0.1314 s"]
    assert page.text("#go-by h3") == "Clearing time to go by (full system)"
    assert (
        "rigid groups" in page.text("#estimated h3") and number(page.text("#estimated #tau_grouped")) > 0.138
    )
    page.clear_at(0.138)
    assert page.swings[0]["slip"] is None and "holds" not in page.text("#swings-card")
    assert page.text("#verdict") == "Too late: 0.138 s is not below τwindow = 0.1314 s (full system)."
    assert "Too late" in page.picture_text("swings")
    page.clear_at(0.12)
    assert verdict(page) == Verdict.IN_TIME
    assert b'"buses 33, 34, 35, 36"' in page.download()[1]


def test_an_unstable_system_has_no_time_and_every_picture_says_so(show):
    page = show(html_of("two-area", "transfer.1-2=0:0.5", dynamics="detailed", window=3))
    assert bold_times(page) == ["none"] and "unstable before any fault" in page.text("#alarm")
    for card in ("diagram", "landscape", "spectrum", "direction", "table"):
        assert "classical machines" in page.text(f"#{card}-card h2")
    assert "to go by" not in page.text("#times-legend")
    for panel in ("diagram", "spectrum"):
        words = page.picture_text(panel)
        assert "unstable before any fault" in words and "(classical machines)" in words
    page.clear_at(0.01)
    assert page.text("#verdict").startswith("No clearing time is safe")


def test_every_status_gets_the_verdict_that_a_screen_would_give(show):
    statuses = list(Status)
    data = data_of(html_of(CASE, "G_C=0:2.5", points=26))
    model = data["models"]["frozen"]
    model["metrics"]["status"][: len(statuses)] = statuses
    page = show(page_of(data))
    page.clear_at(0.01)
    times = np.array(model["metrics"]["tau_window"][: len(statuses)])
    expected = verdicts(np.array(statuses), times, 0.01)
    assert set(expected) == set(Verdict)
    for status, value, time, wanted in zip(statuses, model["values"], times, expected, strict=False):
        page.type(value)
        assert verdict(page) == wanted, status
        passes = wanted == Verdict.IN_TIME
        assert (bold_times(page) == [f"{time:.4f} s"]) == passes, status
        assert ("holds" in page.text("#swings-card")) == passes, status
        assert ("no time to go by" in page.text("#alarm")) != passes, status
    # The nearer sample is sound, but the other one has no power flow.
    page.type(0.01)
    assert verdict(page) == Verdict.NOT_JUDGED and bold_times(page) == ["not judged"]


def test_what_the_estimates_lack_is_not_said_of_the_simulated_system(show):
    data = data_of(html_of(CASE, "load.motor_share=0:0.3"))
    data["models"]["frozen"]["metrics"]["estimate_status"] = [Status.NO_STABLE_POINT] * 2
    page = show(page_of(data))
    assert page.text("#notices") == "Estimates (motors as impedances): no stable point."
    assert page.text("#alarm") == "" and bold_times(page) == [page.text("#tau_window")]


def test_a_time_between_those_of_two_samples_is_not_judged(show):
    page = show(html_of(CASE, "G_C=1:2"))
    page.type(1.01)
    shorter, longer = (tmib_cont.cct(CASE, set={"G_C": each}).tau for each in (2, 1))
    found = []
    for clearing in (shorter - 0.001, (shorter + longer) / 2, longer + 0.001):
        page.clear_at(clearing)
        found.append(verdict(page))
    assert found == [Verdict.IN_TIME, Verdict.NOT_JUDGED, Verdict.TOO_LATE]
    page.clear_at("soon")
    assert page.text("#verdict") == ""


def test_a_split_system_is_not_judged_though_no_machine_slips(show):
    page = show(html_of("two-area", "load.scale=0.9:1", fault_bus=8, trip="7-8:1,7-8:2"))
    page.clear_at(0.1)
    assert (page.text("#tau"), bold_times(page), verdict(page)) == ("∞", ["not judged"], Verdict.NOT_JUDGED)
    assert "splits the system" in page.text("#alarm") and "τ is infinite" not in page.text("#readout")
    assert "treat every machine as classical" in page.text("header")


@pytest.mark.parametrize(
    ("vary", "options", "unsimulated", "reduced"),
    [
        ("load.motor_share=0:0.3", {}, "motors", "motors as impedances"),
        ("machine.3.gfl_share=0:0.9", {"dynamics": "detailed"}, "inverter plants", "no plant models"),
    ],
)
def test_panels_of_a_simpler_system_are_labelled_and_have_no_swings(
    show, vary, options, unsimulated, reduced
):
    result = tmib_cont.sweep(CASE, vary, points=2, engine="direct", **options)
    page, last = show(result.explore().html), result.metrics.iloc[-1]
    page.type(last["value"])
    page.clear_at(0.05)
    assert page.text("#tau") == f"{last['tau']:.4f} s"
    assert [verdict(page)] == verdicts(np.array([last["status"]]), last["tau_window"], 0.05).tolist()
    assert page.swings == [] and page.trace("landscape", "fault-on path") is None
    assert f"cannot simulate {unsimulated}" in page.text("#swings-card")
    for heading in ("#landscape-card h2", "#diagram-card h2", "#estimated h3"):
        assert reduced in page.text(heading)
