"""Builds a case from plain values, which come from a file or from Python, NumPy and pandas."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, replace
from functools import cache
from itertools import islice
from numbers import Real
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.arguments import fault_kind, trip_text
from tmib_cont.common.errors import InputError, suggestion
from tmib_cont.common.notices import Notice
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.formats.stored_notices import from_text
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.machine_models import with_one_source

Kind = TypeVar("Kind")
EXPECTED = {float: "a number", int: "a whole number", str: "text in quotes", bool: "true or false"}
LARGEST_NUMBER = 1e300  # a longer integer overflows a float

_field_types = cache(get_type_hints)


def typed(value: Any, kind: type[Kind], where: str) -> Kind:
    """Converts `value` to exactly the type `kind`, down to each field. A case's rules are not checked."""
    return _typed(value, kind, where)


def _typed(value: Any, kind: Any, where: str) -> Any:
    if isinstance(kind, UnionType):
        return None if value is None else _typed(value, get_args(kind)[0], where)
    if kind in EXPECTED:
        return _scalar(value, kind, where)
    if get_origin(kind) is tuple:
        entry = get_args(kind)[0]
        return tuple(
            _typed(each, entry, f"entry {k} of {where}")
            for k, each in enumerate(_entries(value, entry, where), 1)
        )
    return _model(value, where) if kind is DynamicModel else _record(value, kind, where)


def _model(value: Any, where: str) -> DynamicModel:
    """Reads a model, which is written as a table of its `name` and its constants."""
    if isinstance(value, DynamicModel):
        return value
    if not isinstance(value, Mapping) or "name" not in (table := lower_keys(value, where)):
        raise InputError(f'Expected a model for {where}. Write it as {{ name = "SEXS", K = 200, ... }}.')
    try:
        return DynamicModel(table.pop("name"), table)
    except InputError as error:
        raise InputError(f"In {where}: {error}") from None


def _scalar(value: Any, kind: type, where: str) -> Any:
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, kind) and (kind is bool or not isinstance(value, bool)):
        return value if isinstance(value, Notice) else kind(value)
    number: Any = value
    if isinstance(value, Real) and not isinstance(value, bool) and abs(number) < LARGEST_NUMBER:
        if kind is float:
            return float(number)
        # A table's column of whole numbers turns into floats as soon as one cell is blank.
        if kind is not bool and number == int(number):
            return kind(int(number))
    raise InputError(f"Found {_brief(value)} for {where}. Give {EXPECTED[kind]}.")


def _brief(value: Any) -> str:
    text = f"{value!r:.40}" if not isinstance(value, int) or abs(value) < LARGEST_NUMBER else "a huge number"
    return text.partition("\n")[0]


def _entries(value: Any, kind: Any, where: str) -> list[Any]:
    if is_frame(value) and kind not in EXPECTED:
        value = frame_rows(value, kind, where)
    elif isinstance(value, str | bytes | Mapping) or is_frame(value) or not np.iterable(value):
        raise InputError(f"Expected a list for {where}. Put its entries between [ and ].")
    if len(entries := list(islice(value, limits.MAX_ROWS + 1))) > limits.MAX_ROWS:
        raise InputError(f"There are more than {limits.MAX_ROWS:,} entries in {where}. Aggregate them first.")
    return entries


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "notna")


def frame_rows(frame: Any, kind: Any, where: str) -> Iterator[dict[str, Any]]:
    """Yields a DataFrame's rows without their blank cells, which then take the defaults as in a file."""
    types = _field_types(kind)
    named = [name for name in frame.index.names if str(name).lower() in types and name not in frame.columns]
    frame = frame.reset_index(level=named) if named else frame
    keys = [str(name).strip().lower() for name in frame.columns]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"The column {repeated[0]!r:.40} appears twice in {where}. Keep one.")
    _refuse_unknown(keys, types, where)
    cells = frame.astype(object).itertuples(index=False, name=None)
    for row, filled in zip(cells, frame.notna().to_numpy(), strict=True):
        yield {
            key: bool(cell) if types[key] is bool and isinstance(cell, Real) and cell in (0, 1) else cell
            for key, cell, present in zip(keys, row, filled, strict=True)
            if present
        }


def lower_keys(table: Mapping[Any, Any], where: str) -> dict[str, Any]:
    lowered = {str(key).lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError(f"Two keys of {where} differ only in letter case. Remove one.")
    return lowered


def _refuse_unknown(keys: Any, types: Mapping[str, Any], where: str) -> None:
    for key in keys:
        if key not in types:
            hint = suggestion(key, types) or f" The keys are {', '.join(types)}."
            raise InputError(f"Unknown key {key!r:.40} in {where}.{hint}")


def _record(value: Any, kind: Any, where: str) -> Any:
    types, exact_types = _field_types(kind), _exact_types(kind)
    if isinstance(value, kind):
        table = {name: getattr(value, name) for name in types}
        if (
            type(value) is kind
            and kind not in (Case, Fault)
            and all(
                type(table[name]) in exact or (not exact and table[name] == ()) for name, exact in exact_types
            )
        ):
            return value
    elif isinstance(value, Mapping):
        table = lower_keys(value, where)
    else:
        raise InputError(
            f"Expected a table for {where}. Write it as {{key = value, ...}}, or as a {kind.__name__}."
        )
    _refuse_unknown(table, types, where)
    for field in fields(kind):
        if field.default is MISSING and field.name not in table:
            raise InputError(f"The key {field.name} is missing from {where}. Add it.")
    if kind is Fault:
        table |= {key: trip_text(table[key]) for key in ("trip", "backup_trip", "outage") if key in table}
    if kind is Fault and isinstance(table.get("permanent"), bool | np.bool_):
        table["permanent"] = float(table["permanent"])
    if kind is Fault and "kind" in table:
        table["kind"] = fault_kind(table["kind"])
    suffix = "" if kind is Case else f" in {where}"
    record = kind(**{key: _typed(item, types[key], key + suffix) for key, item in table.items()})
    if kind is Case:
        return with_one_source(replace(record, notes=tuple(map(from_text, record.notes))))
    return record


@cache
def _exact_types(kind: Any) -> list[tuple[str, tuple[Any, ...]]]:
    """Returns the types that need no conversion, for each field of a dataclass."""
    return [
        (
            name,
            tuple(
                each
                for each in (get_args(hint) if isinstance(hint, UnionType) else [hint])
                if each in (*EXPECTED, type(None))
            ),
        )
        for name, hint in _field_types(kind).items()
    ]
