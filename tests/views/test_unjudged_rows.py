"""A row that was not judged never reads as a pass, in print or in a figure."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_cases import PAPER

import tmib_cont
from tmib_cont.common.statuses import Status
from tmib_cont.studies.statuses import NEVER_HOLDS, SEEN_TO_HOLD
from tmib_cont.views.wording import UNJUDGED_STATUSES

TIMES = dict.fromkeys(("tau", "tau_window", "window"), np.nan)


def changed(result, table, **columns):
    return replace(result, tables=result.tables | {table: result.tables[table].assign(**columns)})


@pytest.mark.parametrize("status", [Status.NOT_SETTLED, Status.ISLANDS])
def test_cct_says_that_a_time_which_was_not_judged_is_not_safe(status):
    plain = tmib_cont.cct(PAPER)
    assert "safe" not in plain.text()
    for times in ({}, {"tau": np.inf, "tau_window": np.inf}):
        text = changed(plain, "metrics", status=status.value, **times).text()
        assert f"{status.words.capitalize()}: do not read this time as safe" in text and "s loses" not in text


def test_cct_gives_the_reason_for_a_missing_detailed_time():
    result = tmib_cont.cct("two-area", dynamics="detailed")
    both = result.tables["dynamics"].copy()
    both.loc[both["dynamics"] == "detailed", [*TIMES, "status"]] = [*TIMES.values(), "no_start"]
    result = replace(result, tables=result.tables | {"dynamics": both})
    text = changed(result, "metrics", status=Status.NO_START.value, **TIMES).text()
    assert len(re.findall(r"τ\w* +- +0\.", text)) == 1 and "nan" not in text
    assert re.search("status +a model cannot start +ok", text)


def test_a_split_is_no_pass_in_print_or_in_a_figure():
    split = {"fault_bus": 7, "trip": "5-7,8-9", "infinite_bus": "none"}
    result = tmib_cont.cct(PAPER, **split)
    assert "MW of generation" in result.islands and "MW" not in result.text() and "as safe" in result.text()
    assert tmib_cont.simulate(PAPER, 0.05, **split).plot().axes[0].get_title().endswith("split into islands")
    screen = tmib_cont.screen(PAPER, faults=[(7, split["trip"])], infinite_bus="none", clearing_time=0.05)
    assert "not judged" in screen.text()


def test_a_screen_prints_the_estimates_status_only_with_the_estimates():
    for estimates in (True, None):
        result = tmib_cont.screen(PAPER, trip="5-7", estimates=estimates)
        text = changed(result, "metrics", estimate_status=Status.NO_UEP.value).text()
        assert ("no UEP found" in text) == bool(estimates)


def test_a_run_that_was_not_judged_neither_holds_nor_slips():
    plain = tmib_cont.simulate(PAPER, 0.05)
    assert "yes" in plain.text() and plain.plot().axes[0].get_title().endswith("holds")
    result = changed(plain, "runs", stable=False)
    assert not {"yes", "no"} & set(result.text().split())
    assert result.plot().axes[0].get_title().endswith("not judged")


@pytest.mark.parametrize(("case", "options"), [(PAPER, {}), ("two-area", {"dynamics": "detailed"})])
def test_the_figure_draws_the_lowest_voltage_of_the_live_buses(case, options):
    result = tmib_cont.simulate(case, 0.05, until=0.5, **options)
    time = result.trajectory["time"]
    voltages = result.trajectory[["run", "time"]].assign(bus_1=0.9, bus_2=1 - time, bus_3=0.0)
    figure = replace(result, tables=result.tables | {"bus_voltages": pd.DataFrame(voltages)}).plot()
    lowest = np.minimum(0.9, 1 - time).to_numpy()
    assert any(np.array_equal(line.get_ydata(), lowest) for ax in figure.axes for line in ax.lines)


@pytest.mark.parametrize(
    ("verdicts", "words"),
    [
        (("in_time", "in_time"), "no"),
        (("in_time", "not_judged"), "not judged"),
        (("not_judged", "too_late"), "yes"),
    ],
)
def test_a_screen_prints_each_faults_worst_verdict(verdicts, words):
    result = tmib_cont.screen(PAPER, faults=[(7, "5-7")], vary="G_C=0:1", points=2, clearing_time=0.05)
    assert re.search(rf"  {words}$", changed(result, "metrics", verdict=verdicts).text().splitlines()[2])


def test_detailed_times_beside_classical_ones_show_their_own_window():
    result = changed(tmib_cont.cct("two-area", estimates=False), "dynamics", window=[3.0, 15.0])
    assert len(re.findall(r"(?m)^τ\w* +\S+ s  over 15 s", result.text())) == 1


def test_the_views_know_every_status_of_a_run_that_was_not_judged():
    of_equilibria_only = {"continuum", "no_equilibrium", "not_reached"}
    assert set(UNJUDGED_STATUSES) == set(Status) - {*SEEN_TO_HOLD, *NEVER_HOLDS, *of_equilibria_only}
