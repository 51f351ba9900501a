"""Warnings that know their kind, so that nothing hangs on their wording. To users they are plain strings."""

from collections.abc import Iterable
from enum import Enum, IntEnum
from typing import Self


class Rank(IntEnum):
    FIRST = 0  # the numbers mislead without it, so it is read before them
    ORDINARY = 1
    ROUTINE = 2  # an import's assumptions, which may be folded into one line


class NoticeKind(Enum):
    UNSTABLE = "unstable", Rank.FIRST  # before any fault
    NOT_JUDGED = "not_judged", Rank.FIRST  # some runs were not seen to hold, though they did not slip
    LATER_SWING = "later_swing", Rank.FIRST
    HALF_MODEL = "half_model", Rank.FIRST  # the user's files say more than is simulated
    GENERAL = "general", Rank.ORDINARY
    COLLAPSE = "collapse", Rank.ORDINARY  # of the power flow
    NO_POWER_FLOW = "no_power_flow", Rank.ORDINARY
    BEYOND_LIMITS = "beyond_limits", Rank.ORDINARY  # the same, and the reactive limits are why
    OMISSION = "omission", Rank.ORDINARY  # an import left out something that the user may go on to name
    ASSUMPTION = "assumption", Rank.ROUTINE
    ROUTINE_OMISSION = "routine_omission", Rank.ROUTINE

    def __init__(self, label: str, rank: Rank):
        self.label, self.rank = label, rank  # the label is what a saved study stores


class Notice(str):
    kind: NoticeKind

    def __new__(cls, text: str, kind: NoticeKind = NoticeKind.GENERAL) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice


ASSUMED = "Assumed: "  # how a routine note opens


def assumption(text: str, kind: NoticeKind = NoticeKind.ASSUMPTION) -> Notice:
    return Notice(ASSUMED + text, kind)


def kind_of(warning: object) -> NoticeKind:
    return warning.kind if isinstance(warning, Notice) else NoticeKind.GENERAL


def ranked(warnings: Iterable[str], rank: Rank) -> list[str]:
    return [each for each in warnings if kind_of(each).rank == rank]


def by_importance(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return each warning once, by rank.

    The first rank is in the order of its kinds, the others as they came.
    """
    kinds = list(NoticeKind)

    def place(warning: str) -> tuple[int, int]:
        kind = kind_of(warning)
        return kind.rank, kinds.index(kind) if kind.rank == Rank.FIRST else 0

    return tuple(sorted(dict.fromkeys(warnings), key=place))
