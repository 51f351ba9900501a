"""`parameters`: what can be set or varied in a case, and how much each moves τ."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase
from operator import attrgetter
from typing import TYPE_CHECKING, Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource
from tmib_cont.api.result import PlottedResult
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import CaseOptions
from tmib_cont.network.case import Case
from tmib_cont.network.fault import RECLOSING, STUCK_BREAKER
from tmib_cont.network.load_models import depends_on_voltage
from tmib_cont.network.parameters import (
    COUPLING,
    NO_ZERO_SEQUENCE,
    all_parameters,
    find_parameter,
    is_coupling,
    nearest_names,
    parameter_names,
)
from tmib_cont.network.quantities import OF_ALL_LOADS, PQBRAK_QUANTITY

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_SENSITIVITIES = 5_000  # each solves the network four times
MAX_SENSITIVITY_CELLS = 50_000_000  # parameters times the square of the machine count: about an hour
DETAILED_COST = 20  # a detailed clearing time costs about as much as this many classical ones


class ParametersResult(PlottedResult):
    """A case's parameters. With sensitivities, `plot` draws the largest effects as a bar chart.

    Examples:
        >>> tmib_cont.parameters("anderson-fouad", only="fault.*").table["name"].tolist()
        ['fault.R', 'fault.X', 'fault.position']
    """

    @property
    def parameters(self) -> DataFrame:
        """One row for each name, with its `value` and `unit`. Sensitivities rank the rows, and add:

        `dtau` (s per unit of the parameter); `step`, a comparable change of it; `effect` (s), which is
        their product; `jump`, true if τ jumps within a step; and `duplicate_of`, for a load's further names.
        Where a later swing fails sooner, `dtau_window`, `effect_window` and `jump_window` are of τ_window.

        Examples:
            >>> print(tmib_cont.parameters("anderson-fouad").parameters.set_index("name").loc["G_C", "value"])
            0.969
        """
        return self.tables["parameters"]

    @property
    def tau(self) -> float:
        """The clearing time about which the sensitivities are taken, in seconds; NaN without them.

        Examples:
            >>> round(tmib_cont.parameters("anderson-fouad", sensitivity=True, only="G_C").tau, 2)
            0.11
        """
        return float(self.facts.get("tau", "nan"))

    def _shown(self) -> DataFrame:
        """Return the table with each parameter under one name only, and with the effects that rank it."""
        if "duplicate_of" not in self.table:
            return self.table
        from tmib_cont.studies.parameters import EFFECT_COLUMNS, leading_effects

        name, table = leading_effects(self.table)
        table = table.rename(columns=dict(zip(EFFECT_COLUMNS["tau"], EFFECT_COLUMNS[name], strict=True)))
        return table[table["duplicate_of"] == ""].drop(columns="duplicate_of")


def parameters(
    case: CaseSource,
    sensitivity: bool = False,
    *,
    only: str | Sequence[str] | None = None,
    **options: Unpack[CaseOptions],
) -> ParametersResult:
    """Return every name that `set` and `vary` take in this case, with its value and unit.

    Args:
        case: A built-in name, a file or a `Case`.
        sensitivity: Add dτ/dp for the case's fault, in seconds per unit of each parameter, and rank the
            names by the effect of a comparable change: a tenth of each one's size.
        only: Keep the names that match one of these, in which `*` stands for anything: "machine.*.H".
        **options: As for `load_case`; and `window`, in seconds, to judge τ over that time.

    Examples:
        >>> result = tmib_cont.parameters("anderson-fouad", sensitivity=True, only="machine.*.H")
        >>> result.table[["name", "dtau"]].round(3).to_numpy().tolist()
        [['machine.2.H', 0.008], ['machine.3.H', 0.002]]
    """
    patterns = (
        None if only is None else [str(each) for each in (only if isinstance(only, list | tuple) else [only])]
    )
    request = prepare(case, options, "parameters")
    request = request.with_fault() if sensitivity else request
    names = _matching(request.case, patterns or ["*"], detailed := request.analysis.detailed)
    chosen = [each for each in all_parameters(request.case, detailed) if each.name in names]
    if patterns is None:
        # Most users have no need of each bus's shares. Ranking any share costs the slower simulator.
        wanted = not sensitivity or detailed or depends_on_voltage(request.case, detailed)
        of_all = [*OF_ALL_LOADS.values(), PQBRAK_QUANTITY] if wanted else []
        chosen = [each for each in chosen if not each.is_of_load_model or each.quantity in of_all]
        # Ranking every machine's two shares would put that many plants into each of the runs.
        chosen = [each for each in chosen if not (sensitivity and each.group == "plant_shares")]
    most = min(
        MAX_SENSITIVITIES,
        MAX_SENSITIVITY_CELLS // (DETAILED_COST if detailed else 1) // len(request.case.machines) ** 2,
    )
    if sensitivity and len(chosen) > most:
        raise InputError(
            f"That is {len(chosen):,} sensitivities, and the limit for this case is {most:,}. "
            "Choose some with --only, such as --only 'machine.*.P'."
        )
    from tmib_cont.studies.parameters import parameters_study, sensitivity_study

    if sensitivity:
        study = sensitivity_study(request.case, chosen, COUPLING in names, request.analysis)
    else:
        study = parameters_study(request.case, chosen, COUPLING in names)
    return ParametersResult.of(study, request, sensitivity=bool(sensitivity), only=patterns)


def _matching(case: Case, patterns: Sequence[str], detailed: bool) -> set[str]:
    """Return the names of the case's parameters that match any of the patterns."""
    known, names = list(parameter_names(case, detailed)), set()
    for pattern in patterns:
        found = {name for name in known if fnmatchcase(name.lower(), pattern.strip().lower())}
        if not found and ("*" in pattern or is_coupling(pattern)):
            raise InputError(f"No parameter matches {pattern!r:.60}.{nearest_names(case, pattern)}")
        names |= found or _spelt_otherwise(case, pattern, detailed)
    return names


def _spelt_otherwise(case: Case, name: str, detailed: bool) -> set[str]:
    """Return the listed names for a parameter that `set` accepts under another spelling, such as line.7-5.X.

    If the parameter is not listed, raise InputError with the option that would list it.
    """
    wanted, referent = find_parameter(case, name), attrgetter("group", "positions", "field", "maps")
    if found := {each.name for each in all_parameters(case, detailed) if referent(each) == referent(wanted)}:
        return found
    if wanted.group == "transfers":
        raise InputError(f"{name} is not among the listed transfers. Add --set {name}=0.")
    if wanted.field == "z0_ratio":
        raise InputError(NO_ZERO_SEQUENCE)
    if wanted.field == "permanent":
        raise InputError(f"{name} is 1 or 0, and is not listed. Study each value with --set.")
    if wanted.field in (*RECLOSING, *STUCK_BREAKER):
        raise InputError(f"{name} is listed only where it is above 0. Give it a value with --set.")
    if wanted.group != "fault":
        raise InputError(f"{name} is a constant of a detailed model. Add --dynamics detailed.")
    raise InputError(
        f"{name} needs a fault at an end of the first tripped line. Change --fault-bus or --trip."
    )
