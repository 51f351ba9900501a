"""`screen`: many faults, ranked by their clearing times."""

from __future__ import annotations

from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np

from tmib_cont.api.chosen_faults import Faults, prepare_faults
from tmib_cont.api.request import CaseSource
from tmib_cont.api.result import SINGLE_FILES, PlottedResult, check_out
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.metrics import ENERGY, ESTIMATE, UNGROUPED_TIMES, of_kind
from tmib_cont.common.options import CaseOptions, PathLike
from tmib_cont.common.statuses import OF_ESTIMATES, Status
from tmib_cont.network.fault import FAULT_COLUMNS, Fault
from tmib_cont.network.fault_lists import label
from tmib_cont.network.outages import Outages
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.sequences import check_backup_time
from tmib_cont.parallel.placement import Placement
from tmib_cont.views.figures import FigureOptions

if TYPE_CHECKING:
    from pandas import DataFrame

SCREEN_POINTS, COSTLY_SCREEN_POINTS = 101, 21
OTHER_COLUMNS = 15  # of `metrics`, besides one for each machine's power
SHOWN = (
    "name",
    "fault_bus",
    "trip",
    *(name for name in FAULT_COLUMNS if name != "name"),
    "value",
    "tau_window",
    "margin",
    "v_recovery",
    *(name for name in UNGROUPED_TIMES if name != "tau_window"),
    "later_swing",
    "critical_machines",
    "tripped_machines",
    "energy_margin",
)


class ScreenResult(PlottedResult):
    """The clearing times of many faults, in seconds. Tables rank them by τ; print and figure by τ_window.

    Examples:
        >>> tmib_cont.screen("anderson-fouad").ranking["trip"].iloc[0]
        '5-7'
    """

    @property
    def metrics(self) -> DataFrame:
        """One row for each fault, worst first; with `vary`, for each fault at each value."""
        return self.tables["metrics"]

    @property
    def ranking(self) -> DataFrame:
        """One row for each fault, worst first; with `vary`, the row at which its τ is least."""
        return self.tables.get("ranking", self.metrics)

    @property
    def envelope(self) -> DataFrame | None:
        """The least clearing times at each value, and the worst fault there. None without `vary`."""
        return self.tables.get("envelope")

    @property
    def limits(self) -> DataFrame | None:
        """Each value at which the verdict on all faults changes. None without `vary` and clearing times."""
        return self.tables.get("limits")

    def _shown(self) -> DataFrame:
        """Return each fault's worst row, the worst fault first, with the columns that a reader needs."""
        from tmib_cont.studies.time_to_go_by import worst_first

        shown = worst_first(self.metrics, self.facts["faults"]).filter(
            [*SHOWN, "cleared_too_late", "status", "estimate_status"]
        )
        if "tripped_machines" in shown and not any(shown["tripped_machines"]):
            shown = shown.drop(columns="tripped_machines")
        if self.options.get("estimates"):
            return shown
        shown = shown.drop(columns="estimate_status", errors="ignore")
        shown = shown.assign(status=shown["status"].mask(shown["status"].isin(OF_ESTIMATES), Status.OK.value))
        return shown.drop(columns=list(of_kind(ENERGY, ESTIMATE)), errors="ignore")


