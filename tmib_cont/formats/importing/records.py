"""What the readers of network and machine files hand on, and how their notes are worded."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tmib_cont.network.case import Bus, Line, Load, Shunt

Element = dict[str, Any]  # a part of powerio's serialised model
NAMED_IN_A_NOTE = 8


@dataclass(frozen=True)
class Generator:
    """A power-flow generator. Powers are per unit on the system base, impedances on `mva`."""

    bus: int
    id: str
    in_service: bool
    p: float
    q: float
    v: float | None
    mva: float
    source_x: float | None = None  # a RAW file's ZX
    step_up_x: float = 0.0  # of a transformer given inside the generator's record
    step_up_tap: float = 1.0
    inverter: bool = False

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.id}"


@dataclass
class Network:
    """The elements in service, and every generator, since machine data may name an idle one."""

    base_mva: float
    frequency: float | None
    buses: list[Bus]
    slack_buses: list[int]
    lines: list[Line] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    shunts: list[Shunt] = field(default_factory=list)
    generators: list[Generator] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unmodelled: list[str] = field(default_factory=list)  # kinds of device that the power flow lacks


@dataclass(frozen=True)
class Dynamics:
    """One generator's machine data, per unit on `mva`, or on the generator's own base if that is None."""

    where: str  # the file and line
    bus: int
    id: str
    h: float = 0.0
    d: float = 0.0
    xd: float | None = None  # None: the generator's source reactance
    mva: float | None = None
    inverter: bool = False


def note(notes: list[str], sentence: str, names: Iterable[object]) -> None:
    """Add `sentence` and the elements that it applies to, if there are any."""
    if listed := list(dict.fromkeys(map(str, names))):
        rest = len(listed) - NAMED_IN_A_NOTE
        more = f" and {rest:,} more" if rest > 0 else ""
        notes.append(f"{sentence}: {', '.join(listed[:NAMED_IN_A_NOTE])}{more}.")
