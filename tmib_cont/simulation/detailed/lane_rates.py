"""The rates of all states in compiled code, for LANES runs at once, each on a system of its own."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from tmib_cont.codegen.lane_code import ARRAYS
from tmib_cont.network.solution.lane_force import lane_arrays
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly
from tmib_cont.numerics.lanes import LANES, every, intrinsic, load, store
from tmib_cont.simulation.detailed.native import E_IM, E_RE, I_IM, I_RE, PORT_ROWS, Units
from tmib_cont.simulation.detailed.system import DetailedSystem

ROW_BYTES = 8 * LANES
SLOPES = 4  # the stages of a step


class Systems(NamedTuple):
    """K systems. The network of row k in stage s has the number k × stages + s."""

    admittance: Array  # (networks, n, 2N): real and imaginary parts by turns
    coefficients: Array  # (K, coefficients)
    stages: int


class Bank(NamedTuple):
    """The runs in progress. All but the last two have the shape (rows, LANES)."""

    state: Array
    probe: Array  # the state at which the next stage is evaluated
    slopes: Array  # each stage's rates in turn
    coefficients: Array
    ports: Array  # PORT_ROWS for each node
    admittance: Array
    network: Array  # (LANES,): the one that each lane is on, or −1 if it is idle
    copied: Array  # (LANES,): the one that it holds in `admittance`


def as_systems(system: DetailedSystem) -> Systems:
    _, stages, machines, nodes = system.admittance.shape
    admittance = (
        np.require(system.admittance, requirements=["C", "W"]).view(float).reshape(-1, machines, 2 * nodes)
    )
    return Systems(admittance, np.require(system.coefficients, requirements=["C", "W"]), stages)


def new_bank(system: DetailedSystem) -> Bank:
    states, nodes = system.start.shape[1], system.emf.shape[1]
    sizes = states, states, SLOPES * states, system.coefficients.shape[1], PORT_ROWS * nodes
    arrays = [*map(lane_arrays, sizes), lane_arrays(2 * nodes * system.machines), *np.full((2, LANES), -1)]
    bank = Bank._make(arrays)
    bank.ports[PORT_ROWS * system.machines + E_RE :][:1] = 1.0  # the infinite bus, if there is one
    return bank


@intrinsic
def _call(_: Any, function: Any, states: Any, coefficients: Any, port: Any, rates: Any) -> Any:
    """A unit's function, with it and its arrays given by address."""

    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        pointer = ir.DoubleType().as_pointer()
        target = builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), [pointer] * ARRAYS).as_pointer())
        builder.call(target, [builder.inttoptr(value, pointer) for value in values[1:]])
        return context.get_dummy_value()

    return types.none(*[types.int64] * (ARRAYS + 1)), emit


@inner_exactly
def put(bank: Bank, systems: Systems, lane: int, network: int, state: Array) -> None:
    """Starts a run in one lane."""
    for i in range(len(state)):
        bank.state[i, lane] = state[i]
    for i in range(len(bank.coefficients)):
        bank.coefficients[i, lane] = systems.coefficients[network // systems.stages, i]
    bank.network[lane] = network


@inner_exactly
def connect(bank: Bank, systems: Systems) -> int:
    """Returns the network if all busy lanes are on the same, or else −1, having given each lane its own.

    One large network is read in place, because a copy for each lane would not fit in the processor's cache.
    """
    shared, mixed = -1, False
    for lane in range(LANES):
        if bank.network[lane] >= 0:
            mixed |= shared >= 0 and bank.network[lane] != shared
            shared = bank.network[lane]
    if not mixed:
        return shared
    _, machines, width = systems.admittance.shape
    for lane in range(LANES):
        network = bank.network[lane]
        if network >= 0 and bank.copied[lane] != network:
            bank.copied[lane] = network
            for i in range(machines):
                for k in range(width):
                    bank.admittance[i * width + k, lane] = systems.admittance[network, i, k]
    return -1


@inner_exactly
def rates(units: Units, bank: Bank, systems: Systems, shared: int, states: Array, slope: int) -> None:
    """Fills one part of `slopes`, and puts `states` back within their non-windup limits."""
    result = bank.slopes.ctypes.data + ROW_BYTES * slope * len(states)
    for phase in range(2):
        for i in range(len(units.emf)):
            _call(
                units.rates[i] if phase else units.emf[i],
                states.ctypes.data + ROW_BYTES * units.first_state[i],
                bank.coefficients.ctypes.data + ROW_BYTES * units.first_coefficient[i],
                bank.ports.ctypes.data + ROW_BYTES * PORT_ROWS * i,
                result + ROW_BYTES * units.first_state[i],
            )
        if not phase:
            _currents(bank, systems.admittance, shared)


@inner_exactly
def _currents(bank: Bank, admittance: Array, shared: int) -> None:
    """I = Y E, two machines at a time: that many sums keep the processor's multipliers busy."""
    (_, machines, width), ports = admittance.shape, bank.ports
    for pair in range((machines + 1) // 2):
        i, j = 2 * pair, min(2 * pair + 1, machines - 1)
        re_i = im_i = re_j = im_j = every(0.0)
        for node in range(width // 2):
            k = 2 * node
            if shared < 0:
                g_i, b_i = load(bank.admittance, i * width + k), load(bank.admittance, i * width + k + 1)
                g_j, b_j = load(bank.admittance, j * width + k), load(bank.admittance, j * width + k + 1)
            else:
                g_i, b_i = every(admittance[shared, i, k]), every(admittance[shared, i, k + 1])
                g_j, b_j = every(admittance[shared, j, k]), every(admittance[shared, j, k + 1])
            real, imaginary = load(ports, PORT_ROWS * node + E_RE), load(ports, PORT_ROWS * node + E_IM)
            re_i, im_i = re_i + g_i * real - b_i * imaginary, im_i + b_i * real + g_i * imaginary
            re_j, im_j = re_j + g_j * real - b_j * imaginary, im_j + b_j * real + g_j * imaginary
        store(ports, PORT_ROWS * i + I_RE, re_i)
        store(ports, PORT_ROWS * i + I_IM, im_i)
        store(ports, PORT_ROWS * j + I_RE, re_j)
        store(ports, PORT_ROWS * j + I_IM, im_j)
