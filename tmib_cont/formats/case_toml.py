"""The package's own case format: TOML whose keys are the fields of `Case` and its parts."""

import tomllib
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import tomli_w

from tmib_cont.errors import InputError, suggestion
from tmib_cont.formats.text import read_text
from tmib_cont.network.case import Case
from tmib_cont.network.validation import check_case

FORMAT_VERSION = 1
EXPECTED = {float: "a number", int: "a whole number", str: "text in quotes", bool: "true or false"}


def read_toml_case(path: Path) -> Case:
    text = read_text(path)
    try:
        return case_from_dict(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:  # an endless integer is not a TOMLDecodeError
        raise InputError(f"{path} is not valid TOML: {error}. Correct the file there.") from None


def case_to_toml(case: Case) -> str:
    """The settings, then each list with one entry a line. Reading it back gives an equal case."""
    data = case_to_dict(case)
    lists = {key: data.pop(key) for key in list(data) if isinstance(data[key], list)}
    fault = data.pop("fault")
    blocks = [tomli_w.dumps(data)]
    for key, entries in lists.items():
        blocks.append(f"{key} = [\n" + "".join(f"    {_inline(entry)},\n" for entry in entries) + "]\n")
    return "\n".join([*blocks, tomli_w.dumps({"fault": fault})] if fault else blocks)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def case_to_dict(case: Case) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **_to_plain(case)}


def case_from_dict(data: dict[str, Any]) -> Case:
    data = _lower_keys(data, "the case")
    version = data.pop("format_version", None)
    if version is None:
        raise InputError(f"format_version is missing. Start the file with format_version = {FORMAT_VERSION}.")
    if _from_plain(version, int, "format_version") != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r}, and this release reads {FORMAT_VERSION}. "
            "Correct it, or upgrade tmib_cont."
        )
    return check_case(_from_plain(data, Case, "the case"))


def _to_plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_to_plain(item) for item in value]
    if not is_dataclass(value):
        return value
    # The case's own settings are always written; its parts omit what has the default value.
    return {
        field.name: _to_plain(item)
        for field in fields(value)
        if (item := getattr(value, field.name)) is not None
        and (item != field.default or (isinstance(value, Case) and item != ()))
    }


def _lower_keys(table: dict[str, Any], where: str) -> dict[str, Any]:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError(f"Two keys of {where} differ only in letter case. Remove one.")
    return lowered


_field_types = cache(get_type_hints)


def _from_plain(value: Any, kind: Any, where: str) -> Any:
    if isinstance(kind, UnionType):
        kind = get_args(kind)[0]
    if get_origin(kind) is tuple:
        if not isinstance(value, list):
            raise InputError(f"Expected a list for {where}. Put its entries between [ and ].")
        return tuple(
            _from_plain(v, get_args(kind)[0], f"entry {k} of {where}") for k, v in enumerate(value, 1)
        )
    if kind not in EXPECTED:
        return _table_from_plain(value, kind, where)
    if type(value) is kind or (type(value) is int and kind in (float, str) and abs(value) < 1e300):
        return kind(value)
    raise InputError(f"Found {value!r:.40} for {where}. Give {EXPECTED[kind]}.")


def _table_from_plain(value: Any, kind: Any, where: str) -> Any:
    if not isinstance(value, dict):
        raise InputError(f"Expected a table for {where}. Write it as {{key = value, ...}}.")
    table, types = _lower_keys(value, where), _field_types(kind)
    for key in table:
        if key not in types:
            hint = suggestion(key, types) or f" The keys are {', '.join(types)}."
            raise InputError(f"Unknown key {key!r} in {where}.{hint}")
    for field in fields(kind):
        if field.default is MISSING and field.name not in table:
            raise InputError(f"The key {field.name} is missing from {where}. Add it.")
    suffix = "" if kind is Case else f" in {where}"
    return kind(**{key: _from_plain(item, types[key], key + suffix) for key, item in table.items()})
