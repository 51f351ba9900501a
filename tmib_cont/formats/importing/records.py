"""The records that the readers of network and machine files return, and the wording of their notes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError, TooLargeError
from tmib_cont.common.notices import Notice, NoticeKind, Rank, assumption
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.case import Bus, Line, Load, Shunt, UnknownModel

NAMED_IN_A_WARNING = 4
NAMED_IN_AN_ASSUMPTION = 8
LOAD_BUS, GENERATOR_BUS, SWING_BUS, ISOLATED_BUS = 1, 2, 3, 4  # PSS/E and MATPOWER agree on these
NO_LIMIT = 9999.0  # Mvar. Both programs write this where there is no limit.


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
    step_up_x: float = 0.0  # the reactance of a transformer given inside the generator's record
    step_up_tap: float = 1.0
    source_r: float = 0.0
    step_up_r: float = 0.0
    inverter: bool = False  # it is an inverter plant, unless it has machine data
    external_grid: bool = False  # it is an infinite bus, unless it has machine data
    q_min: float | None = None
    q_max: float | None = None
    regulated_bus: int | None = None
    q_share: float | None = None

    @property
    def regulation(self) -> dict[str, Any]:
        """The fields that a `Machine` and an inverter's `Load` have in common."""
        return {key: getattr(self, key) for key in ("v", "q_min", "q_max", "regulated_bus", "q_share")}

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.id}"


class LoadTag(NamedTuple):
    """What a DYR file's load models go by."""

    load: Load  # it is held here so that no other object can get its identity
    id: str
    owner: int
    zone: int
    area: int


@dataclass
class Network:
    """A network as it was read.

    It holds the elements in service. It also holds idle generators, because machine data may name them.
    """

    base_mva: float
    frequency: float | None = None
    buses: list[Bus] = field(default_factory=list)
    slack_buses: list[int] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    shunts: list[Shunt] = field(default_factory=list)
    generators: list[Generator] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unmodelled: list[str] = field(default_factory=list)  # kinds of device that the power flow lacks
    idle: list[str] = field(default_factory=list)  # the elements left out
    unknown_models: list[UnknownModel] = field(default_factory=list)
    bus_types: dict[int, int] = field(default_factory=dict)  # the type of every bus in the file
    load_tags: dict[int, LoadTag] = field(default_factory=dict, compare=False)  # by each `Load`'s identity
    pqbrak: float | None = None
    q_limits: bool = False  # whether the file's own program would enforce reactive limits
    # The voltages between which a switched shunt would keep a bus, where the file holds no solution.
    bands: dict[int, tuple[float, float]] = field(default_factory=dict)
    on_load_buses: list[Generator] = field(
        default_factory=list
    )  # the generators that are left out for this reason

    def reactive_limits(self, low: float, high: float) -> dict[str, Any]:
        """Returns `q_min` and `q_max` from a file's Mvar. A huge or missing value means no limit."""
        pairs = (("q_min", low), ("q_max", high))
        return {key: mvar / self.base_mva if abs(mvar) < NO_LIMIT else None for key, mvar in pairs}

    def add_bus(self, where: str, bus: Bus, kind: float) -> None:
        if bus.number in self.bus_types:
            raise InputError(f"{where}: bus {bus.number} is listed a second time. Keep one record.")
        if kind not in (LOAD_BUS, GENERATOR_BUS, SWING_BUS, ISOLATED_BUS):
            raise InputError(f"{where}: bus {bus.number} has type {kind:g}. Give 1, 2, 3 or 4.")
        self.bus_types[bus.number] = int(kind)
        if kind == ISOLATED_BUS:
            self.idle.append(f"bus {bus.number}")
        else:
            self.buses.append(bus)
        if kind == SWING_BUS:
            self.slack_buses.append(bus.number)

    def is_live(self, where: str, name: str, switched_on: bool, *buses: int) -> bool:
        """Says whether the element called `name` is in service. If it is not, it is listed as idle."""
        for bus in buses:
            if bus not in self.bus_types:
                raise InputError(f"{where}: {name} needs bus {bus}, which is not listed. Add the bus.")
        live = switched_on and all(self.bus_types[bus] != ISOLATED_BUS for bus in buses)
        if not live:
            self.idle.append(name)
        return live

    def add_line(self, where: str, line: Line, switched_on: bool) -> None:
        name = f"line {line.from_bus}-{line.to_bus}:{line.circuit}"
        if self.is_live(where, name, switched_on, line.from_bus, line.to_bus):
            self.lines.append(line)

    def add_dc_terminals(self, drawn: Iterable[tuple[int, complex]]) -> None:
        """Adds a fixed load for each terminal, which is given by its bus and the MVA that it draws."""
        names = []
        for bus, power in drawn:
            per_unit = power / self.base_mva
            self.loads.append(Load(bus, p=per_unit.real, q=per_unit.imag, inverter=True))
            names.append(f"{abs(power.real):.4g} MW {'from' if power.real > 0 else 'into'} bus {bus}")
        warn(self.notes, "DC lines are entered as fixed injections", names)


@dataclass(frozen=True)
class Dynamics:
    """One generator's machine data, per unit on `mva`, or on the generator's own base if that is None."""

    where: str  # the file and line
    bus: int
    id: str
    h: float = 0.0
    d: float = 0.0
    xd: float | None = None  # None stands for the generator's source reactance
    mva: float | None = None
    inverter: bool = False
    models: tuple[DynamicModel, ...] = ()

    @property
    def line(self) -> str:
        """The place without the file's name, such as 'line 3'."""
        return self.where.rpartition(", ")[2]


def new_network(where: object, base_mva: float, bus_count: int) -> Network:
    if not 0 < base_mva <= limits.MAX_MAGNITUDE:
        raise InputError(f"{where}: the system base is {base_mva:g} MVA. Give a positive number.")
    check_bus_count(where, bus_count)
    return Network(base_mva)


def check_bus_count(where: object, count: int) -> None:
    if count > limits.MAX_BUSES:
        raise TooLargeError(f"{where} has more than the limit of {limits.MAX_BUSES:,} buses. Aggregate it.")


def encoding_hint(*ids: str) -> str:
    """Returns the remedy for ids that may differ only by their files' code pages, and else ''."""
    if all(each.isascii() and "\\x" not in each for each in ids):
        return ""
    return "The two files' code pages may differ: save both in the UTF-8 encoding, or make the ids agree."


def warn(
    notes: list[str], sentence: str, names: Iterable[object], kind: NoticeKind = NoticeKind.GENERAL
) -> None:
    """Adds a note of `sentence` and the elements that it applies to. With no elements it adds nothing."""
    routine = kind.rank == Rank.ROUTINE
    most = NAMED_IN_AN_ASSUMPTION if routine else NAMED_IN_A_WARNING
    if listed := list(dict.fromkeys(map(str, names))):
        more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
        text = f"{sentence}: {', '.join(name[:60] for name in listed[:most])}{more}."
        notes.append(
            assumption(text, kind) if routine else text if kind == NoticeKind.GENERAL else Notice(text, kind)
        )


def assume(notes: list[str], sentence: str, names: Iterable[object]) -> None:
    """Adds a note as `warn` does, but marks it as a routine assumption of the import."""
    warn(notes, sentence, names, NoticeKind.ASSUMPTION)
