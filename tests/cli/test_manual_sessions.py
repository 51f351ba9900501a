"""The terminal sessions in the manual, typed in order in one folder. A line of `...` stands for any lines."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
from matplotlib import pyplot
from small_cases import ROOT

NUMBER = re.compile(r"\d+\.\d+(?:e-\d+)?")
PROGRESS = re.compile(r"%\||^ +$")  # a bar, or the blanks that wipe it


def same(shown, printed):
    """Another processor may round the last digits otherwise."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    return all(float(a) == pytest.approx(float(b), rel=2e-3, abs=1.1e-4) for a, b in pairs)


def check_command(command, shown):
    program, *arguments = shlex.split(command)
    assert program == "tmib-cont"
    together = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}  # as on a terminal
    run = subprocess.run([sys.executable, "-m", "tmib_cont", *arguments], text=True, **together)
    assert run.returncode == 0, run.stdout
    printed = iter(line for line in run.stdout.splitlines() if not PROGRESS.search(line))
    skipping = False
    for line in shown.splitlines():
        if line != "...":
            candidates = printed if skipping else [next(printed)]
            assert any(same(line, each) for each in candidates), f"{line!r} is not in:\n{run.stdout}"
        skipping = line == "..."
    assert skipping or not list(printed)


@pytest.mark.parametrize("name", ["tutorial.md", "parameters.md", "screening.md", "optimising.md"])
def test_a_page_shows_what_its_commands_print(name, tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    shutil.copytree(ROOT / "docs" / "tutorial", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for listed in re.findall(r"(?s)`faults.csv`:\n\n```csv\n(.*?)```", page):
        (tmp_path / "faults.csv").write_text(listed, encoding="utf-8")
    sessions = "".join(re.findall(r"(?s)```console\n(.*?)```", page))
    assert sessions
    for command, shown in re.findall(r"(?ms)^\$ (.*?)\n(.*?)(?=^\$ |\Z)", sessions):
        check_command(command, shown)
    if name == "tutorial.md":
        for path in re.findall(r"`(\w+/[\w/]+\.\w+)`", page):
            assert (tmp_path / path).exists()
        (example,) = re.findall(r"(?s)```python\n(.*?)```", page)
        exec(example, {})
        pyplot.close("all")
        assert capsys.readouterr().out.split() == re.findall(r"# (\d\.\d+)", example)
