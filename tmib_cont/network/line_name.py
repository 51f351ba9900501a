"""How a user names lines: '5-7', '5-7:2' for a circuit, and '5-7,4-6' for several."""

import re
from typing import NamedTuple

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import InputError

LINE_ENDS = r"(\d{1,9})\s*[-−‐‑‒–]\s*(\d{1,9})"  # word processors and spreadsheets change the hyphen
LINE_NAME = re.compile(rf"{LINE_ENDS}(?:\s*:\s*(\S.*))?")
# These characters separate lines only before another pair of buses, so a circuit's name may hold them.
SEPARATOR = re.compile(r"(?<![,;+\s])[,;+\s]+(?=\d{1,9}\s*[-−‐‑‒–]\s*\d)")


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


def parse_trip(text: str) -> tuple[LineName, ...]:
    text = text.strip()
    return () if text.lower() == NO_TRIP else tuple(map(parse_line, SEPARATOR.split(text)))
