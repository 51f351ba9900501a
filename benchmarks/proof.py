"""The proof of completeness: its cost, and what it shows of the bounded search."""

import math
import sys
from dataclasses import replace

import numpy as np

import tmib_cont
from benchmarks.measure import Row, duration
from tmib_cont.common.arguments import LOSSES
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import landscape_of
from tmib_cont.equilibria.proof import prove_roots
from tmib_cont.equilibria.sep import find_sep
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.network.nodes import split_by
from tmib_cont.network.reduction import reduce_case
from tmib_cont.network.solution.force import power_balance, with_reference
from tmib_cont.numerics.batches import concatenate, take

CASE = "new-england"
PLAIN_BOXES = 33_000_000  # of Krawczyk's method with plain bisection, on the frozen case
KNOWN_TYPES = [1, 9, 17, 10, 1]  # which that method found


def _system(losses, angles=9):
    """The case's (y, p, share), with all but its first machines tied to the last at their stable angles."""
    case = reduce_case(tmib_cont.load_case(CASE))
    y, p, share = case.y_post[0], case.p_m[0], case.coi_weights[0]
    phasor = np.exp(1j * with_reference(find_sep(case)[0]))
    if losses == "frozen":
        y, share = 0.5j * (y + y.T).imag, np.eye(len(p))[-1]
        p = (phasor * (y @ phasor).conj()).real
    group = np.eye(angles + 1)[np.minimum(np.arange(len(p)), angles)]
    tied = group * np.where(np.arange(len(p)) < angles, 1, phasor)[:, None]
    return tied.conj().T @ y @ tied, p @ group, share @ group


def _types(system, proof):
    stiffness = power_balance(*system, proof.roots)[1]
    return np.bincount((np.linalg.eigvals(stiffness).real < 0).sum(axis=1)).tolist()


def _cancel(types):
    return sum(types[::2]) == sum(types[1::2])


def proof(bench):
    """`prove_roots` on `new-england` with frozen losses, in process, on all cores, after a warm-up.

    A box counts each time that it is narrowed. The memory is that of a whole process which does the same.
    """
    system = _system("frozen")
    prove_roots(*_system("frozen", 7), math.inf, all_cores=True)
    seconds, result = bench.timed(lambda: prove_roots(*system, math.inf, all_cores=True), bench.size(3, 1))
    types, work, most = _types(system, result), f"Proving `{CASE}`", PLAIN_BOXES // 4
    check = f"{len(result.roots)} equilibria, by type {', '.join(map(str, types))}"
    answers = (check, result.complete and types == KNOWN_TYPES)
    measured, fewer = f"{result.boxes:,} against {PLAIN_BOXES:,}", PLAIN_BOXES / result.boxes
    yield Row(f"{work}: boxes", measured, f"{fewer:.0f}× fewer", "≥ 4×", result.boxes <= most, *answers)
    yield Row(f"{work}: time", "on all cores", duration(seconds), "< 20 s", seconds < 20, *answers)
    peak = bench.python("-m", "benchmarks.proof").megabytes
    yield Row(f"{work}: peak memory", "whole process", f"{peak:.0f} MB", "< 1 GB", peak < 1000)


def proof_growth(bench):
    """`prove_roots` on one core for 3 to 9 angles: `new-england`, with its other machines tied to the last.

    The result is the mean growth in time for each further angle. The types must add up to 0, with signs.
    """
    sizes = range(3, bench.size(10, 8))
    for losses in LOSSES:
        systems = [_system(losses, angles) for angles in sizes]
        prove_roots(*systems[0], math.inf)
        runs = [bench.timed(lambda each=each: prove_roots(*each, math.inf), 3) for each in systems]
        measured = "; ".join(
            f"{angles}: {duration(seconds)}, {result.boxes:,} boxes"
            for angles, (seconds, result) in zip(sizes, runs, strict=True)
        )
        growth = (runs[-1][0] / runs[0][0]) ** (1 / (len(runs) - 1))
        pairs = zip(systems, (result for _, result in runs), strict=True)
        sound = sum(result.complete and _cancel(_types(system, result)) for system, result in pairs)
        check = f"{sound} of {len(runs)} are complete, with types that cancel"
        work = f"Proof by free angles, losses {losses}"
        yield Row(work, measured, f"{growth:.1f}× an angle", check=check, agrees=sound == len(runs))


def search_misses(bench):
    """The search's closest UEP against the proof's, on `new-england` with random trips and loadings.

    Each of 40 seeded systems opens one line and scales every load by 0.7 to 1.1; those with no stable point
    are left out. The search is as `cct` runs it.
    """
    random, case = np.random.default_rng(3), tmib_cont.load_case(CASE)
    faults = [fault for fault in line_faults(case) if not split_by(case, fault).tripped]
    chosen = random.choice(len(faults), bench.size(40, 2), replace=False)
    scaled = (tmib_cont.load_case(case, set={"load.scale": random.uniform(0.7, 1.1)}) for _ in chosen)
    system = concatenate(
        [reduce_case(replace(each, fault=faults[k])) for each, k in zip(scaled, chosen, strict=True)]
    )
    system = take(system, np.isfinite(find_sep(system)[:, 0]))
    for losses in LOSSES:
        searched, proved = (
            landscape_of(system, Analysis(losses=losses, prove=prove, time_limit=math.inf))
            for prove in (False, True)
        )
        same = np.isclose(searched.critical_energy, proved.critical_energy, rtol=0, atol=1e-7, equal_nan=True)
        complete = proved.equilibria.complete
        check = f"{complete.sum()} of {len(same)} proofs are complete"
        work = f"Closest UEPs that the search misses, losses {losses}"
        yield Row(work, f"{len(same)} systems", f"{(~same).sum()}", check=check, agrees=complete.all())


if __name__ == "__main__":
    sys.exit(not prove_roots(*_system("frozen"), math.inf, all_cores=True).complete)
