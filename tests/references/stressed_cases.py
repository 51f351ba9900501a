"""Seeded stressed forms of the 9-bus case, on which the probes for later swings are measured."""

from dataclasses import replace

import numpy as np

import tmib_cont
from tests.references.reduced import assessed
from tmib_cont.clearing.assessment import Effort
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.network.reduction import reduce_case
from tmib_cont.numerics.batches import concatenate


def stressed_systems(count, seed):
    """The 9-bus case under either dispatch, with or without an infinite bus, with random loads and faults."""
    random, systems = np.random.default_rng(seed), []
    for _ in range(count):
        loads = {f"G_{name}": random.uniform(0, 5 if name == "C" else 2.5) for name in "ABC"}
        loads |= {f"B_{name}": random.uniform(-1.5, 0.5) for name in "ABC"}
        dispatch, bus = random.choice(["fixed-angles", "power-flow"]), [None, "none"][random.integers(2)]
        case = tmib_cont.load_case("anderson-fouad", set=loads, dispatch=dispatch, infinite_bus=bus)
        faults = line_faults(case)
        systems.append(reduce_case(replace(case, fault=faults[random.integers(len(faults))])))
    return [concatenate([s for s in systems if s.machines == machines]) for machines in (2, 3)]


def caught_later_swings(count, seed):
    """(rows that the probes flag, rows that a full search flags, rows with τ > 0)."""
    caught = failing = cases = 0
    for system in stressed_systems(count, seed):
        searched = replace(assessed(system), with_ueps=False)
        tau, fails = searched.times.clearing.tau, searched.times.later_swing
        caught += (replace(searched, effort=Effort.PROBES).times.later_swing & fails).sum()
        failing, cases = failing + fails.sum(), cases + (tau > 0).sum()
    return caught, failing, cases
