"""The modes of the two-area system with ZIP loads and motors, from its differential-algebraic equations.

Every bus's voltage is an unknown, the loads are written as powers, the power flow is solved here, and
derivatives are differences. Nothing is shared with the package but the case's data. No limiter acts.
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, fsolve

STEP = 1e-6  # of a central difference
# The typical motor, on its own base: the stator's resistance, X, X', T'o, H, and its power at the start.
RS, X, XP, TOP, H_MOTOR, LOADING = 0.03, 1.8, 0.19, 0.2, 0.5, 0.75


def _power_flow(case, y, drawn):
    size, at = len(y), [machine.bus - 1 for machine in case.machines]

    def mismatch(unknowns):
        voltage = unknowns[:size] * np.exp(1j * unknowns[size:])
        fed = voltage * (y @ voltage).conj() + drawn
        fed[at] -= [machine.p for machine in case.machines]
        fed.imag[at] = unknowns[at] - [machine.v for machine in case.machines]
        fed.real[case.slack_bus - 1] = unknowns[size + case.slack_bus - 1]
        return np.r_[fed.real, fed.imag]

    found = fsolve(mismatch, np.r_[np.ones(size), np.zeros(size)], xtol=1e-12)
    return found[:size] * np.exp(1j * found[size:])


def eigenvalues(case, gain, of_p=(0, 0), of_q=(0, 0), motor_share=0.0, exciter_lag=0.0):
    """All but the common rotation's. `of_p` and `of_q` are the shares of constant current and power."""
    omega_0, size = 2 * np.pi * case.frequency, len(case.buses)
    y, drawn = np.zeros((size, size), dtype=complex), np.zeros(size, dtype=complex)
    for line in case.lines:
        i, k = line.from_bus - 1, line.to_bus - 1
        y[[i, k, i, k], [i, k, k, i]] += np.array([1, 1, -1, -1]) / complex(line.r, line.x)
        y[[i, k], [i, k]] += 0.5j * line.b
    for shunt in case.shunts:
        y[shunt.bus - 1, shunt.bus - 1] += 1j * shunt.b
    at, loads = [x.bus - 1 for x in case.machines], [x.bus - 1 for x in case.loads]
    drawn[loads] = [complex(load.p, load.q) for load in case.loads]
    v0 = _power_flow(case, y, drawn)

    # GENROU, SEXS and TGOV1 on the machines' own base, which is the same for all four.
    c = SimpleNamespace(
        **{k: x for model in case.machines[0].models for k, x in dict(model.constants).items()}
    )
    rating = case.machines[0].mva / case.base_mva
    xdp, inertia = case.machines[0].xd * rating, np.array([x.h for x in case.machines]) / rating
    d_share, q_share = ((c.XDPP - c.XL) / (x - c.XL) for x in (xdp, c.XQP))
    current = (y @ v0)[at] / rating
    delta = np.angle(v0[at] + 1j * c.XQ * current)
    i0, u0 = (1j * np.exp(-1j * delta) * x for x in (current, v0[at]))  # d + jq
    eq, ed = u0.imag + xdp * i0.real, (c.XQ - c.XQP) * i0.imag
    efd0, pm0 = eq + (c.XD - xdp) * i0.real, (u0 * i0.conj()).real
    dampers = eq - (xdp - c.XL) * i0.real, ed + (c.XQP - c.XL) * i0.imag
    machines = [delta, 0 * delta, eq, ed, *dampers, efd0 / gain, pm0, pm0] + [efd0] * (exciter_lag > 0)

    def motor_admittance(slip):
        return 1 / (RS + 1j * XP + 1j * (X - XP) / (1 + 1j * omega_0 * slip * TOP))

    def excess(slip, v):
        return abs(v) ** 2 * motor_admittance(slip).real - LOADING

    slip0 = np.array([brentq(excess, 0, 0.08, args=(v,), xtol=1e-15) for v in v0[loads]])
    motor_rating, motor_i0 = motor_share * drawn[loads].real / LOADING, motor_admittance(slip0) * v0[loads]
    e0 = v0[loads] - (RS + 1j * XP) * motor_i0
    motors = [e0.real, e0.imag, slip0] * (motor_share > 0)
    whole = drawn[loads]
    of_current, of_power = (p * whole.real + 1j * q * whole.imag for p, q in zip(of_p, of_q, strict=True))
    of_impedance = whole - of_current - of_power - motor_rating * v0[loads] * motor_i0.conj()
    first_motor, states = 4 * len(machines), 4 * len(machines) + 2 * len(motors)

    def equations(x):
        delta, speed, eq, ed, psi_d, psi_q, lead, valve, reheater, *field = x[:first_motor].reshape(-1, 4)
        voltage = x[states : states + size] + 1j * x[states + size :]
        to_rotor = 1j * np.exp(-1j * delta)
        emf = q_share * ed + (1 - q_share) * psi_q + 1j * (d_share * eq + (1 - d_share) * psi_d)
        i = (emf - to_rotor * voltage[at]) / (1j * c.XDPP)
        error = efd0 / gain + np.abs(v0[at]) - np.abs(voltage[at])
        wanted = gain * (lead + c.TA_TB * (error - lead))
        pm = reheater + c.T2 / c.T3 * (valve - reheater) - c.DT * speed
        d_lag, q_lag = eq - psi_d - (xdp - c.XL) * i.real, ed - psi_q + (c.XQP - c.XL) * i.imag
        d_load = (c.XD - xdp) * (i.real + (1 - d_share) / (xdp - c.XL) * d_lag)
        q_load = (c.XQ - c.XQP) * (i.imag - (1 - q_share) / (c.XQP - c.XL) * q_lag)
        rates = [
            omega_0 * speed,
            (pm / (1 + speed) - (emf * i.conj()).real) / (2 * inertia),
            ((field[0] if field else wanted) - eq - d_load) / c.TDOP,
            (q_load - ed) / c.TQOP,
            d_lag / c.TDOPP,
            q_lag / c.TQOPP,
            (error - lead) / c.TB,
            (pm0 - speed / c.R - valve) / c.T1,
            (valve - reheater) / c.T3,
            *((wanted - each) / exciter_lag for each in field),
        ]
        lacking, v = y @ voltage, np.abs(voltage[loads] / v0[loads])
        lacking[at] -= rating * i / to_rotor
        lacking[loads] += ((of_impedance * v**2 + of_current * v + of_power) / voltage[loads]).conj()
        if motors:
            real, imaginary, slip = x[first_motor:states].reshape(3, -1)
            e = real + 1j * imaginary
            i = (voltage[loads] - e) / (RS + 1j * XP)
            change = -1j * omega_0 * slip * e - (e - 1j * (X - XP) * i) / TOP
            torque = (e0 * motor_i0.conj()).real * ((1 - slip) / (1 - slip0)) ** 2
            rates += [change.real, change.imag, (torque - (e * i.conj()).real) / (2 * H_MOTOR)]
            lacking[loads] += motor_rating * i
        return np.concatenate([*rates, lacking.real, lacking.imag])

    start = np.concatenate([*machines, *motors, v0.real, v0.imag])
    assert np.abs(equations(start)).max() < 1e-7
    nudges = STEP * np.eye(len(start))
    j = np.array([equations(start + each) - equations(start - each) for each in nudges]).T / (2 * STEP)
    n = states
    found = np.linalg.eigvals(j[:n, :n] - j[:n, n:] @ np.linalg.solve(j[n:, n:], j[n:, :n]))
    return np.delete(found, np.abs(found).argmin())
