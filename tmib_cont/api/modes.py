"""`modes`: the oscillations of the operating point, and where they set in."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource, Request, refuse_fault_details
from tmib_cont.api.result import PlottedResult
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import CaseOptions, flag
from tmib_cont.network.machine_models import skipped_models_warnings
from tmib_cont.studies.engine import choose_engine
from tmib_cont.views.wording import varied_names

if TYPE_CHECKING:
    from pandas import DataFrame

    from tmib_cont.studies.study import Study

MODE_POINTS, POINTS_LARGE, HOPF_GRID_SIDE = 41, 11, 31
MOST_POINTS, MOST_GRID_POINTS = 2001, 101
LARGE = 30  # detailed machines, whose eigenvalues take a good part of a second
MOST_JACOBIAN_CELLS = (
    2_000_000  # points times the square of the machine count: their Jacobians are held in memory
)
CLASSICAL_MODES = Notice(
    "These modes leave out the case's detailed models, whose controls decide the damping. "
    "Use --dynamics detailed.",
    NoticeKind.HALF_MODEL,
)


class ModesResult(PlottedResult):
    """A finished `modes`. Its `plot` has two panels, or one for two parameters, and a third for orbits.

    `tables` also holds `mode_shape`; or with one parameter `steady_states`; or with two `stability`.

    Examples:
        >>> list(tmib_cont.modes("two-area", dynamics="detailed").tables)
        ['modes', 'mode_shape']
    """

    @property
    def modes(self) -> DataFrame | None:
        """The eigenvalues (1/s), least damped first, at the operating point or along one parameter.

        Examples:
            >>> tmib_cont.modes("two-area", dynamics="detailed").modes["frequency"].round(2).tolist()[0]
            0.55
        """
        return self.tables.get("modes")

    @property
    def events(self) -> DataFrame | None:
        """The Hopf points, folds and limits along one parameter.

        Examples:
            >>> tmib_cont.modes("anderson-fouad", "G_C=0:9", engine="direct").events["kind"].tolist()
            ['fold']
        """
        return self.tables.get("events")

    @property
    def cycles(self) -> DataFrame | None:
        """With `cycles`, each orbit's period (s), amplitude (rad) and stability.

        Examples:
            >>> tmib_cont.modes("two-area").cycles is None
            True
        """
        return self.tables.get("cycles")

    @property
    def hopf_curves(self) -> DataFrame | None:
        """With two parameters, the points of each curve of Hopf points, in order.

        Examples:
            >>> tmib_cont.modes("two-area").hopf_curves is None
            True
        """
        return self.tables.get("hopf_curves")

    def _shown(self) -> DataFrame:
        """Return no rows, because `views.printed_modes` chooses the rows and says how many it leaves out."""
        return self.table.head(0)


@dataclass(frozen=True)
class ModesRequest(Request):
    """A request whose heading and warnings are about modes, and not about clearing times."""

    def conditions(
        self, metrics: DataFrame | None, vary: arguments.Vary | None = None, with_estimates: bool = True
    ) -> tuple[str, ...]:
        return super().conditions(None, vary, False)

    def headed_options(self) -> list[str]:
        """Leave out `dynamics`, because the study's heading already says which machines are used."""
        return [name for name in super().headed_options() if name != "dynamics"]

    def limit_warnings(self, study: Study | None = None) -> tuple[str, ...]:
        """Warn about reactive limits at the study's points."""
        if study is None or not study.options.get("vary"):
            return super().limit_warnings()
        points = study.tables[
            "stability" if len(varied_names(study.options["vary"])) == 2 else "steady_states"
        ]
        return super().limit_warnings(replace(study, tables={"metrics": points}))

    def model_warnings(self, study: Study) -> tuple[str, ...]:
        if self.analysis.detailed:
            return tuple(skipped_models_warnings(self.case, "modes"))
        return (CLASSICAL_MODES,) if self.case.has_models else ()


