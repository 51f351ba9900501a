import multiprocessing
import os
import subprocess
import sys
import weakref
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from batch_helpers import PAPER, SEVERAL_CHUNKS, CountingExecutor, assert_identical
from local_workers import workers_of
from threadpoolctl import threadpool_info

from tmib_cont import ComputationError, load_case, optimise, screen
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.parallel.local_pool import LocalPool
from tmib_cont.parallel.workers import Workers
from tmib_cont.studies.fault_batches import Work, cut, evaluate


@pytest.fixture(scope="module")
def serial():
    return screen(PAPER, **SEVERAL_CHUNKS)


def test_local_jobs_give_the_same_bits_and_leave_no_process(serial):
    assert_identical(screen(PAPER, jobs=2, **SEVERAL_CHUNKS), serial)
    assert not workers_of(os.getpid())


def test_threads_give_the_same_bits_and_are_left_running(serial):
    options = {"vary": "B_C=-10:2", "metric": "tau_a", "all_faults": True}
    with ThreadPoolExecutor(3) as threads:
        assert_identical(screen(PAPER, executor=threads, **SEVERAL_CHUNKS), serial)
        assert_identical(optimise(PAPER, executor=threads, **options), optimise(PAPER, **options))


def test_a_standard_process_pool_gives_the_same_bits_until_it_breaks(serial):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_identical(screen(PAPER, executor=pool, **SEVERAL_CHUNKS), serial)
        pool.submit(os._exit, 1).exception()
        with pytest.raises(ComputationError, match="workers were lost"):
            screen(PAPER, executor=pool)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "study.py"
    script.write_text(f"import tmib_cont\nprint(tmib_cont.screen({PAPER!r}, jobs=2).text('csv'), end='')\n")
    done = subprocess.run([sys.executable, script], capture_output=True, encoding="utf-8", check=True)
    assert done.stdout == screen(PAPER).text("csv")


def test_a_pool_passes_on_errors_and_gives_up_on_a_deadly_task(capfd):
    with LocalPool(1) as pool:
        with pytest.raises(ValueError, match="invalid literal"):
            pool.submit(int, "seven").result()
        first = pool.submit(os.getpid).result()
        with pytest.raises(ComputationError, match="died 3 times"):
            pool.submit(os._exit, 7).result()
        assert pool.submit(print, "stray output").result() is None
        assert pool.submit(os.getpid).result() not in (first, os.getpid())
    assert "stray" not in capfd.readouterr().out


def test_a_file_in_the_working_directory_does_not_replace_a_module(tmp_path, monkeypatch):
    (tmp_path / "random.py").write_text("raise SystemExit('my own random.py')")
    monkeypatch.setattr(sys, "path", [os.path.abspath(each) for each in sys.path])
    monkeypatch.chdir(tmp_path)
    with LocalPool(1) as pool:
        assert pool.submit(abs, -1).result() == 1


def test_chunks_run_on_one_blas_thread():
    def threads(_):
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with ThreadPoolExecutor(2) as executor:
        answers = dict(Workers(executor).run(threads, enumerate(range(4))))
    assert all(counts <= {1} for counts in answers.values()) and len(answers) == 4


def test_work_in_flight_is_bounded_and_cancelled_on_failure():
    class Stalled(Executor):
        def __init__(self):
            self.futures = []

        def submit(self, *_):
            self.futures.append(Future())
            if len(self.futures) == 1:
                self.futures[0].set_exception(ZeroDivisionError())
            return self.futures[-1]

    executor = Stalled()
    with pytest.raises(ZeroDivisionError):
        list(Workers(executor, in_flight=5).run(abs, enumerate(range(1000))))
    assert [future.cancelled() for future in executor.futures] == [False, True, True, True, True]


def test_chunks_cover_the_work_once_and_are_let_go():
    case = load_case(PAPER)
    work = Work(case, line_faults(case)[:11], (), np.arange(20_000.0)[:, None], None)
    made, alive = [], []

    def label(chunk):
        block = chunk.values + np.array([work.faults.index(fault) for fault in chunk.faults]) / 100
        made.append(weakref.ref(block))
        alive.append(sum(each() is not None for each in made))
        return {"label": block}

    whole = evaluate(label, work, Workers(CountingExecutor(), in_flight=4))
    np.testing.assert_array_equal(whole["label"], work.values + np.arange(11) / 100)
    assert len(made) == len(cut(work)) > 100 and max(alive) <= 6
