"""How far each estimate lies from the true τ, and how many later swings the probes catch."""

from dataclasses import replace

import numpy as np

import tmib_cont
from benchmarks.measure import ROOT
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.metrics import ESTIMATES
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.network.nodes import split_by
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics import concatenate

PAPER = "anderson-fouad"
PUBLIC = ROOT.parent / "shared" / "cases" / "gridpack"
PUBLIC_FILES = {
    "Kundur": ("kundur-twoarea_v33.raw", "kundur-twoarea.dyr"),
    "240-bus": ("240busWECC_2018_PSS_fixedshunt.raw", "240busWECC_2018_PSS_mod.dyr"),
}
STATISTICS = ("Median size of the error", "Range of the error", "Share of faults for which it is too long")
SHORTEST = 0.03  # s: as τ falls to zero, an error relative to it grows without bound


def faulted(case, stride=1):
    faults = [fault for fault in line_faults(case) if not split_by(case, fault).tripped]
    return [replace(case, fault=fault) for fault in faults[::stride]]


def every_fault(case, stride=1):
    return concatenate([reduce_case(each) for each in faulted(case, stride)])


def real_networks(bench):
    """(name, case, every how many faults to take)."""
    yield "`new-england`", tmib_cont.load_case("new-england"), bench.size(1, 8)
    for name, (network, machines) in PUBLIC_FILES.items():
        if (PUBLIC / network).exists():
            case = tmib_cont.load_case(PUBLIC / network, machines=PUBLIC / machines)
            yield name, case, 1 if name == "Kundur" else bench.size(21, 300)


def networks(bench):
    random = np.random.default_rng(1)
    loadings = ({f"G_{name}": random.uniform(0.3, 2) for name in "ABC"} for _ in range(bench.size(50, 3)))
    yield "9-bus", concatenate([every_fault(tmib_cont.load_case(PAPER, set=each)) for each in loadings])
    for name, case, stride in real_networks(bench):
        yield name, every_fault(case, stride)


def error_cells(estimate, tau):
    """One for each of STATISTICS."""
    known = ~np.isnan(estimate)
    error = 100 * (estimate[known] / tau[known] - 1)
    optimistic = 100 * (estimate[known] > tau[known] + RESOLUTION).mean()
    span = f"{error.min():+z.0f} to {error.max():+z.0f} %".replace("-", "−")
    return f"{np.median(np.abs(error)):.1f} %", span, f"{optimistic:.0f} %"


def print_tables(rows):
    labels = " | ".join(metric.label for metric in ESTIMATES.values())
    for k, title in enumerate(STATISTICS):
        print(
            f"### {title}\n\n| Network | Losses | UEP | Faults | {labels} |\n|{'---|' * (4 + len(ESTIMATES))}"
        )
        for heads, cells in rows:
            print(f"| {' | '.join([*heads, *(each[k] for each in cells)])} |")
        print()


def accuracy(bench):
    """Each estimate against the first-swing τ, for a fault at each end of each line. It prints its own tables.

    The 9-bus case has 50 seeded loadings, each conductance uniform from 0.3 to 2; the 240-bus file has every
    21st fault. Faults count if they leave a stable point and τ is finite and at least 0.03 s.
    """
    rows = []
