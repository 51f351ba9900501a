"""The baseline's clearing times: what a careful SciPy user would write.

The fault-on path is integrated once and interpolated. Each trial clearing time is then one DOP853
run that events stop at its verdict. Trials step upward, then bisect to 0.1 ms.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

TOLERANCE = 1e-4  # the loosest power of ten that keeps τ within 0.1 ms on the benchmarks' systems
UPWARD_STEP = 0.02  # s
RESOLUTION = 1e-4  # s
LONGEST_FAULT, LONGEST_SWING = 5.0, 10.0  # s


@dataclass(frozen=True)
class Swing:
    """Admittances are scaled by the EMFs; an infinite bus is last, with infinite inertia."""

    y_on: np.ndarray
    y_post: np.ndarray
    p_m: np.ndarray
    inertia: np.ndarray
    before: np.ndarray
    damping: np.ndarray | float = 0.0

    @property
    def weight(self):
        """Each node's part in the frame of reference."""
        infinite = np.isinf(self.inertia)
        return 1.0 * infinite if infinite.any() else self.inertia / self.inertia.sum()

    @property
    def start(self):
        return np.concatenate([self.before, np.zeros_like(self.before)])

    def surplus(self, y, angles):
        phasor = np.exp(1j * angles)
        return self.p_m - (phasor * (y @ phasor).conj()).real

    def run(self, y, span, state, events, **options):
        n = len(self.p_m)

        def rate(_, x):
            return np.concatenate([x[n:], (self.surplus(y, x[:n]) - self.damping * x[n:]) / self.inertia])

        return solve_ivp(
            rate, span, state, "DOP853", events=events, rtol=TOLERANCE, atol=TOLERANCE, **options
        )


def stopping(event, direction=0):
    event.terminal, event.direction = True, direction
    return event


def stable_point(swing):
    """All the post-fault angles, from the last node; NaN if `fsolve` finds none."""
    weight = swing.weight

    def unbalance(free):
        surplus = swing.surplus(swing.y_post, np.append(free, 0))
        return (surplus - weight * surplus.sum())[:-1]

    root, _, status, _ = fsolve(unbalance, swing.before[:-1], full_output=True)
    return np.append(root, 0) if status == 1 else np.full(len(weight), np.nan)


def true_clearing_time(swing, rest):
    n, weight = len(rest), swing.weight
    slip = stopping(lambda _, x: x[:n].max() - x[:n].min() - 2 * np.pi)
    fault = swing.run(swing.y_on, (0, LONGEST_FAULT), swing.start, slip, dense_output=True)

    def crossing(i, direction):
        """Machine i passes its equilibrium angle, against `direction`."""
        row = np.concatenate([np.eye(n)[i] - weight, np.zeros(n)])
        level = row[:n] @ rest
        return stopping(lambda _, x: row @ x - level, -direction)

    def survives(clearing_time):
        if clearing_time >= fault.t[-1]:
            return fault.status == 0
        time, state = 0.0, fault.sol(max(clearing_time, 1e-6))
        directions = np.sign(state[n:] - weight @ state[n:])
        waiting = [crossing(i, directions[i]) for i in np.flatnonzero(weight < 1)]
        while waiting and time < LONGEST_SWING:
            path = swing.run(swing.y_post, (time, LONGEST_SWING), state, [slip, *waiting])
            if len(path.t_events[0]):
                return False
            waiting = [
                event for event, times in zip(waiting, path.t_events[1:], strict=True) if not len(times)
            ]
            time, state = path.t[-1], path.y[:, -1]
        return True

    if not survives(0.0):
        return 0.0
    low, high = 0.0, UPWARD_STEP
    while survives(high):
        if high > LONGEST_FAULT:
            return np.inf
        low, high = high, high + UPWARD_STEP
    while high - low > RESOLUTION:
        middle = (low + high) / 2
        low, high = (middle, high) if survives(middle) else (low, middle)
    return (low + high) / 2


def energy_estimates(swing, rest, critical_energy):
    """(τ_A, τ_H), or NaN where the margin is not positive."""
    n, weight, coupling = len(rest), swing.weight, swing.y_post.imag
    mass, pairs = np.where(np.isinf(swing.inertia), 0, swing.inertia), np.triu(coupling, 1)
    power = (coupling * np.sin(rest[:, None] - rest)).sum(axis=1)

    def excess(_, x):
        kinetic = 0.5 * mass @ (x[n:] - weight @ x[n:]) ** 2
        return kinetic - power @ x[:n] - (pairs * np.cos(x[:n, None] - x[:n])).sum() - critical_energy

    gamma = -excess(0, swing.start)
    if not gamma > 0:
        return np.nan, np.nan
    (times,) = swing.run(swing.y_on, (0, LONGEST_FAULT), swing.start, stopping(excess)).t_events

    u = swing.surplus(swing.y_on, swing.before) / swing.inertia
    u -= weight @ u
    lost, u_pair = np.triu(coupling - swing.y_on.imag, 1), u[:, None] - u
    apart = swing.before[:, None] - swing.before
    alpha = (lost * u_pair**2).sum() / 8
    beta = (lost * u_pair * apart).sum() / 2
    beta += (swing.p_m - power - (swing.y_on.real * np.cos(apart)).sum(axis=1)) @ u / 2
    with np.errstate(invalid="ignore"):
        tau_a = np.sqrt(2 * gamma / (beta + np.sqrt(beta**2 + 4 * alpha * gamma)))
    return tau_a, times[0] if len(times) else np.inf
