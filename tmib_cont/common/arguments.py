"""Checks on plain arguments, light enough to run before any heavy library loads."""

import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError, suggestion

AUTO, DIRECT = "auto07p", "direct"
ENGINES = (AUTO, DIRECT)
DISPATCHES = ("fixed-angles", "power-flow")
FROZEN, KEPT = LOSSES = ("frozen", "kept")
CLOSEST, CONTROLLING = UEPS = ("closest", "controlling")
CLASSICAL, DETAILED = DYNAMICS = ("classical", "detailed")
REFUSE, SKIP = "refuse", "skip"
PROOF_TIME = 600.0  # s, unless --time-limit says otherwise
NO_TRIP = "none"
AUTOMATIC_JOBS = "auto"
ON, OFF = "on", "off"
LANGUAGE_NAMES = ("fortran", "c")
FORMATS = ("table", "csv", "json")
NARROWEST_RANGE = 1e-7  # relative to the values: AUTO prints 11 digits

Vary = str | Sequence[str] | Mapping[str, tuple[float, float]]
Assignments = str | Sequence[str] | Mapping[str, float]


@dataclass(frozen=True)
class Range:
    """The values from `low` to `high` through which the parameter `name` varies."""

    name: str
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.name}={self.low!r}:{self.high!r}"


def number(value: Any, what: str) -> float:
    """Return `value` as a finite float, or raise InputError. `what` names the value in the message."""
    try:
        result = float(value.replace("−", "-") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} is {value!r:.40}, not a number. Write it like 1.5 or -2e-3.") from None
    if not math.isfinite(result) or abs(result) > limits.MAX_MAGNITUDE:
        raise InputError(
            f"{what} is {value!s:.40}. Give a finite number, at most {limits.MAX_MAGNITUDE:g} in size."
        )
    return result


def whole_number(value: Any, what: str, least: int, most: int) -> int:
    """Return `value` as an integer from `least` to `most`, or raise InputError that names it as `what`."""
    try:
        result = int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        result = least - 1
    if not least <= result <= most:
        raise InputError(f"{what} is {value!s:.40}. Give a whole number from {least:,} to {most:,}.")
    return result


def duration(value: Any, what: str) -> float | None:
    """Check an optional time in seconds, which must be above 0 and at most the longest window."""
    if value is None:
        return None
    seconds = number(value, what)
    if not 0 < seconds <= limits.MAX_WINDOW:
        raise InputError(f"{what} is {seconds:g} s. Give a time above 0 and at most {limits.MAX_WINDOW:g} s.")
    return seconds


def choice(value: Any, known: Sequence[str], what: str) -> str:
    """Return `value` in lower case if it is one of `known`, or raise InputError that suggests one."""
    if (text := str(value).strip().lower()) in known:
        return text
    raise InputError(
        f"There is no {what} {value!r:.40}.{suggestion(text, known) or f' Use {_either(known)}.'}"
    )


def fault_kind(value: Any) -> str:
    """Return the standard name of a kind of fault, such as 'LG' for 'slg'."""
    spellings = {kind.lower(): kind for kind in FAULT_KINDS} | OTHER_SPELLINGS
    if kind := spellings.get(str(value).strip().lower().replace("-", "")):
        return kind
    raise InputError(f"There is no kind of fault {value!r:.40}. Use {_either(FAULT_KINDS)}.")


def load_composition(given: Any) -> str:
    """Return the option `loads` as text such as '40/30/30', or '0/100/0,100/0/0' for P and then Q.

    Python may also give the three numbers, or two sets of three.
    """
    if not isinstance(given, str) and isinstance(given, Iterable):
        parts = list(given)
        nested = all(isinstance(each, Iterable) and not isinstance(each, str) for each in parts)
        given = ",".join("/".join(map(str, each)) for each in (parts if nested else [parts]))
    text = str(given).strip().lower().replace("%", "")
    remedy = (
        "Give the per cent of impedance, current and power, such as 40/30/30, or 0/100/0,100/0/0 for P and Q."
    )
    try:
        sets = [
            [float(x) for x in part.split("/")] for part in text.replace("impedance", "100/0/0").split(",")
        ]
    except ValueError:
        sets = []
    if len(sets) not in (1, 2) or any(len(each) != 3 for each in sets):
        raise InputError(f"--loads is {given!r:.40}. {remedy}")
    for shares in sets:
        if not (min(shares) >= 0 and abs(sum(shares) - 100) < 1e-6):
            problem = "has a negative share" if min(shares) < 0 else f"adds up to {sum(shares):g}, not to 100"
            raise InputError(f"--loads {text:.40} {problem}. {remedy}")
    return ",".join(dict.fromkeys("/".join(f"{x:.12g}" for x in shares) for shares in sets))


