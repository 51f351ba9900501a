"""Ratios to the plain-SciPy baseline.

The baseline is timed on an evenly spread sample of the same work and scaled to the whole; its
imports and any figure are left out, in its favour. Its answers are compared with the package's.
"""

from functools import partial

import numpy as np
import pandas as pd

import tmib_cont
from benchmarks import scipy_equilibria, scipy_network, scipy_swing
from benchmarks.measure import COMMAND, Row, duration, speed_up
from tests.references.reduced import true_clearing_time
from tmib_cont.clearing.search import RESOLUTION
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import concatenate

PAPER = "anderson-fouad"
SWEEP = (*COMMAND, "sweep", PAPER, "--vary", "G_C=0:9")
LIBRARIES, DRAWING = ["numpy", "scipy.sparse.linalg", "numba", "pandas"], "matplotlib.figure"


def spread(count, sample):
    """The middle of each of `sample` equal parts."""
    return ((np.arange(sample) + 0.5) * count / sample).astype(int)


def random_systems(count):
    random = np.random.default_rng(0)
    return np.c_[random.uniform(-1, 1, (count, 2)), random.uniform(0.1, 2, (count, 3))]


def same_times(ours, theirs):
    """A missing or infinite time must be so on both sides."""
    ours, theirs = (np.nan_to_num(np.array(each, dtype=float), nan=-1, posinf=99) for each in (ours, theirs))
    worst = np.abs(ours - theirs).max()
    return f"{len(ours)} points differ by at most {worst * 1e3:.3f} ms", bool(worst <= RESOLUTION)


def _true_times(bench, work, system, sample, target):
    def ours():
        return true_clearing_time(system)

    def theirs(k):
        parts = system.y_on, system.y_post, system.p_m, system.inertia, system.delta_pre
        swing = scipy_swing.Swing(*(part[k] for part in parts), system.damping[k])
        return scipy_swing.true_clearing_time(swing, scipy_swing.stable_point(swing))

    ours()
    seconds, tau = bench.timed(ours, repeats=5)
    rows = spread(len(tau), sample)
    baseline, answers = bench.each(theirs, rows)
    return speed_up(work, seconds / len(tau), baseline, target, *same_times(tau[rows], answers))


def tau(bench):
    """The stable point and τ at 1,001 values of G_C from 0 to 9, in process, from the reduced systems.

    The baseline takes 50 of the values.
    """
    case = tmib_cont.load_case(PAPER)
    system = reduce_case(case, find_parameters(case, ["G_C"]), np.linspace(0, 9, 1001)[:, None])
    yield _true_times(bench, "True τ, per point", system, bench.size(50, 8), 700)


def new_england(bench):
    """The stable point and τ for six faults of the 10-machine case, from the reduced systems."""
    faults = [(16, "16-17"), (22, "21-22"), (4, "4-14"), (26, "26-27"), (2, "2-3"), (10, "10-13")]
    cases = [tmib_cont.load_case("new-england", fault_bus=bus, trip=trip) for bus, trip in faults]
    system = concatenate([reduce_case(case) for case in cases])
    yield _true_times(bench, "True τ on `new-england`, per fault", system, bench.size(6, 2), 200)


def equilibria(bench):
    """`uep(coefficients=...)` on 20,000 random systems, its tables included. The baseline takes 400.

    Powers are uniform in ±1, and couplings from 0.1 to 2. Counts and critical energies are compared.
    """
    table = random_systems(bench.size(20_000, 4000))
    tmib_cont.uep(coefficients=table[:10])
    seconds, result = bench.timed(lambda: tmib_cont.uep(coefficients=table), repeats=5)
    rows = spread(len(table), bench.size(400, 50))
    baseline, answers = bench.each(lambda row: scipy_equilibria.equilibria(*row), table[rows].tolist())
    energy = result.closest.set_index("row")["energy"].reindex(rows + 1)
    ours = np.c_[result.coefficients["equilibria"].to_numpy()[rows], energy]
    same = int(np.isclose(ours, answers, rtol=0, atol=1e-6, equal_nan=True).all(axis=1).sum())
    work, check = "All equilibria and the closest UEP, per system", f"{same} of {len(rows)} systems agree"
    yield speed_up(work, seconds / len(table), baseline, 200, check, same == len(rows))


def _baseline_of(bench, metrics, sample):
    """(the baseline's time for the whole table, how its answers compare, whether they agree)."""
    case = tmib_cont.load_case(PAPER)
    chosen = metrics.iloc[spread(len(metrics), sample)]
    settings = list(zip(chosen["value"], chosen["fault_bus"], chosen["trip"], strict=True))
    baseline, answers = bench.each(lambda setting: scipy_network.clearing_times(case, *setting), settings)
    return baseline * len(metrics), *same_times(chosen[["tau_a", "tau_h", "tau"]], answers)


