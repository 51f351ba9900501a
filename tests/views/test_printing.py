import io
import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_cases import PAPER, ROOT

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.views.printed import table_lines

BACK_SWING = "--dispatch power-flow --fault-bus 5 --trip 4-5"
ASSUMED = ("Assumed: one thing.", "Assumed: another.")


def printed(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr()


def test_cct_gives_the_time_that_holds_first_and_each_estimate_with_its_error(capsys):
    block = printed(capsys, f"cct {PAPER}").out.split("\n\n", 1)[1]
    starts = [block.index(f"{name}  ") for name in ("τ_window", "τ", "τ_A", "τ_H", "critical machines")]
    assert starts == sorted(starts) and re.match(r"τ_window +0\.1137 s", block)
    assert re.search(r"τ_A +0\.1569 s +\+38 % +0\.1163 s +\+2 %", block)
    assert re.search("critical machines +buses 2, 3", block)


@pytest.mark.parametrize("setting", ["G_C=8", "G_C=9", "machine.2.H=1e5 --set machine.3.H=1e5"])
def test_cct_has_no_percentage_of_a_tau_that_is_zero_or_infinite(capsys, setting):
    out = printed(capsys, f"cct {PAPER} --set {setting}").out
    assert "%" not in out and "nan" not in out


def test_a_later_swing_is_said_first_on_both_streams(capsys):
    output = printed(capsys, f"cct {PAPER} {BACK_SWING} --set G_C=4.8")
    assert output.out.startswith("A later swing") and output.err.startswith("warning: A later swing")


@pytest.mark.parametrize(
    "line",
    [
        "cct new-england",
        "uep new-england",
        "simulate new-england --clearing-time 0.5",
        "screen new-england --fault-bus 16 --clearing-time 0.1",
        f"parameters {PAPER}",
        "export old",
    ],
)
def test_what_is_printed_fits_100_columns_and_is_plain(capsys, line):
    shutil.copytree(ROOT / "tests" / "samples" / "study-v1", "old")
    out = printed(capsys, line).out
    assert 20 < max(map(len, out.splitlines())) <= 100 and "\x1b" not in out
    assert not re.search(r"delta_\d|p_m\d", out)


def test_a_wide_table_keeps_the_machine_that_defines_the_uep_and_says_what_it_left_out():
    result = tmib_cont.uep("new-england")
    text = result.text()
    shown = re.findall(r"bus (\d+)", text.splitlines()[1])
    angles = result.table.filter(regex="delta_").to_numpy()
    furthest = np.abs(angles[result.table["closest"]] - angles[0]).argmax()
    assert result.case.machine_names[furthest] == "38" and "38" in shown
    assert f"{10 - len(shown)} of 10 angles" in text and "--format csv" in " ".join(text.split())


def test_no_fault_reads_as_safe_unless_it_is():
    result = tmib_cont.screen(
        PAPER,
        faults=[(5, "4-5"), (7, "2-7,3-9")],
        vary="G_C=1:4.8",
        points=2,
        dispatch="power-flow",
        clearing_time=0.1,
    )
    assert not result.ranking["later_swing"].any() and result.metrics["later_swing"].any()
    judged, unjudged = (line.split() for line in result.text().splitlines()[2:4])
    assert "yes" in judged and "joined" in unjudged and "no" not in unjudged[: unjudged.index("two") - 1]


def test_long_text_is_wrapped_and_nothing_is_lost():
    table = pd.DataFrame({"kind": ["fold"], "value": [1.0], "detail": ["word " * 60]})
    lines = table_lines(table, tmib_cont.uep(PAPER))
    assert max(map(len, lines)) <= 100 and "".join(lines).count("word") == 60


def test_degrees_are_for_reading_only(capsys):
    assert f"{np.degrees(2.85882):.2f}" in printed(capsys, f"uep {PAPER} --degrees").out
    assert printed(capsys, f"uep {PAPER} --degrees --format csv").out == tmib_cont.uep(PAPER).text("csv")


def test_routine_assumptions_are_one_line_unless_asked_for(capsys):
    case = replace(tmib_cont.load_case(PAPER), notes=(*ASSUMED, "A real worry.", "A real worry."))
    tmib_cont.convert(case, out="noted.toml")
    capsys.readouterr()
    folded = printed(capsys, "uep noted.toml").err.splitlines()
    assert len(folded) == 2 and folded[0] == "warning: A real worry." and "--assumptions" in folded[1]
    assert printed(capsys, "uep noted.toml --assumptions").err.splitlines()[1:] == [
        f"note: {a}" for a in ASSUMED
    ]
    result = tmib_cont.uep(case)
    assert result.warnings == ("A real worry.", *ASSUMED) and "2 routine assumptions" in repr(result)


def test_a_terminal_gets_the_same_text_with_emphasis(capsys, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    plain = printed(capsys, f"cct {PAPER}").out
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", terminal := Terminal())
    assert main(["cct", PAPER]) == 0
    assert "\x1b[1mτ" in terminal.getvalue() and re.sub(r"\x1b\[[\d;]*m", "", terminal.getvalue()) == plain


def test_an_older_cct_still_prints():
    result = tmib_cont.cct(PAPER)
    released = result.metrics.loc[:, :"complete"]
    assert re.search(r"τ_A +0\.1569 s +\+38 %\n", replace(result, tables={"metrics": released}).text())


def test_a_screen_prints_its_estimates_only_on_request():
    plain, asked = (str(tmib_cont.screen(PAPER, set="G_C=8", estimates=each)) for each in (None, True))
    assert not any(word in plain for word in ("τ_A", "Spearman", "margin", "optimistic"))
    assert "τ_A errs by" in asked and "no stable point" in plain and "no_stable_point" not in plain


def test_an_optimum_at_a_collapsed_voltage_is_warned_of():
    result = tmib_cont.optimise(PAPER, "B_C=-10:2", metric="tau_a")
    assert any("a bus at 0.62 p.u." in warning for warning in result.warnings)


def test_only_a_near_option_is_suggested(capsys):
    for typed, hint in (("--windw", "Did you mean --window?"), ("--colour", "See its --help.")):
        assert main(["cct", PAPER, typed]) == 2 and hint in capsys.readouterr().err


def test_printed_events_leave_out_how_they_were_placed():
    result = tmib_cont.sweep(PAPER, "G_C=2:4", points=2, engine="direct")
    assert "fold" in result.text() and not re.search("source|accuracy", result.text())
    assert "source,accuracy" in result.text("csv")
