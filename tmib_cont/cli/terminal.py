"""Writing for people: with emphasis at a terminal, and as plain text anywhere else."""

import logging
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from tmib_cont.common.errors import printable
from tmib_cont.common.notices import Rank, kind_of
from tmib_cont.views.wording import assumptions_line

EMPHASIS = {
    r"^error:": "bold red",
    r"^warning:": "yellow",
    r"a later swing fails sooner.*": "bold yellow",
    r"critical clearing time is [\d.]+ s|is too late for [\d,]+|^Synchronism is (kept|lost)": "bold",
    r"^(note:|Not shown:).*": "dim",
}
MOST_STYLED_LINES = 2_000  # a longer table has scrolled its answer away, and styling it is slow


def _write(text: str, stream: TextIO, style: str = "") -> None:
    """Write the text, with emphasis if the stream is a terminal."""
    if not stream.isatty() or text.count("\n") > MOST_STYLED_LINES:
        stream.write(text)
        return
    from rich.console import Console
    from rich.text import Text

    styled = Text(text, style)
    for pattern, style in EMPHASIS.items():
        styled.highlight_regex(re.compile(pattern, re.MULTILINE), style)
    Console(file=stream, soft_wrap=True).print(styled, end="")


def say(line: str, style: str = "") -> None:
    """Write one line of a message to standard error."""
    _write(printable(line) + "\n", sys.stderr, style)


def show(heading: Sequence[str], table: str) -> None:
    """Write a table under its heading to standard output."""
    _write("\n".join([*heading, table]), sys.stdout)


class WarningLines(logging.Handler):
    """A logging handler that prints each warning once.

    A warning without which the numbers would mislead is printed at once, and so is news of the work itself.
    A result's other warnings are kept until `release_kept`, so that they do not bury the answer. The routine
    assumptions of an import then make one line.
    """

    def __init__(self) -> None:
        super().__init__()
        self.list_assumptions = False
        self._seen: set[str] = set()
        self._kept: list[str] = []
        self._assumed: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (line := record.getMessage()) in self._seen:
            return
        self._seen.add(line)
        if (rank := kind_of(record.msg).rank) == Rank.ROUTINE:
            self._assumed.append(line)
        elif rank == Rank.ORDINARY and getattr(record, "of_result", False):
            self._kept.append(line)
        else:
            say(f"warning: {line}", "bold yellow" if rank == Rank.FIRST else "")

    def release_kept(self) -> None:
        kept, assumed, self._kept, self._assumed = self._kept, self._assumed, [], []
        for line in kept:
            say(f"warning: {line}")
        if assumed and not self.list_assumptions:
            assumed = [assumptions_line(assumed, "--assumptions")]
        for line in assumed:
            say(f"note: {line}")

    @contextmanager
    def released_at_end(self) -> Iterator[None]:
        """Print what is still kept when the block ends, even if it ends in an error or a closed pipe."""
        try:
            yield
        finally:
            self.release_kept()
