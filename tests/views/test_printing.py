import io
import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from small_cases import PAPER, ROOT, TUTORIAL

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.views.printed import table_lines

BACK_SWING = "--dispatch power-flow --fault-bus 5 --trip 4-5"
ASSUMED = ("Assumed: one thing.", "Assumed: another.")


def printed(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr()


def test_cct_gives_the_answer_first_and_each_estimate_with_its_error(capsys):
    out = printed(capsys, f"cct {PAPER}").out
    assert out.startswith("The critical clearing time is 0.1137 s (6.8 cycles).\nanderson-fouad: fault")
    assert re.search(r"losses frozen +0\.1569 s \(\+38 %\)", out)
    assert re.search(r"losses kept +0\.1163 s \(\+2 %\)", out)
    assert re.search("critical machines +buses 2, 3", out) and len(out.splitlines()) <= 10


@pytest.mark.parametrize("command", ["cct", "simulate --no-figures", "screen", "optimise --vary G_C=0.9:1"])
def test_two_times_are_printed_only_where_they_differ(capsys, command):
    name, _, flags = command.partition(" ")
    assert "τ_window" not in printed(capsys, f"{name} {PAPER} {flags} --fault-bus 7 --trip 5-7").out
    later = printed(capsys, f"{name} {PAPER} {flags} --fault-bus 9 --trip 8-9").out
    assert "0.1925" in later and "0.2180" in later


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        (f"cct {PAPER} --set G_C=9", "No clearing time is safe, because there is no stable point"),
        (f"cct {PAPER} --set G_C=8", "Synchronism is lost even if the fault is cleared at once."),
        (f"cct {PAPER} --set P_C=90", "There is no critical clearing time, because the power flow has no"),
        (f"cct {PAPER} --fault-kind LG", "No clearing time up to 5 s loses synchronism."),
        (f"cct {PAPER} --set fault.primary_time=0.2", "The .* 0.1137 s .*before even the primary protection"),
        ("cct new-england --trip 16-19", "No clearing time is known to be safe, because the trip splits"),
        ("cct two-area", "With the case's detailed models, no clearing time is safe.*give 0.2743 s"),
        (f"simulate {PAPER} --clearing-time 0.2", "Synchronism is lost at"),
        (f"simulate {PAPER}", "The critical clearing time is 0.1137 s"),
        (f"screen {PAPER}", r"The worst fault is at bus 7 \(trip 5-7\), with .* 0.1137 s"),
        (f"screen {PAPER} --clearing-time 0.15", "Clearing in 0.15 s is too late for 2 of 12 faults."),
        (f"screen {PAPER} --clearing-time 0.1", "Clearing in 0.1 s is fast enough for 12 of 12 faults."),
        (f"screen {PAPER} --set P_C=90 --clearing-time 0.1", "No fault passes, because the power flow"),
        (f"screen {PAPER} --set P_C=90", "No fault has a critical clearing time"),
        (f"screen {PAPER} --trip 2-7,3-9 --clearing-time 0.1", "No fault can be judged"),
        ("screen new-england --fault-bus 16 --clearing-time 0.05", ".* 4 of 5 faults, and 1 more cannot be"),
        (
            f"sweep {PAPER} --vary G_C=0:4 --points 3",
            r".*longest \(0.1697 s\) at 0; .* fold at G_C = 2.94244",
        ),
        (f"sweep {PAPER} --vary B_12=1:1.1 --points 3", "There is no fold in this range of B_12."),
        (f"sweep {PAPER} --vary P_C=80:90 --points 3", "No clearing time is known .* has no solution"),
        (f"uep {PAPER}", "There are 2 equilibria .* closest UEP is 1.1277 p.u. above"),
        (f"uep {PAPER} --set G_C=9", "No equilibrium was found"),
        (f"modes {PAPER}", "No mode grows"),
        (f"folds {PAPER} --vary G_C=2:4 --vary B_C=-1:0 --points 3", ".* 1 curve of folds and no cusp."),
        (f"parameters {PAPER} --sensitivity --only machine.*.H", "τ = 0.1137 s, .* in machine.2.H"),
    ],
)
def test_a_study_leads_with_its_answer_and_then_names_its_case(capsys, line, answer):
    printed(capsys, f"{line} --out saved --no-figures")
    result = tmib_cont.load("saved")
    assert re.match(answer, result.summary[0])
    assert result.heading and result.summary[result.heading].startswith(f"{result.case.name}: ")


def test_only_a_warning_that_changes_the_reading_comes_before_the_answer(monkeypatch):
    monkeypatch.setattr(sys, "stdout", screen := io.StringIO())
    monkeypatch.setattr(sys, "stderr", screen)
    assert main(f"cct {PAPER} --fault-bus 9 --trip 4-5 --outage 7-8 --set G_C=0.1".split()) == 0
    text = screen.getvalue()
    assert text.index("warning: The trip 4-5 does not touch") > text.index("anderson-fouad: ")
    assert main(f"cct {PAPER} --fault-bus 9 --trip 8-9".split()) == 0
    assert screen.getvalue()[len(text) :].startswith("warning: A later swing")


def test_no_remark_is_beside_the_question_or_advises_what_is_refused():
    assert not tmib_cont.simulate("new-england", 0.1).warnings + tmib_cont.cct("new-england").warnings
    assert "A lower UEP may exist" in tmib_cont.cct("new-england").text()
    assert "--dynamics" not in repr(tmib_cont.uep("two-area"))
    assert "window" not in repr(tmib_cont.uep(PAPER, set="fault.reclose=0.5"))
    assert "estimates" not in repr(tmib_cont.screen("new-england", fault_bus=16, trip="16-19"))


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
    assert (
        "\x1b[1mcritical clearing time is 0.1137 s" in terminal.getvalue()
        and re.sub(r"\x1b\[[\d;]*m", "", terminal.getvalue()) == plain
    )


def test_an_older_cct_still_prints():
    result = tmib_cont.cct(PAPER)
    released = result.metrics.loc[:, :"complete"]
    assert re.search(
        r"losses frozen +0\.1569 s \(\+38 %\)", replace(result, tables={"metrics": released}).text()
    )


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


def test_the_remedy_for_an_unstated_frequency_names_a_file_that_was_given(tmp_path):
    first, rest = TUTORIAL["case"].read_text().split("\n", 1)
    (network := tmp_path / "grid.raw").write_text(f"{','.join(first.split(',')[:3])}\n{rest}")
    (note,) = (x for x in tmib_cont.load_case(network, machines=TUTORIAL["machines"]).notes if "Hz" in x)
    assert "BASFRQ" in note and "table" not in note
