"""The time step, and the step of a scan over clearing times, from each system's own time scales."""

import math

import numpy as np

from tmib_cont.common.errors import ComputationError
from tmib_cont.network.solution.lane_network import LaneNetwork, connect, lane_network
from tmib_cont.network.solution.networks import BEFORE, FAULT_ON
from tmib_cont.numerics.batches import Array, distinct_rows
from tmib_cont.numerics.compilation import compiled_exactly
from tmib_cont.numerics.lanes import EVERY_LANE, LANES, every, load, store
from tmib_cont.simulation.detailed.lane_injections import FINE_TOLERANCE, Injections, new_injections
from tmib_cont.simulation.detailed.lane_rates import Bank, new_bank, put, rates
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.simulation.fault_on import clearing_time_step

LONGEST_TIME_STEP = 0.03  # s: longer ones are so often halved that they save little
SWING_PER_STEP = 0.64  # rad of the fastest swing that the couplings allow; τ then errs by some 0.02 ms
SHORTEST_TIME_STEP = 1e-6  # s: a run would take minutes
DECAY_PER_STEP = 1.4  # hλ of the fastest mode: half of what the method can bear
RUNGS = 4  # steps come from a ladder with this many to a halving, so that rounding cannot change one
STATE_NUDGE = 1e-7  # of the states, for the product of the Jacobian and a vector
SETTLING, MEASURED = 16, 32  # power iterations. They give the fastest mode to about a tenth.


def fastest_modes(system: DetailedSystem) -> Array:
    """Return the largest |λ| at the first state on each network by power iteration, shape (K, networks)."""
    found = np.full((len(system.start), system.networks.count), np.nan)
    numbers = np.flatnonzero(np.repeat(system.solved, system.networks.count))
    start = np.require(system.start, requirements=["C", "W"])
    _power_iteration(
        new_bank(system),
        lane_network(system.networks),
        new_injections(system, FINE_TOLERANCE),
        start,
        numbers,
        found.reshape(-1),
    )
    return found


def swing_rates(system: DetailedSystem) -> Array:
    """Return a bound on how fast each machine can swing, in rad/s, shape (K, n)."""
    machines, sources = system.machines, system.layout.sources
    nodes = np.r_[sources, system.networks.sums.outputs : system.networks.sums.inputs]
    size = np.abs(system.inputs[:, nodes])
    distinct, copy_of = distinct_rows(system.networks.factors[:, BEFORE], size)
    couplings = np.abs(system.networks.matrix(distinct, BEFORE, nodes)[:, sources]) * (
        1 - np.eye(machines, len(nodes))
    )
    stiffness = (
        (couplings @ size[distinct, :, None])[copy_of, :, 0]
        * size[:, :machines]
        * system.rating[:, :machines]
    )
    return np.sqrt(2 * stiffness / system.inertia[:, :machines])


def step_size(system: DetailedSystem, swing_rates: Array) -> Array:
    """Return the time step in seconds, shape (K,)."""
    modes, swings = fastest_modes(system).max(axis=1), swing_rates.max(axis=1, initial=0.0)
    per_second = np.maximum(modes / DECAY_PER_STEP, swings / SWING_PER_STEP)
    if (per_second > 1 / SHORTEST_TIME_STEP).any():
        raise ComputationError(
            f"The models have a mode of {np.nanmax(np.maximum(modes, swings)):.2g} /s, which is too fast to "
            "follow. Look for a very high gain, or a very short time constant that could be set to 0."
        )
    return LONGEST_TIME_STEP / 2 ** (
        np.ceil(RUNGS * np.log2(np.fmax(LONGEST_TIME_STEP * per_second, 1))) / RUNGS
    )


def scan_step(system: DetailedSystem, swing_rates: Array) -> Array:
    """Return a step in clearing time over which the angles change little, shape (K,)."""
    sources, inputs = system.layout.sources, system.inputs[:, None]
    before, during = (
        system.networks.outputs(slice(None), stage, inputs)[:, 0] for stage in (BEFORE, FAULT_ON)
    )
    accelerating = (system.inputs[:, sources] * (before - during)[:, sources].conj()).real * system.rating[
        :, : system.machines
    ]
    return clearing_time_step(system.by_node(accelerating) / system.inertia, swing_rates)


@compiled_exactly
def _power_iteration(
    bank: Bank, lanes: LaneNetwork, injections: Injections | None, start: Array, networks: Array, found: Array
) -> None:
    """Estimate the fastest rate of the equations by power iteration on differences of the rates.

    The room for the slopes holds in turn the rates at the start, those nearby, a vector, and its scale.
    """
    size, slopes = len(bank.state), bank.slopes
    for first in range(0, len(networks), LANES):
        for lane in range(LANES):
            network = networks[min(first + lane, len(networks) - 1)]
            row, stage = divmod(network, bank.networks_per_row)
            put(bank, lanes, lane, row, stage)
            for i in range(size):
                bank.state[i, lane] = start[row, i]
            found[network] = 1.0
        shared, unsolved = connect(lanes), 0
        for iteration in range(SETTLING + MEASURED + 1):
            states, begun = bank.probe if iteration else bank.state, 0 if iteration else EVERY_LANE
            unsolved |= rates(bank, lanes, injections, shared, states, min(iteration, 1), EVERY_LANE, begun)
            square = every(0.0)
            for i in range(size):
                # Any first vector serves that has no pattern which a mode could share.
                change = load(slopes, size + i) - load(slopes, i) if iteration else every(math.cos(i * i))
                store(slopes, 2 * size + i, change)
                square += change * change
            store(slopes, 3 * size, square)
            for lane in range(LANES):
                growth = max(math.sqrt(slopes[3 * size, lane]) / STATE_NUDGE, STATE_NUDGE)
                slopes[3 * size, lane] = 1 / growth
                if iteration > SETTLING and first + lane < len(networks):
                    found[networks[first + lane]] *= growth
            for i in range(size):
                store(
                    bank.probe, i, load(bank.state, i) + load(slopes, 3 * size) * load(slopes, 2 * size + i)
                )
        for lane in range(min(LANES, len(networks) - first)):
            if unsolved >> lane & 1:  # the differences then show the iteration's error, and no mode
                found[networks[first + lane]] = 0.0
    for network in networks:
        found[network] **= 1 / MEASURED
