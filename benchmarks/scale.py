"""Growth with size, start-up costs and large networks. Each is measured in a process of its own."""

import os
import re
from unittest.mock import patch

import numpy as np

import tmib_cont
from benchmarks.measure import COMMAND, ROOT, Row, duration, speed_up
from benchmarks.speed import PAPER, SWEEP, random_systems
from benchmarks.synthetic import mesh
from tmib_cont.network import compensation
from tmib_cont.network.fault import Fault
from tmib_cont.parallel.workers import Workers
from tmib_cont.studies import fault_batches

GIGABYTE = 1000  # MB
HEAVY_MODULES = {"numba", "pandas", "matplotlib"}
WECC = ROOT.parent / "shared" / "cases" / "gridpack"
SCREEN = (*COMMAND, "screen", PAPER, "--vary", "G_C=0:9")


def _tenfold(bench, work, command):
    sizes = bench.size((1000, 10_000, 100_000), (300, 3000))
    bench.python(*command(10))
    runs = [bench.python(*command(size)) for size in sizes]
    growth = max(np.divide([run.seconds for run in runs[1:]], [run.seconds for run in runs[:-1]]))
    times = ", ".join(f"{size:,}: {duration(run.seconds)}" for size, run in zip(sizes, runs, strict=True))
    yield Row(f"{work}: time for ten times as many", times, f"{growth:.1f}×", "≤ 11×", growth <= 11)
    peak = runs[-1].megabytes
    yield Row(f"{work}: peak memory", f"at {sizes[-1]:,}", f"{peak:.0f} MB", "< 1 GB", peak < GIGABYTE)


def many_points(bench):
    """Whole `sweep` processes through AUTO, with files and figure, at 1,000, 10,000 and 100,000 points.

    The result is the larger of the two steps in time.
    """
    options = ("--engine", "auto07p", "--out", bench.folder / "points")
    yield from _tenfold(bench, "`sweep` points", lambda size: (*SWEEP, "--points", size, *options))


def many_rows(bench):
    """Whole `uep --coefficients` processes, from CSV to CSV, at 1,000, 10,000 and 100,000 random rows."""

    def command(size):
        path = bench.folder / "systems.csv"
        np.savetxt(
            path, random_systems(size), delimiter=",", header="P1,P2,Pbar13,Pbar23,Pbar12", comments=""
        )
        return *COMMAND, "uep", "--coefficients", path, "--format", "csv"

    yield from _tenfold(bench, "`uep` rows", command)


def start_up(bench):
    """The modules that `python -X importtime` lists for `--help`, and for an unknown parameter."""
    refused = ("sweep", PAPER, "--vary", "G_X=0:9")
    for work, arguments, status in (("`--help`", ["--help"], 0), ("Refusing a bad argument", refused, 2)):
        run = bench.python("-X", "importtime", *COMMAND, *arguments, status=status, repeats=3)
        modules = re.findall(r"^import time: +\d+ \| +\d+ \| +(\w+)", run.errors, re.MULTILINE)
        heavy = sorted(HEAVY_MODULES.intersection(modules))
        measured = f"{len(modules)} modules in {duration(run.seconds)}"
        target = "no Numba, pandas or Matplotlib"
        yield Row(work, measured, ", ".join(heavy) or "none", target, "tmib_cont" in modules and not heavy)


def first_run(bench):
    """A `sweep` through AUTO with empty Numba and model caches, less the same again with them filled."""
    caches = {name: str(bench.folder / name) for name in ("NUMBA_CACHE_DIR", "TMIB_CONT_CACHE")}
    command = (*SWEEP, "--engine", "auto07p", "--out", bench.folder / "first")
    cold, warm = (bench.python(*command, **caches).seconds for _ in range(2))
    measured = f"{duration(cold)} cold, {duration(warm)} warm"
    yield Row("First-run compilation", measured, duration(cold - warm), "≤ 12 s", cold - warm <= 12)


