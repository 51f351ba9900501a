"""Progress bars on standard error, for work that takes a while. Off unless the caller asks."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

QUIET_START = 1.5  # s: shorter work shows nothing
MANY_MACHINES = 100
_shown = ContextVar("progress_shown", default=False)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars for the studies run inside this block.

    Examples:
        >>> with tmib_cont.show_progress():
        ...     faults = tmib_cont.screen("anderson-fouad")
    """
    token = _shown.set(True)
    try:
        yield
    finally:
        _shown.reset(token)


def notice(text: str) -> None:
    """Print a line on standard error if progress is shown and someone is waiting at a terminal."""
    if _shown.get() and sys.stderr.isatty():
        print(text, file=sys.stderr)


def progress(items: Iterable[Item], what: str, total: int | None = None) -> Iterable[Item]:
    """Return the items, with a progress bar labelled `what` if progress is shown."""
    if not _shown.get():
        return items
    from tqdm import tqdm

    pause = 0.2 if sys.stderr.isatty() else 5.0  # a log file keeps every redraw
    layout = "{desc}: {percentage:3.0f}%|{bar:20}| {elapsed}, {remaining} left"
    return tqdm(items, what, total, leave=False, delay=QUIET_START, mininterval=pause, bar_format=layout)


def progress_if_large(items: Iterable[Item], what: str, machines: int) -> Iterable[Item]:
    """Show progress only for a system of many machines.

    On a small system these steps take an instant and are repeated many times.
    """
    return progress(items, what) if machines >= MANY_MACHINES else items


def blocks(count: int, size: int, what: str) -> Iterable[slice]:
    """Return slices of `size` rows that cover `count` rows, with progress if there are several.

    There is always at least one slice, so that an empty batch keeps its shape.
    """
    parts = [slice(start, start + size) for start in range(0, max(count, 1), size)]
    return progress(parts, what) if len(parts) > 1 else parts
