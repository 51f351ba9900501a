"""`cct`: the clearing times of one fault."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar, Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource, Request
from tmib_cont.api.result import Result
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.metrics import METRICS
from tmib_cont.common.options import CaseOptions
from tmib_cont.studies.study import estimate_statuses

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame


Value = TypeVar("Value")


class MetricAttribute(Generic[Value]):
    """An attribute of `CctResult` that reads the column of the same name from its one row of `metrics`."""

    def __init__(self, kind: Callable[[Any], Value]):
        self.kind = kind

    def __set_name__(self, _: type, name: str) -> None:
        self.name = name
        self.__doc__ = METRICS[name].about if name in METRICS else "'ok', or why a value is missing"

    def __get__(self, result: CctResult, _: type) -> Value:
        if result is None:
            return self
        if self.name not in result.metrics and self.name in METRICS and METRICS[self.name].only_with:
            return self.kind("nan")
        if self.name not in result.metrics:
            raise InputError(
                f"This study was saved without {self.name}. Compute it again with tmib_cont.rerun."
            )
        return self.kind(result.metrics[self.name].iloc[0])


class CctResult(Result):
    """The clearing times of one fault. Times are in seconds, and NaN where `status` says why there is none.

    Examples:
        >>> point = tmib_cont.cct("anderson-fouad", fault_bus=9, trip="8-9")
        >>> round(point.tau, 3), point.later_swing, round(point.tau_window, 2), point.critical_machines
        (0.218, True, 0.19, '3')
    """

    tau = MetricAttribute(float)
    tau_window = MetricAttribute(float)
    window = MetricAttribute(float)
    later_swing = MetricAttribute(bool)
    critical_machines = MetricAttribute(str)
    q_limited = MetricAttribute(str)
    tripped_machines = MetricAttribute(str)
    islands = MetricAttribute(str)
    stalled_motors = MetricAttribute(str)
    tie_flow = MetricAttribute(float)
    tau_grouped = MetricAttribute(float)
    tau_a = MetricAttribute(float)
    tau_h = MetricAttribute(float)
    tau_g = MetricAttribute(float)
    critical_energy = MetricAttribute(float)
    energy_margin = MetricAttribute(float)
    status = MetricAttribute(str)

    @property
    def estimate_status(self) -> str:
        """'ok', or why an energy estimate is missing. With classical machines it is the same as `status`."""
        return str(estimate_statuses(self.metrics).iloc[0])

    @property
    def metrics(self) -> DataFrame:
        """One row, with every metric."""
        return self.tables["metrics"]

    @property
    def equilibria(self) -> DataFrame:
        """The equilibria, as `uep` gives them."""
        if not self.options.get("estimates", True):
            raise InputError("This study skipped the equilibria. Compute it again with estimates=True.")
        return self.tables["equilibria"]

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        size: str = "page",
        degrees: bool = False,
        title: bool = True,
    ) -> Figure:
        """Return the swing curves just under and just over τ. The arguments are those of
        `SimulateResult.plot`.
        """
        from tmib_cont.api.simulate import runs_beside_tau

        return runs_beside_tau(self).plot(ax, size=size, degrees=degrees, title=title)


def cct(
    case: CaseSource,
    *,
    estimates: bool | None = True,
    prove: bool = False,
    time_limit: float | None = None,
    **options: Unpack[CaseOptions],
) -> CctResult:
    """Return the critical clearing time τ of the case's fault, with its estimates and the machines that
    leave.

    Args:
        case: A built-in name, a file, or a `Case`.
        estimates: False skips the equilibria and the energy estimates, which is much quicker on a large
            case. None skips them only beyond 20 machines, and only if no other argument concerns them.
        prove: Prove that no equilibrium is missed, at any size. Up to five free angles that is always done.
        time_limit: For the proof, in seconds; 600 by default.
        **options: `fault_bus`, `trip`, `set`, `window` (s), `losses`, `uep` and the others of `load_case`.

    Examples:
        >>> point = tmib_cont.cct("anderson-fouad", losses="kept")
        >>> print(f"{point.tau:.4f} s, estimated as {point.tau_a:.4f} s")
        0.1137 s, estimated as 0.1163 s
    """
    proof = arguments.proof_options(prove, time_limit)
    request = prepare(case, options, "cct").with_fault().with_options(**proof).for_loads()
    estimates = _needs_estimates(request) if estimates is None else bool(estimates)
    if prove and not estimates:
        raise InputError("--no-estimates leaves no equilibria to prove. Leave out --prove or --no-estimates.")
    from tmib_cont.studies.cct import cct_study

    return CctResult.of(cct_study(request.case, request.analysis, estimates), request, estimates=estimates)


def _needs_estimates(request: Request) -> bool:
    """Say whether the estimates are quick to compute, or the user has given an option that concerns them."""
    case, analysis = request.case, request.analysis
    own_model = (analysis.losses, analysis.uep) != (arguments.FROZEN, arguments.CLOSEST)
    return len(case.machines) <= limits.FEW_MACHINES or case.has_groups or analysis.prove or own_model
