"""Restoring the kinds of the warnings in stored files.

A saved study lists the kinds. A case holds only the text of its notes, as did the studies of release 0.1.0,
so in those files the opening words below are part of the format.
"""

from collections.abc import Sequence

from tmib_cont.common.notices import Notice, NoticeKind

KINDS_BY_LABEL = {kind.label: kind for kind in NoticeKind}


def from_text(text: str) -> str:
    """Return a warning that was stored without its kind, with the kind that its words imply."""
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
    """Return stored warnings with their kinds. A kind from a later release becomes an ordinary warning."""
    if labels is None:
        return tuple(map(from_text, texts))
    kinds = (KINDS_BY_LABEL.get(label, NoticeKind.GENERAL) for label in labels)
    pairs = zip(texts, kinds, strict=True)
    return tuple(text if kind == NoticeKind.GENERAL else Notice(text, kind) for text, kind in pairs)
