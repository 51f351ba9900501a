"""Opening a case by built-in name or by path."""

from pathlib import Path

from tmib_cont.errors import InputError, suggestion
from tmib_cont.formats.case_toml import read_toml_case
from tmib_cont.network.case import Case

BUILT_IN = {path.stem: path for path in sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))}


def read_case(source: str | Path, machines: str | Path | None = None) -> Case:
    """The case called `source`, or stored there. `machines` is the machine data of a network file."""
    path = BUILT_IN.get(str(source).lower(), Path(source))
    if not path.exists():
        hint = suggestion(str(source), BUILT_IN) or f" Give a path, or one of {', '.join(BUILT_IN)}."
        raise InputError(f"There is no case or file {str(source)!r}.{hint}")
    if machines is not None:
        raise InputError("A TOML case holds its own machines. Leave out --machines.")
    return read_toml_case(path)
