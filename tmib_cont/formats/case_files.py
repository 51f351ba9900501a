"""Opens a case by its built-in name, by its path, or from another library's object."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tmib_cont.common.errors import InputError, suggestion
from tmib_cont.common.notices import assumption
from tmib_cont.formats.case_toml import read_toml_case
from tmib_cont.formats.text import decode, read_bytes, read_json, read_text, refuse_unknown_letters
from tmib_cont.network.case import Case

if TYPE_CHECKING:
    from pandas import DataFrame

    from tmib_cont.formats.importing.records import Network

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))}
TABLE = "FILE.csv, with the columns bus, H and x'd"
MACHINE_FILES = {".raw": "FILE.dyr", ".rawx": "FILE.dyr", ".m": TABLE, ".mat": TABLE, ".json": TABLE}
UNREAD = (".dyr", ".csv", ".sav", ".epc", ".xlsx", ".xls", ".p", ".pwb", ".zip")
NETWORK_FILES = "a .raw, .rawx, .m, .mat or pandapower .json file"


def read_case(
    source: str | os.PathLike[str] | Mapping[str, Any],
    machines: "str | os.PathLike[str] | DataFrame | None" = None,
    q_limits: bool | None = None,
) -> Case:
    """Returns the case that `source` names, stores or holds. It may be a pandapower network or a PYPOWER
    dict.

    Every network but a TOML case needs `machines`, which is a DYR file or a table. An import solves the power
    flow, so it takes `q_limits`, which overrules the file's own setting.
    """
    if isinstance(source, Mapping):
        if machines is None:
            raise InputError("The network holds no machine data. Add machines=, a table of bus, H and x'd.")
        return _import_case(source, machines, q_limits)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} is not a case. Give a name, a path or a pandapower network."
        )
    source = os.fspath(source)
    path = BUILT_IN.get(source.lower(), Path(source))
    if not os.path.exists(path):  # unlike Path.exists, this does not raise for a name that is too long
        hint = suggestion(source, BUILT_IN) or f" Give a path, or one of {', '.join(BUILT_IN)}."
        raise InputError(f"There is no case or file {source!r}.{hint}")
    suffix = path.suffix.lower()
    if suffix in UNREAD:
        raise InputError(f"{path} is not a case. Give a .toml file, or {NETWORK_FILES} with --machines.")
    if suffix in MACHINE_FILES:
        if machines is None:
            raise InputError(f"{path} holds no machine data. Add --machines {MACHINE_FILES[suffix]}.")
        return _import_case(path, machines, q_limits)
    if machines is not None:
        raise InputError(
            f"Only {NETWORK_FILES} takes machine data; TOML holds its own. Leave out --machines."
        )
    refuse_unknown_letters(path, read_text(path))
    return read_toml_case(path)


def _import_case(
    source: Path | Mapping[str, Any], machines: "str | os.PathLike[str] | DataFrame", q_limits: bool | None
) -> Case:
    from tmib_cont.formats.importing.assembly import assemble_case
    from tmib_cont.formats.importing.matpower import matpower_network

    if not isinstance(machines, str | os.PathLike) and not hasattr(machines, "columns"):
        raise InputError(f"The machines are a {type(machines).__name__}. Give a path or a DataFrame.")
    data = Path(machines) if isinstance(machines, str | os.PathLike) else machines
    if isinstance(source, Path):
        network, code_page = _read_network(source)
        if code_page:
            network.notes.append(
                assumption(f"{source.name} is not in the UTF-8 encoding, so it is {code_page}.")
            )
        return assemble_case(source.stem, source, network, data, q_limits)
    if "baseMVA" in source:
        network = matpower_network("The network", source)
    else:
        from tmib_cont.formats.importing.pandapower_network import pandapower_network

        network = pandapower_network("The network", source)
    return assemble_case(str(source.get("name") or "network"), "The network", network, data, q_limits)


def _read_network(path: Path) -> "tuple[Network, str | None]":
    """Returns the network in a file, and the file's code page if that had to be guessed."""
    from tmib_cont.formats.importing import mat_files, matpower, psse_raw

    suffix = path.suffix.lower()
    if suffix == ".mat":
        return mat_files.read_mat(path), None
    if suffix in (".raw", ".m"):
        text, code_page = decode(path, read_bytes(path))
        return (psse_raw.read_raw if suffix == ".raw" else matpower.read_matpower)(path, text), code_page
    document, code_page = read_json(path)
    if suffix == ".rawx" or (isinstance(document, dict) and "network" in document):
        return psse_raw.read_rawx(path, document), code_page
    from tmib_cont.formats.importing.pandapower_json import net_from_json
    from tmib_cont.formats.importing.pandapower_network import pandapower_network

    return pandapower_network(path, net_from_json(path, document)), code_page
