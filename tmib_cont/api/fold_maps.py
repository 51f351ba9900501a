"""`folds`: the folds in a plane of two parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Unpack

from tmib_cont import arguments, limits
from tmib_cont.api.cases import CaseOptions, CaseSource, prepare
from tmib_cont.api.result import Result
from tmib_cont.errors import InputError
from tmib_cont.studies.engine import choose_engine

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

POINTS = 61


class FoldsResult(Result):
    @property
    def curves(self) -> DataFrame:
        """The folds, and where the stable point is lost."""
        return self.tables["fold_curves"]

    @property
    def cusps(self) -> DataFrame:
        return self.curves[self.curves["cusp"]]

    @property
    def switches(self) -> DataFrame:
        """Where the closest UEP switches."""
        return self.tables["switch_curves"]

    @property
    def metrics(self) -> DataFrame:
        """The number of equilibria and the clearing times on the grid."""
        return self.tables["metrics"]

    def _shown(self) -> DataFrame:
        curves = self.curves.groupby(["curve", "kind"], as_index=False)
        ends = {f"{end}_{k}": (f"value_{k}", end) for end in ("first", "last") for k in (1, 2)}
        return curves.agg(points=("cusp", "size"), cusps=("cusp", "sum"), **ends)

    def plot(self, ax: Any = None) -> Figure:
        """The number of equilibria, τ_A and τ. Give up to three axes, for the panels in that order."""
        from tmib_cont.views.fold_map import plot_fold_map

        return plot_fold_map(self, ax, managed=True)

    def _figures(self) -> dict[str, Callable[[], Figure]]:
        from tmib_cont.views.fold_map import plot_fold_map

        return {"fold_map": lambda: plot_fold_map(self)}


def folds(
    case: CaseSource, vary: arguments.Vary, *, points: int | None = None, **options: Unpack[CaseOptions]
) -> FoldsResult:
    """Continue every fold in two parameters with AUTO: `vary=["G_C=0:9", "B_C=-10:2"]`.

    `points` is the side of the grid on which the curves are checked and the clearing times found.
    """
    spans = arguments.ranges(vary, 2, 2)
    points = arguments.whole_number(
        POINTS if points is None else points, "The number of points", 2, limits.MAX_GRID_POINTS
    )
    request = prepare(case, options)
    spans, _ = request.varied(spans)
    request = request.with_fault()
    if (angles := request.case.degrees_of_freedom) > limits.MAX_EXACT_ANGLES:
        raise InputError(
            "A fold map counts every equilibrium, which needs at most two free angles; the case has "
            f"{angles}. Use `sweep`."
        )
    engine = choose_engine(arguments.AUTO)
    from tmib_cont.studies.fold_map import fold_map_study

    return FoldsResult.of(fold_map_study(request.case, spans, points, engine, request.analysis), request)
