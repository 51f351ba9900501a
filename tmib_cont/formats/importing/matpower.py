"""The network of a MATPOWER case, by MATPOWER's own conventions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.mcode.columns import BRANCH, BUS, DC_LINE, GEN
from tmib_cont.formats.importing.mcode.expressions import SAVE_AGAIN, Unknown
from tmib_cont.formats.importing.mcode.interpreter import outputs_of
from tmib_cont.formats.importing.records import (
    GENERATOR_BUS,
    SWING_BUS,
    Generator,
    Network,
    assume,
    new_network,
    warn,
)
from tmib_cont.formats.text import read_text
from tmib_cont.network.case import Bus, Line, Load, Shunt

FIELDS = ("baseMVA", "bus", "gen", "branch")
# Each table has its columns, the last column that it must have, and the last column that is used.
TABLES = {
    "bus": (BUS, "QD", "VA"),
    "gen": (GEN, "VG", "GEN_STATUS"),
    "branch": (BRANCH, "BR_X", "BR_STATUS"),
    "dcline": (DC_LINE, "PF", "PF"),
}
COLUMN_DEFAULTS = {
    "VM": 1.0,
    "GEN_STATUS": 1.0,
    "BR_STATUS": 1.0,
}  # A column that a short matrix lacks takes its value from here, or else is 0.
BUS_COLUMNS = ("BUS_I", "GEN_BUS", "F_BUS", "T_BUS")
OTHER_DEVICES = ("busdc", "dcbus", "storage", "switch", "bus3p", "svc", "ssc", "tcsc", "vsc")
SAME_VOLTAGE = 1e-4


def read_matpower(path: Path, text: str | None = None) -> Network:
    """Returns the network in an .m file. The file is interpreted, and never run."""
    outputs, variables = outputs_of(path, read_text(path) if text is None else text)
    if len(outputs) >= len(FIELDS):  # version 1 returns the tables one by one
        case = {
            field: variables[name] for field, name in zip(FIELDS, outputs, strict=False) if name in variables
        }
        return matpower_network(path, case)
    return matpower_network(path, find_case(path, variables, outputs[0] if outputs else None))


def find_case(path: Path, variables: Mapping[str, Any], returned: str | None = None) -> Mapping[str, Any]:
    """Returns the variable that the file returns, or else the only variable that holds a case."""
    names = [name for name, each in variables.items() if isinstance(each, dict) and "baseMVA" in each]
    if returned and returned in variables:
        names = [returned]
    elif isinstance(variables.get("mpc"), Unknown):
        names = ["mpc"]
    if len(names) > 1:
        raise InputError(f"{path} holds several cases ({', '.join(names)[:80]}). Keep one.")
    case = _known(variables[names[0]]) if names else variables.get("mpc", variables)
    return case if isinstance(case, dict) else {}


def _known(value: Any) -> Any:
    """Returns the value, or raises the refusal of one that the interpreter could not work out."""
    if isinstance(value, Unknown):
        raise value.refusal()
    return value


def matpower_network(source: object, case: Mapping[str, Any]) -> Network:
    for name in FIELDS:
        if name not in case:
            raise InputError(f"{source} has no mpc.{name}, so it is not a MATPOWER case. {SAVE_AGAIN}")
    base = _matrix(source, case, "baseMVA")
    network = new_network(
        source, base.item() if base.size == 1 else np.nan, len(_matrix(source, case, "bus"))
    )
    if "freq" in case and _matrix(source, case, "freq").size == 1:
        network.frequency = _matrix(source, case, "freq").item()
    _add_buses(network, list(_rows(source, case, "bus", network)), case.get("bus_name"))
    _add_branches(network, list(_rows(source, case, "branch", network)), _conductances(source, case))
    _add_generators(network, _rows(source, case, "gen", network))
    network.add_dc_terminals(_dc_terminals(network, _rows(source, case, "dcline", network)))
    present = (name for name in OTHER_DEVICES if getattr(case.get(name), "size", name in case))
    network.unmodelled += [f"the devices in mpc.{name}" for name in present]
    return network


def _matrix(source: object, case: Mapping[str, Any], name: str) -> Any:
    value = _known(case.get(name, np.zeros((0, 0))))
    value = (
        np.atleast_2d(value) if isinstance(value, np.ndarray | np.number | int | float) else np.array(None)
    )
    if value.ndim != 2 or value.dtype.kind not in "biufc" or np.iscomplex(value).any():
        raise InputError(f"{source}: mpc.{name} is not a matrix of real numbers. {SAVE_AGAIN}")
    if len(value) > limits.MAX_ROWS:
        raise InputError(f"{source}: mpc.{name} has more rows than the limit of {limits.MAX_ROWS:,}.")
    return value.real.astype(float)


Row = tuple[str, dict[str, Any]]  # where it is, and its values by column


def _rows(source: object, case: Mapping[str, Any], name: str, network: Network) -> Iterator[Row]:
    table, (columns, needed, used) = _matrix(source, case, name), TABLES[name]
    width = table.shape[1]
    if table.size and width < columns[needed]:
        raise InputError(f"{source}: mpc.{name} has only {width} columns. Give at least {columns[needed]}.")
    if table.size and width < columns[used]:
        lacking = [each for each, column in columns.items() if width < column <= columns[used]]
        warn(network.notes, f"mpc.{name} has only {width} columns, so defaults are used for", lacking)
    for number, values in enumerate(table.tolist() if table.size else (), 1):
        where = f"{source}, row {number} of mpc.{name}"
        row = {
            key: values[k - 1] if k <= width else COLUMN_DEFAULTS.get(key, 0.0) for key, k in columns.items()
        }
        for key in row.keys() & BUS_COLUMNS:
            if not 0 <= row[key] <= limits.MAX_BUS_NUMBER or row[key] % 1:
                raise InputError(f"{where}: {row[key]:g} is not a bus number. Give a whole number.")
            row[key] = int(row[key])
        for key in row.keys() & {"GEN_STATUS", "BR_STATUS"}:
            if np.isnan(row[key]) or (key == "BR_STATUS" and row[key] < 0):
                raise InputError(f"{where}: the status is {row[key]:g}. Give 1 or 0.")
        yield where, row


def _add_buses(network: Network, rows: list[Row], names: Any) -> None:
    if not (isinstance(names, list) and len(names) == len(rows) and all(isinstance(n, str) for n in names)):
        names = [""] * len(rows)
    base = network.base_mva
    for (where, row), name in zip(rows, names, strict=True):
        bus = row["BUS_I"]
        area = int(row["BUS_AREA"]) if np.isfinite(row["BUS_AREA"]) else None
        network.add_bus(where, Bus(bus, name.strip(), row["VM"], row["VA"], area=area), row["BUS_TYPE"])
        if (row["PD"] or row["QD"]) and network.is_live(where, f"a load on bus {bus}", True, bus):
            network.loads.append(Load(bus, p=row["PD"] / base, q=row["QD"] / base))
        if (row["GS"] or row["BS"]) and network.is_live(where, f"a shunt on bus {bus}", True, bus):
            network.shunts.append(Shunt(bus, row["GS"] / base, row["BS"] / base))


def _conductances(source: object, case: Mapping[str, Any]) -> list[float]:
    """Returns the branches' shunt conductances, which pandapower writes beside the branch table."""
    count, given = len(_matrix(source, case, "branch")), _matrix(source, case, "branch_g").ravel()
    if given.size not in (0, count):
        raise InputError(
            f"{source}: mpc.branch_g does not have one entry for each branch. Correct or remove it."
        )
    return given.tolist() or [0.0] * count


