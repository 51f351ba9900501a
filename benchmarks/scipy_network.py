"""The baseline's whole row of metrics, from a dense Kron reduction of the paper's case."""

import numpy as np

from benchmarks.scipy_equilibria import equilibria
from benchmarks.scipy_swing import Swing, energy_estimates, stable_point, true_clearing_time


def reduced(case, g_c, fault_bus, trip):
    """Fixed-angles dispatch, with load C's conductance at `g_c` and the line named `trip` opened."""
    machines = sorted(case.machines, key=lambda machine: machine.infinite)
    m = len(machines)
    node = {bus.number: m + k for k, bus in enumerate(case.buses)}
    size = np.array([machine.emf for machine in machines])
    before = np.radians([machine.emf_angle_deg - machines[-1].emf_angle_deg for machine in machines])

    def kron(opened=(), grounded=None):
        y = np.zeros((m + len(node),) * 2, dtype=complex)
        branches = [(k, node[machine.bus], 1j * machine.xd) for k, machine in enumerate(machines)]
        for line in case.lines:
            if {line.from_bus, line.to_bus} != opened:
                branches.append((node[line.from_bus], node[line.to_bus], complex(line.r, line.x)))
        for i, k, impedance in branches:
            y[[i, k, i, k], [i, k, k, i]] += np.array([1, 1, -1, -1]) / impedance
        for shunt in (*case.loads, *case.shunts):
            g = g_c if getattr(shunt, "name", "") == "C" else shunt.g
            y[node[shunt.bus], node[shunt.bus]] += complex(g, shunt.b)
        inner = [k for bus, k in node.items() if bus != grounded]
        through = y[:m, inner] @ np.linalg.solve(y[np.ix_(inner, inner)], y[inner, :m])
        return (y[:m, :m] - through) * np.outer(size, size)

    phasor = np.exp(1j * before)
    p_m = (phasor * (kron() @ phasor).conj()).real
    inertia = np.array([np.inf if each.infinite else each.h / (np.pi * case.frequency) for each in machines])
    return Swing(kron(grounded=fault_bus), kron(set(map(int, trip.split("-")))), p_m, inertia, before)


def clearing_times(case, g_c, fault_bus, trip):
    """(τ_A, τ_H, τ)."""
    swing = reduced(case, g_c, fault_bus, trip)
    rest, coupling = stable_point(swing), swing.y_post.imag
    estimates = np.nan, np.nan
    if np.isfinite(rest).all():
        power = (coupling * np.sin(rest[:, None] - rest)).sum(axis=1)
        coefficients = np.r_[power[:2], coupling[[0, 1, 0], [2, 2, 1]]].tolist()
        estimates = energy_estimates(swing, rest, equilibria(*coefficients, stable=rest[:2])[1])
    return (*estimates, true_clearing_time(swing, rest))
