"""Saves that fail or are killed, damaged caches, and interrupts."""

import errno
import os
import signal
import stat
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

import tmib_cont
from tmib_cont.auto07p import cache

PAPER = "anderson-fouad"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions, links or signals")


@pytest.fixture(scope="module")
def studies():
    return tmib_cont.cct(PAPER), tmib_cont.cct(PAPER, set="G_C=3")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def python(code, *arguments, **variables):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("for_good", [False, True], ids=["one file is locked", "nothing can be undone"])
def test_a_save_that_fails_at_any_rename_leaves_the_earlier_study(studies, tmp_path, monkeypatch, for_good):
    old, new = studies
    rename = os.replace
    for name in [*(f"{table}.csv" for table in new.tables), "study.json"]:
        before, failed = contents(old.save(tmp_path, figures=False)), []

        def locked(source, target, name=name, failed=failed):
            if Path(target).name == name or (for_good and failed):
                failed.append(target)
                raise PermissionError(errno.EACCES, "Permission denied")
            rename(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", locked)
            with pytest.raises(tmib_cont.InputError, match=f"{name}: Permission denied. Close"):
                new.save(tmp_path, figures=False)
        assert tmib_cont.load(tmp_path).tau == old.tau and (for_good or contents(tmp_path) == before)
    assert contents(new.save(tmp_path, figures=False)).keys() == before.keys()


KILLED = """
import os, sys, tmib_cont
rename = os.replace
os.replace = lambda a, b: os._exit(9) if str(b).endswith("study.json") else rename(a, b)
tmib_cont.load(sys.argv[1]).save(sys.argv[2], figures=False)
"""


@posix
def test_a_killed_save_leaves_the_earlier_study_and_the_next_clears_up(studies, tmp_path):
    old, new = studies
    names = contents(folder := old.save(tmp_path / "study", figures=False)).keys()
    assert python(KILLED, new.save(tmp_path / "new", figures=False), folder).returncode == 9
    old.save(folder / "other.csv").unlink()
    assert contents(folder).keys() > names and tmib_cont.load(folder).tau == old.tau
    (folder / ".tmib_cont_k2j4h5g6").mkdir()
    (folder / ".tmib_cont_k2j4h5g6" / "0.csv").write_text("a draft of an older release")
    assert contents(new.save(folder, figures=False)).keys() == names
    assert tmib_cont.load(folder).tau == new.tau


@posix
def test_permissions_and_links_are_kept(studies, tmp_path):
    old, new = studies
    folder = old.save(tmp_path / "study", figures=False)
    real = (folder / "metrics.csv").rename(tmp_path / "shared.csv")
    (folder / "metrics.csv").symlink_to(real)
    real.chmod(0o640), (folder / "study.json").chmod(0o600)
    new.save(folder, figures=False)
    assert (folder / "metrics.csv").is_symlink() and real.read_text(encoding="utf-8") == new.text("csv")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (real, folder / "study.json")] == [0o640, 0o600]
    (tmp_path / "link.csv").symlink_to("not yet.csv")
    assert old.save(tmp_path / "link.csv").is_symlink() and (tmp_path / "not yet.csv").is_file()
    os.mkfifo(tmp_path / "pipe.csv")
    with pytest.raises(tmib_cont.InputError, match="not an ordinary file"):
        old.save(tmp_path / "pipe.csv")


def test_loading_reserves_no_more_than_the_study_needs(studies, tmp_path):
    tmib_cont.load(studies[0].save(tmp_path, figures=False))
    tracemalloc.start()
    tmib_cont.load(tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


KERNEL = """
from tmib_cont.numerics.compilation import compiled

@compiled
def double(x):
    return 2 * x
"""
USE = """
import sys
sys.path.insert(0, sys.argv[1])
{}
import kernel
print(kernel.double(21), len(kernel.double.stats.cache_hits))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))
"""
# LLVM hands each compiled object to this callback, in which Python can only drop an exception.
INTERRUPT = """
import signal
from numba.core.codegen import JITCodeLibrary as Library
stored = Library._object_compiled_hook.__func__
Library._object_compiled_hook = classmethod(lambda *a: (signal.raise_signal(signal.SIGINT), stored(*a))[1])
"""


@pytest.fixture
def use_kernel(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    return lambda first="": python(USE.format(first), tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))


@posix
def test_a_full_or_damaged_cache_of_kernels_is_not_fatal_and_mends(use_kernel, tmp_path):
    assert [use_kernel(FULL_DISK).stdout, use_kernel().stdout] == ["42 0\n"] * 2
    for pattern in ("*.nbi", "*.nbc"):
        (path,) = (tmp_path / "cache").rglob(pattern)
        path.write_bytes(b"")
        assert use_kernel().stdout == "42 0\n"
    assert use_kernel().stdout == "42 1\n"


@posix
def test_an_interrupt_inside_the_compiler_stops_the_program(use_kernel):
    run = use_kernel(INTERRUPT)
    assert run.returncode == -signal.SIGINT and not run.stdout and "Exception ignored" not in run.stderr


LOST_IN_A_FINALISER = """
import time
from tmib_cont.common.interrupts import repeat_lost_interrupts
class Doomed:
    def __del__(self):
        raise KeyboardInterrupt
repeat_lost_interrupts()
Doomed()
for _ in range(3000):
    time.sleep(0.01)
"""


def test_an_interrupt_that_python_drops_comes_again():
    assert python(LOST_IN_A_FINALISER).stderr.endswith("KeyboardInterrupt\n")


@posix
def test_a_user_with_no_home_has_no_cache_of_models(monkeypatch, tmp_path):
    import pwd

    for name in ("HOME", "XDG_CACHE_HOME", "TMIB_CONT_CACHE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", lambda user: {}[user])
    monkeypatch.chdir(tmp_path)
    (program := tmp_path / "program").write_bytes(b"x")
    cache.store("name", program)
    assert not cache.restore("name", program) and list(tmp_path.iterdir()) == [program]
