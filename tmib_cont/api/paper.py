"""`paper`: the published study, computed again."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tmib_cont.api.convert import load_case
from tmib_cont.api.result import Result
from tmib_cont.common import arguments
from tmib_cont.formats.output import Content
from tmib_cont.studies.engine import choose_engine
from tmib_cont.views.figures import FigureSettings, draw

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


class PaperResult(Result):
    """The paper's study: its `claims`, its `report`, and each sweep's tables, as `tables["g_c/events"]`.

    Examples:
        >>> tmib_cont.paper(engine="direct").tables["g_c/events"]["kind"].tolist()
        ['fold', 'uep_switch', 'fold', 'sep_lost']
    """

    @property
    def claims(self) -> DataFrame:
        """Each number and claim of the paper's results, beside the computed one."""
        return self.tables["claims"]

    @property
    def optima(self) -> DataFrame:
        """The paper's two tables of optimum susceptance."""
        return self.tables["optima"]

    @property
    def report(self) -> str:
        """The report, in Markdown."""
        from tmib_cont.views.paper.report import paper_report

        return paper_report(self)

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        figure: str = "fig4_g_c",
        *,
        size: str = "page",
        degrees: bool = False,
        title: bool = True,
        axis: str | int | None = None,
    ) -> Figure:
        """Return one figure, by the name of its file. The other arguments are those of `SweepResult.plot`."""
        settings = FigureSettings.checked({"size": size, "degrees": degrees, "title": title, "axis": axis})
        return draw(self, settings, figure, ax, managed=True)

    def _shown(self) -> DataFrame:
        return self.claims.drop(columns="evidence")

    def _extra_files(self) -> dict[str, Content]:
        return super()._extra_files() | {"report.md": self.report}


def paper(*, engine: str | None = None) -> PaperResult:
    """Return the paper's figures and tables, and a report that sets its results beside the computed ones.

    Args:
        engine: 'auto07p', the default where AUTO is installed, or 'direct'.

    Examples:
        >>> claims = tmib_cont.paper(engine="direct").claims
        >>> claims[["paper", "computed"]].iloc[0].round(3).tolist()  # the lower fold in G_C, in p.u.
        [2.95, 2.942]
    """
    engine = arguments.engine(engine)
    chosen = choose_engine(engine)
    from tmib_cont.studies.paper.reproduction import paper_study

    return PaperResult.of(paper_study(load_case("anderson-fouad"), chosen), engine=engine)
