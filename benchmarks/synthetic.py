"""Reduces a large synthetic network: a 40 by 50 mesh with a machine on every tenth bus."""

import numpy as np

import tmib_cont
from tmib_cont.network.case import Bus, Case, Fault, Line, Load, Machine
from tmib_cont.network.reduction import reduce_case

WIDTH, BUSES, BUSES_PER_MACHINE = 40, 2000, 10
LOAD = 0.1  # p.u. on each bus


def mesh():
    random, numbers = np.random.default_rng(0), range(1, BUSES + 1)
    ends = [(k, k + 1) for k in numbers if k % WIDTH] + [(k, k + WIDTH) for k in numbers[:-WIDTH]]
    lines = tuple(Line(*pair, x=random.uniform(0.02, 0.06), r=0.002, b=0.01) for pair in ends)
    machines = tuple(
        Machine(k, xd=0.2, h=random.uniform(3, 8), p=LOAD * BUSES_PER_MACHINE, v=1.02)
        for k in numbers[::BUSES_PER_MACHINE]
    )
    loads = tuple(Load(k, p=LOAD, q=LOAD / 4) for k in numbers)
    buses = tuple(map(Bus, numbers))
    return Case("mesh", 60.0, buses, lines, machines, loads, slack_bus=1, fault=Fault(1010, "1010-1011"))


if __name__ == "__main__" and not reduce_case(tmib_cont.load_case(mesh())).solved.all():
    raise SystemExit("The synthetic network has no power flow.")
