"""The rates of all states in compiled code, for LANES runs at once, each on a system of its own."""

from typing import NamedTuple

import numpy as np

from tmib_cont.network.solution.lane_network import INPUT_IM, INPUT_RE, TERMINAL_ROWS, LaneNetwork, solve
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly
from tmib_cont.numerics.lanes import lane_arrays
from tmib_cont.simulation.detailed.lane_injections import Injections, solve_with_injections
from tmib_cont.simulation.detailed.native import ROW_BYTES, Routines, call_each, compiled_devices
from tmib_cont.simulation.detailed.system import DetailedSystem

SLOPES = 4  # the evaluations in a step


class Bank(NamedTuple):
    """The devices of K systems, and of the runs in progress.

    The arrays of lanes have the shape (rows, LANES).
    """

    emf_routines: Routines
    rate_routines: Routines
    all_coefficients: Array  # (K, coefficients)
    networks_per_row: int
    motion: Array  # the states, and then a zero for the infinite bus
    state: Array  # the same without the zero
    probe: Array  # the state at which the next slope is evaluated
    slopes: Array  # the rates of each evaluation in turn
    coefficients: Array
    current_rows: Array  # the first row of each terminal that feeds in a current, among the network's values
    first_currents: Array  # (K, those terminals), complex


def new_bank(system: DetailedSystem) -> Bank:
    states, coefficients = system.start.shape[1], np.require(system.coefficients, requirements=["C", "W"])
    motion, routines = lane_arrays(states + 1), compiled_devices(system)
    return Bank(
        emf_routines=routines.emf,
        rate_routines=routines.rates,
        all_coefficients=coefficients,
        networks_per_row=system.networks.count,
        motion=motion,
        state=motion[:-1],
        probe=lane_arrays(states),
        slopes=lane_arrays(SLOPES * states),
        coefficients=lane_arrays(coefficients.shape[1]),
        current_rows=TERMINAL_ROWS * system.layout.injections,
        first_currents=np.ascontiguousarray(system.first_currents),
    )


@inner_exactly
def put(bank: Bank, network: LaneNetwork, lane: int, row: int, stage: int) -> None:
    """Give one lane the devices and the network of a row."""
    for i in range(len(bank.coefficients)):
        bank.coefficients[i, lane] = bank.all_coefficients[row, i]
    for i in range(len(bank.current_rows)):
        network.values[bank.current_rows[i] + INPUT_RE, lane] = bank.first_currents[row, i].real
        network.values[bank.current_rows[i] + INPUT_IM, lane] = bank.first_currents[row, i].imag
    network.network[lane] = row * bank.networks_per_row + stage


@inner_exactly
def rates(
    bank: Bank,
    network: LaneNetwork,
    injections: Injections | None,
    shared: int,
    states: Array,
    slope: int,
    busy: int,
    begun: int,
) -> int:
    """Fill one part of `slopes`, and put `states` back within their non-windup limits.

    Return a mask of the `busy` lanes whose network was not solved. The lanes in `begun` have just started a
    run.
    """
    result, unsolved = bank.slopes.ctypes.data + ROW_BYTES * slope * len(states), 0
    call_each(bank.emf_routines, states, bank.coefficients, network.values, result)
    if injections is None:
        solve(network, shared)
    else:
        unsolved = solve_with_injections(injections, network, shared, states, bank.coefficients, busy, begun)
    call_each(bank.rate_routines, states, bank.coefficients, network.values, result)
    return unsolved
