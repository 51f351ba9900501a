"""The package's own case format: TOML whose keys are the fields of `Case` and its parts."""

import tomllib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import tomli_w

from tmib_cont.common.errors import InputError
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.formats.case_values import lower_keys, typed
from tmib_cont.formats.text import read_text
from tmib_cont.network.case import REGULATION, Case
from tmib_cont.network.fault import RECLOSING, STUCK_BREAKER, UNBALANCE
from tmib_cont.network.load_models import ZIP_SHARES
from tmib_cont.network.validation import check_case

FORMAT_VERSIONS = (1, 2, 3, 4)
# The keys that later versions add, by the list or table that holds them; "" is the top level.
KEYS_SINCE = {
    4: {
        "fault": (*RECLOSING, *STUCK_BREAKER, "outage"),
        "": (
            "out_of_service",
            "pqbrak",
        ),
        "loads": (*ZIP_SHARES, "motor_share", "ip_share", "iq_share", "models", "id", "mva"),
        "machines": ("gfl_share", "gfm_share", "plant_models"),
    },
    3: {
        "": ("q_limits", "unknown_models", "inertia_scale", "damping_uniform", "transfers"),
        "buses": ("area",),
        "fault": UNBALANCE,
        "machines": (*REGULATION, "models", "ra", "step_up_r", "step_up_x", "step_up_tap", "group"),
        "loads": ("v", *REGULATION, "current_limited"),
    },
}
ALWAYS_WRITTEN = ("base_mva", "dispatch", "fault")


def read_toml_case(path: Path) -> Case:
    text = read_text(path)
    try:
        return case_from_dict(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:  # an endless integer is not a TOMLDecodeError
        raise InputError(f"{path} is not valid TOML: {error}. Correct the file there.") from None


def case_to_toml(case: Case) -> str:
    """Returns the case as TOML, with one entry of a list on each line. Reading it gives an equal case."""
    data = case_to_dict(case)
    lists = {key: data.pop(key) for key in list(data) if isinstance(data[key], list)}
    fault = data.pop("fault")
    blocks = [tomli_w.dumps(data)]
    for key, entries in lists.items():
        blocks.append(f"{key} = [\n" + "".join(f"    {_inline(entry)},\n" for entry in entries) + "]\n")
    return "\n".join([*blocks, tomli_w.dumps({"fault": fault})] if fault else blocks)


def _inline(value: Any) -> str:
    if isinstance(value, list):  # a machine's models
        return "[\n" + "".join(f"        {_inline(each)},\n" for each in value) + "    ]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def case_to_dict(case: Case) -> dict[str, Any]:
    data = _to_plain(case)
    return {"format_version": _oldest_version(case, data), **data}


def _oldest_version(case: Case, data: dict[str, Any]) -> int:
    """Returns the oldest format version that can hold the case, so that older releases can read it."""
    if case.fault.units:
        return 4
    for version, added in KEYS_SINCE.items():
        for group, keys in added.items():
            entries = data.get(group, []) if group else data
            if any(
                key in each for each in (entries if isinstance(entries, list) else [entries]) for key in keys
            ):
                return version
    sections = any(line.section_of for line in case.lines)
    return 2 if case.fault.details or len(case.fault.lines) > 1 or case.load_scale != 1 or sections else 1


def case_from_dict(data: dict[str, Any]) -> Case:
    data = lower_keys(data, "the case")
    version, newest = data.pop("format_version", None), FORMAT_VERSIONS[-1]
    if version is None:
        raise InputError(f"format_version is missing. Start the file with format_version = {newest}.")
    if typed(version, int, "format_version") not in FORMAT_VERSIONS:
        raise InputError(
            f"format_version is {version!r}, and this release reads 1 to {newest}. "
            "Correct it, or upgrade tmib_cont."
        )
    return check_case(typed(data, Case, "the case"))


def _to_plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_to_plain(item) for item in value]
    if isinstance(value, DynamicModel):
        return {"name": value.name, **dict(value.constants)}
    if not is_dataclass(value):
        return value
    # The settings of version 1 are always written; all else is omitted where it has the default value.
    return {
        field.name: _to_plain(item)
        for field in fields(value)
        if (item := getattr(value, field.name)) is not None
        and (item != field.default or (isinstance(value, Case) and field.name in ALWAYS_WRITTEN))
    }
