"""Running a study and printing it: data on standard output, all else on standard error."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from tmib_cont.errors import printable


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def default_out(command: str, *names: str) -> str:
    return "results/" + re.sub(r"[^\w.-]", "_", "-".join([command, *names]))[:100].rstrip(".")


def report(parsed: Namespace, compute: Callable[[], Any], out: str | None = None) -> None:
    """`out` serves where --out was not given. The place is checked first, so that no work is wasted."""
    from tmib_cont.api.result import check_out

    out = parsed.out or out
    if out:
        check_out(out)
    result = compute()
    if out:
        result.save(out)
    for line in result.summary:
        print(printable(line), file=sys.stdout if parsed.format == "table" else sys.stderr)
    sys.stdout.write(result.text(parsed.format))
    sys.stdout.flush()
    if out:
        say(f"Saved in {out}")
