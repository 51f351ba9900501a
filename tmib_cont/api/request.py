"""A case with its checked options, and the heading and warnings that they give a study."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tmib_cont.common import arguments, limits
from tmib_cont.common.commands import Command
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import OPTIONS, Analysis, PathLike, Topic
from tmib_cont.network.case import Case
from tmib_cont.network.fault import BOLTED, Fault
from tmib_cont.network.fault_lists import checked_faults
from tmib_cont.network.limit_warnings import limit_warnings
from tmib_cont.network.load_wording import load_sentence, low_voltage_warning
from tmib_cont.network.machine_models import (
    CLASSICAL_WARNING,
    check_detailed,
    skipped_models_warnings,
)
from tmib_cont.network.nodes import nodes_of, split_by
from tmib_cont.network.parameters import (
    COUPLING,
    NO_ZERO_SEQUENCE,
    OF_FAULT,
    Parameter,
    find_parameters,
    is_coupling,
    require_coupling,
    with_value,
)
from tmib_cont.network.settings import distant_trip_warning, explaining_omissions
from tmib_cont.network.validation import check_case
from tmib_cont.network.voltages import collapse_among_rows, collapse_warning, solves_power_flow
from tmib_cont.network.zip_ports import beyond_limits, has_zip_ports, zip_bus_count
from tmib_cont.views.conditions import (
    estimates_sentence,
    groups_sentence,
    island_sentence,
    machines_sentence,
    plant_sentence,
    sequence_sentence,
    tie_sentence,
)
from tmib_cont.views.switchings import outage_sentence, switching_sentence
from tmib_cont.views.wording import held_settings, rules_sentence, system_settings, varied_names

if TYPE_CHECKING:
    from pandas import DataFrame

    from tmib_cont.studies.study import Study

CaseSource = PathLike | Case | Mapping[str, Any]  # the mapping is a pandapower network
BACK_TO_IMPEDANCES = "keep the loads as impedances (--loads impedance)."
STAY_CLASSICAL = "The equilibria and energy estimates are for classical machines."
STATE_OWN_RULES = ("cct", "simulate")  # their tables say for how long each time was judged
CLASSICAL_EQUILIBRIA = "These equilibria are of classical machines, and leave out the case's detailed models."
UNLISTED_CONSTANTS = "The constants of the case's detailed models are not listed. Add --dynamics detailed."


@dataclass(frozen=True)
class Request:
    """A case with its options applied, the command that it is for, and the warnings that arose on the way."""

    case: Case
    options: dict[str, Any]  # as given and checked; applying them again changes nothing
    warnings: tuple[str, ...]
    command: Command
    faults: tuple[Fault, ...] = ()  # the faults that are studied in place of the case's own
    asks_frozen: bool = False  # whether the user gave --losses frozen, which is also the default

    @property
    def analysis(self) -> Analysis:
        return Analysis.of(self.options)

    @property
    def is_costly(self) -> bool:
        """Whether one point takes long, because its equilibria need a search or its simulation is slow."""
        from tmib_cont.studies.close_ups import is_slow_to_simulate

        needs_search = nodes_of(self.case).free_angles > limits.MAX_EXACT_ANGLES
        return needs_search or is_slow_to_simulate(self.case, self.analysis)

    def with_options(self, **options: Any) -> Request:
        return replace(self, options=self.options | options)

    def for_loads(self, parameters: Sequence[Parameter] = ()) -> Request:
        """Return the request with its losses kept, if its equilibria have ZIP loads
        as the `parameters` vary.
        """
        if not zip_bus_count(self.case, parameters):
            return self
        if self.case.has_groups:
            raise InputError(
                f"Rigid groups need impedance loads. Leave out --groups, or {BACK_TO_IMPEDANCES}"
            )
        if not has_zip_ports(self.case, parameters):
            return self
        if self.options.get("prove"):
            raise InputError(f"The proof needs impedance loads. Leave out --prove, or {BACK_TO_IMPEDANCES}")
        if self.asks_frozen:
            raise InputError(
                f"The losses can be frozen only with impedance loads. Leave out --losses, or "
                f"{BACK_TO_IMPEDANCES}"
            )
        return self.with_options(losses=arguments.KEPT)

    def for_equilibria(self, parameters: Sequence[Parameter] = ()) -> Request:
        """Return `for_loads`, for a study that is of no use unless its equilibria have
        the case's ZIP loads.
        """
        if excess := beyond_limits(self.case, parameters):
            raise InputError(
                f"Equilibria with loads that are not impedances are found for {excess}. For "
                "clearing times, use `cct` or `screen --vary`. For equilibria, give --loads impedance."
            )
        return self.for_loads(parameters)

    def require_coupling(self, remedy: str) -> None:
        """Raise InputError unless B_12 is a parameter of the case's reduced system."""
        require_coupling(self.case, remedy)
        if zip_bus_count(self.case):
            raise InputError(f"{COUPLING} is a parameter only with impedance loads. {remedy}")

    def conditions(
        self, metrics: DataFrame | None, vary: arguments.Vary | None = None, with_estimates: bool = True
    ) -> tuple[str, ...]:
        """Return the heading's lines on the options that change the answer.

        Without estimates, the sentences that concern only the equilibria and the estimates are left out.
        """
        case, command, varied = self.case, self.command, varied_names(vary)
        replaced = [] if command.vary and command.vary.from_start else varied
        given = held_settings(case, self.options["set"], replaced)
        said = {name.lower() for name in (*self.options["set"], *replaced)}
        shown: dict[str, Any] = {
            each.field: getattr(BOLTED, each.field) for each in OF_FAULT if each.name.lower() in said
        }
        details = replace(case.fault, **shown).details
        own = {name: value for name, value in system_settings(case).items() if name.lower() not in said}
        varied_shares = [
            name.rpartition(".")[2]
            for name in replaced
            if name.startswith("load.") and name.endswith("_share")
        ]
        has_fault = Topic.FAULT in command.topics
        parts = (
            given and f"Set: {_assignments(given)}.",
            has_fault and details and not self.options.get("faults") and f"Fault: {details}.",
            case.load_scale != 1
            and "load.scale" not in said
            and f"Loads are scaled by {case.load_scale:.12g}.",
            own and f"The case has {_assignments(own)}.",
            self.analysis.detailed and "dynamics" in self.headed_options() and machines_sentence(case),
            *(
                OPTIONS[name].heading(value)
                for name in self.headed_options()
                if (value := self.options.get(name)) is not None
                and (with_estimates or OPTIONS[name].topic not in Topic.LOSSES | Topic.UEP)
            ),
            with_estimates and self.analysis.detailed and Topic.UEP in command.topics and STAY_CLASSICAL,
            load_sentence(case, self.analysis.detailed, varied_shares, "dynamics" in command.options),
            self.analysis.detailed and plant_sentence(case, varied),
            metrics is not None
            and command.name not in STATE_OWN_RULES
            and rules_sentence(self.analysis, metrics),
        )
        lines = (
            " ".join(map(str, filter(None, parts))),
            has_fault and sequence_sentence(case, self.faults or [case.fault], varied),
            outage_sentence(case, self.faults),
            has_fault
            and switching_sentence(self.faults or [case.fault], varied, Topic.SEARCH in command.topics),
            with_estimates
            and Topic.UEP in command.topics
            and estimates_sentence(case, self.parameters_of(vary), self.analysis.detailed),
            island_sentence(case, self.faults, with_estimates),
            tie_sentence(case, metrics, varied),
            groups_sentence(case) if Topic.GROUPS in command.topics else "",
        )
        return tuple(line for line in lines if line)

    def parameters_of(self, vary: arguments.Vary | None) -> tuple[Parameter, ...]:
        """Return the case's parameters that a study's option `vary` names."""
        return find_parameters(self.case, [name for name in varied_names(vary) if not is_coupling(name)])

    def headed_options(self) -> list[str]:
        """Name the options that may have a sentence in the heading."""
        return self.command.options

    def voltage_warnings(
        self, metrics: DataFrame | None = None, vary: arguments.Vary | None = None
    ) -> tuple[str, ...]:
        """Warn if the power flow has collapsed, in any row of `metrics` or else at the case's own point."""
        if metrics is not None and "v_min" in metrics:
            if not (among_rows := collapse_among_rows(metrics["v_min"].to_numpy(dtype=float))):
                return ()
            if vary:
                case = self.case
                for parameter in find_parameters(case, varied_names(vary)):
                    case = with_value(case, parameter, 1.0)  # a varied P or Q needs a power flow
                return (among_rows,) if solves_power_flow(case) else ()
        return tuple(filter(None, [collapse_warning(self.case)]))

    def limit_warnings(self, study: Study | None = None) -> tuple[str, ...]:
        """Warn about reactive limits at the settings that a study reports, or else at the case's own."""
        if study is None or not study.options.get("vary"):
            return tuple(limit_warnings(self.case))
        varied = varied_names(study.options["vary"])
        if any(map(is_coupling, varied)):
            return tuple(limit_warnings(self.case))
        if "best" in study.facts:
            values = np.array([list(study.facts["best"].values())])
        else:
            values = np.unique(study.tables["metrics"].filter(regex=r"^value(_\d)?$").to_numpy(), axis=0)
        return tuple(limit_warnings(self.case, find_parameters(self.case, varied), values))

    def model_warnings(self, study: Study) -> tuple[str, ...]:
        """Warn about the case's models of machines and controls that the study does not simulate."""
        simulates = Topic.SEARCH in self.command.topics
        warning = low_voltage_warning(self.case, self.analysis.detailed) if simulates else None
        of_loads = (warning,) if warning else ()
        if self.analysis.detailed:
            varied = varied_names(study.options.get("vary"))
            return (*skipped_models_warnings(self.case, varied=varied), *of_loads)
        if not self.case.has_models or "dynamics" in study.tables:
            return of_loads
        if "dynamics" not in self.command.options:
            return (CLASSICAL_EQUILIBRIA, *of_loads)
        is_listing = study.kind == "parameters" and "tau" not in study.facts
        return (UNLISTED_CONSTANTS if is_listing else CLASSICAL_WARNING, *of_loads)

    def with_fault(self) -> Request:
        """Require the case to have a fault, and warn if the opened line does not touch the faulted bus."""
        if self.case.fault.bus is None:
            raise InputError(
                "The case names no fault. Give one with --fault-bus, and the line to open with --trip."
            )
        return replace(self, warnings=self.warnings + tuple(filter(None, [distant_trip_warning(self.case)])))

    def varied(
        self, ranges: Sequence[arguments.Range]
    ) -> tuple[list[arguments.Range], tuple[Parameter, ...]]:
        """Check the ranges of --vary.

        Return them under the case's own names for their parameters, and return those parameters. The case
        must be valid at both ends of each range, and at zero if the range holds it.
        """
        with explaining_omissions(self.case):
            parameters = find_parameters(self.case, (span.name for span in ranges))
        for span, parameter in zip(ranges, parameters, strict=True):
            if parameter.is_detailed and not self.analysis.detailed:
                raise InputError(
                    f"{parameter.name} does nothing to classical machines. Add --dynamics detailed."
                )
            if parameter.field == "z0_ratio" and not any(
                x.has_zero_sequence for x in self.faults or [self.case.fault]
            ):
                raise InputError(NO_ZERO_SEQUENCE)
            if parameter.group == "fault":
                self._check_switchings(parameter, span)
            faults = (self.case.fault, *self.faults) if parameter.group == "fault" else ()
            if len({getattr(fault, parameter.field) for fault in faults}) > 1:
                raise InputError(f"Both --vary and the list of faults give {parameter.name}. Keep one.")
            zero = [0.0] if span.low < 0 < span.high else []
            for value in (span.low, span.high, *zero):
                try:
                    self._check(parameter, value)
                except InputError as error:
                    raise InputError(
                        f"The range of {parameter.name} cannot include {value:g}. {error}"
                    ) from None
        if Topic.LOSSES in self.command.topics:
            self.for_loads(parameters)  # refuses what a varied share rules out
        return [replace(span, name=p.name) for span, p in zip(ranges, parameters, strict=True)], parameters

    def _check_switchings(self, parameter: Parameter, span: arguments.Range) -> None:
        """Raise InputError if the network that is left in the end would change along the range."""
        faults = self.faults or [self.case.fault]
        if parameter.field == "permanent":
            raise InputError("fault.permanent is 1 or 0, and cannot be varied. Study each with --set.")
        if parameter.field == "stuck_x" and span.low <= 0 and any(fault.x for fault in faults):
            raise InputError("A fault.stuck_X of 0 keeps fault.X. Start its range above 0.")
        if parameter.field != "reclose" or all(fault.permanent for fault in faults):
            return
        if span.low <= 0:
            raise InputError(
                "With fault.permanent = 0 the lines stay closed, but a fault.reclose of 0 leaves them open. "
                "Start its range above 0."
            )
        if not (self.faults or self.case.fault.reclose) and split_by(self.case, self.case.fault).tripped:
            raise InputError(
                f"Without reclosing, this trip cuts off machines. Add --set fault.reclose={span.low:g}."
            )

    def _check(self, parameter: Parameter, value: float) -> None:
        """Raise InputError if the case, or any listed fault, is invalid with `parameter` at `value`."""
        if parameter.group == "fault" and self.faults:
            change: dict[str, Any] = {parameter.field: value}
            checked_faults(self.case, (replace(fault, **change) for fault in self.faults))
        else:
            changed = check_case(with_value(self.case, parameter, value))
            if self.analysis.detailed:
                check_detailed(changed)


def _assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in values.items())


def refuse_fault_details(parameters: Iterable[Parameter]) -> None:
    """Raise InputError for a varied detail of the fault, in a study of the system after its clearing."""
    for parameter in (each for each in parameters if each.group == "fault"):
        raise InputError(f"{parameter.name} has no effect once the fault is cleared. Vary another parameter.")


def announce(warnings: Iterable[str]) -> None:
    """Send the warnings to the `tmib_cont` logger, which by default prints them to standard error."""
    for warning in warnings:
        logging.getLogger("tmib_cont").warning(warning, extra={"of_result": True})