def sweep(bench):
    """The whole `tmib-cont sweep` process for 1,001 values of G_C through AUTO, with its tables.

    A first run warms the caches. The figure is drawn as PNG and PDF. It is set against a process that
    only imports the same libraries. The SciPy baseline checks τ_A, τ_H and τ at 50 of the values.
    """
    out = bench.folder / "sweep"
    command = (*SWEEP, "--points", 1001, "--engine", "auto07p", "--out", out)
    bench.python(*command)
    drawn, plain = (
        bench.python(*command, *more, repeats=bench.size(5, 1)) for more in ([], ["--no-figures"])
    )
    metrics = pd.read_csv(out / "metrics.csv").assign(fault_bus=7, trip="5-7")
    work = "`sweep` of 1,001 points through AUTO, whole process"
    _, check, agrees = _baseline_of(bench, metrics, bench.size(50, 8))
    for name, run, libraries in (
        (work, drawn, [*LIBRARIES, DRAWING]),
        ("The same with `--no-figures`", plain, LIBRARIES),
    ):
        bare = bench.python("-c", f"import {', '.join(libraries)}", repeats=bench.size(5, 1)).seconds
        measured = f"{duration(run.seconds)} against {duration(bare)} to import its libraries"
        yield Row(name, measured, f"{run.seconds / bare:.1f}×", check=check, agrees=agrees)


def losses_kept(bench):
    """`sweep` of 1,001 points through AUTO under each model, in process, after a warm-up.

    The fault at bus 9 gives the true system a fold too.
    """
    for fault in ({}, {"fault_bus": 9, "trip": "8-9"}):
        seconds = []
        for losses in ("frozen", "kept"):
            run = partial(tmib_cont.sweep, PAPER, "G_C=0:9", points=1001, losses=losses, **fault)
            run()
            seconds.append(bench.timed(run, bench.size(5, 1))[0])
        frozen, kept = seconds
        work, measured = (
            f"`--losses kept`, fault at bus {fault.get('fault_bus', 7)}",
            f"{duration(kept)} against {duration(frozen)} frozen",
        )
        yield Row(work, measured, f"{kept / frozen:.2f}×", "≤ 1.5×", kept <= 1.5 * frozen)


def screen(bench):
    """`screen` of the 12 faults at 1,000 values of G_C from 0 to 9, in process, with one job.

    The baseline computes 96 of the 12,000 rows, eight for each fault.
    """
    points = bench.size(1000, 200)
    tmib_cont.screen(PAPER, vary="G_C=0:9", points=2)
    seconds, result = bench.timed(lambda: tmib_cont.screen(PAPER, vary="G_C=0:9", points=points))
    metrics = result.metrics.sort_values(["trip", "fault_bus", "value"])
    work = f"`screen` of {len(metrics) // points} faults at {points:,} loadings"
    baseline, *check = _baseline_of(bench, metrics, bench.size(96, 12))
    yield speed_up(f"{work}, with `later_swing`", seconds, baseline, 300, *check)


def new_england_screen(bench):
    """The whole `tmib-cont screen new-england` process, after a `cct` has warmed the caches."""
    out = bench.folder / "new-england"
    bench.python(*COMMAND, "cct", "new-england")
    run = bench.python(*COMMAND, "screen", "new-england", "--out", out)
    metrics = pd.read_csv(out / "metrics.csv")
    measured = f"{len(metrics)} faults, {metrics['tau'].count()} with a τ; {run.megabytes:.0f} MB"
    yield Row("`screen new-england`, whole process", measured, duration(run.seconds))


def sensitivities(bench):
    """The whole `tmib-cont parameters new-england --sensitivity` process, with its chart, after a warm-up."""
    command = (*COMMAND, "parameters", "new-england", "--sensitivity", "--out", bench.folder / "slopes")
    bench.python(*COMMAND, "cct", "new-england")
    seconds = bench.python(*command, repeats=bench.size(3, 1)).seconds
    count = pd.read_csv(bench.folder / "slopes" / "parameters.csv")["dtau"].count()
    work = "Sensitivities of `new-england`, whole process"
    yield Row(work, f"{count} parameters", duration(seconds), "< 10 s", seconds < 10)


def widgets(bench):
    """From a change of B_C in the notebook's controls until the new data is ready for the page.

    The sweep is of G_C from 0 to 9. The browser's drawing is not counted.
    """
    box = tmib_cont.sweep(PAPER, "G_C=0:9", engine="direct").explore().widgets()
    (field,) = (each for each in box.children[2].children if each.description == "B_C")
    values = iter(np.linspace(-0.3, -3, 9))
    seconds = bench.timed(lambda: setattr(field, "value", next(values)), repeats=9)[0]
    yield Row("A change in the widgets", "median of 9", duration(seconds), "about 0.3 s", seconds < 0.35)
