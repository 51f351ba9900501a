"""The simulator of detailed machines with their controls, and of any machines with loads that are not
impedances.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.common.errors import abridged
from tmib_cont.network.nodes import Members
from tmib_cont.numerics.batches import Array, take
from tmib_cont.simulation.detailed import lane_injections, time_scales
from tmib_cont.simulation.detailed.stepping import RungeKuttaIntegrator
from tmib_cont.simulation.detailed.system import DetailedSystem
from tmib_cont.simulation.simulator import Purpose, RunSignals, StateLayout, Trajectory
from tmib_cont.simulation.trajectory import trajectory

STEP_IN_TRAJECTORY = 0.25  # of the time step, because a trace shows errors that a clearing time does not
TOLERANCE_IN_TRAJECTORY = 1e-7  # of the currents that depend on the voltage, likewise
MOST_NAMED_LIMITS = 3
POWER_SIGNALS = ("p", "q")  # these signals are shown on the system base


@dataclass(frozen=True)
class DetailedSimulator:
    """A `Simulator`."""

    system: DetailedSystem
    h: Array  # (K,): the time step
    clearing_time_step: Array
    split: tuple[Members, ...] = ()  # the islands, if the trip leaves the nodes in more than one
    has_first_swing: bool = (
        False  # true for classical machines, which come here if their loads are not impedances
    )

    @classmethod
    def of(
        cls, system: DetailedSystem, split: tuple[Members, ...] = (), has_first_swing: bool = False
    ) -> Self:
        rates = time_scales.swing_rates(system)
        steps = time_scales.step_size(system, rates), time_scales.scan_step(system, rates)
        return cls(system, *steps, split, has_first_swing)

    @property
    def solved(self) -> Array:
        return self.system.solved

    @property
    def start(self) -> Array:
        return self.system.start

    @property
    def layout(self) -> StateLayout:
        system = self.system
        infinite_bus = np.full(system.inertia.shape[1] - system.machines, system.start.shape[1])
        places = (np.r_[each, infinite_bus] for each in (system.layout.angles, system.layout.speeds))
        return StateLayout(next(places), next(places), float(system.omega_0))

    @property
    def inertia(self) -> Array:
        return self.system.inertia

    @property
    def names(self) -> tuple[str, ...]:
        return self.system.names[: self.system.machines]

    @property
    def timing(self) -> Array:
        return self.system.timing

    @property
    def islands(self) -> tuple[Members, ...]:
        return self.split or (tuple(range(self.inertia.shape[1])),)

    def of_rows(self, rows: Any) -> Self:
        return take(self, rows)

    def step(self, purpose: Purpose) -> Array:
        return STEP_IN_TRAJECTORY * self.h if purpose is Purpose.TRAJECTORY else self.h

    def scan_step(self) -> Array:
        return self.clearing_time_step

    def integrator(self, purpose: Purpose) -> RungeKuttaIntegrator:
        lost = np.setdiff1d(np.arange(self.system.machines), np.concatenate(self.islands))
        if purpose is Purpose.TRAJECTORY:
            return RungeKuttaIntegrator(self.system, lost[:0], TOLERANCE_IN_TRAJECTORY)
        return RungeKuttaIntegrator(self.system, lost, lane_injections.CURRENT_TOLERANCE)

    def moved_limits(self) -> Array:
        texts = np.full(len(self.h), "", dtype=object)
        for row in np.flatnonzero(self.system.starts_outside_limits).tolist():
            texts[row] = abridged(list(map(str, self.system.moved_limits(row))), MOST_NAMED_LIMITS, "; ")
        return texts

    def terminal_inputs(self, states: Array, stage: int) -> Array:
        return self.system.solution(states, stage)[0]

    def signals(self, states: Array, stage: int) -> RunSignals:
        """Return each machine's terminal voltage, field voltage and P_m, and what other devices show."""
        system, machines = self.system, len([x for x in self.system.device_names if x.startswith("machine")])
        outputs, of_machines, found = (
            system.solution(states, stage)[1],
            np.empty((3, len(states), machines)),
            {},
        )
        for group in system.layout.groups:
            values = evaluate(group.equations.observed, system.symbols(group, [0], states, outputs))
            for k, (name, value) in enumerate(zip(group.equations.observed_names, values, strict=True)):
                if group.devices[0] < machines:
                    of_machines[k][:, group.devices] = value
                    continue
                for device, column in zip(
                    group.devices, np.broadcast_to(value, (len(states), len(group.devices))).T, strict=True
                ):
                    if system.rating[0, device]:
                        found[name, device] = column * (
                            system.rating[0, device] if name in POWER_SIGNALS else 1
                        )
        signals = {
            "v": of_machines[0],
            "efd": of_machines[1],
            "pm": of_machines[2] * system.rating[0, :machines],
        }
        return RunSignals(
            {} if self.has_first_swing else signals,
            {(name, k, system.device_names[k]): x for (name, k), x in found.items()},
        )

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        return trajectory(self, clearing_time, times)
