"""The first guesses of a power flow. Each guess is made only for the rows that are still unsolved."""

from functools import partial

import numpy as np

from tmib_cont.network.admittance import Grid, linear_angles, no_load_angles
from tmib_cont.network.power_flow import BusEquations, Start
from tmib_cont.numerics.batches import Array


def stored_voltages(grid: Grid, held: Array) -> Array:
    """Returns the solved voltages that the case stores, shape (buses,), with NaN for a placeholder.

    A placeholder is 1 p.u. at 0°, a `held` bus's set point at 0°, or any voltage of a flat start.
    """
    size = np.array([bus.voltage for bus in grid.case.buses], dtype=float)
    angle = np.radians(np.array([bus.angle_deg for bus in grid.case.buses], dtype=float))
    slack = np.array([bus.number == grid.case.slack_bus for bus in grid.case.buses])
    known = (size > 0) & np.isfinite(angle)
    others = angle[known & ~slack]
    flat = len(others) > 1 and not np.ptp(others)
    placeholder = (angle == 0) & ((size == 1) | held) & ~slack
    return np.where(known & ~placeholder & (not flat), size * np.exp(1j * angle), np.nan)


def set_point_starts(
    grid: Grid, equations: BusEquations, set_points: Array, slack: Array, near: Array | None = None
) -> tuple[Start, ...]:
    """Returns the first guesses for a power flow with set points, the likeliest first.

    They are the stored solution, a flat start and two linear estimates. If a `near` solution is given, they
    are that solution and a flat start.
    """
    held = np.isfinite(set_points)
    stored = stored_voltages(grid, held)
    known = np.isfinite(stored)
    reference = np.radians(grid.case.buses[slack.argmax()].angle_deg or 0.0)

    def start(size: Array, angle: Array) -> Array:
        return np.where(held, set_points, size) * np.exp(1j * (angle - angle[:, slack] + reference))

    def from_file(rows: Array) -> Array:
        voltage = np.tile(stored, (len(rows), 1))
        if not known.all():
            voltage = _between(equations.rows(rows), voltage, known)
        return start(np.abs(voltage), np.angle(voltage))

    def flat(rows: Array) -> Array:
        return start(np.ones(grid.size), no_load_angles(grid)[rows])

    def in_phase(rows: Array) -> Array:
        return _between(equations.rows(rows), flat(rows), held)

    def from_dc_flow(rows: Array) -> Array:
        injected = np.zeros((grid.count, grid.size))
        injected[rows] = _injections(equations.rows(rows), np.abs(in_phase(rows)), slack)
        return _between(
            equations.rows(rows), start(np.ones(grid.size), linear_angles(grid, injected)[rows]), held
        )

    if near is not None:
        return (lambda rows: start(np.abs(near[rows]), np.angle(near[rows]))), flat
    return (from_file,) * bool((known & ~slack).any()) + (flat, from_dc_flow, in_phase)


def fixed_emf_starts(equations: BusEquations, unloaded: Array) -> tuple[Start, ...]:
    """Returns two first guesses for a network with fixed EMFs.

    The first leaves out the loads of constant power or current. The second takes them as admittances.
    """
    idle, nowhere = partial(np.take, unloaded, axis=0), np.zeros(unloaded.shape[1], dtype=bool)
    return idle, lambda rows: _between(equations.rows(rows), unloaded[rows], nowhere)


def _between(equations: BusEquations, voltage: Array, known: Array) -> Array:
    """Solves for the voltages that are not `known`, with each load taken as its admittance at 1 p.u."""
    matrix = equations.admittance.plus_diagonal((equations.power + equations.current).conj())
    voltage = np.where(known, voltage, 0)
    driven = np.where(known, voltage, equations.source - matrix.times(voltage))
    return matrix.pinned(known).solve(driven[..., None])[..., 0]


def _injections(equations: BusEquations, size: Array, slack: Array) -> Array:
    """Returns active powers that add up to zero, as a DC power flow needs.

    A surplus stands for the losses, and is spread over the loads. The slack makes up any deficit.
    """
    injected = -(equations.power + equations.current).real - equations.conductance * np.nan_to_num(size) ** 2
    surplus, drawn = injected.sum(axis=1, keepdims=True), np.maximum(-injected, 0)
    injected -= np.nan_to_num(np.maximum(surplus, 0) * drawn / drawn.sum(axis=1, keepdims=True))
    return injected - slack * injected.sum(axis=1, keepdims=True)
