"""A case as files that run under AUTO without this package."""

import math
from collections.abc import Sequence

import numpy as np

from tmib_cont.auto07p import handout
from tmib_cont.auto07p.models import coupling_model, load_model
from tmib_cont.continuation.problems import has_closed_form
from tmib_cont.errors import InputError
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import frozen_at_operating_point
from tmib_cont.network.reduction import reduce_case
from tmib_cont.studies.metrics import EXPLANATIONS, rest_status
from tmib_cont.swing.landscape import landscape_of, own_coupling

# AUTO prefers a .c file to a .f90 of the same name, so the languages cannot share one.
NAME_ENDINGS = {"fortran": "", "c": "_c"}
LOAD_GROWTH = 9  # the script takes the last load's G from 0 to this many times its own, or this many p.u.
FROZEN = (
    "The models hold the EMFs and their pre-fault angles, and take every load as an admittance, "
    "all from the case's own operating point. They do not solve the power flow again."
)


def model_files(case: Case, languages: Sequence[str]) -> tuple[dict[str, str], tuple[str, ...]]:
    """(text by file name, warnings)."""
    warnings = () if has_closed_form(case) else (FROZEN,)
    case = frozen_at_operating_point(case) if warnings else case
    landscape = landscape_of(reduce_case(case))
    stable, system = landscape.stable[0], landscape.system
    if not np.isfinite(stable).all():
        raise InputError(f"The models start from the stable point. {EXPLANATIONS[rest_status(landscape)[0]]}")
    tmib = case.degrees_of_freedom == 2 and case.has_infinite_bus
    if not (tmib or case.loads):
        raise InputError("The case has neither loads nor the TMIB form, so there is no model. Add a load.")

    files: dict[str, str] = {}
    for language in languages:
        coupling = f"tmib_b12{NAME_ENDINGS[language]}" if tmib else None
        loads, parameter = f"tmib_loads{NAME_ENDINGS[language]}" if case.loads else None, ""
        if coupling:
            own, powers = own_coupling(landscape), landscape.potential.coefficients()[0, :4]
            start = np.r_[own, powers, system.emf[0, :2].prod(), system.inertia[0, :2]]
            files |= handout.coupling_files(
                coupling, coupling_model(language, np.r_[stable, 0, 0], start), own
            )
        if loads:
            model = load_model(case, range(len(case.loads)), language, stable)
            parameter, reach = model.parameters[len(case.loads) - 1], LOAD_GROWTH * case.loads[-1].g
            ends = float(min(0, math.floor(reach))), float(max(LOAD_GROWTH, math.ceil(reach)))
            files |= handout.load_files(loads, model, parameter, *ends)
        name, equilibria = f"run_{language}.auto", landscape.equilibria
        files[name] = handout.script(
            name, coupling, loads, parameter, equilibria.delta[equilibria.present], False
        )
    return files, warnings
