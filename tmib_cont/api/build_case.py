"""Cases from Python: building one from plain values or tables, and taking one apart into tables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, Unpack

from tmib_cont.api.convert import load_case
from tmib_cont.api.request import CaseSource
from tmib_cont.common.options import CaseOptions
from tmib_cont.formats.case_values import typed
from tmib_cont.network.case import Bus, Case, Line, Load, Machine, Shunt
from tmib_cont.network.fault import Fault
from tmib_cont.network.validation import check_case

if TYPE_CHECKING:
    from pandas import DataFrame

CASE_PARTS = {"buses": Bus, "lines": Line, "machines": Machine, "loads": Load, "shunts": Shunt}


def build_case(
    like: CaseSource | None = None,
    *,
    name: str | None = None,
    frequency: float | None = None,
    buses: DataFrame | Iterable[Bus | Mapping[str, Any]] | None = None,
    lines: DataFrame | Iterable[Line | Mapping[str, Any]] | None = None,
    machines: DataFrame | Iterable[Machine | Mapping[str, Any]] | None = None,
    loads: DataFrame | Iterable[Load | Mapping[str, Any]] | None = None,
    shunts: DataFrame | Iterable[Shunt | Mapping[str, Any]] | None = None,
    base_mva: float | None = None,
    slack_bus: int | None = None,
    dispatch: str | None = None,
    fault: Fault | Mapping[str, Any] | None = None,
    load_scale: float | None = None,
    q_limits: bool | None = None,
) -> Case:
    """Return a checked `Case` from Python values.

    What is wrong raises InputError, in the same words as for a file.

    Values are per unit on the system base, and the keys are those of a TOML case.

    Args:
        like: A case, a file or a built-in name that supplies whatever is not given.
        name: Shown in results.
        frequency: In Hz.
        buses, lines, machines, loads, shunts: Each a DataFrame with a column for each field, in which a
            blank cell takes the field's default; or a list of dicts, or of `Bus`, `Line`, `Machine`,
            `Load` or `Shunt`. A new case without `buses` has those at the ends of its lines.
        base_mva: The system base; 100 MVA by default.
        slack_bus: The bus of a machine that has a `v`. Power-flow dispatch needs one.
        dispatch: "power-flow" (the default) or "fixed-angles".
        fault: A `Fault`, or a dict of its fields.
        load_scale: A factor on every load.
        q_limits: Whether the power flow enforces the generators' reactive limits.

    Examples:
        >>> case = tmib_cont.build_case(
        ...     frequency=50,
        ...     lines=[{"from_bus": 1, "to_bus": 2, "x": 0.4, "circuit": name} for name in "ab"],
        ...     machines=[
        ...         tmib_cont.Machine(bus=1, xd=0, v=1, infinite=True),
        ...         tmib_cont.Machine(bus=2, xd=0.3, h=5, p=0.8, v=1.02),
        ...     ],
        ...     slack_bus=1,
        ...     fault={"bus": 2, "trip": "1-2:b"},
        ... )
        >>> case.machine_names
        ('2',)
        >>> text = tmib_cont.convert(case, out="mine.toml")
    """
    given = {key: value for key, value in locals().items() if key != "like" and value is not None}
    known = {"name": "case", "buses": ()} if like is None else vars(load_case(like))
    case = typed(known | given, Case, "the case")
    if like is None and buses is None:
        ends = {bus for line in case.lines for bus in (line.from_bus, line.to_bus)}
        case = replace(case, buses=tuple(map(Bus, sorted(ends or {each.bus for each in case.machines}))))
    return check_case(case)


def case_tables(case: CaseSource, **options: Unpack[CaseOptions]) -> dict[str, DataFrame]:
    """Return a case's `buses`, `lines`, `machines`, `loads` and `shunts` as DataFrames, to read or to change.

    Args:
        case: A `Case`, a file or a built-in name.
        **options: As for `load_case`.

    Values are per unit on the system base. The tables are copies: hand changed ones to `build_case`.

    Examples:
        >>> tables = tmib_cont.case_tables("anderson-fouad")
        >>> tables["machines"]["h"] *= 0.5
        >>> tmib_cont.build_case("anderson-fouad", **tables).machines[1].h
        3.2
    """
    import pandas as pd

    loaded = load_case(case, **options)
    tables = {}
    for group, kind in CASE_PARTS.items():
        table = pd.DataFrame(map(vars, getattr(loaded, group)), columns=[each.name for each in fields(kind)])
        tables[group] = table.astype({each.name: float for each in fields(kind) if each.default is None})
    return tables
