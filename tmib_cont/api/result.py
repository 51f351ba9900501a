"""What all results share: showing, saving and loading."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tmib_cont import api, arguments
from tmib_cont.api.cases import PathLike, Request, announce
from tmib_cont.errors import InputError
from tmib_cont.formats.output import Content, check_target, write_file, write_files
from tmib_cont.studies.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

KINDS = ("cct", "uep", "sweep", "folds", "screen", "optimise", "paper")
SINGLE_FILES = (".mat", ".csv", ".json")
UNWRITTEN_FILES = (".png", ".pdf", ".svg", ".html", ".xlsx", ".xls", ".txt", ".toml", ".md")
SHOWN_ROWS = 30


class Result(Study):
    """A finished study: `tables` (pandas), `summary`, `warnings`, `case`, `options` and `engine`."""

    @classmethod
    def of(cls, study: Study, request: Request | None = None, **options: Any) -> Self:
        """Adds what the request knows to a study, and announces the warnings."""
        warnings = (request.warnings if request else ()) + study.warnings
        options = (request.options if request else {}) | study.options | options
        conditions = request.conditions("metrics" in study.tables) if request else ()
        summary = study.summary[:1] + conditions + study.summary[1:]
        announce(warnings)
        return cls(**vars(replace(study, summary=summary, warnings=warnings, options=options)))

    @property
    def table(self) -> DataFrame:
        """The main table: the one that the command prints."""
        return next(iter(self.tables.values()))

    def _shown(self) -> DataFrame:
        """What to print for the eye."""
        return self.table

    def text(self, format: str = "table") -> str:
        """The main table as 'table' (rounded, for reading), 'csv' or 'json'."""
        from tmib_cont.formats.table_text import to_csv, to_display, to_json

        format = arguments.choice(format, arguments.FORMATS, "format")
        if format == "table":
            return to_display(self._shown())
        return to_csv(self.table) if format == "csv" else to_json(self.table)

    def save(self, path: PathLike) -> Path:
        """Write the tables, figures and `study.json` into the directory `path`.

        A path that ends in .mat gets all the tables for MATLAB; one in .csv or .json, the main table.
        """
        from tmib_cont.formats.study_files import earlier_files, study_files, write_mat

        path = Path(path)
        check_out(path)
        if path.suffix.lower() == ".mat":
            write_mat(self, path)
        elif path.suffix.lower() in SINGLE_FILES:
            write_file(path, self.text(path.suffix[1:]))
        else:
            backups = write_files(path, study_files(self, self._extra_files()), earlier_files(path))
            announce(
                f"A file that was no part of a saved study was in the way. It is now {each}."
                for each in backups
            )
        return path

    def _figures(self) -> dict[str, Callable[[], Figure]]:
        """How to draw each figure that `save` writes, by its file's stem."""
        return {}

    def _extra_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {}
        for stem, draw in self._figures().items():
            from tmib_cont.views.style import save_figure

            files |= dict.fromkeys((f"{stem}.png", f"{stem}.pdf"), partial(save_figure, cache(draw)))
        return files

    def __repr__(self) -> str:
        from tmib_cont.formats.table_text import to_display

        table = self._shown()
        more = [f"... {len(table) - SHOWN_ROWS:,} more rows"] if len(table) > SHOWN_ROWS else []
        shown = to_display(table.head(SHOWN_ROWS)).rstrip()
        return "\n".join([*self.summary, shown, *more, *(f"warning: {each}" for each in self.warnings)])

    def _repr_html_(self) -> str:
        lines = [f"<p>{html.escape(line)}</p>" for line in self.summary]
        lines += [f"<p><strong>Warning:</strong> {html.escape(line)}</p>" for line in self.warnings]
        table = self._shown().to_html(index=False, max_rows=SHOWN_ROWS, na_rep="")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}{table}</div>'


def check_out(path: PathLike) -> None:
    """Refuse a place that `save` could not write."""
    if Path(path).suffix.lower() in UNWRITTEN_FILES and not Path(path).is_dir():
        raise InputError(
            f"Cannot save a study as {path}. Give a directory, which also gets the figures, or a .mat, .csv "
            "or .json file."
        )
    check_target(Path(path), directory=Path(path).suffix.lower() not in SINGLE_FILES)


def _read(path: PathLike, with_tables: bool) -> Study:
    from tmib_cont.formats.study_files import read_study

    study = read_study(Path(path), with_tables)
    if study.kind not in KINDS:
        raise InputError(f"{path} holds a study of the unknown kind {study.kind!r:.40}. Upgrade tmib_cont.")
    return study


def load(path: PathLike) -> Any:
    """The result saved in the directory `path`, whole and of its own class."""
    study = _read(path, with_tables=True)
    return api.public(f"{study.kind.title()}Result")(**vars(study))


def rerun(path: PathLike) -> Any:
    """Compute a saved study again. Unless it was of coefficients, its `study.json` alone is enough."""
    study = _read(path, with_tables=False)
    function = api.public(study.kind)
    if study.kind == "paper":
        return function(**study.options)
    if study.case is None:
        return function(coefficients=load(path).coefficients, **study.options)
    return function(study.case, **study.options)
