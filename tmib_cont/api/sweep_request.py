"""The checks that `sweep` and `explore` share."""

from dataclasses import replace

from tmib_cont import arguments, limits
from tmib_cont.api.cases import CaseOptions, CaseSource, Request, prepare
from tmib_cont.errors import InputError
from tmib_cont.network.parameters import COUPLING, is_coupling, require_coupling

POINTS, POINTS_SEARCHED = 201, 41


def sweep_request(
    case: CaseSource, vary: arguments.Vary, points: int | None, options: CaseOptions
) -> tuple[Request, arguments.Range, int]:
    """The case with its options applied, the range as the case spells it, and the number of points."""
    (span,) = arguments.ranges(vary)
    if points is not None:
        points = arguments.whole_number(points, "The number of points", 2, limits.MAX_POINTS)
    request = prepare(case, options)
    if is_coupling(span.name):
        require_coupling(request.case, "Vary a load, a machine or a line.")
        if request.analysis.uep == arguments.CONTROLLING:
            raise InputError(
                f"A sweep in {COUPLING} has no fault, and so no controlling UEP. Leave out --uep, or vary a "
                "load, a machine or a line."
            )
        span = replace(span, name=COUPLING)
    else:
        (span,), _ = request.varied([span])
        request = request.with_fault()
    angles = request.case.degrees_of_freedom
    points = points or (POINTS if angles <= limits.MAX_EXACT_ANGLES else POINTS_SEARCHED)
    if points > (most := limits.MAX_SWEEP_CELLS // (angles + 1) ** 2):
        raise InputError(f"A sweep of a case this large takes at most {most:,} points. Lower --points.")
    return request, span, points
