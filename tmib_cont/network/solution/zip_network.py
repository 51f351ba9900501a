"""Solving the equations of `zip_ports.py` in compiled code, for one set of angles at a time.

    g = V − b e + Z J(V) = 0,    r_i = P_mi − Re(conj(e_i) (Y e + a J)_i).

The unknowns are ordered as Re V and Im V of each load, and then the angles. With μ the eigenvalues of
−Z ∂J/∂V, those of ∂g/∂V are 1 − μ. Constant-power loads can give g several roots, which meet on the singular
surface, where some μ is 1. Only a root with every Re μ < 1 is one that a network can stay at.
"""

import math
from typing import NamedTuple

import numpy as np

from tmib_cont.dynamic_models.loads.static import CURRENT_BREAK
from tmib_cont.network.zip_ports import ZipPorts
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner

LONGEST_VOLTAGE_STEP = 0.15  # p.u.: Newton's method then does not leap from one root of g to another
VOLTAGE_ITERATIONS = 400  # a few do, except where the voltages must first fall past a fold of g
NEWTON_TRIES = 25  # after so many steps, and as many of relaxation, the two methods go on in turns
RELAXATION = 0.5  # the part of the mismatch that a step of relaxation removes
STALE = 0.02  # the factors of ∂g/∂V are renewed once a step leaves more than this part of the mismatch


class ZipNetworks(NamedTuple):
    """One network of each of K systems."""

    ports: Array  # (K, N + L, N + L)
    law: Array  # (K, L, 3)
    pqbrak: Array  # (K,)
    power: Array  # (K, N): P_m


class Room(NamedTuple):
    """The solution in progress."""

    source: Array  # (N + L,): e, and then −J
    open_voltage: Array  # (L,): b e
    voltage: Array  # (L,)
    slope: Array  # (2L,): ∂J/∂Re V and ∂J/∂Im V of each load
    residual: Array  # (2L + N,): g, and then r
    matrix: Array  # (2L + N, 2L + N): the derivatives of the residual, or their LU factors
    pivots: Array  # (2L + N,)
    sign: Array  # (1,): that of the determinant of ∂g/∂V while `matrix` holds its factors, and otherwise 0


def zip_networks(loads: ZipPorts, stage: int, power: Array) -> tuple[ZipNetworks, Room]:
    """Return the networks of one stage as compiled code takes them, and room to solve them in."""
    arrays = (loads.matrices[:, stage], loads.law, loads.pqbrak, power)
    kinds = (complex, complex, float, float)
    nodes, count = power.shape[1], len(loads.buses)
    size = 2 * count + nodes
    phasors = (np.zeros(each, dtype=complex) for each in (nodes + count, count, count, 2 * count))
    room = Room._make(
        [*phasors, np.zeros(size), np.zeros((size, size)), np.zeros(size, dtype=np.int64), np.zeros(1)]
    )
    return ZipNetworks(
        *(np.array(x, dtype=kind, order="C") for x, kind in zip(arrays, kinds, strict=True))
    ), room


@inner
def admittances(v: float, pqbrak: float) -> tuple[float, float, float, float]:
    """Return kI/v and kP/v² of `dynamic_models/loads/static.py`, each followed by its derivative over v."""
    inverse = 1 / max(v, 1e-100)
    square = inverse * inverse
    current, current_slope = inverse, -inverse * square
    if v < CURRENT_BREAK:
        current, current_slope = (2 - v / CURRENT_BREAK) / CURRENT_BREAK, -inverse / CURRENT_BREAK**2
    if v >= pqbrak:
        return current, current_slope, square, -2 * square * square
    if v < 0.5 * pqbrak:
        return current, current_slope, 2 / (pqbrak * pqbrak), 0.0
    lacking = 1 - v / pqbrak
    power = (1 - 2 * lacking * lacking) * square
    return current, current_slope, power, (4 * lacking * inverse / pqbrak - 2 * power) * square


@inner
def set_angles(network: ZipNetworks, row: int, room: Room, delta: Array) -> None:
    """Set the free angles. Each voltage moves as far as it would with its load's current held."""
    nodes = network.power.shape[1]
    for i in range(nodes - 1):
        room.source[i] = complex(math.cos(delta[i]), math.sin(delta[i]))
    room.source[nodes - 1] = 1.0
    for j in range(len(room.voltage)):
        fresh = 0j
        for k in range(nodes):
            fresh += network.ports[row, nodes + j, k] * room.source[k]
        room.voltage[j] += fresh - room.open_voltage[j]
        room.open_voltage[j] = fresh


@inner
def start_afresh(room: Room) -> None:
    """Forget the last solution, so that the next one starts from the voltages of impedance loads."""
    room.sign[0] = 0.0
    for j in range(len(room.voltage)):
        room.voltage[j] = room.open_voltage[j] = 0j


@inner
def mismatch(network: ZipNetworks, row: int, room: Room) -> float:
    """Work out J, its slopes and g at the present voltages. Return the sum of the sizes of g's parts."""
    nodes, loads = network.power.shape[1], len(room.voltage)
    for j in range(loads):
        voltage = room.voltage[j]
        size = math.sqrt(voltage.real * voltage.real + voltage.imag * voltage.imag)
        current, current_slope, power, power_slope = admittances(size, network.pqbrak[row])
        extra = network.law[row, j, 0] * current + network.law[row, j, 1] * power + network.law[row, j, 2]
        change = (network.law[row, j, 0] * current_slope + network.law[row, j, 1] * power_slope) * voltage
        room.source[nodes + j] = -extra * voltage
        room.slope[2 * j] = extra + change * voltage.real
        room.slope[2 * j + 1] = 1j * extra + change * voltage.imag
    total = 0.0
    for j in range(loads):
        left = room.voltage[j] - room.open_voltage[j]
        for k in range(nodes, nodes + loads):
            left -= network.ports[row, nodes + j, k] * room.source[k]
        room.residual[2 * j], room.residual[2 * j + 1] = left.real, left.imag
        total += abs(left.real) + abs(left.imag)
    return total


