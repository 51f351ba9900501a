"""The `Explorer`: computing what the page of a sweep or of a fold map shows."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from tmib_cont.api.folds import grid_points
from tmib_cont.api.request import Request, announce
from tmib_cont.api.sweep_request import SWEEP_POINTS, sweep_request
from tmib_cont.common import arguments
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.options import OPTIONS, PAPERS_ANALYSIS, CaseOptions, PathLike
from tmib_cont.common.progress import progress
from tmib_cont.formats.output import check_target, write_file
from tmib_cont.studies.engine import choose_engine
from tmib_cont.studies.study import Study

if TYPE_CHECKING:
    from ipywidgets import VBox
    from pandas import DataFrame

    from tmib_cont.numerics.batches import Array
    from tmib_cont.studies.close_ups import CloseUp
    from tmib_cont.views.explorer.data import Opening

SLICES, SLICE_POINTS, MOST_SLICE_POINTS = 31, 61, 101  # upper bounds; round values may give fewer
COSTLY_POINTS = 11  # slices, and points in each, beyond the exact solver or where simulation is slow
SLICE_STEPS = (1, 2, 5)
NEVER_FROZEN = "The losses can be frozen only with impedance loads."


@dataclass(frozen=True, eq=False)
class Explorer:
    """The interactive view of a sweep, from `explore` or `SweepResult.explore`.

    It displays as the last line of a Jupyter cell. `html` is the whole page, which needs no network.

    Examples:
        >>> explorer = tmib_cont.explore("anderson-fouad", "G_C=0:2", points=3, engine="direct")
        >>> explorer.html[:15]
        '<!doctype html>'
    """

    html: str = field(repr=False)
    _sweep: Study | None = field(repr=False)  # None for a fold map, which holds many sweeps

    def save(self, path: PathLike) -> Path:
        """Write the page to the file `path`, whose name ends in .html, and return that path.

        Examples:
            >>> page = tmib_cont.explore("anderson-fouad", "G_C=0:2", points=3, engine="direct")
            >>> page.save("g_c.html").name
            'g_c.html'
        """
        check_page_name(path)
        write_file(Path(path), self.html)
        return Path(path)

    def widgets(self) -> VBox:
        """Return the page under controls for the parameter, its range, the fault and the loads.

        Each change computes the sweep again, and so does a value typed between two samples. It needs a
        live Jupyter kernel and the `widgets` extra. Make it the last line of a cell.

        Examples:
            >>> box = tmib_cont.explore("anderson-fouad", "G_C=0:2", points=3, engine="direct").widgets()
            >>> [control.description for control in box.children[0].children]
            ['Vary', 'From', 'To', 'UEP']
        """
        if self._sweep is None:
            raise InputError(
                "The widgets control a sweep in one parameter. Explore one, and set the other there."
            )
        if not (find_spec("ipywidgets") and find_spec("anywidget")):
            raise InputError(
                "The widgets need ipywidgets and anywidget. Install them with: "
                "pip install ipywidgets anywidget"
            )
        from tmib_cont.views.explorer.widgets import Controls

        return Controls(self._sweep, self.html, self._data_with).box

    def _data_with(self, vary: arguments.Vary, changes: dict[str, Any], value: float | None) -> str:
        """Compute the sweep again for the widgets, and return the page's data as text.

        To be quick it takes one model of the losses, at round values and at `value`. The page asks when it
        needs more.
        """
        import numpy as np

        from tmib_cont.formats.table_text import to_csv
        from tmib_cont.studies.close_ups import round_values
        from tmib_cont.views.explorer.data import page_data
        from tmib_cont.views.explorer.page import data_text

        assert self._sweep is not None
        request, span = _request(self._sweep, vary, changes)
        values = round_values(span, min(self._sweep.options["points"], SWEEP_POINTS))
        if value is not None:
            values = np.union1d(values, np.clip(value, span.low, span.high))
        models = {request.analysis.losses: _close_up(request, span, values)}
        opening = replace(_opening(request, models), value=value, refusals=_refusals(request, [span]))
        return data_text(page_data(models, opening, to_csv))

    def _repr_html_(self) -> str:
        from tmib_cont.views.explorer.page import framed

        return framed(self.html)


def check_page_name(path: PathLike) -> None:
    """Raise InputError unless `path` names an HTML file that can be written."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} is not the name of an HTML file. Give --out a name that ends in .html.")
    check_target(Path(path), directory=False)


def check_single_switching(request: Request, spans: list[arguments.Range]) -> None:
    """Raise InputError if the fault recloses or has a stuck breaker, at any value of the ranges."""
    if request.case.fault.is_sequence or {"fault.reclose", "fault.primary_time"} & {x.name for x in spans}:
        raise InputError(
            "The explorer's swing curves have one switching, so it cannot show reclosing or a stuck breaker. "
            "Use `sweep` for the clearing times, and `simulate` for the swings."
        )


def explorer_of(study: Study, degrees: bool = False) -> Explorer:
    """Build the page of a finished sweep.

    The page holds both choices of losses, and opens on the one that the sweep used.
    """
    from tmib_cont.studies.close_ups import is_slow_to_simulate, viewed_values
    from tmib_cont.views.explorer.page import page

    request, span = _request(study, study.options["vary"], {})
    check_single_switching(request, [span])
    values = viewed_values(span, study.options["points"], is_slow_to_simulate(request.case, request.analysis))
    own = _close_up(request, span, values, study.tables["events"], study.tables.get("metrics"))
    # The summary comes from the original sweep, so that its counts are of the points that were asked for.
    conditions = request.conditions(study.tables.get("metrics"), str(span))
    summary = tuple(line for line in study.summary if line not in conditions)
    own = replace(own, study=replace(own.study, summary=summary, warnings=study.warnings))
    return Explorer(page(_page_data(request, span, values, own, degrees, _refusals(request, [span]))), study)


