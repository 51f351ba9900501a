"""Detailed machines beside ANDES."""

from benchmarks.accuracy import PUBLIC, PUBLIC_FILES
from benchmarks.measure import COMMAND, Row, duration, speed_up
from tests.references import detailed_cases
from tests.references.andes_jobs import ask_andes, job
from tests.references.reduced import detailed_clearing_times
from tmib_cont.network.steady_state import solved
from tmib_cont.simulation.detailed.simulator import DetailedSimulator
from tmib_cont.simulation.detailed.system import detailed_system

WINDOW = 3.0  # s
AGREEMENT = 1e-3  # s, beyond ANDES's bracket
# Half a cycle. At its default of two cycles ANDES is three times faster, and 0.4 ms further out.
ANDES_SETTINGS = {"step": 1 / 120, "tolerance": 1e-4}


def _beside_andes(bench, work, case, units):
    point = solved(case)

    def ours():
        return detailed_clearing_times(
            DetailedSimulator.of(detailed_system(point, case.fault, units)), WINDOW
        )[0]

    ours()
    seconds, tau = bench.timed(ours, repeats=9)
    request = ANDES_SETTINGS | {
        "bracket": [0.0, 0.5],
        "window": WINDOW,
        "resolution": bench.size(1e-4, 2e-2),
    }
    version, (theirs,) = ask_andes([job(case, units, case.base_mva, **request)])
    low, high = theirs["low"], theirs["high"]
    check = f"τ = {tau:.4f} s; {low:.4f} to {high:.4f} s from {theirs['runs']} runs of ANDES {version}"
    return speed_up(
        work, seconds, theirs["seconds"], 1000, check, bool(low - AGREEMENT < tau < high + AGREEMENT)
    )


def detailed(bench):
    """One clearing time over a window of 3 s, from the solved power flow, with the kernels compiled.

    The package reduces the network, starts the models, chooses its step, scans upward and bisects to
    0.025 ms. ANDES only bisects, from 0 to 0.5 s and to 0.1 ms. It takes steps of 1/120 s and stops at a
    slip, and only the processor time of its integration counts. Set ANDES_PYTHON to an interpreter that
    has ANDES 2.0, or it is installed in .venv/andes.
    """
    yield _beside_andes(bench, "Detailed τ, two areas, 4 machines", *detailed_cases.kundur())
    yield _beside_andes(bench, "Detailed τ, mesh, 50 machines", *detailed_cases.mesh())


def detailed_screen(bench):
    """The whole command `screen --dynamics detailed --no-estimates` on the 240-bus case, with one job."""
    network, machines = (PUBLIC / name for name in PUBLIC_FILES["240-bus"])
    if network.exists():
        flags = (
            "--dynamics",
            "detailed",
            "--no-estimates",
            "--no-figures",
            *bench.size((), ("--trip", "2407-2408")),
        )
        run = bench.python(
            *COMMAND, "screen", network, "--machines", machines, *flags, "--out", bench.folder / "detailed"
        )
        size = f"{run.megabytes:.0f} MB"
        yield Row(
            "Detailed `screen`, 240 buses", duration(run.seconds), size, "under 1 GB", run.megabytes < 1000
        )
