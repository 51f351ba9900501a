"""Classical machines with ZIP loads on the whole network, under fixed-angles dispatch.

Every bus's voltage is an unknown, the loads are written as powers, and derivatives are differences. Nothing
is shared with the package but the case's data.
"""

from dataclasses import replace

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import fsolve

import tmib_cont

STEP = 1e-6  # of a central difference
TRIPS = ((7, "5-7"), (9, "8-9"), (8, "7-8"), (6, "6-9"), (4, "4-5"))


def k_current(v):
    return np.where(v < 0.5, 1 - (1 - v / 0.5) ** 2, 1.0)


def k_power(v, pqbrak):
    return np.where(
        v < pqbrak / 2, 2 * (v / pqbrak) ** 2, np.where(v < pqbrak, 1 - 2 * (1 - v / pqbrak) ** 2, 1.0)
    )


def random_case(seed):
    """The 9-bus network with other loads, shares, inertias and trips. An odd seed has no infinite bus."""
    random, case = np.random.default_rng(seed), tmib_cont.load_case("anderson-fouad")
    loads = []
    for load in case.loads:
        (_, current, power), (_, q_current, q_power) = random.dirichlet([1, 1, 1.5], 2).tolist()
        shares = {
            "current_share": current,
            "power_share": power,
            "q_current_share": q_current,
            "q_power_share": q_power,
        }
        loads.append(
            replace(load, g=load.g * random.uniform(0.1, 1.5), b=load.b * random.uniform(0, 2), **shares)
        )
    machines = [
        replace(x, h=x.h * random.uniform(0.5, 2), infinite=x.infinite and not seed % 2)
        for x in case.machines
    ]
    bus, trip = TRIPS[random.integers(len(TRIPS))]
    changed = tmib_cont.build_case(case, loads=loads, machines=machines, fault={"bus": bus, "trip": trip})
    return tmib_cont.load_case(changed, set={"load.pqbrak": random.uniform(0.55, 0.8)})


