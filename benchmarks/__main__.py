"""Runs the benchmarks and prints one Markdown table.

The exit status is 1 if one fails to run or its answers differ; a missed target is only reported.
"""

import argparse
import inspect
import logging
import os
import platform
import re
import sys
import tempfile
import time
import traceback
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import (
    accuracy,
    contingencies,
    detailed,
    groups,
    hopf,
    loads,
    proof,
    release,
    scale,
    search_misses,
    simplifications,
    speed,
)
from benchmarks.measure import Bench, Row

BENCHMARKS = {
    benchmark.__name__.replace("_", "-"): benchmark
    for benchmark in (
        speed.tau,
        speed.equilibria,
        speed.sweep,
        speed.losses_kept,
        scale.many_points,
        scale.many_rows,
        scale.start_up,
        scale.first_run,
        speed.new_england,
        scale.wecc,
        scale.large_network,
        scale.large_screen,
        speed.screen,
        scale.two_jobs,
        scale.many_chunks,
        speed.new_england_screen,
        speed.sensitivities,
        speed.widgets,
        proof.proof,
        proof.proof_growth,
        proof.search_misses,
        accuracy.lossy_systems,
        accuracy.later_swings,
        accuracy.controlling,
        accuracy.accuracy,
        groups.groups,
        simplifications.simplifications,
        detailed.detailed,
        detailed.detailed_growth,
        release.against_release,
        release.public_systems,
        loads.loads,
        loads.plants,
        loads.zip_sweep,
        contingencies.mixed_list,
        search_misses.bands,
        hopf.hopf,
    )
}


def parse():
    methods = "\n\n".join(f"{name}: {inspect.getdoc(each)}" for name, each in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=methods,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="the benchmarks to run (default: all)")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, which do not test the targets")
    parser.add_argument("--cpu", action="store_true", help="time by the processor, on a busy machine")
    options = parser.parse_args()
    for name in set(options.names) - BENCHMARKS.keys():
        parser.error(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
    return options


def machine():
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("tmib_cont", "NumPy", "SciPy", "Numba", "pandas")
    )
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB, "
        f"{platform.system()}. Python {platform.python_version()}, {libraries}."
    )


def table_line(row):
    verdict = {True: "met", False: "**missed**", None: ""}[row.met] if row.agrees else "**invalid**"
    return "| " + " | ".join([row.work, row.measured, row.result, row.target, verdict, row.check]) + " |"


def main():
    options, rows, started = parse(), [], time.perf_counter()
    logging.getLogger("tmib_cont").setLevel(logging.ERROR)
    load = os.getloadavg()[0]
    # One thread for both sides in this process; child processes run as a user's would.
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for name in dict.fromkeys(options.names or BENCHMARKS):
            print(f"{time.perf_counter() - started:4.0f} s  {name}", file=sys.stderr)
            try:
                rows += BENCHMARKS[name](Bench(options.quick, options.cpu, Path(folder)))
            except Exception:
                traceback.print_exc()
                rows.append(Row(name, "see standard error", "failed", agrees=False))
    print("| Work | Measured | Result | Target | Verdict | Answers |\n|---|---|---|---|---|---|")
    print(*map(table_line, rows), sep="\n")
    print(f"\n{machine()}")
    print(
        f"{'Processor' if options.cpu else 'Wall-clock'} times{', at reduced sizes' * options.quick}. "
        f"The run took {time.perf_counter() - started:.0f} s, from a load average of {load:.1f}."
    )
    return int(not all(row.agrees for row in rows))


if __name__ == "__main__":
    sys.exit(main())
