"""The sums of `networks.py` in compiled code, for LANES runs at once, each on a network of its own."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tmib_cont.network.solution.networks import Networks, Sums
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly
from tmib_cont.numerics.lanes import LANES, every, lane_arrays, load, store

# Each terminal has these rows of `values`. The last two are spare, for the device's own use.
TERMINAL_ROWS = 6
INPUT_RE, INPUT_IM, OUTPUT_RE, OUTPUT_IM, SPARE_COS, SPARE_SIN = range(TERMINAL_ROWS)
IDLE = -1  # the network of a lane that has no run


class LaneNetwork(NamedTuple):
    """The networks of a batch, and the values of the runs in progress.

    Row k has network k × count + stage.
    """

    starts: Array  # as in `Sums`
    operand_rows: Array  # the row of `values` with each operand's real part; the imaginary part follows it
    result_rows: Array  # likewise for each sum's result
    factors: Array  # (networks, 2 × terms): real and imaginary parts by turns
    values: Array  # (rows, LANES)
    own_factors: Array  # (2 × terms, LANES): each lane's copy, for when the lanes are on different networks
    network: Array  # (LANES,): the network that each lane is on
    copied: Array  # (LANES,): the network whose factors it holds in `own_factors`


def lane_network(networks: Networks) -> LaneNetwork:
    """Return the compiled code's view of `networks`. The input of any infinite bus is set to 1."""
    sums, terms = networks.sums, networks.factors.shape[2]
    factors = np.require(networks.factors, complex, ["C", "W"]).view(float).reshape(-1, 2 * terms)
    starts, operand_rows, result_rows = _rows(sums)
    values = lane_arrays(max(TERMINAL_ROWS * sums.inputs, result_rows.max() + 2))
    if sums.inputs > sums.outputs:
        values[TERMINAL_ROWS * sums.outputs + INPUT_RE] = 1.0
    lanes = np.full((2, LANES), IDLE)
    return LaneNetwork(starts, operand_rows, result_rows, factors, values, lane_arrays(2 * terms), *lanes)


@lru_cache(maxsize=32)
def _rows(sums: Sums) -> tuple[Array, ...]:
    terminals = TERMINAL_ROWS * np.arange(sums.inputs)
    results = np.r_[TERMINAL_ROWS * sums.inputs + 2 * sums.cells, terminals[: sums.outputs] + OUTPUT_RE]
    operands = np.r_[terminals + INPUT_RE, results][sums.operands]
    # Unsigned numbers spare Numba its check for an index that counts from the end.
    return tuple(each.astype(np.uint32) for each in (sums.starts, operands, results))


@inner_exactly
def connect(lanes: LaneNetwork) -> int:
    """Return the network if all busy lanes are on the same one. Otherwise give each its own, and return −1.

    A shared network is read in place, because a copy for each lane may not fit in the processor's cache.
    """
    shared, mixed = -1, False
    for lane in range(LANES):
        if lanes.network[lane] != IDLE:
            mixed |= shared >= 0 and lanes.network[lane] != shared
            shared = lanes.network[lane]
    if not mixed:
        return shared
    for lane in range(LANES):
        network = lanes.network[lane]
        if network != IDLE and lanes.copied[lane] != network:
            lanes.copied[lane] = network
            for k in range(len(lanes.own_factors)):
                lanes.own_factors[k, lane] = lanes.factors[network, k]
    return -1


@inner_exactly
def solve(lanes: LaneNetwork, shared: int) -> None:
    """Compute every terminal's output from the inputs. `shared` is what `connect` returned."""
    if shared < 0:
        _add_up(lanes, 0, False)
    else:
        _add_up(lanes, np.uint64(shared), True)


@inner_exactly
def _add_up(lanes: LaneNetwork, network: int | np.uint64, is_shared: bool) -> None:
    """Four partial sums at a time keep the processor's multipliers busy."""
    values, one = lanes.values, np.uint64(1)
    for k in range(len(lanes.result_rows)):
        g_re = g_im = b_re = b_im = every(0.0)
        for term in range(np.uint64(lanes.starts[k]), np.uint64(lanes.starts[k + 1])):
            at, row = term + term, np.int64(lanes.operand_rows[term])
            if is_shared:
                g, b = every(lanes.factors[network, at]), every(lanes.factors[network, at + one])
            else:
                g, b = load(lanes.own_factors, np.int64(at)), load(lanes.own_factors, np.int64(at + one))
            real, imaginary = load(values, row), load(values, row + 1)
            g_re, g_im, b_re, b_im = (
                g_re + g * real,
                g_im + g * imaginary,
                b_re + b * real,
                b_im + b * imaginary,
            )
        row = np.int64(lanes.result_rows[k])
        store(values, row, g_re - b_im)
        store(values, row + 1, g_im + b_re)
