"""What the search for τ misses, against the same search with every interval cut far finer."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

import tmib_cont
from benchmarks.measure import Row
from tests.references.reduced import true_clearing_time
from tmib_cont.clearing import search
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.network.nodes import split_by
from tmib_cont.network.parameters import find_parameters
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import concatenate

# No two runs count as alike, wide swings begin sooner, and the finest step is a quarter.
THOROUGH = {"ALIKE": 0.0, "WIDE_SWING": 1.2, "FINE_SCAN": 0.05, "FINE_SCAN_IN_WINDOW": 0.008}
FAMILIES = (  # the case, its options, the ranges that are drawn from, and the draws for each fault
    ("anderson-fouad", {}, {"G_C": (0, 5), "B_C": (-6, 1), "fault.X": (0, 0.06)}, 150),
    ("anderson-fouad", {"infinite_bus": "none"}, {"G_C": (0, 3), "G_A": (0, 3), "machine.2.H": (3, 9)}, 80),
    ("two-area", {}, {"transfer.1-2": (-4, 0.3), "machine.1.H": (30, 80)}, 40),
    ("new-england", {}, {"load.scale": (0.7, 1.05)}, 6),
)


def _systems(name, options, ranges, draws, random):
    case, (low, high) = tmib_cont.load_case(name, **options), np.array(list(ranges.values())).T
    cases = (replace(case, fault=each) for each in line_faults(case) if not split_by(case, each).tripped)
    return concatenate(
        [
            reduce_case(x, find_parameters(x, ranges), random.uniform(low, high, (draws, len(low))))
            for x in cases
        ]
    )


def bands(bench):
    """Undamped classical systems, which have the most bands: every line fault of four cases at seeded
    settings.
    """
    random = np.random.default_rng(0)
    systems = [_systems(*each[:3], bench.size(each[3], 2), random) for each in FAMILIES]
    for rule, window in (("first swing", None), ("window of 4 s", 4.0)):
        found = np.concatenate([true_clearing_time(each, window) for each in systems])
        with patch.multiple(search, **THOROUGH):
            right = np.concatenate([true_clearing_time(each, window) for each in systems])
        counts = [int((found > right * (1 + part) + 2e-4).sum()) for part in (0, 0.01, 0.05)]
        result = "{} too long by over 0.2 ms, {} by over 1 %, {} by over 5 %".format(*counts)
        yield Row(f"Bands that the search passes, {rule}", f"{len(found):,} systems", result)
