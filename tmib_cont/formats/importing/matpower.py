"""The network in a MATPOWER case file. The file is read, never run."""

import re
from pathlib import Path

from tmib_cont.errors import InputError
from tmib_cont.formats.importing.powerio_network import parse, to_network
from tmib_cont.formats.importing.records import Network, note
from tmib_cont.formats.text import read_text

FIELDS = ("baseMVA", "bus", "gen", "branch")
BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
STRING_OR_COMMENT = re.compile(r"('[^'\n]*')|[%#].*")
MATRIX = re.compile(r"(\bmpc\.(?:bus|gen|branch|dcline)\s*=\s*\[)([^\]]*)")
SAVE_AGAIN = "Load it in MATPOWER and write it with savecase."


def read_matpower(path: Path) -> Network:
    code = _without_comments(read_text(path))
    _check_assignments(path, code)
    data, warnings = parse(path, MATRIX.sub(lambda matrix: _plain_matrix(path, matrix), code), "matpower")
    if any("not evaluated" in warning for warning in warnings):
        raise InputError(f"{path} changes its tables with code that cannot be read here. {SAVE_AGAIN}")
    network = to_network(data, psse=False)
    note(network.notes, "The MATPOWER parser reports", warnings)
    network.unmodelled = [f"DC line {dc['from']}-{dc['to']}" for dc in data["hvdc"] if dc["in_service"]]
    for table in dict.fromkeys(re.findall(r"\bmpc\.(busdc|dcbus|storage|switch)\s*=", code)):
        network.unmodelled.append(f"the devices in mpc.{table}")
    return network


def _without_comments(text: str) -> str:
    """The code, line for line, with the case's variable called mpc."""
    text = BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), text)
    code = STRING_OR_COMMENT.sub(lambda match: match[1] or "", text).replace("−", "-").replace("\xa0", " ")
    variable = re.search(r"\b(\w+)\.baseMVA\s*=", code)
    return re.sub(rf"\b{variable[1]}\b", "mpc", code) if variable else code


def _line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _check_assignments(path: Path, code: str) -> None:
    """powerio takes the first assignment of each table, and would pass over a later one."""
    changes = list(re.finditer(r"(?:^|;)[ \t]*mpc\s*=(?!\s*struct\b)", code, re.MULTILINE))
    missing = []
    for name in FIELDS:
        assignments = list(re.finditer(rf"\bmpc\.{name}\s*=(?!=)", code))
        changes += assignments[1:]
        missing += [] if assignments else [name]
    changes += re.finditer(r"\bmpc\.(?:bus|gen|branch)\s*=\s*\[[^\]]*\][ \t]*[^\s;,]", code)
    if changes:
        where = f"{path}, line {min(map(_line_of, changes))}"
        raise InputError(f"{where}: the case is changed by code that cannot be read here. {SAVE_AGAIN}")
    if missing:
        raise InputError(
            f"{path} has no mpc.{missing[0]}, so it is not a version 2 MATPOWER case. {SAVE_AGAIN}"
        )


def _plain_matrix(path: Path, matrix: re.Match[str]) -> str:
    """A matrix with blanks between its numbers. Its rows must be of one length, as in MATLAB."""
    rows: list[list[str]] = []
    carried = ""
    for number, line in enumerate(matrix[2].split("\n")):
        line, continued, _ = line.partition("...")
        carried += f" {line}"
        if continued:
            continue
        for row in filter(None, (part.replace(",", " ").split() for part in carried.split(";"))):
            rows.append(row)
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{path}, line {_line_of(matrix) + number}: the row has "
                    f"{len(row)} numbers and the first has {len(rows[0])}. Give every row the same columns."
                )
        carried = ""
    return matrix[1] + "".join(f"\n{' '.join(row)};" for row in rows) + "\n"
