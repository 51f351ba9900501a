"""The force of `force.py` in compiled code, for LANES runs at once, each on a network of its own."""

import math
from typing import NamedTuple

import numpy as np

from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner
from tmib_cont.numerics.lanes import LANES, Lanes, every, lane_arrays, load, nearest_whole, store

TERMS = 6  # of each polynomial below; the cosine and sine are then good to 1e-9

# cos x and sin(x)/x as polynomials in x², interpolated at Chebyshev's nodes for |x| ≤ π/2.
_NODES = np.pi / 2 * np.cos(np.pi * (np.arange(TERMS) + 0.5) / (2 * TERMS))
_COSINE, _SINE = (
    tuple(np.linalg.solve(np.vander(_NODES**2), values).tolist())
    for values in (np.cos(_NODES), np.sin(_NODES) / _NODES)
)


class ForceMatrices(NamedTuple):
    """K reduced networks, with their admittances scaled by the EMFs."""

    conductance: Array  # (K, N, N)
    susceptance: Array
    power: Array  # (K, N)


class LaneNetworks(NamedTuple):
    """The networks of the runs in progress, and the phasors E = exp(jδ) on them."""

    conductance: Array  # (N², LANES)
    susceptance: Array
    power: Array  # (N, LANES)
    cos: Array
    sin: Array


def networks(y: Array, power: Array) -> ForceMatrices:
    return ForceMatrices(*(np.array(each, dtype=float, order="C") for each in (y.real, y.imag, power)))


def in_lanes(values: Array) -> Array:
    """Return one value for each run, as blocks of shape (blocks, LANES). Spare lanes hold zero."""
    blocks = np.zeros((-(-len(values) // LANES), LANES))
    blocks.reshape(-1)[: len(values)] = values
    return blocks


def new_lane_networks(nodes: int) -> LaneNetworks:
    return LaneNetworks(*lane_arrays(2, nodes**2), *lane_arrays(3, nodes))


@inner
def connect(lanes: LaneNetworks, network: ForceMatrices, rows: Array, first: int) -> int:
    """Gives the lanes the networks `rows[first:]`, repeating the last where they run out.

    Returns the row if all lanes have the same, or else −1. One large network is then read in place,
    because a copy for each lane would not fit in the processor's cache.
    """
    nodes, shared = len(lanes.cos), rows[first]
    for lane in range(LANES):
        row = rows[min(first + lane, len(rows) - 1)]
        shared = shared if row == shared else -1
        for i in range(nodes):
            lanes.power[i, lane] = network.power[row, i]
    for lane in range(LANES if shared < 0 else 0):
        row = rows[min(first + lane, len(rows) - 1)]
        for i in range(nodes):
            for k in range(nodes):
                lanes.conductance[i * nodes + k, lane] = network.conductance[row, i, k]
                lanes.susceptance[i * nodes + k, lane] = network.susceptance[row, i, k]
    return shared


@inner
def phasor(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Return (cos, sin) by polynomials in the half angle.

    The library's functions would take most of a step.
    """
    x = 0.5 * angle - math.pi * nearest_whole(angle * (0.5 / math.pi))
    square = x * x
    fourth = square * square
    c, s = _COSINE, _SINE
    cos = ((c[0] * square + c[1]) * fourth + (c[2] * square + c[3])) * fourth + (c[4] * square + c[5])
    sin = x * (((s[0] * square + s[1]) * fourth + (s[2] * square + s[3])) * fourth + (s[4] * square + s[5]))
    twice = sin + sin
    return 1.0 - twice * sin, twice * cos


@inner
def set_phasor(lanes: LaneNetworks, node: int, angle: Lanes) -> None:
    cos, sin = phasor(angle)
    store(lanes.cos, node, cos)
    store(lanes.sin, node, sin)


@inner
def accelerating_power(lanes: LaneNetworks, network: ForceMatrices, shared: int, node: int) -> Lanes:
    """Return r_i = P_mi − Re(conj(E_i) Σ_k Y_ik E_k)."""
    nodes = len(lanes.cos)
    g_cos = g_sin = b_cos = b_sin = every(0.0)
    for k in range(nodes):
        if shared < 0:
            g, b = load(lanes.conductance, node * nodes + k), load(lanes.susceptance, node * nodes + k)
        else:
            g, b = every(network.conductance[shared, node, k]), every(network.susceptance[shared, node, k])
        cos, sin = load(lanes.cos, k), load(lanes.sin, k)
        g_cos, g_sin, b_cos, b_sin = g_cos + g * cos, g_sin + g * sin, b_cos + b * cos, b_sin + b * sin
    cos, sin = load(lanes.cos, node), load(lanes.sin, node)
    return load(lanes.power, node) - cos * (g_cos - b_sin) - sin * (g_sin + b_cos)
