"""How a user names lines and units: '5-7', '5-7:2' for a circuit, 'machine.3', and '5-7,4-6' for several."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError

LINE_ENDS = r"(\d{1,9})\s*[-−‐‑‒–]\s*(\d{1,9})"  # word processors and spreadsheets change the hyphen
LINE_NAME = re.compile(rf"{LINE_ENDS}(?:\s*:\s*(\S.*))?")
UNIT_NAME = re.compile(r"machine\.(\d{1,9})(?:\s*:\s*(\S.*))?", re.IGNORECASE)
# These characters separate names only before another name, so a circuit's name or an id may hold them.
SEPARATOR = re.compile(r"(?<![,;+\s])[,;+\s]+(?=\d{1,9}\s*[-−‐‑‒–]\s*\d|machine)", re.IGNORECASE)


class UnitName(NamedTuple):
    bus: int
    id: str | None = None

    def __str__(self) -> str:
        return f"machine.{self.bus}" + (f":{self.id}" if self.id is not None else "")


class LineName(NamedTuple):
    first: int
    second: int
    circuit: str | None = None

    @property
    def ends(self) -> frozenset[int]:
        return frozenset((self.first, self.second))

    def __str__(self) -> str:
        return f"{self.first}-{self.second}" + (f":{self.circuit}" if self.circuit is not None else "")


def parse_line(text: str) -> LineName:
    if not (match := LINE_NAME.fullmatch(text.strip())):
        raise InputError(
            f"{text!r:.60} does not name a line. Write its buses as 5-7, 5-7:2 for a circuit, or 5-7,4-6 to "
            "trip several."
        )
    return LineName(int(match[1]), int(match[2]), match[3])


def parse_elements(text: str) -> tuple[LineName | UnitName, ...]:
    """Return the lines and units of a trip or an outage, in their order."""
    text = text.strip()
    return () if text.lower() == NO_TRIP else tuple(map(_parse_element, SEPARATOR.split(text)))


def _parse_element(text: str) -> LineName | UnitName:
    if match := UNIT_NAME.fullmatch(text.strip()):
        return UnitName(int(match[1]), match[2])
    if text.strip().lower().startswith(("machine", "gen", "unit")):
        raise InputError(f"{text!r:.60} does not name a unit. Write machine.3 by its bus, or machine.3:G1.")
    return parse_line(text)


def parse_trip(text: str) -> tuple[LineName, ...]:
    """Return the lines of a trip."""
    return tuple(each for each in parse_elements(text) if isinstance(each, LineName))


def as_trip(elements: Iterable[object]) -> str:
    """Return the text that names these lines and units."""
    return ",".join(map(str, elements)) or NO_TRIP
