"""What all results share: showing and saving."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tmib_cont.api.request import Request, announce
from tmib_cont.common import arguments
from tmib_cont.common.errors import InputError
from tmib_cont.common.notices import NoticeKind, Rank, by_importance, kind_of, ranked
from tmib_cont.common.options import PathLike, Topic
from tmib_cont.formats.output import Content, check_target, write_file, write_files
from tmib_cont.network.machine_models import inverter_share
from tmib_cont.network.zip_ports import has_zip_ports
from tmib_cont.studies.angle_offsets import with_angle_offsets
from tmib_cont.studies.study import Study
from tmib_cont.views.figures import FigureOptions, FigureSettings, draw, figure_files
from tmib_cont.views.plain_text import for_standard_output
from tmib_cont.views.wording import assumptions_line, judged_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

SINGLE_FILES = (".mat", ".xlsx", ".csv", ".json")
UNWRITTEN_FILES = (".png", ".pdf", ".svg", ".html", ".xls", ".txt", ".toml", ".md")
SHOWN_ROWS = 30


class Result(Study):
    """A finished study: `tables` (pandas), `summary`, `warnings`, `case`, `options` and `engine`.

    It prints as the command does, and displays in a notebook. The summary opens with the answer.

    Examples:
        >>> result = tmib_cont.cct("anderson-fouad")
        >>> result.summary[0]
        'The critical clearing time is 0.1137 s (6.8 cycles).'
        >>> result.summary[result.heading]
        'anderson-fouad: fault at bus 7, line 5-7 opened, fixed-angles dispatch.'
    """

    @classmethod
    def of(cls, study: Study, request: Request | None = None, **options: Any) -> Self:
        """Make a result from a study, by adding the request's options, heading and warnings.

        The warnings are also logged. The keywords are further arguments that `rerun` needs to repeat the
        study.
        """
        from tmib_cont.studies.reduced_model import with_model_named

        of_loads = {}
        if request and Topic.UEP in request.command.topics:
            varied = request.parameters_of((study.options | options).get("vary"))
            request = request.for_loads(varied)
            of_loads = {"zip_loads": True} if has_zip_ports(request.case, varied) else {}
        options = (request.options if request else {}) | study.options | options
        warnings = study.warnings
        if request:
            collapsed = request.voltage_warnings(study.tables.get("metrics"), options.get("vary"))
            limited = request.limit_warnings(replace(study, options=options))
            if NoticeKind.BEYOND_LIMITS in map(kind_of, limited):
                warnings = tuple(each for each in warnings if kind_of(each) != NoticeKind.NO_POWER_FLOW)
            warnings = collapsed + limited + request.model_warnings(study) + request.warnings + warnings
        warnings = by_importance(warnings)
        told = _tells_estimates(study.kind, options)
        conditions = request.conditions(judged_rows(study), options.get("vary"), told) if request else ()
        heading = study.heading + 1
        summary = study.summary[:heading] + conditions + study.summary[heading:]
        facts = (
            {"inverter_share": inverter_share(request.case)} if request and request.analysis.detailed else {}
        )
        study = replace(
            study, summary=summary, warnings=warnings, options=options, facts=study.facts | facts | of_loads
        )
        announce(warnings)
        return cls(**vars(with_angle_offsets(with_model_named(study))))

    @property
    def table(self) -> DataFrame:
        """The main table: the one that `--format csv` prints.

        Examples:
            >>> len(tmib_cont.uep("anderson-fouad").table)
            2
        """
        return next(iter(self.tables.values()))

    def _shown(self) -> DataFrame:
        """Return the table to print for a reader. A subclass may choose other rows and columns."""
        return self.table

    def text(self, format: str = "table", *, degrees: bool = False, table: str | None = None) -> str:
        """Return the main table as text.

        Args:
            format: 'table' is rounded, for reading, and at most 100 characters wide. 'csv' and 'json'
                have every column and digit.
            degrees: Give a 'table' its angles in degrees. The others are always in radians.
            table: The name of another of the `tables`.

        Examples:
            >>> tmib_cont.uep("anderson-fouad").text("csv").split(",")[:2]
            ['delta_1', 'delta_2']
        """
        from tmib_cont.formats.table_text import to_csv, to_json
        from tmib_cont.views.blocks import printed_lines
        from tmib_cont.views.printed import table_lines

        format = arguments.choice(format, arguments.FORMATS, "format")
        chosen = (
            self.table if table is None else self.tables[arguments.choice(table, list(self.tables), "table")]
        )
        if format != "table":
            return to_csv(chosen) if format == "csv" else to_json(chosen)
        lines = (
            printed_lines(self, self._shown(), degrees)
            if table is None
            else table_lines(chosen, self, degrees)
        )
        return "\n".join([*lines, ""])

    def save(self, path: PathLike, *, figures: bool | FigureOptions = True) -> Path:
        """Write the tables, the figures and `study.json` into a directory, and return its path.

        Args:
            path: The directory. A name that ends in .mat gets all the tables for MATLAB instead, and
                one in .xlsx a workbook. One in .csv or .json gets the main table.
            figures: False for none. A dictionary chooses the `size` ('page', 7.16 in wide, or 'column',
                3.5 in), the `formats` (of 'png', 'pdf' and 'svg'), and `degrees`, `title` and `axis`
                as for `plot`.

        Examples:
            >>> saved = tmib_cont.cct("anderson-fouad").save("nominal", figures=False)
            >>> (saved / "metrics.csv").exists()
            True
        """
        from tmib_cont.formats.study_files import earlier_files, study_files, write_mat

        path = Path(path)
        check_out(path)
        settings = FigureSettings.checked(figures if isinstance(figures, Mapping) else {})
        if path.suffix.lower() == ".mat":
            write_mat(self, path)
        elif path.suffix.lower() == ".xlsx":
            from tmib_cont.formats.report_workbook import write_workbook

            write_workbook(self, path)
        elif path.suffix.lower() in SINGLE_FILES:
            write_file(path, self.text(path.suffix[1:]))
        else:
            extra = self._extra_files()
            if figures or isinstance(figures, Mapping):
                extra = {**figure_files(self, settings), **extra}
            backups = write_files(path, study_files(self, extra), earlier_files(path))
            announce(
                f"A file that was no part of a saved study was in the way. It is now {each}."
                for each in backups
            )
        return path

    def _extra_files(self) -> dict[str, Content]:
        """Return the files that `save` writes besides the tables and figures, keyed by name."""
        return {}

    def _warning_lines(self) -> tuple[list[str], list[str]]:
        """Return the warnings to print before the numbers, and the warnings to print after them."""
        first, rest, assumed = (ranked(self.warnings, rank) for rank in Rank)
        return first, rest + ([assumptions_line(assumed, "`warnings`")] if assumed else [])

    def __repr__(self) -> str:
        from tmib_cont.views.blocks import printed_lines

        table = self._shown()
        more = [f"... {len(table) - SHOWN_ROWS:,} more rows"] if len(table) > SHOWN_ROWS else []
        first, rest = ([f"warning: {line}" for line in lines] for lines in self._warning_lines())
        body = printed_lines(self, table.head(SHOWN_ROWS))
        return for_standard_output([*first, *self.summary, *body, *more, *rest])

    def _repr_html_(self) -> str:
        from tmib_cont.views.blocks import PRINTED_AS_BLOCK, for_reading
        from tmib_cont.views.printed import readable

        first, rest = (
            [f"<p><strong>Warning:</strong> {html.escape(line)}</p>" for line in lines]
            for lines in self._warning_lines()
        )
        lines = [*first, *(f"<p>{html.escape(line)}</p>" for line in self.summary), *rest]
        if self.kind in PRINTED_AS_BLOCK:
            table = f"<pre>{html.escape(self.text().strip())}</pre>"
        else:
            shown, notes = for_reading(self, self._shown())
            table = readable(shown, self).to_html(index=False, max_rows=SHOWN_ROWS, na_rep="")
            table += "".join(f"<p>{html.escape(note)}</p>" for note in notes)
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}{table}</div>'


def _tells_estimates(kind: str, options: Mapping[str, Any]) -> bool:
    """Say whether what is printed of a study includes equilibria or energy estimates."""
    if kind == "simulate":
        return options.get("dynamics") != arguments.DETAILED
    return bool(options.get("estimates", True))


class PlottedResult(Result):
    """A result that has a figure."""

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        size: str = "page",
        degrees: bool = False,
        title: bool = True,
        axis: str | int | None = None,
    ) -> Figure:
        """Draw the study's figure, and return it. Saved as a PDF, it embeds TrueType fonts.

        Args:
            ax: Your own Matplotlib axes, one for each panel. With fewer, the first panels are drawn.
            size: 'page' (7.16 in wide) or 'column' (3.5 in), unless `ax` is given.
            degrees: Show angles in degrees.
            title: False leaves out the description of the run above the panels.
            axis: The height of a sweep's bifurcation diagram: 'norm' (of the angles, the default), 'energy',
                or a machine's bus, for its angle.

        Examples:
            >>> result = tmib_cont.sweep("anderson-fouad", "G_C=0:2", points=3, engine="direct")
            >>> print(result.plot(size="column").get_figwidth())
            3.5
        """
        settings = FigureSettings.checked({"size": size, "degrees": degrees, "title": title, "axis": axis})
        return draw(self, settings, None, ax, managed=True)


def check_out(path: PathLike) -> None:
    """Raise InputError if `save` could not write to `path`."""
    if Path(path).suffix.lower() in UNWRITTEN_FILES and not Path(path).is_dir():
        raise InputError(
            f"Cannot save a study as {path}. Give a directory, which also gets the figures, or a "
            ".mat, .xlsx, .csv or .json file."
        )
    check_target(Path(path), directory=Path(path).suffix.lower() not in SINGLE_FILES)
