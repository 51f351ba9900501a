"""`sweep`: one parameter through a range."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from tmib_cont.api.explorer import Explorer, explorer_of
from tmib_cont.api.request import CaseSource
from tmib_cont.api.result import PlottedResult
from tmib_cont.api.sweep_request import sweep_request
from tmib_cont.common import arguments
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import CaseOptions
from tmib_cont.network.nodes import nodes_of
from tmib_cont.studies.engine import choose_engine

if TYPE_CHECKING:
    from pandas import DataFrame


class SweepResult(PlottedResult):
    """A finished `sweep`. Its `plot` has two panels: the bifurcation diagram, and the clearing times.

    `tables` also holds `branches` (the equilibria at values that close in on each event: draw from it),
    `branch_points` and, for two free angles, `coefficients`.

    Examples:
        >>> list(tmib_cont.sweep("anderson-fouad", "G_C=0:2", points=3, engine="direct").tables)
        ['events', 'equilibria', 'branches', 'branch_points', 'coefficients', 'metrics']
    """

    @property
    def equilibria(self) -> DataFrame:
        """One row for each equilibrium at each point: its branch, angles (rad), type and energy (p.u.).

        Examples:
            >>> result = tmib_cont.sweep("anderson-fouad", "G_C=0:2", points=2, engine="direct")
            >>> result.equilibria["n_unstable"].tolist()
            [0, 1, 0, 1]
        """
        return self.tables["equilibria"]

    @property
    def events(self) -> DataFrame:
        """Folds, switches and losses of the stable point, each with its value, source and accuracy.

        Examples:
            >>> result = tmib_cont.sweep("anderson-fouad", "G_C=2:7", points=2, engine="direct")
            >>> result.events[["kind", "value"]].round(4).values.tolist()
            [['fold', 2.9424], ['uep_switch', 6.2799]]
        """
        return self.tables["events"]

    @property
    def metrics(self) -> DataFrame | None:
        """The energy margin (p.u.) and clearing times (s) at each point. None in B_12, which has no fault.

        Examples:
            >>> result = tmib_cont.sweep("anderson-fouad", "G_C=0:2", points=2, engine="direct")
            >>> result.metrics["tau"].round(2).tolist()[0]
            0.17
        """
        return self.tables.get("metrics")

    def _shown(self) -> DataFrame:
        from tmib_cont.views.printed_events import all_events

        return all_events(self)

    def explore(self, *, degrees: bool = False) -> Explorer:
        """Return the interactive view, which displays in Jupyter and saves as one HTML page.

        Args:
            degrees: Open with angles in degrees, not radians.
        """
        return explorer_of(self, degrees)


def sweep(
    case: CaseSource,
    vary: arguments.Vary,
    *,
    points: int | None = None,
    engine: str | None = None,
    prove: bool = False,
    time_limit: float | None = None,
    keep_auto_files: bool = False,
    **options: Unpack[CaseOptions],
) -> SweepResult:
    """Equilibria, events and clearing times as one parameter varies.

    Args:
        case: A built-in case's name, a file, or a loaded case.
        vary: The parameter and its range, in its own unit: `"G_C=0:9"` or `{"G_C": (0, 9)}`.
            `parameters(case)` lists the names.
        points: How many evenly spaced values the tables hold: 201; or 41 beyond two free angles, and for
            a large or detailed case. Events are placed without them.
        engine: 'auto07p' or 'direct'. By default AUTO, if it is installed.
        prove: Find every equilibrium at each point, with a proof. Up to five free angles that is always done.
        time_limit: Seconds for all those proofs together (600).
        keep_auto_files: Keep AUTO's own `b.` and `s.` files in the result's `files`; `save` writes them.
        **options: `set`, `fault_bus`, `trip`, `losses`, `uep` and the rest, as for `cct`.

    Examples:
        >>> result = tmib_cont.sweep("anderson-fouad", "G_C=0:9", points=10)
        >>> result.events["kind"].tolist()
        ['fold', 'uep_switch', 'fold', 'sep_lost']
    """
    engine, proof = arguments.engine(engine), arguments.proof_options(prove, time_limit)
    if keep_auto_files and engine == arguments.DIRECT:
        raise InputError("The direct engine writes no AUTO files. Leave out --keep-auto-files or --engine.")
    request, span, points = sweep_request(case, vary, points, options)
    request = request.with_options(**proof, keep_auto_files=bool(keep_auto_files))
    request = request.for_loads(request.parameters_of(str(span)))
    wanted = arguments.AUTO if keep_auto_files else engine
    with choose_engine(wanted, len(nodes_of(request.case).names)).started() as chosen:
        from tmib_cont.studies.sweep import sweep_study

        study = sweep_study(request.case, span, points, chosen, request.analysis, bool(keep_auto_files))
    return SweepResult.of(study, request, engine=engine)
