"""A pandapower network from its JSON file.

pandapower's own loader imports the modules that a file names and calls their classes. Here only tables
of plain values are taken, so a file can make nothing run. Controllers are among what is left out.
"""

from pathlib import Path
from typing import Any

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.pandapower_network import converting
from tmib_cont.formats.importing.records import check_bus_count
from tmib_cont.formats.text import parse_json

SETTINGS = ("version", "format_version", "name", "f_hz", "sn_mva")
PLAIN = (str, int, float, bool)
PLAIN_DTYPES = {"float64", "float32", "int64", "int32", "uint32", "uint64", "bool", "Int64", "boolean"}
NOT_NEEDED = ("controller", "characteristic", "group", "output_writer", "protection", "res_", "_")
RESULTS = ("res_bus", "res_gen", "res_ext_grid", "res_sgen")


def net_from_json(path: Path, document: Any) -> Any:
    content = _unwrapped(document)
    content = parse_json(path, content) if isinstance(content, str) else content
    if not isinstance(content, dict) or not _is_table(content.get("bus")):
        raise InputError(
            f"{path} is not a pandapower network or a RAWX file. Write it with pandapower.to_json."
        )
    tables = {
        name: (_table(path, name, entry), entry.get("dtype"))
        for name, entry in content.items()
        if _is_table(entry) and (name in RESULTS or not name.startswith(NOT_NEEDED))
    }
    check_bus_count(path, len(tables["bus"][0]["index"]))
    with converting(path) as pandapower:
        net = pandapower.create_empty_network()
        net.update({name: _frame(*table) for name, table in tables.items()})
        net.update({key: _unwrapped(content[key]) for key in SETTINGS if key in content})
        net["format_version"] = _unwrapped(content.get("format_version", net["version"]))
        net["user_pf_options"] = dict(content.get("user_pf_options") or {})
        if not all(isinstance(net[key], PLAIN) for key in SETTINGS if key != "name"):
            raise ValueError("a setting is not a number or a text")
        net = pandapower.convert_format(net)
        if len(net.get("q_capability_curve_table", ())):  # the curves' objects were left out
            net.pop("q_capability_characteristic", None)
            pandapower.control.create_q_capability_characteristics_object(net)
        return net


def _unwrapped(value: Any) -> Any:
    return value.get("_object", value) if isinstance(value, dict) else value


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.get("_class") == "DataFrame"


def _table(path: Path, name: str, entry: dict[str, Any]) -> dict[str, Any]:
    table = parse_json(path, entry["_object"]) if isinstance(entry.get("_object"), str) else None
    if not isinstance(table, dict) or not all(
        isinstance(table.get(k), list) for k in ("columns", "index", "data")
    ):
        raise InputError(
            f"{path}: the table {name!r:.40} is not as pandapower.to_json writes it. Save it again."
        )
    if len(table["index"]) * max(len(table["columns"]), 1) > limits.MAX_MATRIX_ENTRIES:
        raise InputError(f"{path}: a table is past the limit of {limits.MAX_MATRIX_ENTRIES:,} entries.")
    return table


def _frame(table: dict[str, Any], dtypes: Any) -> Any:
    import pandas as pd

    rows = [[cell if isinstance(cell, PLAIN) else None for cell in row] for row in table["data"]]
    frame = pd.DataFrame(rows, index=table["index"], columns=table["columns"], dtype=object)
    if not rows:
        frame.index = frame.index.astype("int64")
    return frame.astype({column: kind for column, kind in dict(dtypes or {}).items() if kind in PLAIN_DTYPES})
