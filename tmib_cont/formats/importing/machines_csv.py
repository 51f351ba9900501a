"""Machine data from a table: bus, H and x'd, and optionally id, D, MVA base and frequency."""

from collections import defaultdict
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.records import Dynamics, Generator, Network, encoding_hint, warn
from tmib_cont.formats.spreadsheet import Table, as_identifier, read_table
from tmib_cont.formats.table_headers import Column

if TYPE_CHECKING:
    from pandas import DataFrame

MACHINE_TABLE_COLUMNS = (
    Column("bus", int, aliases=("bus number", "gen bus")),
    Column("H", aliases=("inertia",)),
    Column("x'd", aliases=("xdp", "xpd", "xd1", "xd prime")),
    Column("id", str, required=False, any_code_page=True),
    Column("D", required=False, aliases=("damping",)),
    Column("mva", required=False, aliases=("mbase", "MVA base", "base MVA", "base", "Sn")),
    Column("frequency", required=False, aliases=("freq", "fn", "Hz")),
)


def read_machines_csv(source: "Path | DataFrame", network: Network) -> list[Dynamics]:
    """Returns the machine data of each row. A frequency column also sets the network's frequency."""
    table = read_table(source, MACHINE_TABLE_COLUMNS)
    warn(network.notes, "These columns of the machine table are ignored", table.ignored)
    _set_frequency(table, network)
    plants = defaultdict(list)
    for generator in network.generators:
        plants[generator.bus].append(generator)
    rows_by_bus = defaultdict(list)
    other_base = []
    for row, line in enumerate(table.lines):
        cells = {name: column.item(row) for name, column in table.columns.items()}
        given = {name: cell for name, cell in cells.items() if name == "id" or not isnan(cell)}
        bus, mva = int(given["bus"]), given.get("mva", network.base_mva)
        if bus not in plants:
            raise table.error(row, f"the network has no generator on bus {bus}. Correct or remove the row.")
        if mva <= 0:
            raise table.error(row, f"the MVA base is {mva:g}. Give a positive number.")
        if "mva" not in given and any(generator.mva != mva for generator in plants[bus]):
            other_base.append(bus)
        where, identifier = f"{table.path}, line {line}", as_identifier(given.get("id", ""))
        rows_by_bus[bus].append(
            Dynamics(where, bus, identifier, given["H"], given.get("D", 0.0), given["x'd"], mva)
        )
    sentence = (
        f"With no mva column, H, D and x'd are on the system base of {network.base_mva:g} MVA, on buses"
    )
    warn(network.notes, sentence, other_base)
    return [each for bus, rows in rows_by_bus.items() for each in _with_ids(rows, plants[bus])]


def _set_frequency(table: Table, network: Network) -> None:
    for row, frequency in enumerate(table.columns.get("frequency", ())):
        if isnan(frequency):
            continue
        if network.frequency not in (None, frequency):
            message = f"the frequency is {frequency:g} Hz, but {network.frequency:g} Hz elsewhere. Give one."
            raise table.error(row, message)
        network.frequency = float(frequency)


def _with_ids(rows: list[Dynamics], plant: list[Generator]) -> list[Dynamics]:
    """Returns one bus's rows, each with a checked id.

    Rows with no id go to the bus's generators in file order, if there is a row for each generator.
    """
    ids = [generator.id for generator in plant]
    if not any(row.id for row in rows):
        running = [generator for generator in plant if generator.in_service]
        for generators in (plant, running, [generator for generator in running if not generator.inverter]):
            if len(generators) == len(rows):
                return [
                    replace(row, id=generator.id) for row, generator in zip(rows, generators, strict=True)
                ]
        raise InputError(
            f"{rows[-1].where}: bus {rows[0].bus} has {len(rows)} row(s) for {len(plant)} generator(s). "
            f"Give each generator one row, or add a column id with {', '.join(ids)}."
        )
    for row in rows:
        if row.id.upper() not in map(str.upper, ids):
            remedy = encoding_hint(row.id, *ids) or f"Use {', '.join(ids)}."
            raise InputError(f"{row.where}: bus {row.bus} has no generator with id '{row.id:.40}'. {remedy}")
    return rows
