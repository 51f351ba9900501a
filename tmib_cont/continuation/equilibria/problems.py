"""Choosing the AUTO model for a sweep or a fold map, and mapping its states and parameters onto ours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.models import (
    AutoModel,
    coupling_model,
    load_model,
    load_values,
    lossy_coupling_model,
    tabulated_model,
    with_table,
)
from tmib_cont.auto07p.patches import Patches
from tmib_cont.auto07p.zip_models import resting_state, tabulated_zip_model
from tmib_cont.common.arguments import FROZEN, KEPT
from tmib_cont.continuation.chebyshev import tabulate
from tmib_cont.equilibria.potential import Potential
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.reduction import reduce_case
from tmib_cont.network.solution.force import inverse_inertia_matrix
from tmib_cont.network.zip_ports import has_zip_ports, zip_bus_count
from tmib_cont.numerics.batches import Array

# With at most this many loads, all of them are parameters, so one compiled model serves every loading.
# They then all come before PAR(11), which AUTO overwrites when it labels stability.
FEW_LOADS = 4
NO_VOLTAGES = np.empty(0, dtype=complex)


@dataclass(frozen=True)
class Problem:
    """An AUTO model with the ranges of its continued parameters, and the values of all its others."""

    model: AutoModel
    axes: tuple[Axis, ...]
    fixed: Array  # the model's parameters, before the continued ones are set
    patches: Patches | None = None  # the model's table, if it reads one

    def parameters(self, values: Sequence[float] | Array) -> Array:
        """Return all the model's parameters, with the continued ones at these `values`."""
        parameters = self.fixed.copy()
        parameters[self.columns] = values
        return parameters

    @property
    def columns(self) -> list[int]:
        """The places of the continued parameters among the model's, counted from 0."""
        return [axis.index for axis in self.axes]

    def state(self, sep: Array, delta: Array, voltage: Array = NO_VOLTAGES) -> Array:
        """Return AUTO's state for the equilibrium `delta`, at which any ZIP loads have the `voltage`.

        It is δ^s and δ if the losses are frozen. Otherwise it is δ, zero speeds, and those voltages.
        """
        return np.r_[sep, delta] if self.model.guarded else resting_state(delta, voltage)

    def angles(self, states: Array) -> Array:
        """Return the equilibrium's free angles within AUTO's `states`."""
        first, second = np.split(states[..., : states.shape[-1] - 2 * self.model.loads], 2, axis=-1)
        return second if self.model.guarded else first


def coupling_problem(
    potential: Potential, emf_product: float, low: float, high: float, inverse_inertia: Array | None = None
) -> Problem:
    """Return what AUTO needs to follow one system's equilibria as B_12 goes from `low` to `high`.

    B_12 is the transfer susceptance between the first two machines.

    The powers are scaled to about 1, which does not move the equilibria. Nor do the inertias move them.
    """
    scale = power_scale(potential)
    if potential.conservative:
        model = coupling_model()
        fixed = np.r_[0, potential.coefficients()[0, :4], emf_product, scale, scale] / scale
    else:
        y, _, slack_weights = (each[0] for each in potential.closed_form)
        model = lossy_coupling_model(
            slack_weights, (y - y.T) / (2 * scale), np.eye(2) if inverse_inertia is None else inverse_inertia
        )
        fixed = lossy_coupling_values(potential, emf_product) / scale
    return Problem(model, (Axis(0, low, high),), fixed)


def power_scale(potential: Potential) -> float:
    """Return the size of one system's largest coefficient.

    With the losses kept and no stable point, the frozen powers are NaN, and are ignored.
    """
    return float(np.nanmax(np.abs(potential.coefficients()[0])))


def lossy_coupling_values(potential: Potential, emf_product: float) -> Array:
    """Return the parameters of `lossy_coupling_model` for one system."""
    y, p, slack_weights = (each[0] for each in potential.closed_form)
    power = p - y.diagonal().real
    ties = ((y + y.T) / 2)[[0, 1, 0], [2, 2, 1]]
    net = (power - slack_weights * power.sum())[:2]
    return np.r_[ties[2].imag / emf_product, net, ties[:2].imag, emf_product, ties.real]


def has_closed_form(case: Case) -> bool:
    """Return whether the reduced matrices and P_m follow from the loads by rank-one updates alone."""
    admittances = case.load_scale == 1 and not any(x.p or x.q or x.ip or x.iq for x in case.loads)
    return case.dispatch == FIXED_ANGLES and admittances


def network_model(
    case: Case, parameters: Sequence[Parameter], losses: str = FROZEN, language: str = "fortran"
) -> AutoModel:
    """Return the model that continues the case in these parameters: the one in the loads, or else the
    tabulated one.

    The model does not depend on the range, so it can be compiled while the range is surveyed.
    """
    if has_zip_ports(case, parameters):
        inertia = reduce_case(case).inertia
        return tabulated_zip_model(zip_bus_count(case, parameters), inverse_inertia_matrix(inertia)[0])
    inverse_inertia = inverse_inertia_matrix(reduce_case(case).inertia)[0] if losses == KEPT else None
    loads = _modelled_loads(case, parameters)
    if loads:
        return load_model(case, loads, language, inverse_inertia=inverse_inertia)
    return tabulated_model(nodes_of(case).free_angles, inverse_inertia)


def network_problem(
    case: Case, parameters: Sequence[Parameter], model: AutoModel, low: Array, high: Array
) -> Problem:
    """Return what AUTO needs to follow the equilibria as the `parameters` go from `low` to `high`.

    `model` is the `network_model` of the same case and parameters.
    """
    if loads := _modelled_loads(case, parameters):
        places = [loads.index(p.positions[0]) + len(loads) * (p.field == "b") for p in parameters]
        fixed, patches = load_values(case, loads), None
    else:
        places, fixed = list(range(len(parameters))), np.full(2, 0.5)
        patches = tabulate(case, parameters, low, high, only_with_sep=model.guarded)
        model = with_table(model, patches)
    axes = tuple(Axis(place, float(low[k]), float(high[k])) for k, place in enumerate(places))
    return Problem(model, axes, fixed, patches)


def _modelled_loads(case: Case, parameters: Sequence[Parameter]) -> list[int]:
    """Return the positions of the loads that the closed-form model has as parameters; none if that model
    cannot serve.
    """
    admittances = all(
        p.group == "loads" and p.field in ("g", "b") and len(p.positions) == 1 for p in parameters
    )
    if not (admittances and has_closed_form(case)) or has_zip_ports(case, parameters):
        return []
    few = len(case.loads) <= FEW_LOADS
    return list(range(len(case.loads))) if few else sorted({p.positions[0] for p in parameters})
