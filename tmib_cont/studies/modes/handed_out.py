"""The equations of motion as files that run under AUTO without this package."""

import numpy as np

from tmib_cont.auto07p.motion_handout import TABLE_FILE, motion_files
from tmib_cont.common.arguments import Range
from tmib_cont.common.errors import InputError
from tmib_cont.continuation.oscillations.branch import follow
from tmib_cont.continuation.oscillations.motion import motion_family
from tmib_cont.continuation.oscillations.problems import model_of
from tmib_cont.continuation.oscillations.through_auto import Stretch
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.machine_models import simulated_models
from tmib_cont.network.parameters import find_parameter
from tmib_cont.studies.modes.at_point import moved_warnings, no_steady_state

GAINS = ("K", "KA", "KPR")  # the names that exciters give to their main gain
LEAST_OF_OWN, MOST_OF_OWN = 0.1, 2.0  # the default range, as multiples of the case's own value
HANDOUT_POINTS = 21  # the steady state is followed at so many values, to find where the model holds


def usual_range(case: Case, detailed: bool) -> Range:
    """Return the range to hand out when none is given.

    Its parameter is the first exciter's gain, on all machines if they share its value. Without an exciter it
    is the first machine's inertia.
    """
    machines = list(zip(case.machine_names, case.finite_machines, strict=True))
    gains = (
        f"machine.{which}.{model.name}.{gain}"
        for name, machine in machines * detailed
        for model in simulated_models(case, machine)
        for gain in GAINS
        if model.role == "exciter" and dict(model.constants).get(gain)
        for which in ("*", name)
    )
    for name in (*gains, f"machine.{machines[0][0]}.H"):
        if np.isfinite(own := own_value(case, find_parameter(case, name))):
            break
    return Range(name, LEAST_OF_OWN * own, MOST_OF_OWN * own)


def motion_model_files(
    case: Case, detailed: bool, span: Range | None
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Return the equations of motion with their constants and script, as text by file name, and
    any warnings.
    """
    span = span or usual_range(case, detailed)
    family = motion_family(case, detailed, [find_parameter(case, span.name)])
    branch = follow(family, np.linspace(span.low, span.high, HANDOUT_POINTS))
    if branch is None:
        raise no_steady_state(family, f" in this range of {span.name}")
    if (stretch := Stretch.of(branch)) is None:
        raise InputError(f"The steady state cannot be followed in {span.name}. Give another --vary.")
    start = stretch.start
    model = model_of(family, start.point, [start.value], [stretch.axis], table_file=TABLE_FILE)
    return motion_files(model, stretch.reach(branch.ends), start.value), moved_warnings(start.point)
