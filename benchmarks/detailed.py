"""Detailed machines beside ANDES."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.measure import Row, duration, speed_up
from tests.references import detailed_cases
from tests.references.andes_jobs import ask_andes, job
from tests.references.reduced import detailed_clearing_times
from tmib_cont.network.steady_state import solved
from tmib_cont.simulation.detailed.simulator import DetailedSimulator
from tmib_cont.simulation.detailed.system import detailed_system

WINDOW = 3.0  # s
AGREEMENT = (1e-3, 2e-3)  # s, beyond ANDES's bracket at each of its steps
ANDES_STEPS = {"1/120 s": 1 / 120, "its default of 1/30 s": 1 / 30}
TOLERANCE = 1e-4  # of ANDES's Newton iteration


def _clearing_time(point, units):
    system = detailed_system(point, point.grid.case.fault, units, may_be_sparse=True)
    return detailed_clearing_times(DetailedSimulator.of(system), WINDOW)[0]


def beside_andes(bench, work, target, case, units, agreement=AGREEMENT, **request):
    """A row for each of ANDES's steps. The target is for the first."""
    ours = partial(_clearing_time, solved(case), units)
    ours()
    request |= {
        "tolerance": TOLERANCE,
        "bracket": [0.0, 0.5],
        "window": WINDOW,
        "resolution": bench.size(1e-4, 2e-2),
    }
    for number, (name, step) in enumerate(ANDES_STEPS.items()):
        version, (theirs,) = ask_andes([job(case, units, case.base_mva, step=step, **request)])
        seconds, tau = bench.timed(ours, repeats=9)
        low, high = theirs["low"], theirs["high"]
        check = f"τ = {tau:.4f} s; {low:.4f} to {high:.4f} s from {theirs['runs']} runs of ANDES {version}"
        agrees = bool(low - agreement[number] < tau < high + agreement[number])
        row = speed_up(f"{work}; ANDES at {name}", seconds, theirs["seconds"], target, check, agrees)
        yield replace(row, target="", met=None) if number else row


def detailed(bench):
    """One clearing time over a window of 3 s, from the solved power flow, with the kernels compiled.

    The package reduces the network, starts the models, chooses its step, scans upward and bisects to
    0.025 ms. ANDES only bisects, from 0 to 0.5 s and to 0.1 ms. It stops at a
    slip, and only the processor time of its integration counts. Set ANDES_PYTHON to an interpreter that
    has ANDES 2.0, or it is installed in .venv/andes.
    """
    yield from beside_andes(bench, "Detailed τ, two areas, 4 machines", 5000, *detailed_cases.kundur())
    yield from beside_andes(bench, "Detailed τ, mesh, 50 machines", 2000, *detailed_cases.mesh())


def detailed_growth(bench):
    """One clearing time over a window of 3 s, on meshes of 50 to 500 machines, as the
    power of their number.
    """
    sizes, seconds = bench.size([(10, 10), (20, 12), (20, 25), (40, 25)], [(10, 10), (20, 12)]), []
    for size in sizes:
        case, units = detailed_cases.mesh(*size)
        work = partial(_clearing_time, solved(case), units)
        work()
        seconds.append(bench.timed(work, repeats=3)[0])
    machines = [width * height // 2 for width, height in sizes]
    power = np.polyfit(np.log(machines), np.log(seconds), 1)[0]
    measured = "; ".join(f"{count}: {duration(each)}" for count, each in zip(machines, seconds, strict=True))
    yield Row("Detailed τ by the number of machines", measured, f"power {power:.2f}", "≤ 1.25", power <= 1.25)
