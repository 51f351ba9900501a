"""A fault, the switchings that clear it, and the declaration of each of its details."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from tmib_cont.common.arguments import DOUBLE_LINE_TO_GROUND, LINE_TO_GROUND, NO_TRIP, THREE_PHASE
from tmib_cont.network.line_name import LineName, UnitName, as_trip, parse_elements, parse_trip

LONGEST_DELAY = 20.0  # s, of a switching; a larger number is likely to be in cycles or milliseconds


class Label(NamedTuple):
    """What a parameter is in words, and its symbol where the field has a usual one."""

    words: str
    letter: str = ""
    subscript: str = ""


class FaultDetail(NamedTuple):
    """What can set a fault apart from a bolted one at its bus."""

    symbol: str  # names the parameter `fault.X`, and the column of a list of faults
    label: Label
    unit: str
    most: float  # the least is 0
    remedy: str  # for a value outside those
    usual: float  # a range that starts at 0 and ends here shows its effect
    aliases: tuple[str, ...] = ()  # other headings of the column


def _detail(default: float, declared: FaultDetail) -> Any:
    return field(default=default, metadata={"detail": declared})


def _impedance(symbol: str, word: str) -> FaultDetail:
    remedy = "Give 0 for a bolted fault, or a positive per-unit value."
    label, aliases = Label(f"fault {word}", symbol, "f"), (f"{symbol}f", word, f"fault {word}")
    return FaultDetail(symbol, label, "p.u.", math.inf, remedy, 0.1, aliases)


def _delay(symbol: str, words: str, usual: float, *aliases: str) -> FaultDetail:
    remedy = f"Give a time in seconds, at most {LONGEST_DELAY:g}, or 0 for none."
    return FaultDetail(symbol, Label(words), "s", LONGEST_DELAY, remedy, usual, aliases)


@dataclass(frozen=True)
class Fault:
    """A fault through the impedance r + jx (p.u.), cleared by opening the lines in `trip`.

    `trip` is '5-7', '5-7:2' for a circuit, '5-7,4-6' for several, or 'none'. The fault is at `bus`, or
    `position` (0 to 1) of the way from there along the first tripped line. Its `kind` is '3ph', 'LLG', 'LL'
    or 'LG'. The zero-sequence impedance at the fault is `z0_ratio` times the negative-sequence one. A unit
    trips with the lines as in '5-7,machine.3', and stays off.

    After a dead time of `reclose` seconds the lines close again. If the fault is `permanent` (1), they close
    onto it for the clearing time again, and then open for good. With 0 they stay closed.

    With a `primary_time` (s) a breaker sticks: `trip` opens then, but the fault stays on at `bus`, through
    the reactance `stuck_x` unless that is 0. At the clearing time it is gone, and `backup_trip` opens too.

    The lines and units in `outage` are out of service before the fault. In a screen's list, a fault may have
    a `name`, and a `clearing_time` (s) of its own.

    Examples:
        >>> tmib_cont.Fault(7, "5-7", x=0.02, position=0.5).details
        'X = 0.02, position = 0.5'
    """

    bus: int | None = None
    trip: str = NO_TRIP
    r: float = _detail(0.0, _impedance("R", "resistance"))
    x: float = _detail(0.0, _impedance("X", "reactance"))
    position: float = _detail(
        0.0,
        FaultDetail(
            "position",
            Label("fault's place along the line"),
            "fraction",
            1.0,
            "Give a fraction of the line's length, from 0 to 1.",
            1.0,
        ),
    )
    kind: str = THREE_PHASE
    z0_ratio: float = _detail(
        1.0,
        FaultDetail(
            "z0_ratio",
            Label("zero- over negative-sequence impedance"),
            "factor",
            math.inf,
            "Give Z0/Z2, which is 0 or more, such as 3.",
            5.0,
        ),
    )
    reclose: float = _detail(0.0, _delay("reclose", "dead time before reclosing", 1.5, "dead time"))
    permanent: float = _detail(
        1.0,
        FaultDetail("permanent", Label("whether the fault is permanent"), "factor", 1.0, "Give 1 or 0.", 1.0),
    )
    primary_time: float = _detail(0.0, _delay("primary_time", "time of the primary protection", 0.15))
    stuck_x: float = _detail(
        0.0,
        FaultDetail(
            "stuck_X",
            Label("fault reactance behind the stuck breaker"),
            "p.u.",
            math.inf,
            "Give a positive per-unit value, or 0 to keep fault.X.",
            0.1,
        ),
    )
    backup_trip: str = NO_TRIP
    outage: str = NO_TRIP
    name: str = ""
    clearing_time: float | None = None

    @property
    def is_sequence(self) -> bool:
        """Whether it has more switchings than the one that clears it."""
        return bool(self.reclose or self.primary_time)

    @property
    def units(self) -> tuple[UnitName, ...]:
        """The units in `trip`."""
        return tuple(each for each in parse_elements(self.trip) if isinstance(each, UnitName))

    @property
    def final_trip(self) -> str:
        """The lines and units that are out after the last switching, in the form of `trip`."""
        if self.reclose and not self.permanent:
            return as_trip(self.units)
        if self.backup_trip == NO_TRIP:
            return self.trip
        return as_trip([*parse_elements(self.trip), *parse_elements(self.backup_trip)])

    @property
    def has_zero_sequence(self) -> bool:
        return self.kind in (DOUBLE_LINE_TO_GROUND, LINE_TO_GROUND)

    @cached_property
    def lines(self) -> tuple[LineName, ...]:
        """The lines in `trip`, each with its two buses and any circuit."""
        return parse_trip(self.trip)

    @property
    def can_move(self) -> bool:
        """Whether the first tripped line ends at `bus`, so that `position` has a meaning."""
        return any(self.bus in line.ends for line in self.lines[:1])

    @property
    def is_distant(self) -> bool:
        """Whether lines open, and none of them ends at `bus`."""
        return bool(self.lines) and not any(self.bus is None or self.bus in line.ends for line in self.lines)

    @property
    def details(self) -> str:
        """What sets it apart from a bolted fault at its bus, such as 'X = 0.02, position = 0.5'; or ''."""
        numbers = [f"{symbol} = {value:.12g}" for symbol, value in given_details(self).items()]
        switched = {"backup trip": self.backup_trip, "outage": self.outage}
        texts = [f"{words} {text:.40}" for words, text in switched.items() if text != NO_TRIP]
        return ", ".join([self.kind] * (self.kind != THREE_PHASE) + numbers + texts)


BOLTED = Fault()
# By field. Parameters, lists of faults, columns, labels and checks all read this.
FAULT_DETAILS: dict[str, FaultDetail] = {
    each.name: each.metadata["detail"] for each in fields(Fault) if each.metadata
}
UNBALANCE = ("kind", "z0_ratio")  # the fields that three-phase faults do without
RECLOSING, STUCK_BREAKER = ("reclose", "permanent"), ("primary_time", "stuck_x", "backup_trip")
OF_LISTS = ("name", "clearing_time")  # the fields that only a row of a list of faults has
FAULT_COLUMNS = {  # a table has them only where faults differ
    f"fault_{each.name}" if each.metadata or each.name == "kind" else each.name: each.name
    for each in fields(Fault)
    if each.name not in ("bus", "trip")
}


def fault_in(row: Mapping[str, Any]) -> Fault:
    """Return the fault that a row of a table is about."""
    details = {name: row[column] for column, name in FAULT_COLUMNS.items() if column in row}
    if math.isnan(details.get("clearing_time", 0.0)):
        del details["clearing_time"]
    return Fault(int(row["fault_bus"]), row["trip"], **details)


def given_details(fault: Fault) -> dict[str, float]:
    """Return the details in which `fault` differs from a bolted one, by their symbols."""
    return {
        detail.symbol: value
        for name, detail in FAULT_DETAILS.items()
        if (value := getattr(fault, name)) != getattr(BOLTED, name)
    }
