import os
import signal
import subprocess
import sys

import psutil
import pytest
from batch_helpers import (
    PAPER,
    PATIENCE,
    SEVERAL_CHUNKS,
    CountingExecutor,
    assert_identical,
    start_command,
    wait_until,
)
from local_workers import workers_of

import tmib_cont
from tmib_cont import InputError, screen

LONG = {"vary": "G_C=0:3", "points": 1002}
LONG_COMMAND = ("screen", PAPER, "--vary", LONG["vary"], "--points", LONG["points"], "--jobs", 2)


@pytest.fixture(scope="module")
def unbroken():
    """The long screen, and its number of chunks."""
    executor = CountingExecutor()
    return screen(PAPER, executor=executor, **LONG), executor.count


def chunks(out):
    return sorted(out.glob("screen.chunks/chunk-*.npz"))


def stop_early(out):
    with pytest.raises(KeyboardInterrupt):
        screen(PAPER, out=out, executor=CountingExecutor(limit=2), **SEVERAL_CHUNKS)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_run_takes_its_workers_along_and_resumes_with_nothing_repeated(tmp_path, unbroken):
    with start_command(*LONG_COMMAND, "--out", "out", cwd=tmp_path) as run:
        wait_until(lambda: len(chunks(tmp_path / "out")) >= 3)
        workers = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    wait_until(lambda: all(map(has_ended, workers)))
    kept, executor = len(chunks(tmp_path / "out")), CountingExecutor()
    assert len(workers) >= 2 and 3 <= kept < unbroken[1]
    screen(PAPER, out=tmp_path / "out", executor=executor, **LONG)
    assert executor.count == unbroken[1] - kept
    assert_identical(tmib_cont.load(tmp_path / "out"), unbroken[0])
    assert not (tmp_path / "out" / "screen.chunks").exists()


def test_a_run_outlives_the_death_of_a_worker(tmp_path, unbroken):
    with start_command(*LONG_COMMAND, "--out", "out", "--format", "csv", cwd=tmp_path) as run:
        wait_until(lambda: chunks(tmp_path / "out"))
        workers_of(run.pid)[0].kill()
        printed, said = run.communicate(timeout=PATIENCE)
    assert run.returncode == 0 and "Traceback" not in said
    assert printed == unbroken[0].text("csv")


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_polite_stop_keeps_the_chunks_and_ends_the_workers(tmp_path):
    with start_command(*LONG_COMMAND, "--out", "out", cwd=tmp_path) as run:
        wait_until(lambda: chunks(tmp_path / "out"))
        workers = workers_of(run.pid)
        run.send_signal(signal.SIGTERM)
        said = run.communicate(timeout=PATIENCE)[1]
    assert run.returncode == 130 and "Traceback" not in said
    assert chunks(tmp_path / "out") and len(workers) == 2 and all(map(has_ended, workers))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_at_a_terminal_reaches_the_workers_too_and_is_quiet(tmp_path, moment):
    command = [sys.executable, "-m", "tmib_cont", *map(str, LONG_COMMAND), "--out", "out"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        process_group=0,
    ) as run:
        wait_until(lambda: workers_of(run.pid) if moment == "starting" else chunks(tmp_path / "out"))
        family = psutil.Process(run.pid).children()
        os.killpg(run.pid, signal.SIGINT)
        said = run.communicate(timeout=PATIENCE)[1]
    assert run.returncode == 130 and "Traceback" not in said and "Warning" not in said
    wait_until(lambda: all(map(has_ended, family)))


def test_other_inputs_are_refused_and_nothing_is_touched(tmp_path):
    stop_early(tmp_path)
    before = {path: path.read_bytes() for path in chunks(tmp_path)}
    for change, name in [
        ({"set": "B_B=-1"}, "case"),
        ({"dispatch": "power-flow"}, "case"),
        ({"fault_bus": 7}, "faults"),
        ({"points": 301}, "range or points"),
        ({"vary": "G_B=0:3"}, "range or points"),
        ({"window": 2}, "window"),
    ]:
        with pytest.raises(InputError, match=f"differs in its {name}"):
            screen(PAPER, out=tmp_path, **SEVERAL_CHUNKS | change)
    assert len(before) == 2 and {path: path.read_bytes() for path in chunks(tmp_path)} == before


def test_a_damaged_chunk_is_done_again_and_other_files_stay(tmp_path, caplog):
    stop_early(tmp_path)
    damaged = chunks(tmp_path)[0]
    damaged.write_bytes(damaged.read_bytes()[:-300])
    notes = [tmp_path / "notes.txt", tmp_path / "screen.chunks" / "chunk-notes.npz"]
    for note in notes:
        note.write_text("mine")
    resumed, whole = CountingExecutor(), CountingExecutor()
    result = screen(PAPER, out=tmp_path, executor=resumed, **SEVERAL_CHUNKS)
    assert_identical(result, screen(PAPER, executor=whole, **SEVERAL_CHUNKS))
    assert resumed.count == whole.count - 1 and f"1 of {whole.count} chunks" in caplog.text
    assert [note.read_text() for note in notes] == ["mine"] * 2 and not damaged.exists()


def test_a_single_file_keeps_its_chunks_beside_it(tmp_path):
    stop_early(tmp_path / "faults.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["faults.csv.chunks"]
    result = screen(PAPER, out=tmp_path / "faults.csv", **SEVERAL_CHUNKS)
    assert [path.read_text() for path in tmp_path.iterdir()] == [result.text("csv")]