@inner
def node_power(network: ZipNetworks, row: int, room: Room, node: int) -> complex:
    """Return conj(e) I of one node, whose real part is its electrical power."""
    current = 0j
    for k in range(len(room.source)):
        current -= network.ports[row, node, k] * room.source[k]
    return room.source[node].conjugate() * current


@inner
def set_voltage_block(network: ZipNetworks, row: int, room: Room) -> None:
    """Put ∂g/∂V into the matrix."""
    nodes = network.power.shape[1]
    room.sign[0] = 0.0
    for j in range(len(room.voltage)):
        for k in range(len(room.slope)):
            entry = network.ports[row, nodes + j, nodes + k // 2] * room.slope[k]
            room.matrix[2 * j, k], room.matrix[2 * j + 1, k] = entry.real, entry.imag
        room.matrix[2 * j, 2 * j] += 1.0
        room.matrix[2 * j + 1, 2 * j + 1] += 1.0


@inner
def linearise(network: ZipNetworks, row: int, room: Room) -> None:
    """After `mismatch`, complete the residual with r, and put all its derivatives into the matrix."""
    nodes, first = network.power.shape[1], len(room.slope)
    set_voltage_block(network, row, room)
    for i in range(nodes):
        back, power = room.source[i].conjugate(), node_power(network, row, room, i)
        room.residual[first + i] = network.power[row, i] - power.real
        for k in range(first):
            room.matrix[first + i, k] = -(back * network.ports[row, i, nodes + k // 2] * room.slope[k]).real
        for k in range(nodes):
            room.matrix[first + i, first + k] = -(back * network.ports[row, i, k] * room.source[k]).imag
        room.matrix[first + i, first + i] -= power.imag
        for j in range(len(room.voltage)):
            entry = network.ports[row, nodes + j, i] * room.source[i]
            room.matrix[2 * j, first + i], room.matrix[2 * j + 1, first + i] = entry.imag, -entry.real


@inner
def factorise(room: Room, size: int) -> float:
    """Replace the matrix's leading block by its LU factors, and return the sign of its determinant.

    The diagonal of U is stored inverted.
    """
    matrix, sign = room.matrix, 1.0
    for j in range(size):
        pivot = j
        for i in range(j + 1, size):
            if abs(matrix[i, j]) > abs(matrix[pivot, j]):
                pivot = i
        room.pivots[j] = pivot
        if pivot != j:
            sign = -sign
            for k in range(size):
                matrix[j, k], matrix[pivot, k] = matrix[pivot, k], matrix[j, k]
        sign = -sign if matrix[j, j] < 0 else sign
        matrix[j, j] = 1 / matrix[j, j]
        for i in range(j + 1, size):
            factor = matrix[i, j] * matrix[j, j]
            matrix[i, j] = factor
            for k in range(j + 1, size):
                matrix[i, k] -= factor * matrix[j, k]
    return sign


@inner
def substitute(room: Room, size: int) -> float:
    """Replace the leading part of the residual by Newton's correction. Return the largest part of that."""
    matrix, x, largest = room.matrix, room.residual, 0.0
    for i in range(size):
        value = x[room.pivots[i]]
        x[room.pivots[i]] = x[i]
        for k in range(i):
            value -= matrix[i, k] * x[k]
        x[i] = value
    for i in range(size - 1, -1, -1):
        value = x[i]
        for k in range(i + 1, size):
            value -= matrix[i, k] * x[k]
        x[i] = value * matrix[i, i]
        largest = largest if abs(x[i]) <= largest else abs(x[i])  # a NaN is kept
    return largest


@inner
def correct_voltages(room: Room, part: float) -> None:
    """Take this part of the residual from the voltages."""
    for j in range(len(room.voltage)):
        room.voltage[j] -= complex(part * room.residual[2 * j], part * room.residual[2 * j + 1])


@inner
def settle(network: ZipNetworks, row: int, room: Room, tolerance: float, any_root: bool) -> bool:
    """Solve g = 0 from the present voltages, and return whether that succeeded.

    The method is Newton's, with the last factors for as long as they serve. Beyond the singular surface its
    step is reversed (Branin's method), so that the voltages fall past a fold to a root that they can stay at.
    With `any_root`, the step is never reversed.
    """
    size, last = len(room.slope), np.inf
    for iteration in range(VOLTAGE_ITERATIONS):
        error = mismatch(network, row, room)
        if not error > tolerance:
            return error <= tolerance
        part = RELAXATION
        if iteration // NEWTON_TRIES % 2 == 0:
            if room.sign[0] == 0 or error > STALE * last:
                set_voltage_block(network, row, room)
                room.sign[0] = factorise(room, size)
            part = min(1.0, LONGEST_VOLTAGE_STEP / substitute(room, size)) * (
                1.0 if any_root else room.sign[0]
            )
        correct_voltages(room, part)
        last = error
    return False
