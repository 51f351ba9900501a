"""AUTO's own files of branches and solutions, for people who plot with its tools."""

from collections.abc import Sequence
from typing import Any

from tmib_cont.auto07p.constants import names_of
from tmib_cont.auto07p.models import AutoModel
from tmib_cont.auto07p.session import AutoSession

# Stability is labelled, and only the special points. No more is detected, so the steps stay the same.
FOR_READING = {"IPS": 1, "NPR": 0}


def kept_files(
    session: AutoSession, runs: Sequence[tuple[AutoModel, dict[str, Any]]], name: str
) -> dict[str, str]:
    """Make the runs again, as one diagram whose branches and labels count on. Text by file name."""
    texts, label = [], 1
    for branch, (model, constants) in enumerate(runs, 1):
        (curve,) = session.run(
            model, constants | FOR_READING | names_of(model) | {"IBR": branch, "LAB": label}
        )
        label += len(curve.kinds)
        texts.append(session.output())
    return {
        f"auto/{kind}.{name}": "".join(each)
        for kind, each in zip("bs", zip(*texts, strict=True), strict=False)
    }
