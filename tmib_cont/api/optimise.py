"""`optimise`: the parameter values with the longest clearing time."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Unpack

from tmib_cont.api.chosen_faults import Faults, prepare_faults
from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource
from tmib_cont.api.result import PlottedResult
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.metrics import UNGROUPED_TIMES
from tmib_cont.common.options import CaseOptions
from tmib_cont.parallel.placement import Placement

if TYPE_CHECKING:
    from pandas import DataFrame

HIGHEST_VOLTAGE = 5.0  # p.u.; a larger limit is surely in kV or per cent


class OptimiseResult(PlottedResult):
    """The best setting found, beside the start. Times are in seconds, and powers and voltages in p.u.

    Examples:
        >>> tmib_cont.optimise("anderson-fouad", "G_C=0:2", metric="tau_a").best
        {'G_C': 0.0}
    """

    @property
    def best(self) -> dict[str, float]:
        """The parameters' values, ready to pass as `set`."""
        return dict(self.facts["best"])

    @property
    def optimum(self) -> DataFrame:
        """The parameters, clearing times, generation and voltages, before and after."""
        return self.tables["optimum"]

    @property
    def metrics(self) -> DataFrame:
        """Each fault's metrics, before and after."""
        return self.tables["metrics"]

    def _shown(self) -> DataFrame:
        """Return the table `optimum` with the parameters first, and τ_window right after them."""
        quantity = self.optimum["quantity"]
        return self.optimum.iloc[
            (2 - 2 * quantity.isin(self.best) - quantity.eq("tau_window")).argsort(kind="stable")
        ]


def optimise(
    case: CaseSource,
    vary: arguments.Vary,
    *,
    metric: str = "tau",
    all_faults: bool = False,
    faults: Faults | None = None,
    v_min: float | None = None,
    v_max: float | None = None,
    jobs: int | str = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    **options: Unpack[CaseOptions],
) -> OptimiseResult:
    """Return the parameter values that give a fault, or the worst of several, the longest clearing time.

    The answer is an allowed setting; where no such point is found, this raises ComputationError.

    Args:
        case: A built-in name, a file, or a `Case`.
        vary: One to six parameters with their ranges, such as ["B_B=-10:2", "B_C=-10:2"].
        metric: The time to maximise: 'tau', 'tau_window', or an estimate such as 'tau_a'.
        all_faults: Maximise the least among the faults that `screen` takes.
        faults: Or among these, given as for `screen`.
        v_min: The lowest pre-fault bus voltage allowed, in p.u.
        v_max: The highest.
        jobs: How many local processes, or "auto". This, `scheduler` and `executor` are as for `screen`.
        **options: `fault_bus`, `trip`, `window` (s), `losses`, `uep` and the others of `load_case`.

    Examples:
        >>> found = tmib_cont.optimise("anderson-fouad", "B_C=-10:2")
        >>> round(found.best["B_C"]), round(found.facts["tau_after"], 3)
        (-8, 0.179)
    """
    spans = arguments.ranges(vary, 1, limits.MAX_OPTIMISED_PARAMETERS)
    metric = arguments.choice(
        str(metric).replace("-", "_").replace("τ", "tau"), list(UNGROUPED_TIMES), "metric"
    )
    v_min, v_max = _voltage(v_min, "--v-min"), _voltage(v_max, "--v-max")
    if v_min is not None and v_max is not None and v_min >= v_max:
        raise InputError(f"No voltage lies between {v_min:g} and {v_max:g} p.u. Put --v-min below --v-max.")
    placement = Placement.checked(jobs, scheduler, executor)
    if all_faults or faults is not None:
        request, chosen = prepare_faults(case, faults, options)
    else:
        request = prepare(case, options, "optimise").with_fault()
        chosen = [request.case.fault]
    spans, _ = request.varied(spans)
    from tmib_cont.studies.optimise.search import optimise_study

    with placement.workers() as workers:
        study = optimise_study(request.case, spans, metric, chosen, v_min, v_max, request.analysis, workers)
    return OptimiseResult.of(study, request, all_faults=bool(all_faults))


def _voltage(given: Any, what: str) -> float | None:
    """Check a limit on the bus voltages, in p.u. `what` names its flag for the message."""
    if given is None:
        return None
    if not 0 < (voltage := arguments.number(given, what)) <= HIGHEST_VOLTAGE:
        raise InputError(f"{what} is {voltage:g}. Give a voltage in per unit, such as 0.95 or 1.05.")
    return voltage
