import json
import re
import subprocess
import sys

import pytest
from batch_helpers import PAPER

import tmib_cont
from tmib_cont.cli.main import main


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_screen_prints_data_alone_and_writes_nothing(tmp_path, capsys):
    assert main(["screen", PAPER, "--clearing-time", "0.15", "--format", "csv", "--estimates"]) == 0
    printed = capsys.readouterr()
    assert printed.out == tmib_cont.screen(PAPER, clearing_time=0.15).text("csv")
    assert "Spearman" in printed.err and not list(tmp_path.iterdir())


def test_a_screen_along_a_range_draws_its_map_and_prints_one_row_a_fault(tmp_path, capsys):
    assert main(["screen", PAPER, "--vary", "G_C=0:3", "--points", "5"]) == 0
    saved = tmib_cont.load(tmp_path / "results" / "screen-G_C")
    assert len(saved.metrics) == 60 and (tmp_path / "results" / "screen-G_C" / "screen.png").exists()
    faults = re.findall(r"(?m)^ +(\d) +(\d-\d) ", capsys.readouterr().out)
    assert len(faults) == len(set(faults)) == 12


def test_optimise_passes_on_every_option(tmp_path, capsys):
    (tmp_path / "faults.csv").write_text("fault_bus,trip\n9,6-9\n8,7-8\n")
    words = "--vary B_C=-10:2 --metric tau_h --faults faults.csv --v-min 0.9 --v-max 1.1 --format json"
    assert main(["optimise", PAPER, *words.split()]) == 0
    options = {"metric": "tau_h", "faults": [(9, "6-9"), (8, "7-8")], "v_min": 0.9, "v_max": 1.1}
    expected = tmib_cont.optimise(PAPER, "B_C=-10:2", **options)
    assert json.loads(capsys.readouterr().out) == expected.optimum.to_dict("records")


def test_nothing_feasible_is_one_line_and_status_1(capsys):
    assert main(["optimise", PAPER, "--vary", "G_C=20:30"]) == 1
    printed = capsys.readouterr()
    assert not printed.out and printed.err.count("\n") == 1


def test_help_and_refusals_load_no_heavy_library():
    script = f"""
import contextlib, sys
from tmib_cont.cli.main import main
for command in ("screen", "optimise"):
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
    for words in ("--jobs 0", "--faults missing.csv", "--trip 1-9", "--vary G_Z=0:1"):
        assert main([command, {PAPER!r}, *words.split(), *["--vary", "G_C=0:1"] * ("vary" not in words)]) == 2
sys.exit(" ".join({{"numba", "pandas", "matplotlib", "distributed"}} & sys.modules.keys()) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
