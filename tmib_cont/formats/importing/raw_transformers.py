"""PSS/E's transformers, in each of the units that the codes CW, CZ and CM allow."""

from collections import defaultdict
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.raw_layouts import Record, Sections
from tmib_cont.formats.importing.records import Network, assume, warn
from tmib_cont.network.case import Bus, Line

WINDING_BUSES = {1: "ibus", 2: "jbus", 3: "kbus"}
IDLE_WINDING = {2: 2, 3: 3, 4: 1}  # by a three-winding transformer's status
IN_KV, OF_NOMINAL = 2, 3  # CW; otherwise a ratio is per unit of the bus's base voltage
ON_SYSTEM_BASE, AS_LOSS = 1, 3  # CZ; otherwise R and X are on the winding's base
AS_NO_LOAD_LOSS = 2  # CM
WATTS = 1e6  # in a MW
WINDING_PAIRS = {1: "1_2", 2: "2_3", 3: "3_1"}
SHIFTS_PHASE = (3, 5)  # COD, of either sign
RATIOS = 0.5, 1.5  # a correction table that reaches outside these is one of angles
SAME_BASE = 0.005  # a nominal voltage this near to its bus's base changes an impedance by 1 % at most

Table = dict[float, complex]  # the factor on an impedance, by ratio or by phase shift


@dataclass(frozen=True)
class Transformer:
    record: Record
    base_mva: float
    base_kv: dict[int, float]
    doubts: list[str]  # the transformers whose data contradicts itself
    tables: dict[float, Table]
    lacking: list[str]  # the correction tables that are named and not given

    def bus(self, winding: int) -> int:
        return self.record.bus(WINDING_BUSES[winding])

    def code(self, name: str, highest: int) -> float:
        code = self.record.number(name) or 1
        if code not in range(1, highest + 1):
            raise InputError(f"{self.record.where}: {name.upper()} is {code:g}. Give 1 to {highest}.")
        return code

    def nominal(self, winding: int) -> float:
        """Returns the winding's nominal voltage, per unit of its bus's base."""
        given, base = self.record.number(f"nomv{winding}"), self.base_kv.get(self.bus(winding))
        return given / base if given and base else 1.0

    def ratio(self, winding: int) -> float:
        code, given = self.code("cw", 3), self.record.number(f"windv{winding}")
        if code == OF_NOMINAL:
            return (given or 1.0) * self.nominal(winding)
        if code != IN_KV or not given:
            return given or 1.0
        if not (base := self.base_kv.get(self.bus(winding), 1.0)):
            raise InputError(
                f"{self.record.where}: a winding's voltage is in kV, but bus {self.bus(winding)} has no base "
                "voltage. Give its BASKV."
            )
        return given / base

    def rating(self, pair: str) -> float:
        given = self.record.number(f"sbase{pair}")
        return given if given > 0 else self.base_mva

    def impedance(self, pair: str) -> complex:
        r, x, code = self.record.number(f"r{pair}"), self.record.required(f"x{pair}"), self.code("cz", 3)
        if code == AS_LOSS:
            r /= WATTS * self.rating(pair)
            x = self._other_side(x, r)
        return complex(r, x) * (1.0 if code == ON_SYSTEM_BASE else self.base_mva / self.rating(pair))

    def correction(self, winding: int) -> complex:
        """Returns the factor from the winding's impedance correction table, which is flat beyond its ends."""
        if not (number := self.record.number(f"tab{winding}")):
            return 1.0
        if not (table := self.tables.get(number)):
            self.lacking.append(f"{number:g} for {self.bus(1)}-{self.bus(2)}")
            return 1.0
        points = sorted(table)
        of_angles = points[0] < RATIOS[0] or points[-1] > RATIOS[1]
        of_angles |= abs(self.record.number(f"cod{winding}")) in SHIFTS_PHASE
        at = self.record.number(f"ang{winding}") if of_angles else self.ratio(winding)
        return complex(np.interp(at, points, [table[point] for point in points]))

    @property
    def has_own_voltage_base(self) -> bool:
        windings = WINDING_BUSES if self.record.number("kbus") else (1, 2)
        return self.code("cz", 3) != ON_SYSTEM_BASE and any(
            abs(self.nominal(winding) - 1) > SAME_BASE for winding in windings
        )

    def magnetising(self) -> complex:
        g, b = self.record.number("mag1"), self.record.number("mag2")
        if self.code("cm", 2) != AS_NO_LOAD_LOSS:
            return complex(g, b)
        g /= WATTS * self.base_mva
        b = 0.0 - self._other_side(b * self.rating("1_2") / self.base_mva, g)
        return complex(g, b) / self.nominal(1) / self.nominal(1)

    def _other_side(self, size: float, real: float) -> float:
        """Returns the imaginary part of a quantity from its size and its real part."""
        if size and abs(real) > abs(size):
            self.doubts.append(f"{self.bus(1)}-{self.bus(2)}")
        return sqrt(max(size * size - real * real, 0.0))

    def line(self, winding: int, to_bus: int, z: complex, tap: float) -> Line:
        circuit, shift = self.record.identifier("ckt"), self.record.number(f"ang{winding}")
        return Line(self.bus(winding), to_bus, z.imag, z.real, 0.0, circuit, True, tap, shift)


