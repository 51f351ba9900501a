"""Opening a case by built-in name or by path."""

import os
from pathlib import Path

from tmib_cont.errors import InputError, suggestion
from tmib_cont.formats.case_toml import read_toml_case
from tmib_cont.network.case import Case

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))}
MACHINE_FILES = {".raw": "FILE.dyr", ".m": "FILE.csv, with the columns bus, H and x'd"}
UNREAD = (".dyr", ".csv", ".sav", ".rawx", ".mat", ".epc", ".xlsx", ".json")


def read_case(source: str | Path, machines: str | Path | None = None) -> Case:
    """The case called `source`, or stored there. `machines` is the machine data of a network file."""
    path = BUILT_IN.get(str(source).lower(), Path(source))
    if not os.path.exists(path):  # unlike Path.exists, this does not raise for a name that is too long
        hint = suggestion(str(source), BUILT_IN) or f" Give a path, or one of {', '.join(BUILT_IN)}."
        raise InputError(f"There is no case or file {str(source)!r}.{hint}")
    suffix = path.suffix.lower()
    if suffix in UNREAD:
        raise InputError(f"{path} is not a case. Give a .toml file, or a .raw or .m file with --machines.")
    if suffix in MACHINE_FILES:
        if machines is None:
            raise InputError(f"{path} holds no machine data. Add --machines {MACHINE_FILES[suffix]}.")
        return _import_case(path, Path(machines))
    if machines is not None:
        raise InputError(
            "Only a .raw or .m case takes machine data; TOML holds its own. Leave out --machines."
        )
    return read_toml_case(path)


def _import_case(path: Path, machines: Path) -> Case:
    from tmib_cont.formats.importing.assembly import assemble_case
    from tmib_cont.formats.importing.matpower import read_matpower
    from tmib_cont.formats.importing.psse_raw import read_raw

    read_network = read_raw if path.suffix.lower() == ".raw" else read_matpower
    return assemble_case(path, read_network(path), machines)
