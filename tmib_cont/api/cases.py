"""Opening a case and applying the options that every study shares."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from tmib_cont import arguments, limits
from tmib_cont.errors import InputError, suggestion
from tmib_cont.formats.case_files import read_case
from tmib_cont.formats.case_toml import case_to_toml
from tmib_cont.formats.case_values import trip_text, typed
from tmib_cont.formats.output import write_file
from tmib_cont.network.case import Case, Fault
from tmib_cont.network.dispatch import dispatch_warning
from tmib_cont.network.parameters import OF_FAULT, POSITION, Parameter, find_parameters, with_value
from tmib_cont.network.settings import adjusted, distant_trip_warning, explaining_omissions, with_infinite_bus
from tmib_cont.network.validation import check_case
from tmib_cont.network.voltages import collapse_among_rows, collapse_warning, solves_power_flow
from tmib_cont.studies.batch.contingencies import checked_faults

if TYPE_CHECKING:
    from pandas import DataFrame

PathLike = str | os.PathLike[str]
CaseSource = PathLike | Case | Mapping[str, Any]  # the mapping is a pandapower network


class CaseOptions(TypedDict, total=False):
    """The keywords of every function that takes a case. None leaves the case as it is."""

    set: arguments.Assignments | None  # parameter values: {"G_C": 5.5} or "G_C=5.5"
    fault_bus: int | None
    trip: str | Sequence[str] | None  # "5-7", "5-7:2" for a circuit, "5-7,4-6" for several, or "none"
    window: float | None  # s; judge stability over this time, not by the first swing
    dispatch: str | None  # "fixed-angles" or "power-flow"
    machines: PathLike | DataFrame | None  # the DYR file or the table that goes with a RAW or MATPOWER case
    infinite_bus: int | Literal["none"] | None
    losses: str | None  # "frozen" (the paper's model, and the default) or "kept"
    uep: str | None  # which sets the critical energy: "closest" (the default) or "controlling"


@dataclass(frozen=True)
class Request:
    """A case with its options applied."""

    case: Case
    options: dict[str, Any]  # as given and checked; applying them again changes nothing
    warnings: tuple[str, ...]
    faults: tuple[Fault, ...] = ()  # those studied in place of the case's own

    @property
    def analysis(self) -> arguments.Analysis:
        return arguments.Analysis.of(self.options)

    def with_options(self, **options: Any) -> Request:
        return replace(self, options=self.options | options)

    def conditions(self, with_times: bool) -> tuple[str, ...]:
        """The options that change the answer and that a study's heading does not show."""
        values = ", ".join(f"{name} = {value:.12g}" for name, value in self.options["set"].items())
        bus = self.options["infinite_bus"]
        criterion = (
            f"τ is for {self.analysis.window:g} s after clearing."
            if self.analysis.window
            else "τ is for the first swing; a later swing may fail sooner (see --window)."
        )
        named = {name.lower() for name in self.options["set"]}
        shown: dict[str, Any] = {each.field: 0.0 for each in OF_FAULT if each.name.lower() in named}
        unset = replace(self.case.fault, **shown)
        scaled = self.case.load_scale != 1 and "load.scale" not in named
        parts = (
            values and f"Set: {values}.",
            unset.details and not self.options.get("faults") and f"Fault: {unset.details}.",
            scaled and f"Loads are scaled by {self.case.load_scale:.12g}.",
            bus is not None and f"Infinite bus: {bus}.",
            self.analysis.losses == arguments.KEPT and "Losses are kept.",
            self.analysis.uep == arguments.CONTROLLING and "The controlling UEP sets the critical energy.",
            with_times and criterion,
        )
        return (" ".join(map(str, filter(None, parts))),) if any(parts) else ()

    def voltage_warnings(
        self, metrics: DataFrame | None = None, vary: arguments.Vary | None = None
    ) -> tuple[str, ...]:
        """Of a collapsed power flow: in any row of a study that varies the case, or else at its own point."""
        if metrics is not None and "v_min" in metrics:
            if not (among_rows := collapse_among_rows(metrics["v_min"].to_numpy(dtype=float))):
                return ()
            if vary:
                case, spans = self.case, arguments.ranges(vary, 1, limits.MAX_OPTIMISED_PARAMETERS)
                for parameter in find_parameters(case, (span.name for span in spans)):
                    case = with_value(case, parameter, 1.0)  # a varied P or Q needs a power flow
                return (among_rows,) if solves_power_flow(case) else ()
        return tuple(filter(None, [collapse_warning(self.case)]))

    def with_fault(self) -> Request:
        if self.case.fault.bus is None:
            raise InputError(
                "The case names no fault. Give one with --fault-bus, and the line to open with --trip."
            )
        return replace(self, warnings=self.warnings + tuple(filter(None, [distant_trip_warning(self.case)])))

    def varied(
        self, ranges: Sequence[arguments.Range]
    ) -> tuple[list[arguments.Range], tuple[Parameter, ...]]:
        """The ranges, spelt as the case does, and their parameters. Every value in them must be allowed."""
        with explaining_omissions(self.case):
            parameters = find_parameters(self.case, (span.name for span in ranges))
        for span, parameter in zip(ranges, parameters, strict=True):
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
        return [replace(span, name=p.name) for span, p in zip(ranges, parameters, strict=True)], parameters

    def _check(self, parameter: Parameter, value: float) -> None:
        if parameter.group == "fault" and self.faults:
            change: dict[str, Any] = {parameter.field: value}
            checked_faults(self.case, (replace(fault, **change) for fault in self.faults))
        else:
            check_case(with_value(self.case, parameter, value))