def add_transformers(network: Network, sections: Sections) -> list[Line]:
    """Adds the two-winding transformers and the star buses. Returns the legs that join the star buses."""
    base_kv = {record.bus(): record.number("baskv") for record in sections["bus"]}
    live = {bus.number: bus for bus in network.buses}
    star, legs = max(network.bus_types), []
    doubts: list[str] = []
    lacking: list[str] = []
    tables, rebased = _correction_tables(sections["impcor"]), []
    for record in sections["transformer"]:
        transformer = Transformer(record, network.base_mva, base_kv, doubts, tables, lacking)
        if record.in_service and transformer.has_own_voltage_base:
            rebased.append(f"{transformer.bus(1)}-{transformer.bus(2)}")
        if record.number("kbus"):
            star += 1
            legs += _star(network, transformer, star, live)
            continue
        # The impedance lies between two ideal transformers; ours has one, at the from end.
        second, y = transformer.ratio(2), transformer.magnetising()
        z = transformer.impedance("1_2") * transformer.correction(1) * second * second
        tap = transformer.ratio(1) / second
        line = replace(transformer.line(1, transformer.bus(2), z, tap), g_from=y.real, b_from=y.imag)
        network.add_line(record.where, line, record.in_service)
    stars = (f"{bus.number} for {bus.name}" for bus in network.buses if bus.star)
    assume(network.notes, "Each three-winding transformer gains a star bus", stars)
    warn(network.notes, "A transformer's loss exceeds its impedance or exciting current", doubts)
    warn(network.notes, "Impedances stay uncorrected, since the file lacks their correction table", lacking)
    sentence = "As in PSS/E, and unlike some programs, NOMV does not rescale the impedance of transformers"
    assume(network.notes, sentence, rebased)
    return legs


def _correction_tables(points: list[Record]) -> dict[float, Table]:
    """Returns the correction tables by number. A factor of zero only pads a table, and is left out."""
    tables: dict[float, Table] = defaultdict(dict)
    for point in points:
        if factor := complex(point.number("refact"), point.number("imfact")):
            if factor.real < 0:
                raise InputError(f"{point.where}: an impedance correction factor is negative. Correct it.")
            tables[point.number("itable")][point.number("tap")] = factor
    return tables


def _star(network: Network, transformer: Transformer, star: int, live: dict[int, Bus]) -> list[Line]:
    """Adds the star bus of a three-winding transformer, and returns its legs that are in service."""
    record, name = transformer.record, "-".join(str(transformer.bus(k)) for k in WINDING_BUSES)
    if not network.is_live(record.where, f"transformer {name}", record.in_service):
        return []
    # ZCOD says whether the tables correct the impedances between the buses, or those of the windings.
    factors, between = {k: transformer.correction(k) for k in WINDING_BUSES}, bool(record.number("zcod"))
    z12, z23, z31 = (
        transformer.impedance(pair) * (factors[k] if between else 1) for k, pair in WINDING_PAIRS.items()
    )
    impedances = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
    legs = []
    for winding, z in enumerate(impedances, 1):
        bus, closed = transformer.bus(winding), IDLE_WINDING.get(int(record.number("stat"))) != winding
        if network.is_live(record.where, f"the winding on bus {bus} of transformer {name}", closed, bus):
            corrected = z if between else z * factors[winding]
            legs.append(transformer.line(winding, star, corrected, transformer.ratio(winding)))
    if legs:
        first, y = legs[0], transformer.magnetising()
        if first.from_bus == transformer.bus(1):
            legs[0] = replace(first, g_from=y.real, b_from=y.imag)
        else:
            legs[0] = replace(first, g_to=y.real, b_to=y.imag)
        near = live[first.from_bus]
        voltage, angle = (near.voltage or 0.0) / first.tap, (near.angle_deg or 0.0) - first.shift_deg
        network.buses.append(Bus(star, name, voltage, angle, star=True))
    return legs
