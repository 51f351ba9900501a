"""The errors that the package raises on purpose. Each message names a cause and a remedy."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

NEAR = 0.66  # the least likeness, from 0 to 1, of a suggested name: one wrong letter in three


class InputError(ValueError):
    """The request or a file is wrong. The command line exits with status 2.

    Examples:
        >>> try:
        ...     tmib_cont.cct("anderson-fouad", fault_bus=77)
        ... except tmib_cont.InputError as error:
        ...     print("no bus 77" in str(error))
        True
    """


class NotInCaseError(InputError):
    """The request names a bus, a line, a machine or a load that the case lacks."""


class TooLargeError(InputError):
    """The input is past a stated limit, however else it might be read."""


class NoPowerFlowError(InputError):
    """The case has no operating point."""


class ComputationError(RuntimeError):
    """The input was sound but the computation failed. The command line exits with status 1.

    Examples:
        >>> try:
        ...     tmib_cont.optimise("anderson-fouad", "G_C=10:11")  # there is no stable point in this range
        ... except tmib_cont.ComputationError:
        ...     print("no allowed setting")
        no allowed setting
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean X?' for the known name nearest to `word`, or '' if none is near."""
    by_lower_case = {name.lower().lstrip("-"): name for name in known}  # every flag has the dashes in common
    word = word[:100].lower().lstrip("-")
    begun = [name for name in by_lower_case if len(word) > 2 and name.startswith(word)]
    nearest = get_close_matches(word, by_lower_case, n=1, cutoff=NEAR) or begun
    return f" Did you mean {by_lower_case[nearest[0]]}?" if nearest else ""


def printable(text: str) -> str:
    """Return the text with a space in place of each control character, which could steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def abridged(names: Sequence[str], most: int, between: str = ", ") -> str:
    """Join the names. If there are more than `most`, end with a count, as in 'a, b and 7 more'."""
    if len(names) <= most:
        return between.join(names)
    return f"{between.join(names[: most - 1])} and {len(names) - most + 1} more"
