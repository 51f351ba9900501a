"""How far each estimate lies from the true τ, and how many later swings the probes catch."""

from dataclasses import replace

import numpy as np

import tmib_cont
from benchmarks.measure import ROOT, Row
from tests.references.dense_search import compare, random_lossy_systems
from tests.references.reduced import assessed, true_clearing_time
from tests.references.stressed_cases import caught_later_swings
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.common.arguments import LOSSES, UEPS
from tmib_cont.common.metrics import ESTIMATES
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import landscape_of
from tmib_cont.equilibria.sep import find_sep
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.network.nodes import split_by
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import concatenate, take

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
    """Each estimate against the first-swing τ, for a fault at each end of each line, in tables of its own.

    The 9-bus case has 50 seeded loadings, each conductance uniform from 0.3 to 2; the 240-bus file has every
    21st fault. Faults count if they leave a stable point and τ is finite and at least 0.03 s.
    """
    rows = []
    for name, system in networks(bench):
        stable = find_sep(system)
        tau = true_clearing_time(system)
        counted = np.isfinite(stable[:, 0]) & np.isfinite(tau) & (tau >= SHORTEST)
        for losses in LOSSES:
            for uep in UEPS:
                assessment = assessed(take(system, counted), losses=losses, uep=uep)
                estimates = [MEASURES[metric](assessment) for metric in ESTIMATES]
                found = f"{(~np.isnan(estimates[1])).sum()} of {counted.sum()}"
                rows.append(((name, losses, uep, found), [error_cells(x, tau[counted]) for x in estimates]))
    print_tables(rows)
    metrics = tmib_cont.sweep(PAPER, "G_C=0:5.5", points=56, losses="kept", engine="direct").metrics
    error = 100 * (metrics["tau_a"] / metrics["tau"] - 1)
    span = f"{error.min():+.1f} to {error.max():+.1f} %"
    yield Row(
        "τ_A with losses kept, G_C from 0 to 5.5", "56 values", span, "about 5 %", error.abs().max() < 5.5
    )


def later_swings(bench):
    """The probes behind `later_swing` against the full search, on 3,000 seeded stressed 9-bus cases.

    Conductances reach 2.5 p.u., and 5 for load C; susceptances run from −1.5 to 0.5.
    """
    caught, failing, cases = caught_later_swings(bench.size(3000, 200), seed=2)
    measured, part = f"{caught} of {failing}, among {cases:,} cases with τ > 0", caught / failing
    yield Row("Later swings caught by the probes", measured, f"{100 * part:.1f} %", "≥ 95 %", part >= 0.95)


def lossy_systems(bench):
    """The exact solver against Newton's method from a 14 × 14 grid, on 10,000 seeded lossy systems.

    Half have an infinite bus. Equilibria must agree to 1e-6 rad, and in type.
    """
    halves = (random_lossy_systems(bench.size(5000, 200), seed, seed == 1) for seed in (1, 2))
    same, counts = np.hstack([compare(half) for half in halves])
    measured, result = f"{counts.sum():,} equilibria", f"{same.sum():,} of {len(same):,} agree"
    yield Row("Lossy systems against a dense search", measured, result, "all", same.all(), agrees=same.all())


def controlling(bench):
    """How many faults of `new-england` that leave a stable point get a controlling UEP."""
    system = every_fault(tmib_cont.load_case("new-england"), bench.size(1, 8))
    system = take(system, np.isfinite(find_sep(system)[:, 0]))
    for losses in LOSSES:
        landscape = landscape_of(system, Analysis(losses=losses, uep="controlling"))
        found = landscape.equilibria.controlling.any(axis=1)
        work, measured = (
            f"Controlling UEPs of `new-england`, losses {losses}",
            f"{found.sum()} of {len(found)}",
        )
        yield Row(work, measured, f"{100 * found.mean():.0f} %", "≥ 95 %", found.mean() >= 0.95)
