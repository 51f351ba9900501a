"""Large synthetic networks: meshes with evenly spaced machines. As a program, `cct` of BUSES and MACHINES."""

import math
import sys

import numpy as np

import tmib_cont
from tmib_cont.network.case import Bus, Case, Line, Load, Machine
from tmib_cont.network.fault import Fault

POWER = 1.0  # p.u. from each machine, drawn evenly by all the buses


def mesh(buses, machines):
    random, numbers = np.random.default_rng(0), range(1, buses + 1)
    width, load = math.isqrt(buses) - 4, POWER * machines / buses
    ends = [(k, k + 1) for k in numbers[:-1] if k % width] + [(k, k + width) for k in numbers[:-width]]
    lines = tuple(Line(*pair, x=random.uniform(0.02, 0.06), r=0.002, b=load / 10) for pair in ends)
    plant = tuple(
        Machine(k, xd=0.2, h=random.uniform(3, 8), p=POWER, v=1.02) for k in numbers[:: buses // machines]
    )
    loads = tuple(Load(k, p=load, q=load / 4) for k in numbers)
    bus = plant[machines // 2].bus
    fault = Fault(bus, f"{bus}-{bus + width}")
    return Case("mesh", 60.0, tuple(map(Bus, numbers)), lines, plant, loads, slack_bus=1, fault=fault)


if __name__ == "__main__" and not tmib_cont.cct(mesh(*map(int, sys.argv[1:]))).tau > 0:
    raise SystemExit("The synthetic network has no clearing time.")
