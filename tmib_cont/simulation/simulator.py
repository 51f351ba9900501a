"""The contract of a simulator. The search for τ and every study know nothing else of the machines."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol, Self

from tmib_cont.network.nodes import Members
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.lane_runs import Runs, Watch


class Purpose(Enum):
    """What a run is for, which decides how short its steps must be."""

    FIRST_SWING = auto()
    WINDOW = auto()
    TRAJECTORY = auto()


class StateLayout(NamedTuple):
    """Where each node's angle and speed lie among the states. The place after the last state holds zero."""

    angles: Array  # (N,)
    speeds: Array
    speed_unit: float  # rad/s


class RunSignals(NamedTuple):
    """What a run shows besides angles and speeds, at R instants."""

    of_machines: dict[str, Array]  # each of shape (R, machines)
    of_devices: dict[
        tuple[str, int, str], Array
    ]  # by the signal's name, and a device's number and name; (R,)


class Integrator(Protocol):
    """A kernel, with its room for the runs in progress."""

    def integrate(self, stage: int, runs: Runs, watch: Watch) -> None:
        """Advance the `runs` through one stage until each ends, and write their ends into `runs`."""


@dataclass(frozen=True)
class Trajectory:
    """One run. Angles and speeds are measured from the centre of inertia (COI) of their island."""

    angle: Array  # (times, N), rad
    speed: Array  # rad/s
    slip_time: float  # when two angles are first 2π apart, from the start of the fault; or NaN
    critical: Array  # (N,): a mask of the group that leaves then
    states: Array  # (times, states)
    stages: Array  # (times,): the stage in force. At a switching it is the one that begins.
    signals: dict[str, Array] = field(default_factory=dict)  # as `RunSignals.of_machines`
    device_signals: dict[tuple[str, int, str], Array] = field(default_factory=dict)


class Simulator(Protocol):
    """K systems of N nodes, each with a disturbance of the same number of stages."""

    @property
    def solved(self) -> Array:
        """A mask of the rows that have a state to start from."""

    @property
    def start(self) -> Array:
        """The states before the fault, shape (K, states)."""

    @property
    def layout(self) -> StateLayout: ...

    @property
    def inertia(self) -> Array:
        """M = 2H/ω0 on the system base, and infinity for the infinite bus, shape (K, N)."""

    @property
    def names(self) -> tuple[str, ...]:
        """The finite nodes' names: those of the machines, and then such as 'plant 3'."""

    @property
    def timing(self) -> Array:
        """How long each stage but the last lasts, as `network.disturbance.durations` reads it."""

    @property
    def islands(self) -> tuple[Members, ...]:
        """The sets of nodes that must each keep in step.

        A node that is in none is lost, and is not judged.
        """

    @property
    def has_first_swing(self) -> bool:
        """Whether the machines swing about the classical SEP, so that a criterion may name that point."""

    def of_rows(self, rows: Any) -> Self: ...

    def step(self, purpose: Purpose) -> Array:
        """Return each row's time step in seconds."""

    def scan_step(self) -> Array:
        """Return a step in clearing time over which the angles change little, shape (K,)."""

    def integrator(self, purpose: Purpose) -> Integrator: ...

    def moved_limits(self) -> Array:
        """Return for each row, as text, the limits that the operating point lies beyond."""

    def terminal_inputs(self, states: Array, stage: int) -> Array:
        """Return what the devices put into the first row's network at some states, shape (R, terminals)."""

    def signals(self, states: Array, stage: int) -> RunSignals:
        """Return what else is worth showing of the first row at some states."""

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        """Return the first row's run, at ascending `times` from the start of the fault."""