def load_shares(composition: str) -> list[list[float]]:
    """Return the (impedance, current, power) shares of P and of Q, from 0 to 1, in a `load_composition`."""
    parts = composition.split(",")
    return [[float(x) / 100 for x in part.split("/")] for part in (parts[0], parts[-1])]


def groups(given: Any) -> int | str:
    """Return the option `groups` as a count, or as text such as "38/31,32/rest".

    Python may also give lists, such as [[38], [31, 32], "rest"].
    """
    if isinstance(given, list | tuple):
        return "/".join(",".join(map(str, x)) if isinstance(x, list | tuple) else str(x) for x in given)
    if isinstance(given, str) and "/" in given:
        return given
    if isinstance(given, str) and "," in given:
        raise InputError(f"--groups {given:.40} is one group. Put / between groups: 38/31,32/rest.")
    return whole_number(given, "The number of groups", 2, limits.MAX_MACHINES)


def _either(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"


SEVERAL_IN_ONE = re.compile(r"=[-+.:\deE]+[,; ]")  # as in a=1,b=2


def _pairs(given: Any, example: str) -> Iterable[tuple[str, Any]]:
    """Yield each name and value from a mapping, a text such as 'NAME=VALUE', or a list of such texts."""
    if isinstance(given, Mapping):
        yield from ((str(name).strip(), value) for name, value in given.items())
        return
    for text in given if isinstance(given, list | tuple) else [given]:
        name, equals, value = str(text).rpartition("=")  # a load's name may hold one too
        if not (equals and name.strip()):
            raise InputError(f"Cannot read {text!r:.60}. Write it like {example}.")
        if SEVERAL_IN_ONE.search(name):
            option = "--vary" if ":" in example else "--set"
            raise InputError(f"{text!r:.60} names several parameters. Give {option} once for each.")
        yield name.strip(), value


def assignments(given: Assignments | None) -> dict[str, float]:
    """Return the values to set by name, from text such as 'G_C=5.5', a list of such texts, or a mapping."""
    values: dict[str, float] = {}
    for name, value in _pairs(given or {}, "G_C=5.5"):
        if name.lower() in map(str.lower, values):
            raise InputError(f"{name} is set twice. Keep one value.")
        values[name] = number(value, name)
    return values


def ranges(given: Vary, least: int = 1, most: int = 1) -> list[Range]:
    """Return the ranges in text such as 'G_C=0:9', a list of such texts, or a mapping to (low, high).

    There must be from `least` to `most` of them.
    """
    found = []
    for name, ends in _pairs(given, "G_C=0:9"):
        try:
            first, second = ends.split(":") if isinstance(ends, str) else ends
        except (TypeError, ValueError):
            raise InputError(f"The range of {name} needs two ends. Write it like {name}=0:9.") from None
        low, high = (
            number(first, f"The start of {name}'s range"),
            number(second, f"The end of {name}'s range"),
        )
        if low >= high:
            raise InputError(
                f"The range {low:g}:{high:g} of {name} is empty. Give the lower end first, then a higher one."
            )
        if high - low < NARROWEST_RANGE * max(abs(low), abs(high), 1e-3):
            raise InputError(f"The range of {name} is too narrow to resolve. Widen it, or use `cct --set`.")
        found.append(Range(name, low, high))
    if not least <= len(found) <= most:
        wanted = f"exactly {least}" if least == most else f"{least} to {most}"
        raise InputError(
            f"This study varies {wanted} parameter{'s' * (most > 1)}, not {len(found)}. Give one --vary for "
            "each."
        )
    return found


def engine(value: Any) -> str | None:
    return None if value is None else choice(value, ENGINES, "engine")


def proof_options(prove: Any, time_limit: Any) -> dict[str, Any]:
    """Check the two arguments of a proof, and return them as a study's options."""
    if time_limit is not None and (time_limit := number(time_limit, "The time limit")) <= 0:
        raise InputError(f"The time limit is {time_limit:g} s. Give a time above 0.")
    return {"prove": bool(prove), "time_limit": time_limit}


def trip_text(trip: Any) -> Any:
    """Return a trip as text. A list of lines is joined with commas, and None or an empty list is 'none'."""
    if isinstance(trip, list | tuple) and all(isinstance(each, str) for each in trip):
        return ",".join(trip) or NO_TRIP
    return NO_TRIP if trip is None else trip


def bus_number(value: Any, what: str) -> int:
    return whole_number(value, what, 0, limits.MAX_BUS_NUMBER)


FAULT_KINDS = THREE_PHASE, DOUBLE_LINE_TO_GROUND, LINE_TO_LINE, LINE_TO_GROUND = "3ph", "LLG", "LL", "LG"
OTHER_SPELLINGS = {"lll": THREE_PHASE, "dlg": DOUBLE_LINE_TO_GROUND, "slg": LINE_TO_GROUND}
