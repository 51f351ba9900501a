"""The nine-bus network with a droop inverter in place of machine 2, integrated by SciPy.

Nothing is shared with the package but the case's data. The filtered power is the state, and the limited
current comes from a quadratic equation, where the package has a speed and an iteration.
"""

import numpy as np
from scipy.integrate import solve_ivp

RATING, COUPLING = 2.0, 0.15  # of the plant: per unit of the system base, and per unit of that rating
PLANT, GRID, MACHINE = 1, 0, 2  # the places of buses 2, 1 and 3, and of their machines


def _admittances(case, opened=(), faulted=None):
    """Return Y_BUS with the loads, and with the reactances of machines 1 and 3."""
    y = np.zeros((9, 9), dtype=complex)
    for line in (each for each in case.lines if {each.from_bus, each.to_bus} != set(opened)):
        ends = np.array([line.from_bus, line.to_bus]) - 1
        y[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / complex(line.r, line.x)
    for each in (*case.loads, *case.shunts):
        y[each.bus - 1, each.bus - 1] += complex(each.g, each.b)
    for k in (GRID, MACHINE):
        y[k, k] += 1 / (1j * case.machines[k].xd)
    if faulted:
        y[faulted - 1, faulted - 1] += 1e9
    return y


def operating_point(case):
    """Return the three machines' EMFs, and the voltage and the current of machine 2."""
    emf = np.array([each.emf * np.exp(1j * np.radians(each.emf_angle_deg)) for each in case.machines])
    reactance, y = 1j * np.array([each.xd for each in case.machines]), _admittances(case)
    y[PLANT, PLANT] += 1 / reactance[PLANT]
    voltage = np.linalg.solve(y, np.r_[emf / reactance, np.zeros(6)])[PLANT]
    return emf, voltage, (emf[PLANT] - voltage) / reactance[PLANT]


def slips(case, bus, opened, droop, filter_time, most_current, clearing_time, window):
    """Return whether two angles come 2π apart, for a bolted fault at `bus` that opens the line `opened`."""
    emf, voltage, current = operating_point(case)
    x, limit, machine = COUPLING / RATING, most_current * RATING, case.machines[MACHINE]
    inner, omega_0 = voltage + 1j * x * current, 2 * np.pi * case.frequency

    def powers(z, plant_angle, rotor_angle):
        rotor = abs(emf[MACHINE]) * np.exp(1j * rotor_angle)
        open_circuit = z[:, GRID] * emf[GRID] / (1j * case.machines[GRID].xd)
        open_circuit += z[:, MACHINE] * rotor / (1j * machine.xd)
        drive, own = abs(inner) * np.exp(1j * plant_angle) - open_circuit[PLANT], z[PLANT, PLANT]
        # A limit that keeps the current's phase is a reactance that grows until the current is on the limit.
        needed = np.sqrt(max(abs(drive / limit) ** 2 - own.real**2, 0)) - own.imag
        fed = drive / (own + 1j * max(x, needed))
        v = open_circuit + z[:, PLANT] * fed
        return (v[PLANT] * fed.conjugate()).real / RATING, (rotor * v[MACHINE].conjugate()).imag / machine.xd

    def rates(_, state, z):
        of_plant, of_machine = powers(z, state[0], state[2])
        return (
            omega_0 * droop * (plant_order - state[1]),
            (of_plant - state[1]) / filter_time,
            state[3],
            omega_0 * (mechanical - of_machine) / (2 * machine.h),
        )

    def slip(_, state, z):
        return np.ptp([state[0], state[2], np.angle(emf[GRID])]) - 2 * np.pi

    slip.terminal = True
    plant_order, mechanical = powers(
        np.linalg.inv(_admittances(case)), np.angle(inner), np.angle(emf[MACHINE])
    )
    state = [np.angle(inner), plant_order, np.angle(emf[MACHINE]), 0.0]
    for y, seconds in (
        (_admittances(case, faulted=bus), clearing_time),
        (_admittances(case, opened), window),
    ):
        run = solve_ivp(
            rates, (0, seconds), state, args=(np.linalg.inv(y),), events=slip, rtol=1e-7, atol=1e-9
        )
        assert run.success
        if run.status:
            return True
        state = run.y[:, -1]
    return False