def explorer_of_plane(
    request: Request, spans: list[arguments.Range], points: int | None, engine: str | None, degrees: bool
) -> Explorer:
    """Build the page of a fold map.

    Each slice of the map is a sweep in the first parameter, at one value of the second.
    """
    check_single_switching(request, spans)
    chosen = choose_engine(engine)
    import numpy as np

    from tmib_cont.network.dispatch import own_value
    from tmib_cont.network.parameters import find_parameter
    from tmib_cont.studies.close_ups import round_values
    from tmib_cont.studies.plane_outline import plane_outline
    from tmib_cont.views.explorer.fold_map import SLICE_SHARE, plane_data
    from tmib_cont.views.explorer.page import page

    announce(request.warnings + chosen.warnings)
    refusals = _refusals(request, spans)
    with chosen.started() as running:
        outlines = {
            losses: plane_outline(
                request.case, spans, grid_points(request), running, replace(request.analysis, losses=losses)
            )
            for losses in arguments.LOSSES
            if losses not in refusals
        }
    (along, across), parameter = spans, find_parameter(request.case, spans[1].name)
    quick = not request.is_costly
    values = round_values(along, points or (SLICE_POINTS if quick else COSTLY_POINTS), SLICE_STEPS)
    levels = round_values(across, SLICES if quick else COSTLY_POINTS, SLICE_STEPS)
    own = float(f"{own_value(request.case, parameter):.12g}")
    start = own if across.low <= own <= across.high else float(levels[len(levels) // 2])
    slices = {}
    for level in progress(np.union1d(levels, start).tolist(), "Slices"):
        sliced, span = _request(request, str(along), {"set": {across.name: level}})
        slices[level] = _page_data(
            sliced, span, values, _close_up(sliced, span, values), degrees, refusals, SLICE_SHARE
        )
    plane = plane_data(across, parameter.unit, outlines, slices, start)
    return Explorer(page({"plane": plane}), None)


def _refusals(request: Request, spans: list[arguments.Range]) -> dict[str, str]:
    """Return the reason for each choice of losses that the case cannot have as these parameters vary."""
    from tmib_cont.network.zip_ports import has_zip_ports

    parameters = request.parameters_of([str(span) for span in spans])
    return {arguments.FROZEN: NEVER_FROZEN} if has_zip_ports(request.case, parameters) else {}


def _page_data(
    request: Request,
    span: arguments.Range,
    values: Array,
    own: CloseUp,
    degrees: bool,
    refused: dict[str, str],
    share: float = 1.0,
) -> dict[str, Any]:
    """Return the page's data for both choices of losses.

    `own` is the sweep under the request's choice. The other choice is computed here unless it is `refused`,
    and if it fails the page gives the reason.
    """
    from tmib_cont.formats.table_text import to_csv
    from tmib_cont.views.explorer.data import page_data

    models, refusals = {request.analysis.losses: own}, dict(refused)
    simulated = own.study.tables.get("metrics")
    for losses in set(arguments.LOSSES) - {*models, *refusals}:
        try:
            models[losses] = _close_up(request.with_options(losses=losses), span, values, None, simulated)
        except (InputError, ComputationError) as error:
            refusals[losses] = str(error)
    opening = replace(_opening(request, models), degrees=bool(degrees), refusals=refusals)
    return page_data(models, opening, to_csv, share)


def _request(
    study: Study | Request, vary: arguments.Vary, changes: dict[str, Any]
) -> tuple[Request, arguments.Range]:
    """Return the request and range for a sweep of the study's case, with `changes` to its options.

    The case already holds the values that were set. They are copied into the options only so that the page
    can name them.
    """
    assert study.case is not None
    options = {name: study.options.get(name) for name in vars(PAPERS_ANALYSIS) if name in OPTIONS} | changes
    if options["losses"] == arguments.FROZEN:  # as the default, it gives way to loads that need kept losses
        options["losses"] = None
    request, span, _ = sweep_request(study.case, vary, None, cast(CaseOptions, options))
    named = study.options["set"] | request.options["set"]
    return request.with_options(set=named, infinite_bus=study.options["infinite_bus"]), span


def _close_up(
    request: Request,
    span: arguments.Range,
    values: Array,
    events: DataFrame | None = None,
    simulated: DataFrame | None = None,
) -> CloseUp:
    """Compute the sweep at `values` and around its events, and add the request's warnings to it."""
    from tmib_cont.studies.close_ups import close_up

    model = close_up(request.case, span, values, request.analysis, events, simulated)
    study = model.study
    collapsed = request.voltage_warnings(study.tables.get("metrics"), str(span))
    warnings = collapsed + request.limit_warnings(study) + request.model_warnings(study) + request.warnings
    return replace(model, study=replace(study, warnings=warnings + study.warnings))


def _opening(request: Request, models: dict[str, CloseUp]) -> Opening:
    """Return how the page first appears: its model, and the sentences of its heading."""
    from tmib_cont.views.explorer.data import Opening

    study = models[request.analysis.losses].study
    # The page names the model itself, since a reader can switch it.
    conditions = request.with_options(losses=None, uep=None).conditions(
        study.tables.get("metrics"), study.options["vary"]
    )
    return Opening(request.analysis, " ".join(conditions))
