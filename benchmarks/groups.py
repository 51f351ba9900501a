"""How well rigid groups stand for the machines."""

from dataclasses import replace

import numpy as np

import tmib_cont
from benchmarks.accuracy import SHORTEST, faulted, real_networks
from benchmarks.measure import Row
from tests.references.reduced import assessed, true_clearing_time
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.equilibria.sep import find_sep
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import concatenate

MOVED_LOAD = 0.97


def _errors(found, tau):
    """(the median, the 90th percentile) of the size of the error, in per cent, where there is a value."""
    return np.nanpercentile(100 * np.abs(np.minimum(found, 5) / np.minimum(tau, 5) - 1), [50, 90])


def _cell(found, tau):
    return "{:.1f} % ({:.0f} %)".format(*_errors(found, tau))


def _systems(cases, **changes):
    return concatenate([reduce_case(replace(case, **changes)) for case in cases])


def groups(bench):
    """τ of three and of five groups against the full system's, for the faults of `accuracy`.

    The groups are chosen partly by this error, so it is measured again with them held and every load 3 %
    lower. τ_G is with the losses kept and the controlling UEP. It prints its own table.
    """
    print(f"| Network | Groups | Faults | τ_grouped | Held, at 3 % less load | τ_G |\n|{'---|' * 6}")
    rows = []
    for name, case, stride in (each for each in real_networks(bench) if len(each[1].machines) > 5):
        cases = faulted(case, stride)
        whole = _systems(cases)
        tau = true_clearing_time(whole)
        counted = np.isfinite(find_sep(whole)[:, 0]) & np.isfinite(tau) & (tau >= SHORTEST)
        cases, tau = [each for each, counts in zip(cases, counted, strict=True) if counts], tau[counted]
        moved = true_clearing_time(_systems(cases, load_scale=MOVED_LOAD))
        for count in (3, 5, None):
            grouped = [tmib_cont.load_case(each, groups=count) for each in cases]
            system = _systems(grouped)
            own, held = (
                true_clearing_time(system),
                true_clearing_time(_systems(grouped, load_scale=MOVED_LOAD)),
            )
            estimate = MEASURES["tau_g"](assessed(system, losses="kept", uep="controlling"))
            cells = [_cell(own, tau), _cell(held, moved)] if count else ["", ""]
            cells = [name, count or "none", len(cases), *cells, _cell(estimate, tau)]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
            if count == 5:
                (median, high), stable = _errors(own, tau), np.isfinite(find_sep(system)[:, 0])
                met = bool(median < 3 and high < 15 and stable.all())
                measured = f"{stable.sum()} of {len(stable)} keep a stable point"
                rows.append(
                    Row(f"τ of five groups, {name}", measured, _cell(own, tau), "under 3 % (15 %)", met)
                )
    print()
    yield from rows