class Unreduced:
    """The unknowns x are the angles from the last machine, and then Re V and Im V of every bus."""

    def __init__(self, case, g_c=None):
        machines = sorted(case.machines, key=lambda machine: machine.infinite)
        place = {bus.number: k for k, bus in enumerate(case.buses)}
        self.n, self.pqbrak, self.faulted = len(machines) - 1, case.pqbrak, place[case.fault.bus]
        self.at, self.y_machine = (
            [place[x.bus] for x in machines],
            np.array([1 / (1j * x.xd) for x in machines]),
        )
        self.emf = np.array([x.emf for x in machines])
        self.before = np.radians([x.emf_angle_deg - machines[-1].emf_angle_deg for x in machines])[:-1]
        self.inertia = np.array([np.inf if x.infinite else x.h / (np.pi * case.frequency) for x in machines])
        self.load_buses = [place[load.bus] for load in case.loads]
        self.y_load = np.array(
            [complex(g_c if g_c is not None and x.name == "C" else x.g, x.b) for x in case.loads]
        )

        def matrix(opened):
            y = np.zeros((len(place),) * 2, dtype=complex)
            for line in case.lines:
                if {line.from_bus, line.to_bus} != opened:
                    i, k = place[line.from_bus], place[line.to_bus]
                    y[[i, k, i, k], [i, k, k, i]] += np.array([1, 1, -1, -1]) / complex(line.r, line.x)
            for shunt in case.shunts:
                y[place[shunt.bus], place[shunt.bus]] += complex(shunt.g, shunt.b)
            y[self.at, self.at] += self.y_machine
            return y

        self.y_pre, self.y_post = matrix(()), matrix(set(map(int, case.fault.trip.split("-"))))
        voltage = self.with_impedances(self.y_pre, self.before)
        self.p_m, self.v0 = self.electrical(self.before, voltage), np.abs(voltage[self.load_buses])
        whole = self.y_load.conj() * self.v0**2

        def part(name):
            of_p = [getattr(load, name) or 0.0 for load in case.loads]
            of_q = [
                p if (q := getattr(x, f"q_{name}")) is None else q
                for p, x in zip(of_p, case.loads, strict=True)
            ]
            return whole.real * of_p + 1j * whole.imag * of_q

        self.parts = (
            whole - part("current_share") - part("power_share"),
            part("current_share"),
            part("power_share"),
        )

    def phasors(self, delta):
        return self.emf * np.exp(1j * np.concatenate([delta, np.zeros((*delta.shape[:-1], 1))], axis=-1))

    def injected(self, delta):
        current = np.zeros((*delta.shape[:-1], len(self.y_pre)), dtype=complex)
        current[..., self.at] = self.y_machine * self.phasors(delta)
        return current

    def loaded(self, y):
        y = y.copy()
        y[self.load_buses, self.load_buses] += self.y_load
        return y

    def with_impedances(self, y, delta):
        return self.injected(delta) @ np.linalg.inv(self.loaded(y)).T

    def electrical(self, delta, voltage):
        emf = self.phasors(delta)
        return (emf * (self.y_machine * (emf - voltage[..., self.at])).conj()).real

    def kirchhoff(self, y, delta, voltage):
        """The current that each bus lacks."""
        at_loads = voltage[..., self.load_buses]
        v, v0 = np.abs(at_loads), self.v0
        laws = (
            (v / v0) ** 2,
            v * k_current(v) / (v0 * k_current(v0)),
            k_power(v, self.pqbrak) / k_power(v0, self.pqbrak),
        )
        lacking = voltage @ y.T - self.injected(delta)
        lacking[..., self.load_buses] += (
            sum(s * law for s, law in zip(self.parts, laws, strict=True)).conj()
            * at_loads
            / np.maximum(v, 1e-150) ** 2
        )
        return lacking

    def split(self, x):
        real, imaginary = np.split(x[..., self.n :], 2, axis=-1)
        return x[..., : self.n], real + 1j * imaginary

    def residual(self, x):
        """The angles' accelerations, and then the buses' mismatches, each as a voltage."""
        delta, voltage = self.split(x)
        each = (self.p_m - self.electrical(delta, voltage)) / self.inertia
        lacking = self.kirchhoff(self.y_post, delta, voltage) @ np.linalg.inv(self.loaded(self.y_post)).T
        return np.concatenate([each[..., :-1] - each[..., -1:], lacking.real, lacking.imag], axis=-1)

    def jacobian(self, x):
        nudges = STEP * np.eye(x.shape[-1])
        return (self.residual(x[..., None, :] + nudges) - self.residual(x[..., None, :] - nudges)).mT / (
            2 * STEP
        )

    def start(self, delta, part=1.0):
        voltage = part * self.with_impedances(self.y_post, delta)
        return np.concatenate([delta, voltage.real, voltage.imag], axis=-1)

    def equilibria(self, side=8):
        """Every x that Newton's method reaches from a grid on the torus, at two levels of voltage."""
        grid = 2 * np.pi * (np.indices([side] * self.n).reshape(self.n, -1).T + 0.37) / side
        x, roots = np.vstack([self.start(grid), self.start(grid, 0.6)]), []
        for _ in range(25):
            step = np.linalg.solve(self.jacobian(x), self.residual(x)[..., None])[..., 0]
            size = np.abs(step).max(axis=1)
            x = x - step / np.maximum(1, 2 * size)[:, None]
            roots.append(x[size < 1e-9])
            if not len(x := x[size >= 1e-9]):
                break
        roots = np.concatenate(roots)
        return roots[~np.tril(apart(roots[:, : self.n], roots[:, : self.n]) < 1e-6, -1).any(axis=1)]

    def clearance(self, x):
        """The least of 1 − Re μ, which is negative beyond the singular surface."""
        return np.linalg.eigvals(self.jacobian(x)[self.n :, self.n :]).real.min()

    def type_of(self, x):
        """The number of unstable eigenvalues of the swing equations, or None beyond the singular surface."""
        j, n = self.jacobian(x), self.n
        reduced = j[:n, :n] - j[:n, n:] @ np.linalg.solve(j[n:, n:], j[n:, :n])
        return int((np.linalg.eigvals(reduced).real > 0).sum()) if self.clearance(x) > 0 else None

    def voltages(self, y, delta, grounded=()):
        """The network's solution at these angles, by plain iteration from that of impedance loads."""
        live = np.delete(np.arange(len(y)), grounded)
        inverse, voltage = np.linalg.inv(self.loaded(y)[np.ix_(live, live)]), np.zeros(len(y), dtype=complex)
        voltage[live] = inverse @ self.injected(delta)[live]
        for _ in range(2000):
            voltage[live] -= (step := inverse @ self.kirchhoff(y, delta, voltage)[live])
            if np.abs(step).max() < 1e-11:
                return voltage
        raise AssertionError("The reference's network has no solution.")

    def energy(self, sep, delta):
        """The work along the straight line from the stable point, for a system with an infinite bus."""

        def rate(s):
            at = sep + s * (delta - sep)
            return -(self.p_m - self.electrical(at, self.voltages(self.y_post, at)))[:-1] @ (delta - sep)

        return quad(rate, 0, 1, epsabs=1e-7)[0]

    def under_fault(self, seconds):
        """The angles and the speeds after so long a bolted fault, for a system with an infinite bus."""

        def rates(_, state):
            delta, speed = np.split(state, 2)
            power = self.electrical(delta, self.voltages(self.y_pre, delta, [self.faulted]))
            return np.r_[speed, ((self.p_m - power) / self.inertia)[:-1]]

        run = solve_ivp(
            rates, (0, seconds), np.r_[self.before, 0 * self.before], "DOP853", rtol=1e-9, atol=1e-9
        )
        return np.split(run.y[:, -1], 2)


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (first[:, None] - second)))).max(axis=2, initial=0)


def special_point(case, g_c, delta, test):
    """The G_C near `g_c` at which the equilibrium near the angles `delta` makes `test(system, x)` vanish."""

    def equations(unknowns):
        system = Unreduced(case, unknowns[-1])
        return np.r_[system.residual(unknowns[:-1]), test(system, unknowns[:-1])]

    system = Unreduced(case, g_c)
    # With the angles held, the voltages that fit best are those of the equilibrium's own solution.
    fits = []
    for part in (1.0, 0.85, 0.7):
        x = system.start(delta, part)
        for _ in range(15):
            x[system.n :] -= np.linalg.lstsq(system.jacobian(x)[:, system.n :], system.residual(x))[0]
        fits.append(x)
    x = min(fits, key=lambda each: np.abs(system.residual(each)).max())
    found, *_ = fsolve(equations, np.r_[x, g_c] + 1e-3, xtol=1e-10, epsfcn=1e-10, full_output=True)
    assert np.abs(equations(found)).max() < 1e-5
    return found[-1]


def fold_test(system, x):
    return np.linalg.det(system.jacobian(x)) / 1e3
