"""The textbook's dense network algebra, element by element, and an awkward network to try it on."""

import numpy as np

from tmib_cont.network.case import Bus, Case, Line, Load, Machine, Shunt
from tmib_cont.network.fault import Fault


def dense_admittance(case, opened=()):
    index = {bus.number: position for position, bus in enumerate(case.buses)}
    y = np.zeros((len(index), len(index)), dtype=complex)
    for position, line in enumerate(case.lines):
        if position in opened:
            continue
        ends = [index[line.from_bus], index[line.to_bus]]
        section = np.array([[1, -1], [-1, 1]]) / complex(line.r, line.x) + 0.5j * line.b * np.eye(2)
        inside = np.diag([np.exp(-1j * np.radians(line.shift_deg)) / line.tap, 1])
        outside = np.diag([complex(line.g_from, line.b_from), complex(line.g_to, line.b_to)])
        y[np.ix_(ends, ends)] += inside.conj() @ section @ inside + outside
    for shunt in case.shunts:
        y[index[shunt.bus], index[shunt.bus]] += complex(shunt.g, shunt.b)
    return y, index


def dense_kron(case, load_admittances, opened=(), grounded=None):
    """The admittance matrix between the machines' internal nodes."""
    network, index = dense_admittance(case, opened)
    m = len(case.machines)
    y = np.pad(network, (m, 0))
    for load, admittance in zip(case.loads, load_admittances, strict=True):
        y[m + index[load.bus], m + index[load.bus]] += admittance
    for node, machine in enumerate(case.machines):
        ends = [node, m + index[machine.bus]]
        y[np.ix_(ends, ends)] += np.array([[1, -1], [-1, 1]]) / (1j * machine.xd)
    inner = [m + position for bus, position in index.items() if bus != grounded]
    return y[:m, :m] - y[:m, inner] @ np.linalg.solve(y[np.ix_(inner, inner)], y[inner, :m])


def awkward_case(seed):
    """A ring with sparse numbers, taps, shifts, end shunts, mixed loads and two machines on one bus."""
    random = np.random.default_rng(seed)
    numbers = random.choice(9000, size=8, replace=False).tolist()

    def small(*keys):
        return {key: random.uniform(0, 0.03) for key in keys}

    lines = tuple(
        Line(
            numbers[k - 1],
            numbers[k],
            x=random.uniform(0.05, 0.15),
            tap=random.uniform(0.97, 1.03),
            shift_deg=random.uniform(-3, 3),
            **small("r", "b", "g_from", "b_from", "g_to", "b_to"),
        )
        for k in range(8)
    )
    machines = (
        Machine(numbers[0], 0.1, 20.0, v=1.03),
        Machine(numbers[3], 0.2, 5.0, d=2.0, p=0.3, v=1.01),
        Machine(numbers[3], 0.3, 3.0, id="2", p=0.2, v=1.01, mva=300.0),
        Machine(numbers[5], 0.25, 4.0, p=0.2, q=0.05),
    )
    loads = tuple(Load(bus, p=0.2, **small("q", "g", "b", "ip", "iq")) for bus in numbers[1:6])
    buses, shunts = tuple(map(Bus, numbers)), (Shunt(numbers[6], 0.01, 0.1),)
    fault = Fault(numbers[3], f"{numbers[1]}-{numbers[2]}")
    return Case("awkward", 50.0, buses, lines, machines, loads, shunts, slack_bus=numbers[0], fault=fault)
