"""The real AUTO, made to fail through its own AUTO_COMMAND_PREFIX, its compiler and its surroundings."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from small_cases import PAPER, command, run, values_of

import tmib_cont
from tmib_cont.auto07p.constants import MOST_STEPS
from tmib_cont.auto07p.locate import find_auto
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.cli.main import main

FOLDS = pytest.approx([2.942435, 8.583976], abs=1e-6)
SWEEP = ("sweep", PAPER, "--vary", "G_C=0:9", "--points", "5")
# With few Newton iterations and a tolerance below rounding, no step converges.
STUBBORN = r"sed -E 's/ITNW= *[0-9]+/ITNW=3/; s/(EPS[LU] *=) *[-+.e0-9]+/\1 1e-30/g' | " + '"$@"'


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def processes_in(directory):
    found = psutil.process_iter(["cwd"])
    return [each for each in found if (each.info["cwd"] or "").startswith(str(directory))]


@pytest.fixture(autouse=True)
def nothing_left_behind(tmp_path, monkeypatch):
    scratch, work = tmp_path / "scratch space", tmp_path / "work"
    scratch.mkdir(), work.mkdir()
    (work / "fort.2").write_text("mine")  # AUTO deletes this name wherever it runs
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(work)
    yield
    assert Path.cwd() == work
    assert [(path.name, path.read_text()) for path in work.iterdir()] == [("fort.2", "mine")]
    wait_until(lambda: not processes_in(scratch))
    assert not list(scratch.iterdir())


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    def install(body):
        (tmp_path / "prefix.sh").write_text(body + "\n")
        monkeypatch.setenv("AUTO_COMMAND_PREFIX", f"sh {tmp_path / 'prefix.sh'}")

    return install


def folds(vary="G_C=0:9"):
    return values_of(tmib_cont.sweep(PAPER, vary, points=5, engine="auto07p"), "fold")


def fails_with(capsys, *phrases):
    assert main(SWEEP) == 1
    output = capsys.readouterr()
    assert not output.out and "Traceback" not in output.err
    for phrase in (*phrases, "The end of AUTO's log"):
        assert phrase in output.err


def test_the_command_prefix_is_honoured(prefix, tmp_path):
    prefix(f'echo ran >> {tmp_path / "runs"}; exec "$@"')
    result = tmib_cont.sweep(PAPER, "G_C=0:9", points=5)
    assert len((tmp_path / "runs").read_text().split()) == result.facts["runs"] > 0


def test_a_failed_compile(tmp_path, monkeypatch, capsys):
    (tmp_path / "gfortran").write_text(f'#!/bin/sh\nexec {shutil.which("gfortran")} -fno-such-option "$@"\n')
    (tmp_path / "gfortran").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    fails_with(capsys, "could not compile", "no-such-option")
    assert not tmib_cont.doctor().ok


@pytest.mark.parametrize(
    ("body", "phrases"),
    [
        ("cat >/dev/null; echo last words; kill -SEGV $$", ["Segmentation fault", "last words"]),
        ("echo last words; kill -KILL $PPID", ["process died", "last words"]),
        ('"$@"; : > fort.8', ["AUTO"]),
        ('"$@"; head -c 300 fort.8 > cut; mv cut fort.8', ["AUTO"]),
        (STUBBORN, ["could not continue", "MX"]),
    ],
    ids=["crash", "interface killed", "no output", "half an output", "no convergence"],
)
def test_a_run_that_fails(prefix, capsys, body, phrases):
    prefix(body)
    fails_with(capsys, *phrases)


def test_a_hang(prefix, monkeypatch, capsys):
    assert folds() == FOLDS  # compiles, so that the time limit meets only the hang
    prefix("echo thinking; sleep 600")
    monkeypatch.setenv("TMIB_CONT_AUTO_TIMEOUT", "4")
    fails_with(capsys, "no answer in 4 s", "thinking")


def test_steps_that_fail_for_a_while_are_seeded_again(prefix, tmp_path):
    count = f"$(wc -l < {tmp_path / 'runs'})"
    prefix(f'echo >> {tmp_path / "runs"}; case {count} in [3-8]) {STUBBORN};; *) "$@";; esac')
    result = tmib_cont.sweep(PAPER, "G_C=0:9", points=5)
    assert values_of(result, "fold") == FOLDS and result.facts["seeded_runs"] >= 2


def test_a_closed_branch_is_found_once(monkeypatch):
    lengths, original = [], AutoSession.run

    def recorded(self, *arguments, **named):
        curves = original(self, *arguments, **named)
        lengths.append(len(curves[0].kinds))
        return curves

    monkeypatch.setattr(AutoSession, "run", recorded)
    found = folds("B_C=2:6")
    assert max(lengths) == MOST_STEPS  # AUTO went round and round
    assert found == pytest.approx(
        values_of(tmib_cont.sweep(PAPER, "B_C=2:6", points=2, engine="direct"), "fold")
    )
    assert len(found) == 4


def test_an_unwritable_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TMIB_CONT_CACHE", str(tmp_path / "file" / "cache"))
    assert folds() == FOLDS


def test_the_cache_spares_the_compile_unless_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("TMIB_CONT_CACHE", str(tmp_path / "cache"))
    folds()
    entries = {path: path.stat().st_ino for path in (tmp_path / "cache").rglob("*.model")}
    damaged, sound = entries
    damaged.write_bytes(damaged.read_bytes()[:1000])
    assert folds() == FOLDS
    assert damaged.stat().st_size > 1000 and sound.stat().st_ino == entries[sound]


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_being_stopped(prefix, tmp_path, stop, status):
    prefix(f"touch {tmp_path / 'started'}; sleep 600")
    with subprocess.Popen(command(*SWEEP), stderr=subprocess.PIPE, text=True) as process:
        wait_until((tmp_path / "started").exists)
        process.send_signal(stop)
        errors = process.communicate()[1]
    assert process.returncode == status and "Traceback" not in errors


def test_several_threads_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("TMIB_CONT_CACHE", str(tmp_path / "cache"))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(folds, ["G_C=0:9", "B_C=-10:2"] * 2))
    assert results[::2] == [FOLDS] * 2
    assert results[1::2] == [pytest.approx([-5.955275, -3.827769], abs=1e-6)] * 2


def test_several_processes_at_once(tmp_path):
    def one(number):
        return run(*SWEEP, "--out", tmp_path / f"{number}.csv", TMIB_CONT_CACHE=str(tmp_path / "cache"))

    with ThreadPoolExecutor(3) as pool:
        finished = list(pool.map(one, range(3)))
    assert all(
        each.returncode == 0 and "2.942435" in each.stdout and "auto07p" in each.stdout for each in finished
    )


def test_auto_dir_is_honoured_even_with_spaces(tmp_path, monkeypatch):
    copy = shutil.copytree(find_auto().directory, tmp_path / "my auto" / "07p")
    monkeypatch.setenv("AUTO_DIR", str(copy))
    report = tmib_cont.doctor()
    assert report.ok and str(copy) in report.findings["AUTO-07p"]
    assert "0.50000000" in report.findings["Fortran"] and "0.50000000" in report.findings["C"]


@pytest.mark.parametrize(
    ("variable", "remedy"), [("AUTO_DIR", "install auto-07p gfortran"), ("PATH", "install gfortran")]
)
def test_without_auto_or_its_compiler(tmp_path, monkeypatch, capsys, variable, remedy):
    monkeypatch.setenv(variable, str(tmp_path))
    result = tmib_cont.sweep(PAPER, "G_C=0:9", points=2)
    assert result.engine == "direct" and values_of(result, "fold") == FOLDS
    assert remedy in result.warnings[-1] and "\n" not in result.warnings[-1]
    capsys.readouterr()
    for words in ([*SWEEP, "--engine", "auto07p"], ["doctor"]):
        assert main(words) == 1
        assert remedy in "".join(capsys.readouterr())
