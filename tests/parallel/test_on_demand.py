"""With `--jobs auto`, long work moves to other processes and short work starts none."""

import os

import pytest
from small_cases import PAPER

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.parallel import on_demand


@pytest.fixture
def started(monkeypatch):
    """The size of each pool that is opened, on a machine that has two cores to spare."""
    sizes, real = [], on_demand.local_workers
    monkeypatch.setattr(on_demand, "affordable_jobs", lambda: 2)
    monkeypatch.setattr(on_demand, "local_workers", lambda jobs: sizes.append(jobs) or real(jobs))
    return sizes


def test_short_work_stays_in_this_process(started):
    with on_demand.workers_on_demand() as workers:
        answers = dict(workers.run(lambda _: os.getpid(), enumerate(range(50)), 50))
    assert answers == dict.fromkeys(range(50), os.getpid()) and not started


def test_work_is_long_by_what_is_done_and_what_waits():
    record = on_demand._Record()
    record.add(on_demand.LOADING_TIME)
    assert not record.is_long(1000)
    record.add(1.0)
    assert record.is_long(100) and not record.is_long(5)
    record.add(60.0)
    assert record.is_long(2) and not record.is_long(1)


def test_a_long_screen_takes_the_cores_and_prints_the_same_table(started, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(on_demand, "LONG_WORK", 0.0)
    monkeypatch.setattr("tmib_cont.studies.fault_batches.MOST_FAULTS_IN_CHUNK", 2)
    alone = tmib_cont.screen(PAPER).text("csv")
    assert not started
    assert main(["screen", "anderson-fouad", "--format", "csv"]) == 0
    assert started == [2] and capsys.readouterr().out == alone
