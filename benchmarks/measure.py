"""Clocks, child processes and the rows of the table."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
COMMAND = ("-m", "tmib_cont")

# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL).returncode
wall, used = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([status, wall, used.ru_utime + used.ru_stime, peak]))
"""


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    result: str
    target: str = ""
    met: bool | None = None  # None where there is no target
    check: str = ""
    agrees: bool = True  # a ratio counts only if the answers agree


@dataclass(frozen=True)
class Finished:
    seconds: float
    megabytes: float  # the peak resident size of the largest process
    errors: str


@dataclass(frozen=True)
class Bench:
    quick: bool
    cpu: bool  # time by the processor, which a busy machine disturbs less than the wall clock
    folder: Path

    def size(self, full, quick):
        return quick if self.quick else full

    def timed(self, work, repeats=1):
        """(the median time, the answer)."""
        clock, times = time.process_time if self.cpu else time.perf_counter, []
        for _ in range(repeats):
            start = clock()
            answer = work()
            times.append(clock() - start)
        return sorted(times)[repeats // 2], answer

    def each(self, work, items):
        """(the mean time for one item, the answers), after one call to warm up."""
        work(items[0])
        seconds, answers = self.timed(lambda: [work(item) for item in items])
        return seconds / len(items), answers

    def python(self, *arguments, repeats=1, status=0, wall=False, **environment):
        """A whole Python process: the run of median time."""
        runs = []
        for _ in range(repeats):
            launched = subprocess.run(
                [sys.executable, "-S", "-c", _LAUNCHER, *map(str, arguments)],
                env=os.environ | environment,
                cwd=ROOT,
                capture_output=True,
                text=True,
                check=True,
            )
            returned, elapsed, cpu, peak = json.loads(launched.stdout)
            if returned != status:
                raise RuntimeError(f"{arguments} ended with status {returned}:\n{launched.stderr[-2000:]}")
            runs.append(Finished(cpu if self.cpu and not wall else elapsed, peak / 1e6, launched.stderr))
        return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:,.0f} {unit}" if seconds * scale >= 100 else f"{seconds * scale:.3g} {unit}"


def speed_up(work, ours, baseline, target, check, agrees):
    ratio = baseline / ours
    measured = f"{duration(ours)} against {duration(baseline)}"
    return Row(work, measured, f"{ratio:,.0f}×", f"≥ {target}×", ratio >= target, check, agrees)
