"""Opening a case and applying the options that every study shares."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tmib_cont.api.request import CaseSource, Request
from tmib_cont.common import arguments
from tmib_cont.common.arguments import DETAILED
from tmib_cont.common.commands import COMMANDS, Command
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import Analysis, CaseOptions, Topic, checked_options, flag
from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.case_values import typed
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import dispatch_warning
from tmib_cont.network.fault import RECLOSING, STUCK_BREAKER
from tmib_cont.network.load_models import with_composition
from tmib_cont.network.machine_models import (
    check_simulable,
)
from tmib_cont.network.named_groups import named_groups, with_groups
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.parameters import (
    POSITION,
)
from tmib_cont.network.plants import has_plant_shares
from tmib_cont.network.regulators import has_limits, units_of
from tmib_cont.network.settings import adjusted, explaining_omissions, with_infinite_bus

if TYPE_CHECKING:
    pass

NO_LIMITS = "The case has no reactive limits to enforce. Give its machines q_min and q_max."


def prepare(source: CaseSource, given: CaseOptions, command: str = "cct", own_fault: bool = True) -> Request:
    """Open the case, check the options for the named command, and apply them.

    Without `own_fault` the study is of a list of faults, so it takes the options of `screen`. The case's own
    fault then only lends its details, such as its impedance, to the faults in the list.
    """
    declared, options = COMMANDS[command if own_fault else "screen"], checked_options(given)
    idle = idle_warnings(declared, options)
    q_limits = None if options["q_limits"] is None else options["q_limits"] == arguments.ON
    case = _opened(source, options.pop("machines"), q_limits)
    limitless = not any(map(has_limits, units_of(case)))
    if q_limits is not None:
        case = replace(case, q_limits=q_limits and not limitless)
    if not (own_fault or case.fault.can_move) and POSITION.name in map(str.lower, options["set"]):
        case = replace(case, fault=replace(case.fault, bus=None))
    if not own_fault and _may_clash_with_own_trip(options):
        case = replace(case, fault=replace(case.fault, bus=None, trip=arguments.NO_TRIP))
    with explaining_omissions(case):
        if (bus := options["infinite_bus"]) is not None:
            case = with_infinite_bus(case, None if bus == "none" else bus)
        case = replace(case, fault=replace(case.fault, kind=options["fault_kind"] or case.fault.kind))
        if options["loads"]:
            case = with_composition(case, arguments.load_shares(options["loads"]))
        changed = adjusted(
            case,
            options["dispatch"],
            options["set"],
            *(options[name] for name in ("fault_bus", "trip", "backup_trip", "outage")),
        )
    if options["outage"] is not None:  # under the names that the case remembers, which it can skip
        options["outage"] = changed.out_of_service
    _check_use_of_plants(changed, declared, options["dynamics"] == DETAILED)
    if options["dynamics"] == DETAILED:
        check_simulable(changed, Analysis.of(options))
    changed = _grouped(changed, options) if Topic.GROUPS in declared.topics else with_groups(changed)
    switched = dispatch_warning(case, changed.dispatch)
    unlimited = NO_LIMITS if q_limits and limitless else None
    warnings = (*idle, *filter(None, [switched, unlimited]), *changed.notes)
    asks_frozen = given.get("losses") is not None and options["losses"] == arguments.FROZEN
    request = Request(changed, options, warnings, declared, asks_frozen=asks_frozen)
    return request.for_loads() if Topic.LOSSES in declared.topics else request


def _may_clash_with_own_trip(options: Mapping[str, Any]) -> bool:
    """Say whether options that are meant for a list of faults could be wrong for the case's own fault."""
    of_sequences = {f"fault.{field}" for field in (*RECLOSING, *STUCK_BREAKER)}
    return bool(
        options["outage"] or options["backup_trip"] or of_sequences & {*map(str.lower, options["set"])}
    )


def _check_use_of_plants(case: Case, command: Command, detailed: bool) -> None:
    """Refuse a study that would leave out a plant's share, or that needs a machine which the case lacks."""
    if command.name == "convert":
        return
    if has_plant_shares(case) and not (detailed and "dynamics" in command.options):
        remedy = "Add" if "dynamics" in command.options else "Use cct, sweep or modes with"
        raise InputError(
            "A plant's share of a machine needs detailed dynamics, since a classical study has no model of a "
            f"plant. {remedy} --dynamics detailed, or set the share to 0."
        )
    if not case.finite_machines and not (detailed and command.name in ("simulate", "modes")):
        raise InputError(
            "The case has no machine to swing, but only plants and an infinite bus. Use simulate or modes, "
            "with --dynamics detailed."
        )


def idle_warnings(command: Command, options: Mapping[str, Any]) -> tuple[str, ...]:
    """Return a warning that names the checked `options` that do nothing in the command, if any."""
    if not (idle := [flag(name) for name in command.idle_options(options)]):
        return ()
    names, verb, pronoun = " and ".join(idle), *(("has", "it") if len(idle) == 1 else ("have", "them"))
    if command is COMMANDS["convert"]:
        return (f"{names} {verb} no effect on a case. Give {pronoun} to each study instead.",)
    return (f"{names} {verb} no effect on `{command.name}`. Leave {pronoun} out.",)


def _grouped(case: Case, options: Mapping[str, Any]) -> Case:
    """Return the case with the groups that --groups names, or with groups chosen from the fault's swing."""
    if isinstance(groups := options["groups"], str):
        case = with_groups(case, named_groups(case, groups))
    elif groups:
        if case.fault.bus is None:
            raise InputError(
                "Groups are chosen from a fault's swing. Give --fault-bus, or name them as 38/31,32/rest."
            )
        from tmib_cont.clearing.coherency import coherent_groups

        case = with_groups(case, coherent_groups(case, groups, Analysis.of(options)))
    nodes_of(case)  # refuses a single group
    return case


def _opened(source: Any, machines: Any, q_limits: bool | None) -> Case:
    """Return the case that `source` stands for: a `Case`, a built-in name, a file or a pandapower network."""
    if isinstance(source, Case):
        if machines is not None:
            raise InputError("A loaded case holds its own machines. Leave out `machines`.")
        return typed(source, Case, "the case")
    if isinstance(source, str | os.PathLike) or (isinstance(source, Mapping) and "machines" not in source):
        return read_case(source, machines, q_limits)
    raise InputError(
        f"A {type(source).__name__} is not a case. Give a built-in name, a file, or a Case from build_case."
    )