def prepare(source: CaseSource, given: CaseOptions, own_fault: bool = True) -> Request:
    """Without `own_fault`, the case's fault only lends its R, X and position to others."""
    options = _checked(given)
    case = _opened(source, options.pop("machines"))
    if not (own_fault or case.fault.can_move) and POSITION.name in map(str.lower, options["set"]):
        case = replace(case, fault=replace(case.fault, bus=None))
    with explaining_omissions(case):
        if (bus := options["infinite_bus"]) is not None:
            case = with_infinite_bus(case, None if bus == "none" else bus)
        changed = adjusted(case, options["dispatch"], options["set"], options["fault_bus"], options["trip"])
    switched = dispatch_warning(case, changed.dispatch)
    return Request(changed, options, (*filter(None, [switched]), *changed.notes))


def _checked(given: CaseOptions) -> dict[str, Any]:
    for key in given.keys() - CaseOptions.__annotations__.keys():
        hint = (
            " Call the result's save(path)." if key == "out" else suggestion(key, CaseOptions.__annotations__)
        )
        raise TypeError(f"There is no option {key!r}.{hint}")
    options: dict[str, Any] = {key: given.get(key) for key in CaseOptions.__annotations__}
    options["set"] = arguments.assignments(options["set"])
    options["window"] = arguments.duration(options["window"], "The window")
    if options["dispatch"] is not None:
        options["dispatch"] = arguments.choice(options["dispatch"], arguments.DISPATCHES, "dispatch")
    options["losses"] = arguments.choice(options["losses"] or arguments.FROZEN, arguments.LOSSES, "--losses")
    options["uep"] = arguments.choice(options["uep"] or arguments.CLOSEST, arguments.UEPS, "--uep")
    if options["trip"] is not None:
        options["trip"] = str(trip_text(options["trip"]))
    for key, what in (("fault_bus", "The fault bus"), ("infinite_bus", "The infinite bus")):
        if key == "infinite_bus" and isinstance(options[key], str) and options[key].lower() == "none":
            options[key] = "none"
        elif options[key] is not None:
            options[key] = arguments.whole_number(options[key], what, 0, limits.MAX_BUS_NUMBER)
    return options


def _opened(source: Any, machines: Any) -> Case:
    if isinstance(source, Case):
        if machines is not None:
            raise InputError("A loaded case holds its own machines. Leave out `machines`.")
        return typed(source, Case, "the case")
    if isinstance(source, str | os.PathLike) or (isinstance(source, Mapping) and "machines" not in source):
        return read_case(source, machines)
    raise InputError(
        f"A {type(source).__name__} is not a case. Give a built-in name, a file, or a Case from build_case."
    )


def announce(warnings: Iterable[str]) -> None:
    """Through the `tmib_cont` logger, which prints to standard error unless it is configured otherwise."""
    for warning in warnings:
        logging.getLogger("tmib_cont").warning(warning)


def load_case(case: CaseSource, **options: Unpack[CaseOptions]) -> Case:
    """A checked `Case` with the options applied, to hand to several studies.

    Every function that takes a case takes these options too.

    Args:
        case: "anderson-fouad" or "new-england"; a TOML, PSS/E, MATPOWER or pandapower file; a pandapower
            network; or a `Case`.
        set: Parameter values, as {"G_C": 5.5} or "G_C=5.5". They are per unit on the system base, and H is
            in seconds. `parameters` lists the names.
        fault_bus: The faulted bus.
        trip: What opens to clear the fault: "5-7", "5-7:2" for a circuit, "5-7,4-6" for several, or "none".
        dispatch: What is held as a parameter changes: each machine's P and V ("power-flow"), or its EMF
            ("fixed-angles"). It applies before `set`, and keeps the case's operating point.
        machines: For a network file, its machine data: a DYR file, a CSV or .xlsx table, or a DataFrame.
        infinite_bus: The bus whose machines become the infinite bus, or "none".
        window: Judge τ over this many seconds after clearing, not by the first swing.
        losses: "frozen" (the paper's model, and the default) or "kept".
        uep: Which UEP sets the critical energy: "closest" (the default) or "controlling".

    `window`, `losses` and `uep` are no part of a case: give them to each study.

    >>> case = tmib_cont.load_case("anderson-fouad", fault_bus=9, trip="9-8", set={"fault.X": 0.02})
    >>> case.fault
    Fault(bus=9, trip='8-9', r=0.0, x=0.02, position=0.0)
    """
    return prepare(case, options).case


def convert(case: CaseSource, *, out: PathLike | None = None, **options: Unpack[CaseOptions]) -> str:
    """The case as the text of a TOML file, which holds all of it and can be edited.

    Args:
        case: A built-in name, a file or a `Case`.
        out: A file, ending in .toml, to write the text to as well.
        **options: As for `load_case`. The text has them applied, and is per unit on the system base.

    >>> text = tmib_cont.convert("anderson-fouad", set="G_C=2", out="heavier.toml")
    >>> tmib_cont.load_case("heavier.toml").loads[2].g
    2.0
    """
    if out is not None and Path(out).suffix.lower() != ".toml":
        raise InputError(f"{out} is not the name of a TOML file. Give --out a name that ends in .toml.")
    request = prepare(case, options)
    text = case_to_toml(request.case)
    if out is not None:
        write_file(Path(out), text)
    announce(request.voltage_warnings() + request.warnings)
    return text
