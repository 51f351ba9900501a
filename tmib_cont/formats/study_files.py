"""A study on disk: `study.json` and one CSV file for each table; or one MATLAB file."""

import hashlib
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tmib_cont.common import limits
from tmib_cont.common.arguments import CLOSEST, FROZEN
from tmib_cont.common.errors import InputError
from tmib_cont.common.notices import kind_of
from tmib_cont.common.version import __version__
from tmib_cont.formats.case_toml import case_from_dict, case_to_dict
from tmib_cont.formats.drafts import earlier_copies
from tmib_cont.formats.output import Content, write_file
from tmib_cont.formats.stored_notices import from_labels
from tmib_cont.formats.table_text import column_types, from_csv, json_value, to_csv
from tmib_cont.formats.text import read_text
from tmib_cont.studies.study import Study

FORMAT_VERSION = 1
INDEX = "study.json"
OWN_FILE = r"(\w+/)?\w+\.(csv|png|pdf|svg|md)"
ATTACHMENT = r"auto/[bs]\.\w+"


def _description(study: Study) -> dict[str, Any]:
    """Return all that `study.json` says of a study, apart from the list of its files."""
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "kind": study.kind,
        "engine": study.engine,
        "engine_version": study.engine_version,
        "complete": study.complete,
        "angles": study.angles,
        "options": study.options,
        "summary": study.summary,
        "heading_line": study.heading,
        "warnings": study.warnings,
        "warning_kinds": [kind_of(each).label for each in study.warnings],
        "facts": study.facts,
        "case": case_to_dict(study.case) if study.case else None,
    }


def _digest(text: str) -> str:
    """Return a checksum of the text that ignores the style of its line endings."""
    return hashlib.sha256(re.sub(r"\r\n?", "\n", text).strip().encode(errors="replace")).hexdigest()


def study_files(study: Study, figures: Mapping[str, Content]) -> dict[str, Content]:
    """Return the contents of every file of a saved study, keyed by name.

    `study.json` comes last, so that it is never in place before the tables that it describes.
    """
    texts = {f"{name}.csv": to_csv(table) for name, table in study.tables.items()}
    tables = {
        name: {"rows": len(table), "columns": column_types(table), "sha256": _digest(texts[f"{name}.csv"])}
        for name, table in study.tables.items()
    }
    texts |= study.files
    attachments = {name: {"sha256": _digest(text)} for name, text in study.files.items()}
    contents = {"tables": tables, "attachments": attachments, "files": [*texts, *figures]}
    index = json_value(_description(study) | contents)
    return {**texts, **figures, INDEX: json.dumps(index, indent=1, ensure_ascii=False) + "\n"}


def earlier_files(directory: Path) -> list[str]:
    """Name the files of the study that is already in `directory`. They would mislead beside a new study."""
    with suppress(ValueError, KeyError, TypeError):
        index = json.loads(read_text(directory / INDEX))
        if "format_version" in index:
            own = f"{OWN_FILE}|{ATTACHMENT}"
            return [INDEX, *(name for name in index["files"] if re.fullmatch(own, name))]
    return []


def read_study(path: Path, with_tables: bool = True) -> Study:
    """Read a study from its directory or its `study.json`, and check that its tables are unchanged."""
    if not (path / INDEX).is_file() and not (path.suffix.lower() == ".json" and path.is_file()):
        place = (
            f"{path.parent}, of which it is a part"
            if (path.parent / INDEX).is_file()
            else "a directory written by --out"
        )
        raise InputError(f"{path} is not a directory with a {INDEX}. Give {place}.")
    path = path / INDEX if path.is_dir() else path
    text = read_text(path)
    try:
        index = json.loads(text)
        if index["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {index['format_version']!r}, and this release reads "
                f"{FORMAT_VERSION}. Upgrade tmib_cont."
            )
        tables = index["tables"] if with_tables else {}
        if with_tables and not tables:
            raise ValueError("it lists no tables")
        attachments = index.get("attachments", {}) if with_tables else {}
        return Study(
            kind=str(index["kind"]),
            case=case_from_dict(index["case"]) if index["case"] else None,
            tables={
                name: from_csv(_read_part(path.parent, f"{name}.csv", entry, OWN_FILE), entry["columns"])
                for name, entry in tables.items()
            },
            options=_with_model(str(index["kind"]), dict(index["options"]), bool(index["case"])),
            engine=index["engine"],
            engine_version=index["engine_version"],
            summary=tuple(index["summary"]),
            # Release 0.2.0 did not store the line. Only its two lines on a screen's limits came earlier.
            heading=int(index.get("heading_line", 2 if "limits" in index["tables"] else 0)),
            warnings=from_labels(index["warnings"], index.get("warning_kinds")),
            facts=_restored(dict(index["facts"])),
            files={
                name: _read_part(path.parent, name, entry, ATTACHMENT) for name, entry in attachments.items()
            },
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(
            f"{path} is not a whole saved study ({cause}). Give a directory written by --out."
        ) from None


def _with_model(kind: str, options: dict[str, Any], of_case: bool) -> dict[str, Any]:
    """Fill in the losses and the UEP of a study from before they were options. It used the paper's model."""
    return {"losses": FROZEN, "uep": CLOSEST} | options if of_case and kind != "paper" else options


def _restored(value: Any) -> Any:
    """Turn the null and "Infinity" that JSON holds in a study's facts back into floats."""
    if isinstance(value, dict):
        return {key: _restored(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_restored(each) for each in value]
    return float(value or "nan") if value in (None, "Infinity", "-Infinity") else value


def _read_part(directory: Path, name: str, entry: dict[str, Any], pattern: str) -> str:
    """Return the text of one of a study's files, which must match the checksum in its `entry`."""
    if not re.fullmatch(pattern, name):
        raise ValueError(f"{name!r} is not the name of one of its files")
    path = directory / name
    for copy in earlier_copies(path):  # left by a save that was killed before it wrote the index
        with suppress(InputError):
            if _digest(text := read_text(copy, limits.MAX_SAVED_TABLE_BYTES)) == entry["sha256"]:
                return text
    text = read_text(path, limits.MAX_SAVED_TABLE_BYTES)
    if _digest(text) != entry["sha256"]:
        raise InputError(f"{path} has changed since the study was saved. Restore it, or run the study again.")
    return text


def write_mat(study: Study, path: Path) -> None:
    """Write the study as a MATLAB file.

    Each table is a struct of column vectors, ready for `struct2table`, and the variable `study` holds the
    description as JSON.
    """
    from scipy.io import savemat

    contents: dict[str, Any] = {"study": json.dumps(json_value(_description(study)))}
    for name, table in study.tables.items():
        contents[name.replace("/", "_")] = {
            re.sub(r"\W", "_", column, flags=re.ASCII): _mat_column(table[column], kind).reshape(-1, 1)
            for column, kind in column_types(table).items()
        }
    write_file(path, lambda draft: savemat(draft, contents, long_field_names=True, do_compression=True))


def _mat_column(column: pd.Series, kind: str) -> np.ndarray:
    if kind in ("text", "boolean"):
        return column.to_numpy(dtype=object if kind == "text" else bool)
    return column.to_numpy(dtype=float, na_value=np.nan)
