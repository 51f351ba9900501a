import io
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from small_cases import PAPER, command, run, single_machine

import tmib_cont
from tmib_cont.cli.main import build_parser, main
from tmib_cont.common import progress
from tmib_cont.common.commands import COMMANDS

HEADER = "P1,P2,Pbar13,Pbar23,Pbar12"
BAD_INPUT = [
    (f"sweep {PAPER} --vary GC=0:9", "Did you mean G_C?"),
    (f"sweep {PAPER} --vary G_C=3:3", "is empty"),
    (f"sweep {PAPER} --vary G_C=9:0", "lower end first"),
    (f"sweep {PAPER} --vary G_C=0:nan", "finite"),
    (f"sweep {PAPER} --vary G_C=0,5:9", "not a number"),
    (f"sweep {PAPER} --vary G_C=5", "two ends"),
    (f"sweep {PAPER} --vary G_C=1:1.000000001", "too narrow"),
    (f"sweep {PAPER} --vary G_C=0:9 --vary B_C=0:1", "exactly 1"),
    (f"sweep {PAPER} --vary G_C=0:9 --points 1", "from 2 to"),
    (f"sweep {PAPER} --vary G_C=0:9 --points 99999999999", "1,000,000"),
    (f"sweep {PAPER} --vary G_C=0:9 --engine auto", "auto07p"),
    (f"sweep {PAPER} --vary G_C=0:9 --out taken", "is a file"),
    (f"sweep {PAPER} --vary G_C=0:9 --out taken/inside", "not a writable directory"),
    (f"sweep {PAPER} --vary machine.2.H=0:5", "cannot include 0"),
    (f"sweep {PAPER} --vary line.2-7.X=-1:1", "cannot include 0"),
    (f"sweep {PAPER} --vary machine.2.P=1:2", "--dispatch power-flow"),
    (f"sweep {PAPER}", "--vary"),
    (f"sweep {PAPER} --vary G_C=0:9 --figure-axis 7", "no axis '7'"),
    ("paper --figure-axis height", "no axis 'height'"),
    (f"cct {PAPER} --set G_C=1,B_C=2", "Give --set once for each"),
    (f"folds {PAPER} --vary G_C=0:1,B_C=0:2", "Give --vary once for each"),
    (f"generate {PAPER} --vary fault.reclose=0.1:1", "no effect once the fault is cleared"),
    (f"parameters {PAPER} --only fault.reclose", "Give it a value with --set"),
    ("sweep new-england --vary B_12=0:1", "two free angles"),
    ("sweep new-england --vary load.4.P=0:1 --points 900000", "Lower --points"),
    ("folds new-england --vary load.4.P=0:1 --vary load.4.Q=0:1", "Add --groups 3"),
    (f"folds {PAPER} --vary G_C=0:9", "exactly 2"),
    (f"folds {PAPER} --vary G_C=0:9 --vary load.8.G=0:9", "the same thing"),
    (f"cct {PAPER} --set G_C=nan", "finite"),
    (f"cct {PAPER} --set G_C=1 --set g_c=2", "twice"),
    (f"cct {PAPER} --set B_12=1", "uep --set"),
    (f"cct {PAPER} --fault-bus 12", "no bus 12"),
    (f"cct {PAPER} --trip 4-9", "no line 4-9"),
    (f"cct {PAPER} --trip 2-7,3-9", "cuts off every machine"),
    (f"cct {PAPER} --trip 5-7 --trip 7-8", "takes one value"),
    (f"simulate {PAPER} --clearing-time -0.1", "from 0 to 20"),
    (f"simulate {PAPER} --clearing-time 100", "in seconds"),
    (f"simulate {PAPER} --until 1e5", "from 0 to 120"),
    (f"simulate {PAPER} --clearing-time 0.2 --until 0.1", "before the fault is cleared"),
    (f"simulate {PAPER} --figure-size colum", "Did you mean column?"),
    (f"simulate {PAPER} --figure-format tiff", "png, pdf or svg"),
    (f"simulate {PAPER} --figure-format svg --no-figures", "one or the other"),
    (f"sweep {PAPER} --vary G_C=0:9 --prove --time-limit 0", "above 0"),
    (f"cct {PAPER} --out figure.png", "Give a directory"),
    (f"cct {PAPER} --window 0", "above 0"),
    (f"cct {PAPER} --longest 0", "from 0.01 to 20"),
    (f"modes {PAPER} --window 3", "Leave out --window"),
    (f"uep {PAPER} --dynamics detailed", "Leave out --dynamics"),
    (f"generate {PAPER} --uep controlling", "Leave out --uep"),
    (f"screen {PAPER} --groups 2", "Leave out --groups"),
    (f"cct {PAPER} --infinite-bus 5", "no machine"),
    (f"cct {PAPER} --dispatch powerflow", "Did you mean power-flow?"),
    (f"cct {PAPER} --format xml", "invalid choice"),
    (f"cct {PAPER} --trp 5-7", "Did you mean --trip?"),
    ("cct anderson", f"Did you mean {PAPER}?"),
    ("cct taken", "not valid TOML"),
    ("uep", "either a case or --coefficients"),
    ("uep --coefficients light.csv", "positive inertia"),
    ("uep --coefficients light.csv --trip 5-7", "applies to a case"),
    (f"generate {PAPER} --language rust", "fortran or c"),
    (f"convert {PAPER} --out taken", ".toml"),
    ("sweeep", "invalid choice"),
    ("", "COMMAND"),
]


