"""`folds`: the folds in a plane of two parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource, Request
from tmib_cont.api.result import PlottedResult
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError, printable
from tmib_cont.common.options import CaseOptions
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.zip_ports import zip_bus_count
from tmib_cont.studies.engine import choose_engine

if TYPE_CHECKING:
    from pandas import DataFrame

MAP_SIDE, COSTLY_MAP_SIDE = 61, 21


class FoldsResult(PlottedResult):
    """A finished `folds`. Its `plot` has three panels: the number of equilibria, τ_A and τ.

    Examples:
        >>> list(tmib_cont.folds("anderson-fouad", ["G_C=0:1", "B_C=-1:0"], points=2).tables)
        ['fold_curves', 'switch_curves', 'metrics']
    """

    @property
    def curves(self) -> DataFrame:
        """The points, in order, of each curve of folds and of where the stable point is lost.

        Examples:
            >>> result = tmib_cont.folds("anderson-fouad", ["G_C=2:4", "B_C=-1:0"], points=3)
            >>> set(result.curves["kind"])
            {'fold'}
        """
        return self.tables["fold_curves"]

    @property
    def cusps(self) -> DataFrame:
        """The rows of `curves` at which two folds meet.

        Examples:
            >>> len(tmib_cont.folds("anderson-fouad", ["G_A=1:2", "B_B=2:4.2"], points=5).cusps)
            1
        """
        return self.curves[self.curves["cusp"]]

    @property
    def switches(self) -> DataFrame:
        """The points of each curve across which another UEP comes to set the critical energy.

        Examples:
            >>> result = tmib_cont.folds("anderson-fouad", ["G_C=6:7", "B_C=-0.2:0"], points=2)
            >>> set(result.switches["kind"])
            {'uep_switch'}
        """
        return self.tables["switch_curves"]

    @property
    def metrics(self) -> DataFrame:
        """The number of equilibria, the energy margin (p.u.) and the clearing times (s) on the grid.

        Examples:
            >>> result = tmib_cont.folds("anderson-fouad", ["G_C=0:1", "B_C=-1:0"], points=2)
            >>> result.metrics["equilibria"].tolist()
            [2, 2, 2, 2]
        """
        return self.tables["metrics"]

    def _shown(self) -> DataFrame:
        """Return one row for each curve, with its two ends and its counts of points and cusps."""
        curves = self.curves.groupby(["curve", "kind"], as_index=False)
        names = dict(enumerate(map(printable, self.facts["parameters"]), 1))
        ends = {f"{end} {names[k]}": (f"value_{k}", end) for end in ("first", "last") for k in names}
        return curves.agg(points=("cusp", "size"), cusps=("cusp", "sum"), **ends)


def folds(
    case: CaseSource, vary: arguments.Vary, *, points: int | None = None, **options: Unpack[CaseOptions]
) -> FoldsResult:
    """Continue every fold in two parameters with AUTO, for a case of at most five free angles.

    Args:
        case: A built-in case's name, a file, or a loaded case.
        vary: Two parameters and their ranges, each in its own unit: `["G_C=0:9", "B_C=-10:2"]`.
        points: The side of the grid on which the curves are checked and the clearing times found: 61;
            or 21 beyond two free angles, and for a large or detailed case.
        **options: `set`, `fault_bus`, `trip`, `losses`, `uep` and the rest, as for `cct`.

    Examples:
        >>> result = tmib_cont.folds("anderson-fouad", ["G_C=2:4", "B_C=-1:0"], points=3)
        >>> result.curves["curve"].nunique()
        1
    """
    spans = arguments.ranges(vary, 2, 2)
    if points is not None:
        points = arguments.whole_number(points, "The number of points", 2, limits.MAX_GRID_POINTS)
    request, spans = plane_request(case, spans, options)
    points = points or grid_points(request)
    engine = choose_engine(arguments.AUTO)
    from tmib_cont.studies.folds import fold_map_study

    return FoldsResult.of(fold_map_study(request.case, spans, points, engine, request.analysis), request)


def plane_request(
    case: CaseSource, spans: list[arguments.Range], options: CaseOptions
) -> tuple[Request, list[arguments.Range]]:
    """Check the arguments of a fold map.

    Return the request, and the two ranges under the case's own names for their parameters.
    """
    request = prepare(case, options, "folds")
    spans, parameters = request.varied(spans)
    request = request.with_fault().for_equilibria(parameters)
    if (angles := nodes_of(request.case).free_angles) > limits.MAX_PROVED_ANGLES:
        has_zip_loads = zip_bus_count(request.case, parameters)  # they rule out groups
        remedy = "Use `sweep`." if has_zip_loads else "Add --groups 3, or use `sweep`."
        raise InputError(
            f"A fold map counts every equilibrium, which needs at most {limits.MAX_PROVED_ANGLES} free "
            f"angles; the case has {angles}. {remedy}"
        )
    return request, spans


def grid_points(request: Request) -> int:
    """Return the default number of points along each side of the map's grid."""
    return COSTLY_MAP_SIDE if request.is_costly else MAP_SIDE
