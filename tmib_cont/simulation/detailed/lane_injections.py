"""Solving the network with devices whose current J depends on their voltage, for LANES runs at once.

Each sweep solves the network for the present J, and asks the devices for the current t that they want. The
next J is a secant step on the residual r = t − J, with one factor for the whole network:

    γ = Re⟨Δr, r⟩ / ⟨Δr, Δr⟩,        J = t − γ Δt

Plain iteration would diverge under heavy constant-power load. The first guess is the last solution, turned as
the machines' EMFs have turned. A lane that has converged is left alone, so no run depends on its neighbours.
"""

from typing import NamedTuple

import numpy as np

from tmib_cont.network.solution.lane_network import (
    INPUT_IM,
    INPUT_RE,
    SPARE_COS,
    SPARE_SIN,
    TERMINAL_ROWS,
    LaneNetwork,
    solve,
)
from tmib_cont.numerics.batches import Array
from tmib_cont.numerics.compilation import inner_exactly
from tmib_cont.numerics.lanes import Lanes, every, lane_arrays, load, square_root, store, where
from tmib_cont.simulation.detailed.native import Routines, call_each, compiled_devices
from tmib_cont.simulation.detailed.system import LEAST_SECANT, MOST_SECANT, DetailedSystem

CURRENT_TOLERANCE = 1e-4  # of each device's rating
FINE_TOLERANCE = 1e-10  # at the start of a run, so that a system at rest stays exactly still
MOST_SWEEPS = 200  # two or three are usual, but a large plant on a kink of its current can take over 40
HISTORY_ROWS = 4  # for each device: the last t and the last r
LAST_T, LAST_R = 0, 2


class Injections(NamedTuple):
    """The devices that feed in a current. Each routine writes its t into its terminal's spare rows."""

    routines: Routines
    rows: Array  # the first row of each one's terminal, among the network's values
    source_rows: Array  # likewise for the machines
    tolerance: float
    history: Array  # (devices × HISTORY_ROWS, LANES)
    emf_sum: Array  # (2, LANES): the sum of the machines' EMFs at the last solution


def new_injections(system: DetailedSystem, tolerance: float) -> Injections | None:
    """Return None if no device feeds in a current. The kernels are then compiled without this iteration."""
    layout = system.layout
    if not len(layout.injections):
        return None
    rows, sources = TERMINAL_ROWS * layout.injections, TERMINAL_ROWS * layout.sources
    room = lane_arrays(HISTORY_ROWS * len(rows)), lane_arrays(2)
    return Injections(compiled_devices(system).injection, rows, sources, tolerance, *room)


@inner_exactly
def solve_with_injections(
    injections: Injections,
    network: LaneNetwork,
    shared: int,
    states: Array,
    coefficients: Array,
    busy: int,
    begun: int,
) -> int:
    """Solve the network, and return a mask of the `busy` lanes that did not converge.

    The lanes in `begun` have just started a run, and hold the system's `first_currents` instead.
    """
    values, rough = network.values, 0
    _turn_last_solution(injections, values, begun)
    wanted = where(begun, FINE_TOLERANCE, injections.tolerance)
    for sweep in range(MOST_SWEEPS):
        solve(network, shared)
        call_each(injections.routines, states, coefficients, values, 0)
        worst, along, across = _residuals(injections, values)
        rough = busy & ~(worst < CURRENT_TOLERANCE * CURRENT_TOLERANCE)
        going = busy & ~(worst < wanted * wanted)
        if not going or sweep == MOST_SWEEPS - 1:
            break
        factor = where((across > 0.0) if sweep else 0, along / across, 0.0)
        _secant_step(
            injections,
            values,
            going,
            where(factor < LEAST_SECANT, LEAST_SECANT, where(factor > MOST_SECANT, MOST_SECANT, factor)),
            sweep,
        )
    return rough


@inner_exactly
def _turn_last_solution(injections: Injections, values: Array, begun: int) -> None:
    real = imaginary = every(0.0)
    for i in range(len(injections.source_rows)):
        row = injections.source_rows[i]
        real, imaginary = real + load(values, row + INPUT_RE), imaginary + load(values, row + INPUT_IM)
    last_re = where(begun, 1.0, load(injections.emf_sum, 0))
    last_im = where(begun, 0.0, load(injections.emf_sum, 1))
    store(injections.emf_sum, 0, real)
    store(injections.emf_sum, 1, imaginary)
    cos, sin = real * last_re + imaginary * last_im, imaginary * last_re - real * last_im
    size = square_root(cos * cos + sin * sin)
    cos, sin = where(size > 0.0, cos / size, 1.0), where(size > 0.0, sin / size, 0.0)
    for i in range(len(injections.rows)):
        row = injections.rows[i]
        real, imaginary = load(values, row + INPUT_RE), load(values, row + INPUT_IM)
        store(values, row + INPUT_RE, real * cos - imaginary * sin)
        store(values, row + INPUT_IM, real * sin + imaginary * cos)


@inner_exactly
def _residuals(injections: Injections, values: Array) -> tuple[Lanes, Lanes, Lanes]:
    """Return the largest |r|², Re⟨Δr, r⟩ and ⟨Δr, Δr⟩. The first is NaN if any residual is."""
    worst = along = across = total = every(0.0)
    for i in range(len(injections.rows)):
        row, at = injections.rows[i], HISTORY_ROWS * i + LAST_R
        real = load(values, row + SPARE_COS) - load(values, row + INPUT_RE)
        imaginary = load(values, row + SPARE_SIN) - load(values, row + INPUT_IM)
        change_re, change_im = (
            real - load(injections.history, at),
            imaginary - load(injections.history, at + 1),
        )
        store(injections.history, at, real)
        store(injections.history, at + 1, imaginary)
        square = real * real + imaginary * imaginary
        worst, total = where(square > worst, square, worst), total + square
        along += change_re * real + change_im * imaginary
        across += change_re * change_re + change_im * change_im
    return where(total < np.inf, worst, np.nan), along, across


@inner_exactly
def _secant_step(injections: Injections, values: Array, going: int, factor: Lanes, sweep: int) -> None:
    for i in range(len(injections.rows)):
        for part in range(2):
            row, at = injections.rows[i] + part, HISTORY_ROWS * i + LAST_T + part
            wanted = load(values, row + SPARE_COS)
            step = wanted - factor * (wanted - load(injections.history, at)) if sweep else wanted
            store(values, row + INPUT_RE, where(going, step, load(values, row + INPUT_RE)))
            store(injections.history, at, wanted)