def wecc(bench):
    """The whole `cct` process on the public 240-bus file, for a fault at bus 1001 that opens line 1001-1201.

    It needs `shared/cases` beside the repository. "Seconds" is taken to mean under ten.
    """
    work = "`cct` on the 240-bus file, whole process"
    if not WECC.is_dir():
        yield Row(work, "../shared/cases is absent", "not run")
        return
    files = (WECC / "240busWECC_2018_PSS_fixedshunt.raw", "--machines", WECC / "240busWECC_2018_PSS_mod.dyr")
    bench.python(*COMMAND, "cct", "new-england")
    run = bench.python(*COMMAND, "cct", *files, "--fault-bus", 1001, "--trip", "1001-1201")
    yield Row(work, f"{run.megabytes:.0f} MB", duration(run.seconds), "< 10 s", run.seconds < 10)


def large_network(bench):
    """Whole processes that build a synthetic mesh and run `cct` on it, with one BLAS thread."""
    bench.python(*COMMAND, "cct", "new-england")
    for buses, machines in bench.size(((2000, 200), (2000, 500), (20_000, 500)), ((600, 30),)):
        run = bench.python("-m", "benchmarks.synthetic", buses, machines, OPENBLAS_NUM_THREADS="1")
        work, peak = f"`cct` on {buses:,} buses and {machines} machines", run.megabytes
        yield Row(
            work, f"whole process, {duration(run.seconds)}", f"{peak:.0f} MB", "< 1 GB", peak < GIGABYTE
        )


def large_screen(bench):
    """The time for each fault of a `screen` on a synthetic mesh of 20,000 buses and 20 machines.

    The baseline is the same code with the compensation method switched off, on a quarter of the faults.
    """
    case = mesh(bench.size(20_000, 1000), 20)
    faults = [Fault(each.from_bus, f"{each.from_bus}-{each.to_bus}") for each in case.lines]
    faults, none = faults[:: len(faults) // 32][:32], np.zeros((1, 0))

    def times(some):
        work = fault_batches.Work(case, some, (), none)
        return fault_batches.evaluate(fault_batches.fault_metrics, work, Workers())["tau_a"][0]

    tmib_cont.screen("new-england", fault_bus=16)
    ours, found = bench.timed(lambda: times(faults))
    with (
        patch.object(compensation, "FEWEST_BUSES", np.inf),
        patch.object(fault_batches, "FEWEST_BUSES", np.inf),
    ):
        baseline, expected = bench.timed(lambda: times(faults[::4]))
    gap = np.abs(found[::4] - expected).max()
    work = f"`screen` on {len(case.buses):,} buses and 20 machines, per fault"
    yield speed_up(work, ours / 32, baseline / 8, 3, f"τ_A differs by at most {gap:.0e} s", gap < 1e-6)


def two_jobs(bench):
    """Whole `screen` processes for 12 faults at 20,000 loadings, with one job and two, by the wall clock."""
    points, seconds, tables = bench.size(20_000, 500), [], []
    bench.python(*COMMAND, "cct", PAPER)
    for jobs in (1, 2):
        out = bench.folder / f"jobs-{jobs}"
        seconds.append(
            bench.python(*SCREEN, "--points", points, "--jobs", jobs, "--out", out, wall=True).seconds
        )
        tables.append((out / "metrics.csv").read_bytes())
    gain, same = seconds[0] / seconds[1], tables[0] == tables[1]
    measured = f"{duration(seconds[1])} against {duration(seconds[0])}, on {os.cpu_count()} cores"
    check = "the tables are identical" if same else "the tables differ"
    yield Row(
        f"Two jobs against one, {12 * points:,} rows",
        measured,
        f"{gain:.2f}×",
        "≥ 1.6×",
        gain >= 1.6,
        check,
        same,
    )


def many_chunks(bench):
    """Peak memory of `screen` with `--out`, at 500 and 5,000 loadings: ten times the chunks.

    The result's own table has to grow, so "flat" is taken to mean at most a quarter more.
    """
    sizes = bench.size((500, 5000), (100, 1000))
    bench.python(*COMMAND, "cct", PAPER)
    few, many = (
        bench.python(*SCREEN, "--points", size, "--out", bench.folder / f"chunks-{size}").megabytes
        for size in sizes
    )
    measured = f"{12 * sizes[0]:,} rows: {few:.0f} MB, {12 * sizes[1]:,} rows: {many:.0f} MB"
    yield Row(
        "`screen`: memory for ten times the chunks",
        measured,
        f"{many / few:.2f}×",
        "≤ 1.25×",
        many <= 1.25 * few,
    )
