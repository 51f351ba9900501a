"""Large networks, against release 0.2.0 of this package, which is taken from the git history."""

import subprocess
import tarfile
from io import BytesIO

import numpy as np
import pandas as pd

import tmib_cont
from benchmarks.accuracy import PUBLIC, PUBLIC_FILES
from benchmarks.measure import COMMAND, ROOT, Row, duration
from tmib_cont.network.fault_lists import line_faults

RELEASE = "5b30f0c"
TEXAS = "../tamu/ACTIVSg2000.RAW", "../tamu/ACTIVSg2000_dynamics.dyr"
HAWAII = "../tamu/Hawaii40_20231026.RAW", "../tamu/Hawaii40_20231026.dyr"
PLAIN = ("--no-estimates", "--no-figures", "--jobs", "1")
SAME_TIME = 0.01  # relative: the two scans may pass different narrow bands


def in_release(bench, *arguments):
    folder = bench.folder / "release"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "tmib_cont"], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for dynamics in ("classical", "detailed"):  # compiles its kernels
            in_release(bench, "cct", "two-area", "--dynamics", dynamics)
    return bench.python("-P", *COMMAND, *arguments, PYTHONPATH=str(folder))


def _converted_by_release(bench, files):
    """The case with only the models that the release reads, so that both sides simulate the same."""
    path = bench.folder / f"{files[0].rpartition('/')[2]}.toml"
    in_release(bench, "convert", PUBLIC / files[0], "--machines", PUBLIC / files[1], "--out", path)
    return path


def _fault_list(bench, path, count):
    """Both ends of evenly spread lines."""
    faults = line_faults(tmib_cont.load_case(path))
    firsts = 2 * ((np.arange(-(-count // 2)) + 0.5) * len(faults) / 2 / -(-count // 2)).astype(int)
    chosen = [faults[first + end] for first in firsts for end in range(2)][:count]
    listed = bench.folder / f"faults-{count}.csv"
    listed.write_text("fault_bus,trip\n" + "".join(f"{each.bus},{each.trip}\n" for each in chosen))
    return listed


def _both(bench, work, target, path, count, *flags):
    screen = "screen", path, "--faults", _fault_list(bench, path, count), *PLAIN, *flags
    bench.python(*COMMAND, "cct", "two-area", "--dynamics", "detailed")
    theirs = in_release(bench, *screen, "--out", bench.folder / "theirs")
    ours = bench.python(*COMMAND, *screen, "--loads", "impedance", "--out", bench.folder / "ours")
    new, old = (
        pd.read_csv(bench.folder / name / "metrics.csv").sort_values(["fault_bus", "trip"])["tau_window"]
        for name in ("ours", "theirs")
    )
    same = np.isclose(new, old, rtol=SAME_TIME, atol=1e-4, equal_nan=True).sum()
    ratio, check = (
        theirs.seconds / ours.seconds,
        f"{same} of {count} times agree to 1 %; {ours.megabytes:.0f} MB",
    )
    measured = f"{duration(ours.seconds)} against {duration(theirs.seconds)}"
    return Row(work, measured, f"{ratio:.1f}×", f"≥ {target}×", ratio >= target, check, same >= 0.9 * count)


def against_release(bench):
    """Whole `screen` commands with one job, equal windows, impedance loads and no estimates.

    The 240-bus screens take 64 evenly spread faults. Both sides get the case as release 0.2.0 converts it,
    and skip the models that it did not know.
    """
    if not (PUBLIC / TEXAS[0]).exists():
        return
    wecc, count = _converted_by_release(bench, PUBLIC_FILES["240-bus"]), bench.size(64, 4)
    detailed = "--dynamics", "detailed", "--unknown-models", "skip"
    yield _both(bench, "Classical `screen`, 240 buses", 3, wecc, count)
    yield _both(bench, "Detailed `screen`, 240 buses", 3, wecc, count, *detailed, "--window", 6.3)
    if not bench.quick:
        texas = _converted_by_release(bench, TEXAS)
        yield _both(bench, "Detailed τ, 2,000 buses, with its set-up", 6, texas, 1, *detailed, "--window", 5)


def public_systems(bench):
    """Whole commands with every model of the files, each run followed until it settles, and one job."""
    if not (PUBLIC / TEXAS[0]).exists():
        return
    hawaii = (
        "screen",
        PUBLIC / HAWAII[0],
        "--machines",
        PUBLIC / HAWAII[1],
        *PLAIN,
        "--out",
        bench.folder / "hawaii",
    )
    texas = (
        "cct",
        PUBLIC / TEXAS[0],
        "--machines",
        PUBLIC / TEXAS[1],
        "--fault-bus",
        6160,
        "--trip",
        "6160-6233",
    )
    for work, command in (
        ("Detailed `screen` of Hawaii, every line", (*hawaii, *bench.size((), ("--fault-bus", 1)))),
        *bench.size([("Detailed `cct` of the 2,000-bus case", texas)], []),
    ):
        run = bench.python(*COMMAND, *command, "--dynamics", "detailed")
        yield Row(work, duration(run.seconds), f"{run.megabytes:.0f} MB", "under 1 GB", run.megabytes < 1000)
