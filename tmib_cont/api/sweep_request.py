"""Checking the arguments of a sweep, for `sweep` and for the explorer, which computes its sweeps again."""

from dataclasses import replace

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource, Request
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import CaseOptions
from tmib_cont.network.parameters import COUPLING, is_coupling

SWEEP_POINTS, COSTLY_SWEEP_POINTS = 201, 41


def sweep_request(
    case: CaseSource, vary: arguments.Vary, points: int | None, options: CaseOptions
) -> tuple[Request, arguments.Range, int]:
    """Check the arguments of a sweep.

    Return the request, the range under the case's own name for its parameter, and the number of points.
    """
    (span,) = arguments.ranges(vary)
    if points is not None:
        points = arguments.whole_number(points, "The number of points", 2, limits.MAX_POINTS)
    request = prepare(case, options, "sweep")
    if is_coupling(span.name):
        request.require_coupling("Vary a load, a machine or a line.")
        if request.analysis.uep == arguments.CONTROLLING:
            raise InputError(
                f"A sweep in {COUPLING} has no fault, and so no controlling UEP. Leave out --uep, or vary a "
                "load, a machine or a line."
            )
        span = replace(span, name=COUPLING)
    else:
        (span,), parameters = request.varied([span])
        request = request.with_fault().for_equilibria(parameters)
    angles = request.case.degrees_of_freedom  # τ is simulated for every machine, even with groups
    points = points or (COSTLY_SWEEP_POINTS if request.is_costly else SWEEP_POINTS)
    if points > (most := limits.MAX_SWEEP_CELLS // (angles + 1) ** 2):
        raise InputError(f"A sweep of a case this large takes at most {most:,} points. Lower --points.")
    return request, span, points
