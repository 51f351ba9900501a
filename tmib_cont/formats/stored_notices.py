"""The kinds of the warnings in stored files.

A saved study lists them. A case, in a file or from a program, holds only its notes' text, as did the studies
of release 0.1.0. There the words below are part of the format.
"""

from collections.abc import Sequence

from tmib_cont.common.notices import Notice, NoticeKind

KINDS_BY_LABEL = {kind.label: kind for kind in NoticeKind}


def from_text(text: str) -> str:
    omits = "left out" in text.lower()
    if isinstance(text, Notice):
        return text
    if text.startswith("Assumed: "):
        return Notice(text, NoticeKind.ROUTINE_OMISSION if omits else NoticeKind.ASSUMPTION)
    if text.startswith("The power flow has collapsed"):
        return Notice(text, NoticeKind.COLLAPSE)
    if text.startswith("A later swing"):
        return Notice(text, NoticeKind.LATER_SWING)
    return Notice(text, NoticeKind.OMISSION) if omits else text


def from_labels(texts: Sequence[str], labels: Sequence[str] | None) -> tuple[str, ...]:
    """A kind from a later release is an ordinary warning."""
    if labels is None:
        return tuple(map(from_text, texts))
    kinds = (KINDS_BY_LABEL.get(label, NoticeKind.GENERAL) for label in labels)
    pairs = zip(texts, kinds, strict=True)
    return tuple(text if kind == NoticeKind.GENERAL else Notice(text, kind) for text, kind in pairs)
