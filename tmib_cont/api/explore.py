"""`explore`: a sweep as one interactive page."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Unpack

from tmib_cont.api.explorer import (
    MOST_SLICE_POINTS,
    Explorer,
    check_page_name,
    check_single_switching,
    explorer_of,
    explorer_of_plane,
)
from tmib_cont.api.folds import plane_request
from tmib_cont.api.request import CaseSource
from tmib_cont.api.sweep import sweep
from tmib_cont.api.sweep_request import sweep_request
from tmib_cont.common import arguments
from tmib_cont.common.options import CaseOptions, PathLike
from tmib_cont.views.explorer.browser import open_in_browser


def explore(
    case: CaseSource,
    vary: arguments.Vary,
    *,
    points: int | None = None,
    engine: str | None = None,
    out: PathLike | None = None,
    browser: bool = False,
    degrees: bool = False,
    **options: Unpack[CaseOptions],
) -> Explorer:
    """Return a sweep as an interactive page: its branches, clearing times, energy landscape and swing curves.

    Args:
        case: A built-in case's name, a file, or a `Case`.
        vary: The parameter and its range in its own unit: "G_C=0:9" or {"G_C": (0, 9)}. A second, as in
            ["G_C=0:9", "B_C=-10:2"], adds the fold map, on which the reader chooses the slice to see.
        points: How many evenly spaced values to compute, as for `sweep`. The page adds round values,
            and values at and around each event. A slice of a fold map has round values only: at most 61
            by default, or 11 for a large or detailed case, and never over 101.
        engine: "auto07p" or "direct", as for `sweep`. It places the events; the samples are direct.
        out: A file to write, whose name ends in .html.
        browser: Open the page where there is a graphical browser: from `out`, or from a temporary file.
        degrees: Open with angles in degrees, not radians. A downloaded table stays in radians.
        **options: Those of every study, such as `set`, `fault_bus`, `trip`, `window` (s) and `uep`.
            The page holds both choices of `losses`, and opens on the one given.

    Examples:
        >>> page = tmib_cont.explore("anderson-fouad", "G_C=0:2", points=3, engine="direct", losses="kept")
        >>> page.save("kept.html").name
        'kept.html'
    """
    if out is not None:
        check_page_name(out)
    if len(spans := arguments.ranges(vary, 1, 2)) == 1:
        request, span, _ = sweep_request(case, vary, points, options)
        check_single_switching(request, [span])
        explorer = explorer_of(sweep(case, vary, points=points, engine=engine, **options), degrees)
    else:
        if points is not None:
            points = arguments.whole_number(points, "The number of points", 2, MOST_SLICE_POINTS)
        engine = arguments.engine(engine)
        explorer = explorer_of_plane(*plane_request(case, spans, options), points, engine, degrees)
    if browser and out is None:
        out = Path(tempfile.mkdtemp(prefix="tmib_cont_")) / "explorer.html"
    if out is not None:
        saved = explorer.save(out)
        if browser:
            open_in_browser(saved)
    return explorer
