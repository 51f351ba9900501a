"""A disturbance on the whole network, with no reduction: every bus voltage is solved at every step.

A fault along a line gets a real bus of its own, and the power flow is SciPy's.
"""

from dataclasses import replace

import numpy as np
from dense_reference import dense_admittance
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from tmib_cont.network.case import Bus, Line

FAULT_BUS = 999_999
NEARLY_BOLTED = 1e-9


def with_bus_along(case, position, near, fraction):
    """The line at `position` as two, which meet at FAULT_BUS, `fraction` of the way from bus `near`."""
    line = case.lines[position]
    part = fraction if line.from_bus == near else 1 - fraction

    def share(size):
        return {"r": size * line.r, "x": size * line.x, "b": size * line.b}

    first = replace(line, to_bus=FAULT_BUS, g_to=0.0, b_to=0.0, **share(part))
    second = Line(FAULT_BUS, line.to_bus, g_to=line.g_to, b_to=line.b_to, **share(1 - part))
    lines = (*case.lines[:position], first, *case.lines[position + 1 :], second)
    return replace(case, buses=(*case.buses, Bus(FAULT_BUS)), lines=lines)


def power_flow(case):
    """(EMFs, load admittances), for loads of constant power and one voltage-holding machine a bus."""
    y, index = dense_admittance(case)
    at = [index[machine.bus] for machine in case.machines]
    demand = np.zeros(len(y), dtype=complex)
    np.add.at(demand, [index[load.bus] for load in case.loads], [complex(x.p, x.q) for x in case.loads])

    def errors(x):
        v = x[: len(y)] * np.exp(1j * x[len(y) :])
        supplied = v * (y @ v).conj() + demand
        active, reactive = supplied.real.copy(), supplied.imag.copy()
        active[at] -= [machine.p for machine in case.machines]
        reactive[at] = x[at] - [machine.v for machine in case.machines]
        active[index[case.slack_bus]] = x[len(y) + index[case.slack_bus]]
        return np.r_[active, reactive]

    x = fsolve(errors, np.r_[np.ones(len(y)), np.zeros(len(y))], xtol=1e-12)
    v = x[: len(y)] * np.exp(1j * x[len(y) :])
    current = ((v * (y @ v).conj() + demand) / v).conj()[at]
    loads = [complex(load.p, -load.q) / abs(v[index[load.bus]]) ** 2 for load in case.loads]
    return v[at] + 1j * np.array([machine.xd for machine in case.machines]) * current, loads


def survives(case, opened, clearing_time, window):
    """Whether no two angles part by 2π. `opened` holds lines' positions, the faulted one first."""
    emf, loads = power_flow(case)
    fault, behind = case.fault, 1 / (1j * np.array([machine.xd for machine in case.machines]))
    split = with_bus_along(case, opened[0], fault.bus, fault.position) if fault.position else case

    def network(layout, out=(), faulted=None):
        y, index = dense_admittance(layout, out)
        at = [index[machine.bus] for machine in case.machines]
        y[at, at] += behind
        for load, admittance in zip(case.loads, loads, strict=True):
            y[index[load.bus], index[load.bus]] += admittance
        if faulted is not None:
            y[index[faulted], index[faulted]] += 1 / (complex(fault.r, fault.x) or NEARLY_BOLTED)
        impedance = np.linalg.inv(y)

        def power(angles):
            internal, injected = abs(emf) * np.exp(1j * angles), np.zeros(len(y), dtype=complex)
            injected[at] = internal * behind
            voltage = impedance @ injected
            return (internal * ((internal - voltage[at]) * behind).conj()).real

        return power

    count, omega = len(emf), 2 * np.pi * case.frequency
    h, d = np.array([(machine.h, machine.d) for machine in case.machines]).T
    mechanical = network(case)(np.angle(emf))

    def slip(_, x):
        return np.ptp(x[:count]) - 2 * np.pi

    def run(power, state, duration):
        def rate(_, x):
            return np.r_[omega * x[count:], (mechanical - power(x[:count]) - d * x[count:]) / (2 * h)]

        return solve_ivp(rate, (0, duration), state, "DOP853", events=slip, rtol=1e-9, atol=1e-11)

    faulted = network(split, faulted=FAULT_BUS if fault.position else fault.bus)
    cleared = run(faulted, np.r_[np.angle(emf), np.zeros(count)], clearing_time).y[:, -1]
    return not run(network(case, opened), cleared, window).t_events[0].size
