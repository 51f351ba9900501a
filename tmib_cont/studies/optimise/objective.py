"""What `optimise` maximises, and the domain in which it may look.

That domain has a stable point, ΔH_max ≥ 0, no machine motoring and no negative load conductance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.measures import MEASURES
from tmib_cont.clearing.search import BRACKET
from tmib_cont.common.arguments import Range
from tmib_cont.common.errors import InputError
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.common.metrics import ESTIMATES, METRICS
from tmib_cont.common.statuses import Status
from tmib_cont.equilibria.landscape import IDLE_POWER
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import Parameter
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.chunks import Columns
from tmib_cont.studies.fault_batches import CODE, Work, each_fault
from tmib_cont.studies.metrics import status_columns

ESTIMATE_NOISE = 1e-8  # s
# The cost of a breach that has no size. A breach that has one stays below 1, and so leads the search inwards.
NO_VALUE_COST, NO_SEP_COST, NO_FLOW_COST = 1.0, 10.0, 100.0


@dataclass(frozen=True)
class Objective:
    metric: str
    generators: tuple[int, ...]  # the finite machines, from 0, that must not motor
    v_min: float | None
    v_max: float | None
    longest: float = LONGEST_FAULT  # s: what an infinite time counts as
    margins: bool = True  # false leaves out the margin, and with it the costly search for UEPs
    classical: bool = True  # false where the metric is of detailed machines, which no classical limit binds
    unstable_start: bool = False  # the point is unstable as given, and so may stay
    unjudged_start: bool = False  # likewise if its swings do not settle, as with no damping at all

    @property
    def noise(self) -> float:
        """The smallest difference in the metric that means anything."""
        return ESTIMATE_NOISE if self.metric in ESTIMATES else BRACKET

    def measure(self, work: Work) -> Columns:
        """Return only those columns of `fault_metrics` that `costs` reads."""
        return each_fault(work, self._measure)

    def _measure(self, assessment: Assessment) -> Columns:
        system, assessment = assessment.whole, replace(assessment, with_ueps=self.margins)
        names = [self.metric, *["energy_margin"] * self.margins]
        return {
            **{f"p_m{i + 1}": system.p_m[:, i] for i in range(system.machines)},
            **{name: MEASURES[name](assessment) for name in names},
            "v_min": system.v_min,
            "v_max": system.v_max,
            **status_columns(assessment, with_runs=self.metric not in ESTIMATES),
        }

    def breaches(self, columns: Columns) -> dict[str, Array]:
        """Return how far each point lies outside each limit: 0 inside it."""
        status, of_estimates = columns["status"], columns.get("estimate_status", columns["status"])
        unsolved, no_sep = status == CODE[Status.NO_POWER_FLOW], of_estimates == CODE[Status.NO_STABLE_POINT]
        unjudged = np.isin(status, [CODE[Status.NOT_SETTLED], CODE[Status.NO_NETWORK_SOLUTION]])
        unstable, no_sep = (
            (status == CODE[Status.UNSTABLE]) & (not self.unstable_start),
            no_sep & self.classical,
        )
        margin = columns.get("energy_margin", np.zeros(status.shape)) * self.classical
        drawn = [np.fmax(-columns[f"p_m{i + 1}"] - IDLE_POWER, 0) for i in self.generators]
        sizes = {
            "a negative energy margin": -margin,
            "a machine motoring": sum(drawn, np.zeros(status.shape)),
            "a bus voltage below --v-min": (self.v_min or 0.0) - columns["v_min"],
            "a bus voltage above --v-max": columns["v_max"] - (self.v_max or np.inf),
        }
        # A search that finds no UEP says nothing against τ, so `no_uep` counts only as a missing value.
        missing = np.isnan(columns[self.metric]) & ~(unsolved | unstable | no_sep | (margin < 0))
        return {
            "no power flow": NO_FLOW_COST * unsolved,
            "an unstable operating point": NO_SEP_COST * unstable,
            "runs that are not seen to hold": NO_VALUE_COST
            * (unjudged & (self.metric not in ESTIMATES) & (not self.unjudged_start)),
            "no stable point": NO_SEP_COST * no_sep,
            "no energy margin": NO_VALUE_COST * (of_estimates == CODE[Status.NOT_A_MINIMUM]) * self.classical,
            **{name: np.tanh(np.fmax(size, 0)) for name, size in sizes.items()},
            f"no value of {METRICS[self.metric].label}": NO_VALUE_COST * missing,
        }

    def costs(self, columns: Columns) -> Array:
        """Return for each setting and fault minus the metric inside the domain, and above 1 outside it."""
        breach = np.sum(list(self.breaches(columns).values()), axis=0)
        return np.where(breach > 0, 1 + breach, -np.fmin(columns[self.metric], self.longest))

    def reasons(self, columns: Columns) -> list[str]:
        """Return the limits that any of the points breaks, the most often broken first."""
        counts = {name: (size > 0).any(axis=1).sum() for name, size in self.breaches(columns).items()}
        return sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])


def generators(case: Case, start: Columns) -> tuple[int, ...]:
    """Return all machines but the motors: those scheduled to draw power, or with no
    schedule and drawing it.
    """
    return tuple(
        i
        for i, machine in enumerate(case.finite_machines)
        if not (machine.p < 0 or (machine.p == 0 and start[f"p_m{i + 1}"][0, 0] < -IDLE_POWER))
    )


def is_active_load(parameter: Parameter) -> bool:
    return parameter.group == "loads" and parameter.field in ("g", "p")


def without_negative_loads(
    ranges: Sequence[Range], parameters: Sequence[Parameter], start: Array
) -> tuple[list[Range], list[str]]:
    """Return the ranges, with a load's G or P held at 0 or above unless it starts below; and
    what to warn of.
    """
    allowed, warnings = [], []
    for span, parameter, own in zip(ranges, parameters, start, strict=True):
        if is_active_load(parameter) and span.low < 0 and not own < 0:
            if span.high <= 0:
                raise InputError(f"A negative {span.name} is generation, not load. Give a range above 0.")
            warnings.append(f"A negative {span.name} is generation, not load, so its range starts at 0.")
            span = replace(span, low=0.0)
        allowed.append(span)
    return allowed, warnings
