"""A case as files that run under AUTO without this package."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tmib_cont.auto07p import handout
from tmib_cont.auto07p.models import AutoModel, coupling_model, load_model, lossy_coupling_model
from tmib_cont.auto07p.zip_models import resting_state, zip_load_model
from tmib_cont.common.arguments import FROZEN, KEPT
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.equilibria.problems import has_closed_form, lossy_coupling_values
from tmib_cont.equilibria.landscape import Landscape, landscape_of, own_coupling
from tmib_cont.equilibria.lossy import lossy_potential
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import frozen_at_operating_point
from tmib_cont.network.disturbance import disturbance
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.reduction import aggregated, contingencies, reduce_case, reduce_network, zip_ports
from tmib_cont.network.solution.force import inverse_inertia_matrix
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.metrics import equilibrium_status
from tmib_cont.studies.statuses import EXPLANATIONS

# AUTO prefers a .c file to a .f90 of the same name, so the languages cannot share one.
NAME_ENDINGS = {"fortran": "", "c": "_c"}
LOAD_GROWTH = 9  # the script takes the last load's G from 0 to this many times its own, or this many p.u.
WHAT_IS_HELD = (
    "The models hold the EMFs and their pre-fault angles, and take every load as an admittance, "
    "all from the case's own operating point. They do not solve the power flow again."
)


def model_files(
    case: Case, languages: Sequence[str], losses: str = FROZEN
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Return the case's AUTO models, constants and scripts as text by file name, and any warnings."""
    warnings = () if has_closed_form(case) else (WHAT_IS_HELD,)
    case = frozen_at_operating_point(case) if warnings else case
    landscape = landscape_of(reduce_case(case), Analysis(losses=losses))
    sep, system = landscape.sep[0], landscape.system
    if not np.isfinite(sep).all():
        raise InputError(
            f"The models start from the stable point. {EXPLANATIONS[equilibrium_status(landscape)[0]]}"
        )
    if system.loads:
        return _zip_files(case, languages, landscape), warnings
    tmib = nodes_of(case).free_angles == 2 and nodes_of(case).has_infinite_bus
    if not (tmib or case.loads):
        raise InputError("The case has neither loads nor the TMIB form, so there is no model. Add a load.")

    files: dict[str, str] = {}
    kept = losses == KEPT
    inverse_inertia = inverse_inertia_matrix(system.inertia)[0] if kept else None
    for language in languages:
        ending = "_lossy" * kept + NAME_ENDINGS[language]
        coupling, loads = f"tmib_b12{ending}" if tmib else None, f"tmib_loads{ending}" if case.loads else None
        parameter = ""
        if coupling:
            model = _coupling_model(landscape, language, inverse_inertia)
            files |= handout.coupling_files(coupling, model, own_coupling(landscape))
        if loads:
            model = load_model(case, range(len(case.loads)), language, sep, inverse_inertia)
            parameter, *ends = _last_conductance(case, model)
            files |= handout.load_files(loads, model, parameter, *ends)
        name, equilibria = f"run_{language}{'_lossy' * kept}.auto", landscape.equilibria
        starts = equilibria.delta[equilibria.present]
        files[name] = handout.script(name, coupling, loads, parameter, starts, "_lossy" * kept)
    return files, warnings


def _last_conductance(case: Case, model: AutoModel) -> tuple[str, float, float]:
    """Return the parameter that a script continues in, and the two ends of its range."""
    names, reach = (
        [name for name in model.parameters if name.startswith("G_")],
        LOAD_GROWTH * case.loads[-1].g,
    )
    return names[-1], float(min(0, math.floor(reach))), float(max(LOAD_GROWTH, math.ceil(reach)))


def _zip_files(case: Case, languages: Sequence[str], landscape: Landscape) -> dict[str, str]:
    """Return the files of a case with ZIP loads.

    B_12 is none of its parameters, so there is only one model.
    """
    equilibria = landscape.equilibria
    files: dict[str, str] = {}
    points = equilibria.delta[equilibria.present]
    voltages = _all_load_voltages(case, landscape, points)
    starts = np.array([resting_state(*each) for each in zip(points, voltages, strict=True)])
    for language in languages:
        name, script = f"tmib_zip{NAME_ENDINGS[language]}", f"run_{language}_zip.auto"
        model = zip_load_model(case, language, starts[0], inverse_inertia_matrix(landscape.system.inertia)[0])
        parameter, *ends = _last_conductance(case, model)
        files |= handout.load_files(name, model, parameter, *ends)
        files[script] = handout.script(script, None, name, parameter, starts, "_zip")
    return files


def _all_load_voltages(case: Case, landscape: Landscape, points: Array) -> Array:
    """Return the voltage of every load, impedances included, at each of the equilibria `points`; shape (S,
    loads).
    """
    point, fault = next(contingencies(case))
    ports = zip_ports(point, disturbance(point, fault), sorted(set(point.grid.positions("loads"))))
    system = aggregated(replace(reduce_network(point, fault), loads=ports), nodes_of(case))
    voltages = lossy_potential(system, landscape.sep).load_voltages(points[None])[0]
    return voltages[:, [ports.buses.index(load.bus) for load in case.loads]]


def _coupling_model(landscape: Landscape, language: str, inverse_inertia: Array | None) -> AutoModel:
    """Return the model in B_12 that starts from the landscape's stable point.

    `inverse_inertia` keeps the losses.
    """
    system, potential = landscape.system, landscape.potential
    state, emf_product = np.r_[landscape.sep[0], 0, 0], system.emf[0, :2].prod()
    if inverse_inertia is None:
        start = np.r_[
            own_coupling(landscape), potential.coefficients()[0, :4], emf_product, system.inertia[0, :2]
        ]
        return coupling_model(language, state, start)
    y, start = system.y_post[0], lossy_coupling_values(potential, emf_product)
    return lossy_coupling_model(
        system.slack_weights[0], (y - y.T) / 2, inverse_inertia, language, state, start
    )
