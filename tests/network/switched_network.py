"""Any list of switchings on the unreduced network, integrated by SciPy with no code of the package."""

from typing import NamedTuple

import numpy as np
from dense_reference import dense_admittance
from full_network import NEARLY_BOLTED, power_flow
from scipy.integrate import solve_ivp


class Step(NamedTuple):
    seconds: float
    opened: tuple = ()  # pairs of buses
    fault: tuple | None = None  # its bus and its impedance
    lost: tuple = ()  # the buses of the machines that are off


class SwitchedNetwork:
    def __init__(self, case):
        self.case, (self.emf, self.loads) = case, power_flow(case)
        self.mechanical = self._powers(Step(0))(np.angle(self.emf))

    def _matrix(self, step, behind):
        case, opened = self.case, [set(ends) for ends in step.opened]
        out = [k for k, line in enumerate(case.lines) if {line.from_bus, line.to_bus} in opened]
        y, index = dense_admittance(case, out)
        at = [index[machine.bus] for machine in case.machines]
        y[at, at] += behind
        for load, admittance in zip(case.loads, self.loads, strict=True):
            y[index[load.bus], index[load.bus]] += admittance
        return y, index, at

    def _behind(self, step):
        return np.array([(m.bus not in step.lost) / (1j * m.xd) for m in self.case.machines])

    def seen_at(self, bus, step):
        """The Thévenin impedance at a bus."""
        y, index, _ = self._matrix(step, self._behind(step))
        return np.linalg.inv(y)[index[bus], index[bus]]

    def _powers(self, step):
        behind = self._behind(step)
        y, index, at = self._matrix(step, behind)
        if step.fault:
            y[index[step.fault[0]], index[step.fault[0]]] += 1 / (step.fault[1] or NEARLY_BOLTED)
        impedance = np.linalg.inv(y)[np.ix_(at, at)]

        def powers(angles):
            internal = abs(self.emf) * np.exp(1j * angles)
            return (internal * ((internal - impedance @ (internal * behind)) * behind).conj()).real

        return powers

    def survives(self, steps):
        """Whether no two of the machines that stay on part by 2π."""
        machines, omega = self.case.machines, 2 * np.pi * self.case.frequency
        count, (h, d) = len(machines), np.array([(m.h, m.d) for m in machines]).T
        judged = [k for k, m in enumerate(machines) if m.bus not in steps[-1].lost]
        state = np.r_[np.angle(self.emf), np.zeros(count)]

        def slip(_, x):
            return np.ptp(x[judged]) - 2 * np.pi

        slip.terminal = True
        for step in (each for each in steps if each.seconds > 0):

            def rate(_, x, powers=self._powers(step)):  # noqa: B008
                return np.r_[
                    omega * x[count:], (self.mechanical - powers(x[:count]) - d * x[count:]) / (2 * h)
                ]

            run = solve_ivp(rate, (0, step.seconds), state, "DOP853", events=slip, rtol=1e-8, atol=1e-10)
            if run.t_events[0].size:
                return False
            state = run.y[:, -1]
        return True


def reclosing(bus, line, dead_time, permanent=True, lost=(), window=3.0):
    """Return the steps as a function of the clearing time."""

    def steps(time):
        first = [Step(time, fault=(bus, 0)), Step(dead_time, (line,), lost=lost)]
        again = [Step(time, fault=(bus, 0), lost=lost), Step(window, (line,), lost=lost)]
        return first + (again if permanent else [Step(window, lost=lost)])

    return steps