@pytest.fixture(autouse=True)
def directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("not = a = case")
    (tmp_path / "light.csv").write_text(f"{HEADER},M1,M2\n0,0,1,1,1,0,1\n")
    return tmp_path


@pytest.mark.parametrize(("line", "remedy"), BAD_INPUT)
def test_bad_input_gets_one_line_and_status_2(directory, capsys, line, remedy):
    assert main(line.split()) == 2
    output = capsys.readouterr()
    assert not output.out and len(output.err.splitlines()) == 1 and remedy in output.err
    assert len(list(directory.iterdir())) == 2


def test_help_and_refusals_load_no_heavy_library():
    script = f"""
import contextlib, sys
from tmib_cont import *
from tmib_cont.cli.main import build_parser, main
from tmib_cont.common.commands import COMMANDS
for line in ["--help", "sweep --help", *{[line for line, _ in BAD_INPUT]}]:
    with contextlib.suppress(SystemExit):
        main(line.split())
    assert not {{"numba", "pandas", "matplotlib"}} & set(sys.modules), line
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr[-300:]
    assert "usage: tmib-cont sweep" in done.stdout


def help_of(capsys, *words):
    with pytest.raises(SystemExit):
        main([*words, "--help"])
    return capsys.readouterr().out


def test_help_lists_each_command_once_under_its_job(capsys):
    listed = re.findall(r"(?m)^  ([a-z]+)  ", help_of(capsys))
    assert sorted(listed) == sorted(COMMANDS) and listed[:5] == ["paper", "sweep", "explore", "folds", "uep"]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_ends_with_an_example_that_it_accepts(capsys, name):
    program, *words = shlex.split(help_of(capsys, name).splitlines()[-1])
    assert program == "tmib-cont" and build_parser().parse_args(words).command.name == name


def test_data_goes_to_standard_output_and_all_else_to_standard_error(capsys):
    assert main(["cct", PAPER, "--format", "json", "--trip", "7-5"]) == 0
    output = capsys.readouterr()
    # τ is bracketed to 0.2 ms, and the reference is rounded to 0.1 ms.
    assert json.loads(output.out)[0]["tau"] == pytest.approx(0.1137, abs=3e-4)
    assert "fault at bus 7" in output.err and "warning" not in output.err


def test_a_sweep_writes_its_figure_and_tables(directory, capsys):
    assert main(f"sweep {PAPER} --vary B_C=-10:2 --points 7 --format csv".split()) == 0
    saved = directory / "results" / "sweep-B_C"
    assert capsys.readouterr().out == (saved / "events.csv").read_text()
    assert {"sweep.png", "sweep.pdf", "equilibria.csv", "metrics.csv", "study.json"} < {
        p.name for p in saved.iterdir()
    }
    assert main(["export", str(saved), "--out", "b.mat"]) == 0
    assert (directory / "b.mat").read_bytes().startswith(b"MATLAB")


def test_the_flags_reach_the_study(directory):
    words = "--vary G_C=0:1 --points 2 --prove --time-limit 30 --keep-auto-files --no-figures --out s"
    assert main(["sweep", PAPER, *words.split()]) == 0
    assert main(f"uep {PAPER} --prove --time-limit 30 --out u".split()) == 0
    for saved in map(tmib_cont.load, "su"):
        assert saved.options["prove"] and saved.options["time_limit"] == 30
    assert list((directory / "s" / "auto").glob("b.*"))
    assert main(["convert", "new-england", "--trip", "16-17,5-6", "--out", "two.toml"]) == 0
    assert tmib_cont.load_case("two.toml") == tmib_cont.load_case("new-england", trip="16-17,5-6")


def test_coefficients_from_a_spreadsheet(directory, capsys):
    text = (
        "My systems\r\n\r\nID; p1 ;P2;PBAR13;pbar23;Pbar12\r\na;0,5;0;1;1;0\r\nb;9;0;1;1;1\r\nc;0;0;0;0;1\r\n"
    )
    (directory / "systems.csv").write_bytes(text.encode("utf-16"))
    assert main(["uep", "--coefficients", "systems.csv", "--format", "csv"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table["status"]) == ["ok"] * 4 + ["no_equilibrium", "continuum"]
    assert list(table["row"]) == [1, 1, 1, 1, 2, 3] and table["delta_1"][4:].isna().all()
    assert table.query("closest")[["delta_1", "delta_2"]].to_numpy() == pytest.approx(
        np.array([[5 * np.pi / 6, 0]])
    )


def test_a_sweeps_coefficients_give_its_equilibria_back(directory):
    sweep = tmib_cont.sweep(PAPER, "G_C=0:8", points=5, engine="direct")
    again = tmib_cont.uep(coefficients=sweep.save("g") / "coefficients.csv")
    columns = ["delta_1", "delta_2", "energy", "lambda_sq_1"]
    assert again.closest[columns].to_numpy() == pytest.approx(
        sweep.equilibria.query("closest")[columns].to_numpy()
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[0, 0, 1, 1]], "shape"),
        ([[0, 0, 1, 1, np.nan]], "finite"),
        ([["a", 0, 1, 1, 1]], "columns of numbers"),
        ({"P1": [0, 1], "P2": [0, 1, 2], "Pbar13": 1, "Pbar23": 1, "Pbar12": 1}, "one length"),
        ({"P1": 0}, "0 columns named P2"),
        (dict.fromkeys([*HEADER.split(","), "M1"], 1.0), "only one of M1 and M2"),
        (np.empty((0, 5)), "1 to 1,000,000 rows"),
    ],
)
def test_bad_arrays(given, message):
    with pytest.raises(tmib_cont.InputError, match=message):
        tmib_cont.uep(coefficients=given)


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="Did you mean fault_bus"):
        tmib_cont.cct(PAPER, faultbus=5)


def test_convert_keeps_the_options(directory):
    assert main(f"convert {PAPER} --set G_C=2 --trip 8-7 --infinite-bus none --out mine.toml".split()) == 0
    assert tmib_cont.load_case("mine.toml") == tmib_cont.load_case(
        PAPER, set="G_C=2", trip="7-8", infinite_bus="none"
    )


def test_a_trip_far_from_the_fault_is_pointed_out():
    assert "does not touch the fault" in tmib_cont.cct(PAPER, fault_bus=9).warnings[0]


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_START", 0)
    assert main(f"sweep {PAPER} --vary G_C=0:1 --points 1200 --engine direct --out x.csv".split()) == 0
    assert "Clearing times" in capsys.readouterr().err


def test_an_ascii_locale_and_a_closed_pipe():
    done = run(
        "cct", PAPER, "--fault-bus=9", "--trip=8-9", LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0"
    )
    assert done.returncode == 0 and "τ_A" in done.stdout and "τ" in done.stderr
    with subprocess.Popen(command("uep", PAPER), stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert not process.stderr.read()
    assert process.returncode == 0


def test_every_public_name_exists():
    assert all(getattr(tmib_cont, name) for name in tmib_cont.__all__)
    assert set(tmib_cont._HOMES) < set(tmib_cont.__all__)


def test_the_summary_names_what_changes_the_answer():
    assert tmib_cont.cct(PAPER).summary[2] == "Loads are constant impedances."
    line = tmib_cont.cct(PAPER, set="G_C=2", infinite_bus=2, window=3).summary[2]
    assert line == "Set: G_C = 2. Infinite bus: 2. Loads are constant impedances."


def test_a_fault_that_accelerates_nothing_has_no_finite_estimate():
    result = tmib_cont.cct(single_machine(angle_deg=1e-9))
    assert result.tau_a == result.tau_h == result.tau == np.inf


def test_help_does_not_even_load_numpy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tmib_cont", "--help"], capture_output=True
    )
    assert b"tmib_cont.cli.main" in done.stderr and b"numpy" not in done.stderr


def test_cct_skips_the_estimates_of_a_large_case_only_for_a_reader(monkeypatch, capsys):
    def printed(*flags):
        assert main(["cct", PAPER, *flags]) == 0
        return capsys.readouterr().out

    assert "τ_A" in printed() and "τ_A" not in printed("--no-estimates")
    monkeypatch.setattr("tmib_cont.common.limits.FEW_MACHINES", 2)
    assert "estimates" not in printed() and "0.1137 s" in printed()
    for flags in (["--estimates"], ["--losses", "kept"], ["--out", "saved"]):
        assert "τ_A" in printed(*flags)
    assert json.loads(printed("--format", "json"))[0]["tau_a"] == tmib_cont.cct(PAPER).tau_a > 0


def test_a_cct_without_estimates_is_saved_drawn_and_run_again():
    saved = tmib_cont.cct(PAPER, estimates=False).save("quick")
    for result in (tmib_cont.load(saved), tmib_cont.rerun(saved)):
        assert np.isnan(result.tau_a) and result.tau == tmib_cont.cct(PAPER).tau
        with pytest.raises(tmib_cont.InputError, match="estimates=True"):
            result.equilibria  # noqa: B018
    assert result.plot().axes
