"""`sweep`: one parameter through a range."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Unpack

from tmib_cont import arguments
from tmib_cont.api.cases import CaseOptions, CaseSource
from tmib_cont.api.result import Result
from tmib_cont.api.sweep_request import POINTS as POINTS
from tmib_cont.api.sweep_request import sweep_request
from tmib_cont.studies.engine import choose_engine

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from tmib_cont.api.exploring import Explorer


class SweepResult(Result):
    @property
    def equilibria(self) -> DataFrame:
        return self.tables["equilibria"]

    @property
    def events(self) -> DataFrame:
        return self.tables["events"]

    @property
    def metrics(self) -> DataFrame | None:
        """None for a sweep in B_12, which has no fault-on network."""
        return self.tables.get("metrics")

    def plot(self, ax: Any = None) -> Figure:
        """The bifurcation diagram above the metrics. Give two axes for both, or one for the diagram alone."""
        from tmib_cont.views.sweep import plot_sweep

        return plot_sweep(self, ax, managed=True)

    def explore(self) -> Explorer:
        """The interactive view, which displays in Jupyter and saves as one HTML page."""
        from tmib_cont.api.exploring import explorer_of

        return explorer_of(self)

    def _figures(self) -> dict[str, Callable[[], Figure]]:
        from tmib_cont.views.sweep import plot_sweep

        return {"sweep": lambda: plot_sweep(self)}


def sweep(
    case: CaseSource,
    vary: arguments.Vary,
    *,
    points: int | None = None,
    engine: str | None = None,
    **options: Unpack[CaseOptions],
) -> SweepResult:
    """Equilibria, events and clearing times as one parameter varies: `vary="G_C=0:9"` or `{"G_C": (0, 9)}`.

    Events do not depend on `points`. The default engine is 'auto07p' if AUTO is installed, or else 'direct'.
    """
    engine = arguments.engine(engine)
    request, span, points = sweep_request(case, vary, points, options)
    chosen = choose_engine(engine, len(request.case.finite_machines))
    from tmib_cont.studies.sweep import sweep_study

    return SweepResult.of(
        sweep_study(request.case, span, points, chosen, request.analysis), request, engine=engine
    )
