"""Cases and tools that the tests of `screen` and `optimise` share."""

import subprocess
import sys
import time
from concurrent.futures import Executor, Future
from dataclasses import replace

import pandas as pd

import tmib_cont
from tmib_cont.network.case import Bus, Line, Load

PAPER = "anderson-fouad"
SEVERAL_CHUNKS = {"vary": "G_C=0:3", "points": 300}
PATIENCE = 120  # s; only a hang takes this long


def awkward_case():
    """The paper's case with a second circuit on 4-5, a load on a spur, and a machine on a plain line."""
    case = tmib_cont.load_case(PAPER)
    lines = [
        replace(line, transformer=False) if {line.from_bus, line.to_bus} == {3, 9} else line
        for line in case.lines
    ]
    lines += [Line(5, 4, 0.2, circuit="B"), Line(6, 10, 0.05), Line(4, 11, 0.1, transformer=True)]
    return replace(
        case,
        buses=(*case.buses, Bus(10), Bus(11, star=True)),
        lines=tuple(lines),
        loads=(*case.loads, Load(10, g=0.1)),
    )


def assert_identical(first, second):
    assert list(first.tables) == list(second.tables)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)
    assert (first.summary, first.warnings) == (second.summary, second.warnings)


class CountingExecutor(Executor):
    """Works at once, and counts; after `limit` chunks it acts as Ctrl-C."""

    def __init__(self, limit=None):
        self.count, self.limit = 0, limit

    def submit(self, function, /, *args):
        future = Future()
        if self.count == self.limit:
            future.set_exception(KeyboardInterrupt())
        else:
            self.count += 1
            future.set_result(function(*args))
        return future


def start_command(*words, cwd):
    command = [sys.executable, "-m", "tmib_cont", *map(str, words)]
    return subprocess.Popen(
        command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    )


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return found
