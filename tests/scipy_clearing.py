"""The three clearing times from their definitions, with SciPy. It shares no code with the package."""

from itertools import combinations

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

ACCURATE = {"method": "DOP853", "rtol": 1e-9, "atol": 1e-9}


class Swing:
    """One row of a reduced system. The state holds every node's angle, then every node's speed."""

    def __init__(self, system, row=0):
        self.y_on, self.y_post, self.p_m = system.y_on[row], system.y_post[row], system.p_m[row]
        self.inertia, self.damping, self.before = (
            system.inertia[row],
            system.damping[row],
            system.delta_pre[row],
        )
        self.nodes = len(self.p_m)
        self.finite = np.isfinite(self.inertia)
        self.weight = self.inertia / self.inertia.sum() if self.finite.all() else 1.0 * ~self.finite
        self.start = np.r_[self.before, np.zeros(self.nodes)]

    def surplus(self, y, angles):
        phasor = np.exp(1j * angles)
        return self.p_m - (phasor * (y @ phasor).conj()).real

    def relative(self, values):
        return values - self.weight @ values

    def run(self, y, state, end, **options):
        def rate(_, x):
            speed = x[self.nodes :]
            return np.concatenate(
                [speed, (self.surplus(y, x[: self.nodes]) - self.damping * speed) / self.inertia]
            )

        return solve_ivp(rate, (0, end), state, **ACCURATE, **options)

    def stable_point(self):
        """Where the machines' speeds are all equal, and stay so; angles from the last node."""
        settles = self.finite.all() and self.damping.any()
        share = self.damping / self.damping.sum() if settles else self.weight

        def unbalance(free):
            surplus = self.surplus(self.y_post, np.r_[free, 0])
            return (surplus - share * surplus.sum())[:-1]

        return np.r_[fsolve(unbalance, self.before[:-1], xtol=1e-12, full_output=True)[0], 0]

    def survives(self, clearing_time, window=None, rest=None):
        """`rest` holds the post-fault equilibrium angles, which the first swing must cross."""
        n = self.nodes
        cleared = self.run(self.y_on, self.start, max(clearing_time, 1e-9)).y[:, -1]
        if np.ptp(cleared[:n]) >= 2 * np.pi:
            return False

        def slip(_, x):
            return np.ptp(x[:n]) - 2 * np.pi

        slip.terminal = True
        if window is not None or rest is None:
            return self.run(self.y_post, cleared, window or 10.0, events=slip).status == 0
        direction = np.sign(self.relative(cleared[n:]))
        waiting, state = self.finite.copy(), cleared
        # Dense samples, because an event finder misses two crossings within one of its long steps.
        for _ in range(20):
            path = self.run(self.y_post, state, 0.5, events=slip, t_eval=np.linspace(0, 0.5, 2001))
            ahead = direction[:, None] * (self.relative(path.y[:n]) - self.relative(rest)[:, None])
            waiting &= ~((ahead[:, :-1] > 0) & (ahead[:, 1:] <= 0)).any(axis=1)
            if not waiting.any() or path.status == 1:
                return not waiting.any()
            state = path.y[:, -1]
        return True

    def failures(self, clearing_times, window, rest=None, h=0.008):
        """Which of many clearing times fail: all at once, by the classical Runge–Kutta method."""
        n = self.nodes

        def rate(x):
            phasor = np.exp(1j * x[:n])
            surplus = self.p_m[:, None] - (phasor * (self.y_post @ phasor).conj()).real
            return np.vstack([x[n:], (surplus - self.damping[:, None] * x[n:]) / self.inertia[:, None]])

        x = self.run(self.y_on, self.start, clearing_times[-1], t_eval=clearing_times).y
        direction = np.sign(self.relative(x[n:]))
        level = np.nan if rest is None else self.relative(rest)[:, None]
        waiting, failed = (
            np.tile(self.finite[:, None], len(clearing_times)),
            np.zeros(len(clearing_times), bool),
        )
        for _ in range(round(window / h)):
            was_ahead = direction * (self.relative(x[:n]) - level) > 0
            k1 = rate(x)
            k2 = rate(x + h / 2 * k1)
            k3 = rate(x + h / 2 * k2)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + h * k3))
            waiting &= ~(was_ahead & (direction * (self.relative(x[:n]) - level) <= 0))
            failed |= waiting.any(axis=0) & (np.ptp(x[:n], axis=0) >= 2 * np.pi)
            if not (waiting & ~failed).any():
                break
        return failed

    def net_power(self, rest):
        """P_m − P_a: what the lossless couplings carry at the stable point."""
        return (self.y_post.imag * np.sin(rest[:, None] - rest)).sum(axis=1)

    def hamiltonian(self, state, rest):
        angles, speeds = state[: self.nodes], self.relative(state[self.nodes :])
        kinetic = 0.5 * self.inertia[self.finite] @ speeds[self.finite] ** 2
        held = (np.triu(self.y_post.imag, 1) * np.cos(angles[:, None] - angles)).sum()
        return kinetic - self.net_power(rest) @ (angles - angles[-1]) - held

    def tau_h(self, rest, critical_energy, longest_step=np.inf):
        def reached(_, x):
            return self.hamiltonian(x, rest) - critical_energy

        reached.terminal = True
        times = self.run(self.y_on, self.start, 5.0, events=reached, max_step=longest_step).t_events[0]
        return times[0] if len(times) else np.inf

    def tau_a(self, rest, critical_energy):
        """By the paper's sums over pairs, and a general polynomial solver."""
        u = self.relative(self.surplus(self.y_on, self.before) / self.inertia)
        apart = self.before[:, None] - self.before
        p_a = self.p_m - self.net_power(rest)
        p_a_on = (self.y_on.real * np.cos(apart)).sum(axis=1)
        alpha, beta = 0.0, (p_a - p_a_on) @ u / 2
        for i, k in combinations(range(self.nodes), 2):
            lost = (self.y_post - self.y_on)[i, k].imag
            alpha += lost * (u[i] - u[k]) ** 2 / 8
            beta += lost * (u[i] - u[k]) * apart[i, k] / 2
        roots = np.roots([alpha, 0, beta, 0, self.hamiltonian(self.start, rest) - critical_energy])
        return min((root.real for root in roots if abs(root.imag) < 1e-12 < root.real), default=np.nan)
