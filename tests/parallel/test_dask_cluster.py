import socket
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from batch_helpers import PAPER, PATIENCE, assert_identical, wait_until

from tmib_cont import ComputationError, InputError, optimise, screen
from tmib_cont.parallel import dask_workers

distributed = pytest.importorskip("distributed")
LONG = {"vary": "G_C=0:3", "points": 300}


@contextmanager
def loopback_cluster(workers, directory):
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(directory),
    ) as cluster:
        yield cluster


def test_two_workers_give_the_same_bits_even_if_one_dies(tmp_path):
    options = {"vary": "B_C=-10:2", "metric": "tau_a"}
    with loopback_cluster(2, tmp_path) as cluster, ThreadPoolExecutor(1) as background:
        address = cluster.scheduler_address
        assert_identical(optimise(PAPER, scheduler=address, **options), optimise(PAPER, **options))
        running = background.submit(screen, PAPER, scheduler=address, out=tmp_path / "out.csv", **LONG)
        wait_until(lambda: all(worker.processing for worker in cluster.scheduler.workers.values()))
        psutil.Process(cluster.workers[0].pid).kill()
        assert not running.done()
        result = running.result(timeout=PATIENCE)
    assert_identical(result, screen(PAPER, **LONG))


def test_a_scheduler_without_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_workers, "WORKER_WAIT", 0.2)
    with loopback_cluster(0, tmp_path) as cluster, pytest.raises(ComputationError, match="has no workers"):
        screen(PAPER, scheduler=cluster.scheduler_address)


def test_an_address_where_nothing_listens(monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECTION_WAIT", 0.3)
    with socket.socket() as held, pytest.raises(ComputationError, match="No Dask scheduler answers"):
        held.bind(("127.0.0.1", 0))
        screen(PAPER, scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1:1", "tcp://127.0.0.1:port", " "])
def test_a_malformed_address_leaves_no_client_running(address):
    before = set(threading.enumerate())
    with pytest.raises(InputError, match=r"tcp://127\.0\.0\.1:8786"):
        screen(PAPER, scheduler=address)
    assert not [each for each in set(threading.enumerate()) - before if each.name == "IO loop"]


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"not installed.*pip install"):
        screen(PAPER, scheduler="tcp://127.0.0.1:1")


@pytest.mark.parametrize(
    ("version", "source", "cause"),
    [
        ("2024.8.0", "", r"or later, and this is 2024\.8\.0"),
        ("2099.1.0", "import a_lost_dependency", "installed but fails to load.*a_lost_dependency"),
        ("2099.1.0", "None.loop", "installed but fails to load.*AttributeError"),
    ],
)
def test_an_old_or_broken_dask_is_named_as_such(tmp_path, monkeypatch, version, source, cause):
    (tmp_path / "distributed.py").write_text(source)
    (tmp_path / f"distributed-{version}.dist-info").mkdir()
    (tmp_path / f"distributed-{version}.dist-info" / "METADATA").write_text(
        f"Name: distributed\nVersion: {version}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "distributed")
    with pytest.raises(InputError, match=cause):
        screen(PAPER, scheduler="tcp://127.0.0.1:1")


def test_the_oldest_dask_is_the_declared_one():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    oldest = ".".join(map(str, dask_workers.OLDEST_DASK))
    assert project["optional-dependencies"]["dask"] == [f"dask[distributed]>={oldest}"]