def screen(
    case: CaseSource,
    *,
    faults: Faults | None = None,
    vary: arguments.Vary | None = None,
    points: int | None = None,
    clearing_time: float | None = None,
    estimates: bool | None = None,
    out: PathLike | None = None,
    jobs: int | str = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    figures: bool | FigureOptions = True,
    **options: Unpack[CaseOptions],
) -> ScreenResult:
    """Rank faults by the true clearing time τ, at one operating point or along a parameter.

    Args:
        case: A built-in name, a file, or a `Case`.
        faults: A table's file, `Fault`s, or pairs such as `(7, "5-7")`. By default a fault at each end of
            each line, among which `fault_bus` and `trip` choose.
        vary: A parameter and its range, such as "G_C=0:9".
        points: How many values of it; 101 by default, or 21 beyond two free angles.
        clearing_time: In seconds. Marks the faults for which it is too late, in any swing. A fault's own
            `clearing_time` overrides it. With `vary`, the result also says how far the parameter can go.
        estimates: True also prints the energy estimates, and how well they rank the faults. False leaves
            them out of the tables too, which is several times quicker on a large network.
        out: A directory or a workbook to save in. A run that was stopped then goes on from its finished
            chunks.
        jobs: How many local processes; "auto" takes every core if the work proves long. The numbers do
            not depend on where the work runs.
        scheduler: In their place, the address of a Dask scheduler.
        executor: Or any `concurrent.futures.Executor`.
        figures: What to draw in `out`, as for `Result.save`.
        **options: `set`, `window` (s), `losses`, `uep` and the others of `load_case`.

    Examples:
        >>> faults = tmib_cont.screen("anderson-fouad", clearing_time=0.15).ranking
        >>> faults[faults["cleared_too_late"]]["trip"].tolist()
        ['5-7', '7-8']
    """
    spans = [] if vary is None else arguments.ranges(vary)
    if points is not None and not spans:
        raise InputError("--points counts the values of a range. Add --vary, or leave it out.")
    if points is not None:
        points = arguments.whole_number(points, "The number of points", 2, limits.MAX_POINTS)
    clearing_time = arguments.duration(clearing_time, "The clearing time")
    placement = Placement.checked(jobs, scheduler, executor)
    if out is not None:
        check_out(out)
    request, chosen = prepare_faults(case, faults, options, judged=True, clearing_time=clearing_time)
    spans, parameters = request.varied(spans)
    if spans:
        _check_along(spans[0], parameters[0], Outages(request.case), chosen, clearing_time)
        points = points or (
            SCREEN_POINTS
            if request.case.degrees_of_freedom <= limits.MAX_EXACT_ANGLES
            else COSTLY_SCREEN_POINTS
        )
    most = limits.MAX_SCREEN_CELLS // (len(request.case.finite_machines) + OTHER_COLUMNS)
    if (rows := len(chosen) * (points or 1)) > most:
        raise InputError(
            f"This screen has {rows:,} rows, and the limit for this case is {most:,}. "
            "Lower --points, or split the faults into --faults files."
        )
    from tmib_cont.clearing.assessment import Effort
    from tmib_cont.formats.checkpoints import Checkpoints
    from tmib_cont.studies.fault_batches import Work
    from tmib_cont.studies.screen import screen_study

    values = np.linspace(spans[0].low, spans[0].high, points or 1)[:, None] if spans else np.zeros((1, 0))
    effort = Effort.PROBES if spans else Effort.EVERYTHING
    work = Work(
        request.case,
        chosen,
        parameters,
        values,
        request.analysis,
        effort,
        clearing_time,
        estimates is None or bool(estimates),
    )
    checkpoints = None if out is None else Checkpoints(_chunk_directory(Path(out)), work)
    with placement.workers() as workers:
        study = screen_study(work, workers, checkpoints, bool(estimates))
    result = ScreenResult.of(
        study,
        request,
        vary=str(spans[0]) if spans else None,
        points=points,
        estimates=None if estimates is None else bool(estimates),
    )
    if out is not None and checkpoints is not None:
        result.save(out, figures=figures)
        checkpoints.discard()
    return result


def _check_along(
    span: arguments.Range,
    parameter: Parameter,
    outages: Outages,
    faults: list[Fault],
    clearing_time: float | None,
) -> None:
    """Raise InputError if the faults cannot all be studied and judged along the range."""
    times = [fault.clearing_time or clearing_time for fault in faults]
    if any(times) and not all(times):
        raise InputError(
            f"A limit needs a clearing time for every fault, and the one at "
            f"{label(faults[times.index(None)])} has none. Fill it in, or add --clearing-time."
        )
    if parameter.field == "primary_time":
        check_backup_time(span.high, min(filter(None, times), default=None))
    for outage in dict.fromkeys(fault.outage for fault in faults):
        try:
            outages.parameters(outage, [parameter])
        except InputError as error:
            raise InputError(f"With the outage {outage:.60}, {span.name} cannot be varied. {error}") from None


def _chunk_directory(out: Path) -> Path:
    """Return the directory that keeps the finished chunks of a screen that is saved as `out`."""
    return (
        out.with_name(f"{out.name}.chunks") if out.suffix.lower() in SINGLE_FILES else out / "screen.chunks"
    )
