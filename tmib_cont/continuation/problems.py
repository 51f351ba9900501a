"""Which AUTO model serves a study, and how its states and parameters map onto ours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.models import (
    Model,
    coupling_model,
    load_model,
    load_values,
    tabulated_model,
    with_table,
)
from tmib_cont.continuation.chebyshev import Patches, tabulate
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.parameters import Parameter
from tmib_cont.numerics import Array
from tmib_cont.swing.potential import Potential

FEW_LOADS = 6  # up to here all are parameters, so that one compiled model serves every loading


@dataclass(frozen=True)
class Problem:
    model: Model
    axes: tuple[Axis, ...]
    fixed: Array  # the model's parameters, before the continued ones are set
    patches: Patches | None = None

    def parameters(self, values: Sequence[float] | Array) -> Array:
        parameters = self.fixed.copy()
        parameters[self.columns] = values
        return parameters

    @property
    def columns(self) -> list[int]:
        return [axis.index for axis in self.axes]

    def state(self, stable: Array, delta: Array) -> Array:
        return np.r_[stable, delta] if self.model.guarded else np.r_[delta, 0.0, 0.0]

    def angles(self, states: Array) -> Array:
        first, second = np.split(states, 2, axis=-1)
        return second if self.model.guarded else first


def coupling_problem(potential: Potential, emf_product: float, low: float, high: float) -> Problem:
    """In B_12, for one potential. Equilibria depend on neither the scale of the powers nor the inertias."""
    coefficients = potential.coefficients()[0]
    scale = np.abs(coefficients).max()
    fixed = np.r_[0.0, coefficients[:4] / scale, emf_product / scale, 1.0, 1.0]
    return Problem(coupling_model(), (Axis(0, low, high),), fixed)


def has_closed_form(case: Case) -> bool:
    """Whether the reduced matrices and P_m follow from the loads by rank-one updates alone."""
    admittances = case.load_scale == 1 and not any(x.p or x.q or x.ip or x.iq for x in case.loads)
    return case.dispatch == FIXED_ANGLES and admittances


def network_problem(
    case: Case, parameters: Sequence[Parameter], low: Array, high: Array, language: str = "fortran"
) -> Problem:
    ranges = list(zip(map(float, low), map(float, high), strict=True))
    admittances = all(p.group == "loads" and p.field in "gb" and len(p.positions) == 1 for p in parameters)
    if admittances and has_closed_form(case):
        varied = sorted({parameter.positions[0] for parameter in parameters})
        loads = list(range(len(case.loads))) if len(case.loads) <= FEW_LOADS else varied
        places = [loads.index(p.positions[0]) + len(loads) * (p.field == "b") for p in parameters]
        axes = tuple(Axis(place, *span) for place, span in zip(places, ranges, strict=True))
        return Problem(load_model(case, loads, language), axes, load_values(case, loads))
    patches = tabulate(case, parameters, low, high)
    model = with_table(tabulated_model(case.degrees_of_freedom), patches.low, patches.high, patches.series)
    return Problem(model, tuple(Axis(k, *span) for k, span in enumerate(ranges)), np.full(2, 0.5), patches)
