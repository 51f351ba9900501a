"""The time step, and the step of a scan over clearing times, from each system's own time scales."""

import math

import numpy as np

from tmib_cont.common.errors import ComputationError
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import compiled_exactly
from tmib_cont.numerics.lanes import LANES, every, load, store
from tmib_cont.simulation.classical.fault_on import SCAN_DIVISIONS, SLOWEST_SCAN_RATE
from tmib_cont.simulation.detailed.lane_rates import Bank, Systems, connect, put, rates
from tmib_cont.simulation.detailed.native import Units
from tmib_cont.simulation.detailed.stages import BEFORE, FAULT_ON
from tmib_cont.simulation.detailed.stepping import Stepper
from tmib_cont.simulation.detailed.system import DetailedSystem

LONGEST_STEP = 0.03  # s: longer ones are so often halved that they save little
PHASE_PER_STEP = 0.64  # rad of the fastest swing that the couplings allow; τ then errs by some 0.02 ms
SHORTEST_STEP = 1e-6  # s: a run would take minutes
DECAY_PER_STEP = 1.4  # hλ of the fastest mode: half of what the method can bear
RUNGS = 4  # steps come from a ladder with this many to a halving, so that rounding cannot change one
NUDGE = 1e-7  # of the states, for the product of the Jacobian and a vector
SETTLING, MEASURED = 16, 32  # power iterations. They give the fastest mode to about a tenth.


def fastest_modes(system: DetailedSystem, stepper: Stepper) -> Array:
    """The largest |λ| at the first state on each network, shape (K, stages), or NaN. By power iteration."""
    found = np.full(system.admittance.shape[:2], np.nan)
    networks = np.flatnonzero(np.repeat(system.solved, system.admittance.shape[1]))
    start = np.require(system.start, requirements=["C", "W"])
    _power_iteration(stepper.units, stepper.bank, stepper.systems, start, networks, found.reshape(-1))
    return found


def swing_rates(system: DetailedSystem) -> Array:
    """A bound on how fast each machine can swing, in rad/s, shape (K, n)."""
    size, machines = np.abs(system.emf), system.machines
    couplings = np.abs(system.admittance[:, BEFORE]) * (1 - np.eye(machines, size.shape[1]))
    stiffness = (couplings @ size[:, :, None])[..., 0] * size[:, :machines] * system.rating
    return np.sqrt(2 * stiffness / system.inertia[:, :machines])


def step_size(system: DetailedSystem, stepper: Stepper) -> Array:
    """In seconds, shape (K,)."""
    modes, swings = fastest_modes(system, stepper).max(axis=1), swing_rates(system).max(axis=1)
    per_second = np.maximum(modes / DECAY_PER_STEP, swings / PHASE_PER_STEP)
    if (per_second > 1 / SHORTEST_STEP).any():
        raise ComputationError(
            f"The models have a mode of {np.nanmax(np.maximum(modes, swings)):.2g} /s, which is too fast to "
            "follow. Look for a very high gain, or a very short time constant that could be set to 0."
        )
    return LONGEST_STEP / 2 ** (np.ceil(RUNGS * np.log2(np.fmax(LONGEST_STEP * per_second, 1))) / RUNGS)


def scan_step(system: DetailedSystem) -> Array:
    """A step in clearing time over which the angles change little, shape (K,)."""
    machines = system.machines
    current = ((system.admittance[:, BEFORE] - system.admittance[:, FAULT_ON]) @ system.emf[:, :, None])[
        ..., 0
    ]
    accelerating = (system.emf[:, :machines] * current.conj()).real * system.rating
    runaway = np.sqrt(np.ptp(system.by_node(accelerating) / system.inertia, axis=1) / 2)
    # A weak fault sets no pace, but the machines' own swing still does.
    typical = np.maximum(np.median(swing_rates(system), axis=1) / 4, SLOWEST_SCAN_RATE)
    return 1 / (SCAN_DIVISIONS * np.maximum(runaway, typical))


@compiled_exactly
def _power_iteration(
    units: Units, bank: Bank, systems: Systems, start: Array, networks: Array, found: Array
) -> None:
    """The slopes hold in turn the rates at the start, those nearby, a vector, and its scale."""
    size, slopes = len(bank.state), bank.slopes
    for first in range(0, len(networks), LANES):
        for lane in range(LANES):
            network = networks[min(first + lane, len(networks) - 1)]
            put(bank, systems, lane, network, start[network // systems.stages])
            found[network] = 1.0
        shared = connect(bank, systems)
        for iteration in range(SETTLING + MEASURED + 1):
            rates(units, bank, systems, shared, bank.probe if iteration else bank.state, min(iteration, 1))
            square = every(0.0)
            for i in range(size):
                # Any first vector serves that has no pattern which a mode could share.
                change = load(slopes, size + i) - load(slopes, i) if iteration else every(math.cos(i * i))
                store(slopes, 2 * size + i, change)
                square += change * change
            store(slopes, 3 * size, square)
            for lane in range(LANES):
                growth = max(math.sqrt(slopes[3 * size, lane]) / NUDGE, NUDGE)
                slopes[3 * size, lane] = 1 / growth
                if iteration > SETTLING and first + lane < len(networks):
                    found[networks[first + lane]] *= growth
            for i in range(size):
                store(
                    bank.probe, i, load(bank.state, i) + load(slopes, 3 * size) * load(slopes, 2 * size + i)
                )
    for network in networks:
        found[network] **= 1 / MEASURED
