"""What the search for τ, sensitivities, `optimise` and `simulate` know of the machines that they simulate."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

from tmib_cont.network.nodes import Members
from tmib_cont.numerics.batches import TWO_PI, Array
from tmib_cont.simulation.first_crossing import FaultOn


@dataclass(frozen=True)
class StabilityCriterion:
    """A run loses synchronism when two angles are 2π apart, and is stable if its horizon ends first.

    Given the SEP, it is also stable once every machine has crossed that against its motion at clearing,
    which ends the first swing. A row whose SEP is NaN lasts its whole horizon.
    """

    horizon: Array  # (K,): seconds after clearing
    sep: Array | None = None  # (K, n)


class Verdicts(NamedTuple):
    failed: Array  # (R,)
    angle: Array  # (R, N): of the runs that failed, as they did


class PostFault(Protocol):
    def run(self, rows: Array, cleared: Any, widest: Array | float = TWO_PI) -> Verdicts:
        """Whether two angles come to be `widest` apart, in runs from the fault-on states `cleared`."""


@dataclass(frozen=True)
class Trajectory:
    """One run, relative to the COI."""

    angle: Array  # (times, N), rad
    speed: Array  # rad/s
    slip_time: float  # when two angles are first 2π apart, from the start of the fault; or NaN
    critical: Array  # (N,): the group that leaves then
    signals: dict[str, Array] = field(default_factory=dict)  # others, each of shape (times, machines)


class Simulator(Protocol):
    """K systems, each with its disturbance. A criterion also decides how accurate the steps must be."""

    @property
    def solved(self) -> Array:
        """Which rows have a state to start from."""

    @property
    def delta_pre(self) -> Array:
        """The rotor angles before the fault, shape (K, N)."""

    @property
    def has_first_swing(self) -> bool:
        """Whether its machines swing about the classical SEP, so that a criterion may name that."""

    def moved_limits(self) -> Array:
        """For each row, as text: the limits that the operating point lies beyond."""

    def of_rows(self, rows: Any) -> Self: ...

    def growth_before_fault(self) -> Array:
        """The largest real part of the pre-fault point's modes, in 1/s."""

    def scan_step(self) -> Array:
        """A step in clearing time over which the angles change little, shape (K,)."""

    def fault_on(self, criterion: StabilityCriterion, widest: float = TWO_PI) -> FaultOn:
        """The path need not go on once two angles are `widest` apart."""

    def post_fault(self, criterion: StabilityCriterion) -> PostFault: ...

    def trajectory(self, clearing_time: float, times: Array) -> Trajectory:
        """The first row's run, at ascending `times` from the start of the fault."""


class Divisible(Simulator, Protocol):
    def island(self, nodes: Members) -> tuple[Simulator, Callable[[Any], Any]]:
        """(the simulator of some nodes after the trip, their part of this one's fault-on states)."""