def with_end_shunts(line: Line, at_from: complex, at_to: complex) -> Line:
    """Returns the line with shunts at its ends in place of its charging.

    `at_from` is given inside the tap, as in MATPOWER, and a `Line` holds it outside.
    """
    outside = at_from / line.tap / line.tap
    return replace(line, b=0.0, g_from=outside.real, b_from=outside.imag, g_to=at_to.real, b_to=at_to.imag)


def _add_branches(network: Network, rows: list[Row], conductances: list[float]) -> None:
    """Adds the branches. MATPOWER has no circuit names, so parallel branches are numbered in file order."""
    seen: Counter[frozenset[int]] = Counter()
    scaled = []
    for (where, row), g in zip(rows, conductances, strict=True):
        start, end, tap, shift = row["F_BUS"], row["T_BUS"], row["TAP"], row["SHIFT"]
        seen[frozenset((start, end))] += 1
        circuit, factor = str(seen[frozenset((start, end))]), row["BR_STATUS"] or 1.0
        x, r, b = row["BR_X"] / factor, row["BR_R"] / factor, row["BR_B"] * factor
        line = Line(start, end, x, r, b, circuit, bool(tap or shift), tap or 1.0, shift)
        half = complex(g * factor, b) / 2
        network.add_line(where, with_end_shunts(line, half, half) if g else line, bool(row["BR_STATUS"]))
        scaled += [f"line {start}-{end} by {factor:g}"] if factor != 1 else []
    warn(network.notes, "As in MATPOWER, a status other than 0 or 1 multiplies a branch's admittance", scaled)


def _add_generators(network: Network, rows: Iterator[Row]) -> None:
    """Adds the generators, numbered in file order on each bus. On a load bus they hold their P and Q."""
    seen: Counter[int] = Counter()
    wanted = defaultdict(list)
    base, generators = network.base_mva, []
    for where, row in rows:
        bus = row["GEN_BUS"]
        seen[bus] += 1
        live = network.is_live(where, f"generator {bus}:{seen[bus]}", row["GEN_STATUS"] > 0, bus)
        mva = row["MBASE"] if row["MBASE"] > 0 else base
        p, q, bounds = row["PG"] / base, row["QG"] / base, network.reactive_limits(row["QMIN"], row["QMAX"])
        generators.append(Generator(bus, str(seen[bus]), live, p, q, None, mva, **bounds))
        if live and network.bus_types[bus] in (GENERATOR_BUS, SWING_BUS):
            wanted[bus].append(row["VG"])
    network.generators = [replace(each, v=wanted.get(each.bus, [None])[-1]) for each in generators]
    disagreeing = (bus for bus, each in wanted.items() if max(each) - min(each) > SAME_VOLTAGE)
    assume(
        network.notes,
        "Generators disagree on the voltage set point, so the last holds, on buses",
        disagreeing,
    )


def _dc_terminals(network: Network, rows: Iterator[Row]) -> Iterator[tuple[int, complex]]:
    """Yields the bus of each DC terminal, and the MVA that the terminal draws.

    QF and QT are fed into their buses. PT is worked out from the loss coefficients, as in MATPOWER.
    """
    for where, row in rows:
        start, end, sent = row["F_BUS"], row["T_BUS"], row["PF"]
        if network.is_live(where, f"DC line {start}-{end}", row["BR_STATUS"] > 0, start, end):
            loss = row["LOSS0"] + row["LOSS1"] * sent
            yield start, complex(sent, -row["QF"])
            yield end, -complex(sent - loss, row["QT"])