def modes(
    case: CaseSource,
    vary: arguments.Vary | None = None,
    *,
    cycles: bool = False,
    points: int | None = None,
    engine: str | None = None,
    keep_auto_files: bool = False,
    **options: Unpack[CaseOptions],
) -> ModesResult:
    """Return the eigenvalues of the steady state, after any trip; and along parameters, its Hopf points.

    Args:
        case: A built-in case's name, a file, or a loaded case. It needs no fault.
        vary: A parameter and its range, as for `sweep`. With two, AUTO continues the Hopf points in both.
        cycles: Have AUTO continue the periodic orbits from each Hopf point along one parameter.
        points: How many evenly spaced values the tables hold: 41, or 11 beyond 30 detailed machines. With
            two parameters, the side of the grid (31).
        engine: 'auto07p' or 'direct'. By default AUTO, if it is installed, for up to ten machines.
        keep_auto_files: Keep AUTO's own `b.` and `s.` files in the result's `files`; `save` writes them.
        **options: `dynamics`, `set`, `trip` and the others of `load_case` that describe the system. The
            losses are always kept.

    Examples:
        >>> result = tmib_cont.modes("two-area", "machine.*.SEXS.K=20:200", dynamics="detailed")
        >>> result.events["frequency"].round(2).tolist()
        [0.55]
    """
    spans, engine = arguments.ranges(vary, 1, 2) if vary else [], arguments.engine(engine)
    own = {"cycles": bool(cycles), "keep_auto_files": bool(keep_auto_files)}
    through_auto = [flag(name) for name in own if own[name]] + ["A second --vary"] * (len(spans) == 2)
    _check(len(spans), bool(cycles), through_auto, points, engine)
    if points is not None:
        most = MOST_GRID_POINTS if len(spans) == 2 else MOST_POINTS
        points = arguments.whole_number(points, "The number of points", 2, most)
    request = ModesRequest(**vars(prepare(case, options, "modes"))).with_options(**own)
    spans, parameters = request.varied(spans)
    refuse_fault_details(parameters)
    detailed, machines = request.analysis.detailed, len(request.case.finite_machines)
    if not spans:
        from tmib_cont.studies.modes.at_point import modes_study

        return ModesResult.of(modes_study(request.case, detailed), request)
    if through_auto and machines > limits.MAX_CONTINUED_MACHINES:
        raise InputError(
            f"{through_auto[0]} needs AUTO, which continues at most {limits.MAX_CONTINUED_MACHINES} "
            f"machines, and the case has {machines}. Leave it out."
        )
    usual = (
        HOPF_GRID_SIDE if len(spans) == 2 else POINTS_LARGE if detailed and machines > LARGE else MODE_POINTS
    )
    room = max(
        usual,
        int((MOST_JACOBIAN_CELLS * (1 if detailed else 10) / max(machines, 1) ** 2) ** (1 / len(spans))),
    )
    if (points := points or usual) > room:
        raise InputError(f"A case this large takes at most {room:,} points. Lower --points.")
    with choose_engine(arguments.AUTO if through_auto else engine, machines).started() as chosen:
        from tmib_cont.studies.modes.along import modes_along
        from tmib_cont.studies.modes.in_plane import modes_in_plane

        keeps = bool(keep_auto_files)
        if len(spans) == 2:
            study = modes_in_plane(request.case, detailed, spans, points, chosen, keeps)
        else:
            study = modes_along(request.case, detailed, spans[0], points, chosen, bool(cycles), keeps)
    return ModesResult.of(study, request, engine=engine)


def _check(
    varied: int, cycles: bool, through_auto: list[str], points: int | None, engine: str | None
) -> None:
    """Refuse arguments of `modes` that contradict each other.

    `varied` counts the parameters, and `through_auto` names the given arguments that need AUTO.
    """
    idle = (
        through_auto + ["--points"] * (points is not None) + ["--engine auto07p"] * (engine == arguments.AUTO)
    )
    if idle and not varied:
        raise InputError(f"{idle[0]} needs a parameter to follow. Add --vary, such as 'load.scale=0.8:1.2'.")
    if cycles and varied == 2:
        raise InputError("Orbits are followed in one parameter. Leave out --cycles or the second --vary.")
    if through_auto and engine == arguments.DIRECT:
        raise InputError(f"{through_auto[0]} needs AUTO. Leave out --engine direct.")
