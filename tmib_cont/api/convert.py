"""`load_case` and `convert`: a case with its options applied, in memory or as a TOML file."""

from __future__ import annotations

from pathlib import Path
from typing import Unpack

from tmib_cont.api.preparation import idle_warnings, prepare
from tmib_cont.api.request import CaseSource, announce
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import CaseOptions, PathLike
from tmib_cont.formats.case_toml import case_to_toml
from tmib_cont.formats.output import write_file
from tmib_cont.network.case import Case


def load_case(case: CaseSource, **options: Unpack[CaseOptions]) -> Case:
    """Return a checked `Case` with the options applied, to hand to several studies.

    Every function that takes a case takes these options too, and warns of one that has no effect on it.

    Args:
        case: "anderson-fouad" or "new-england"; a TOML, PSS/E, MATPOWER or pandapower file; a pandapower
            network; or a `Case`.
        set: Parameter values, as {"G_C": 5.5} or "G_C=5.5". They are per unit on the system base, and H is
            in seconds. `parameters` lists the names.
        fault_bus: The faulted bus.
        trip: What opens to clear the fault: "5-7", "5-7:2" for a circuit, "5-7,4-6" for several, or "none".
        backup_trip: What opens at the clearing time, after a breaker has stuck at `fault.primary_time`.
        outage: The lines and units that are out of service before the fault, such as "6-7,machine.3".
        fault_kind: "3ph", or the unbalanced "LLG", "LL" or "LG".
        dispatch: What is held as a parameter changes: each machine's P and V ("power-flow"), or its EMF
            ("fixed-angles"). It applies before `set`, and keeps the case's operating point.
        machines: For a network file, its machine data: a DYR file, a CSV or .xlsx table, or a DataFrame.
        infinite_bus: The bus whose machines become the infinite bus, or "none".
        window: Judge τ over this many seconds after clearing, not by the first swing or, with detailed
            machines, until the swings die away.
        longest: The longest clearing time that is looked for, 5 s by default. A longer τ is infinite.
        losses: "frozen" (the paper's model, and the default) or "kept".
        uep: Which UEP sets the critical energy: "closest" (the default) or "controlling".
        groups: How many groups of machines to hold rigid for the equilibria and estimates, chosen from the
            fault's own swing; or which, by bus: "38/31,32/rest".
        dynamics: Simulate "classical" machines (the default), or the case's "detailed" models.
        unknown_models: Where one of those cannot be simulated, "refuse" (the default) or "skip" it.
        loads: The per cent of each load that is constant impedance, current and power: "40/30/30", or
            "0/100/0,100/0/0" for P and then Q, or "impedance". It replaces the loads' own models.
        q_limits: "on" or "off": whether the power flow enforces the generators' reactive limits. By default
            it does where the file's own program would.

    `window`, `longest`, `losses`, `uep`, `dynamics` and `unknown_models` are no part of a case: give
    them to each study.

    Examples:
        >>> case = tmib_cont.load_case("anderson-fouad", fault_bus=9, trip="9-8", set={"fault.X": 0.02})
        >>> case.fault  # doctest: +ELLIPSIS
        Fault(bus=9, trip='8-9', r=0.0, x=0.02, position=0.0, kind='3ph', z0_ratio=1.0, ...)
    """
    request = prepare(case, options, "convert")
    announce(idle_warnings(request.command, request.options))
    return request.case


def convert(case: CaseSource, *, out: PathLike | None = None, **options: Unpack[CaseOptions]) -> str:
    """Return the case as the text of a TOML file, which holds all of it and can be edited.

    Args:
        case: A built-in name, a file or a `Case`.
        out: A file, ending in .toml, to write the text to as well.
        **options: As for `load_case`. The text has them applied, and is per unit on the system base.

    Examples:
        >>> text = tmib_cont.convert("anderson-fouad", set="G_C=2", out="heavier.toml")
        >>> tmib_cont.load_case("heavier.toml").loads[2].g
        2.0
    """
    if out is not None and Path(out).suffix.lower() != ".toml":
        raise InputError(f"{out} is not the name of a TOML file. Give --out a name that ends in .toml.")
    request = prepare(case, options, "convert")
    text = case_to_toml(request.case)
    if out is not None:
        write_file(Path(out), text)
    announce(request.voltage_warnings() + request.limit_warnings() + request.warnings)
    return text
