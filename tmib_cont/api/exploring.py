"""`explore`: a sweep as one interactive page."""

from __future__ import annotations

import logging
import tempfile
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Unpack

from tmib_cont import arguments
from tmib_cont.api.cases import CaseOptions, CaseSource, PathLike
from tmib_cont.api.sweeps import POINTS, SweepResult, sweep
from tmib_cont.errors import InputError
from tmib_cont.formats.output import check_target, write_file
from tmib_cont.views.explorer.browser import open_in_browser


@dataclass(frozen=True, eq=False)
class Explorer:
    """The interactive view of a sweep, which displays in Jupyter. `html` is the whole page."""

    html: str = field(repr=False)
    _sweep: SweepResult = field(repr=False)

    def save(self, path: PathLike) -> Path:
        """Write the page to a file whose name ends in .html."""
        _check_out(path)
        write_file(Path(path), self.html)
        return Path(path)

    def widgets(self) -> Any:
        """The page under controls for the parameter, the loads and the fault. They need a live kernel."""
        if find_spec("ipywidgets") is None:
            raise InputError("The widgets need ipywidgets. Install it with: pip install ipywidgets")
        from tmib_cont.views.explorer.widgets import Controls

        return Controls(self._sweep, self.html, self._page_with).box

    def _page_with(self, vary: arguments.Vary, changes: dict[str, Any]) -> str:
        def drop(record: logging.LogRecord) -> bool:
            return False

        case, options = self._sweep.case, self._sweep.options
        assert case is not None
        changes = changes | {"points": min(options["points"], POINTS), "window": options.get("window")}
        # The page shows the warnings; logged, they would pile up under the cell.
        logging.getLogger("tmib_cont").addFilter(drop)
        try:
            return explorer_of(sweep(case, vary, engine=arguments.DIRECT, **changes)).html
        finally:
            logging.getLogger("tmib_cont").removeFilter(drop)

    def _repr_html_(self) -> str:
        from tmib_cont.views.explorer.page import framed

        return framed(self.html)


def _check_out(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} is not the name of an HTML file. Give --out a name that ends in .html.")
    check_target(Path(path), directory=False)


def explorer_of(result: SweepResult) -> Explorer:
    from tmib_cont.formats.table_text import to_csv
    from tmib_cont.studies.close_ups import with_close_ups
    from tmib_cont.views.explorer.data import page_data
    from tmib_cont.views.explorer.page import page

    return Explorer(page(page_data(with_close_ups(result), to_csv)), result)


def explore(
    case: CaseSource,
    vary: arguments.Vary,
    *,
    points: int | None = None,
    engine: str | None = None,
    out: PathLike | None = None,
    browser: bool = False,
    **options: Unpack[CaseOptions],
) -> Explorer:
    """A sweep as an interactive page, also written to `out` if given.

    `browser` opens the page where there is a graphical browser: from `out`, or else from a temporary file.
    """
    if out is not None:
        _check_out(out)
    explorer = explorer_of(sweep(case, vary, points=points, engine=engine, **options))
    if browser and out is None:
        out = Path(tempfile.mkdtemp(prefix="tmib_cont_")) / "explorer.html"
    if out is not None:
        saved = explorer.save(out)
        if browser:
            open_in_browser(saved)
    return explorer
