"""A fold map for viewing: its curves, and the number of equilibria between them. It has no clearing times."""

from collections.abc import Sequence
from dataclasses import dataclass

from tmib_cont.common.arguments import Range
from tmib_cont.common.options import Analysis
from tmib_cont.continuation.equilibria.fold_map import FoldMap, map_folds
from tmib_cont.continuation.equilibria.solving import landscapes_of
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.plane import Plane, PlaneCurve
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameters
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.engine import Engine


@dataclass(frozen=True)
class PlaneOutline:
    """A fold map's curves, and the number of equilibria at each point of its grid."""

    counts: Array  # (first, second), on an even grid; 0 where there is no stable point
    curves: list[PlaneCurve] | None  # None without AUTO, which continues them


def plane_outline(
    case: Case, spans: Sequence[Range], points: int, engine: Engine, analysis: Analysis
) -> PlaneOutline:
    """Return the outline on a grid with `points` along each axis. The engine must have been started."""
    family = Family(case, find_parameters(case, (span.name for span in spans)), analysis)
    plane = Plane.over(family, spans, points)
    found = (
        map_folds(engine.session, plane)
        if engine.session
        else FoldMap(landscapes_of(plane.family, plane.grid), [])
    )
    equilibria = found.grid.equilibria
    counts = equilibria.present.sum(axis=1) * equilibria.has_sep
    return PlaneOutline(counts.reshape(points, points), found.curves if engine.session else None)
