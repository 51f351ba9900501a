"""Running a study and printing it: data on standard output, all else on standard error."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from tmib_cont.cli.default_names import check_default, study_directory
from tmib_cont.cli.options import figure_options
from tmib_cont.cli.terminal import say, show
from tmib_cont.common.notices import Rank, ranked


def report(
    parsed: Namespace, compute: Callable[[], Any], default: str | None = None, saves_itself: bool = False
) -> None:
    """Compute a study, save it, and print it.

    The study is saved in --out, or else under the name `default` if there is one. The place is checked first,
    so that no work is wasted.
    """
    from tmib_cont.api.result import check_out

    out, figures = parsed.out, figure_options(parsed)
    if out:
        check_out(out)
    elif default:
        check_default(default)
    result = compute()
    if out and not saves_itself:
        result.save(out, figures=figures)
    elif default and not out:
        with study_directory(default, result) as out:
            result.save(out, figures=figures)
    _print(result, parsed)
    parsed.warnings.release_kept()
    if out:
        say(f"Saved in {out}")


def _print(result: Any, parsed: Namespace) -> None:
    """Print the result. With a data format, the summary goes to standard error to keep the data clean."""
    if parsed.format != "table":
        for line in result.summary:
            say(line)
        sys.stdout.write(result.text(parsed.format, table=parsed.table))
    else:
        from tmib_cont.views.printed import wrapped

        # Whoever reads only the redirected table must still learn that τ is not safe.
        unsafe = [] if _share_a_screen() else ranked(result.warnings, Rank.FIRST)
        heading = [part for line in (*unsafe, *result.summary) for part in wrapped(line)]
        show(heading, result.text(degrees=parsed.degrees, table=parsed.table))
    sys.stdout.flush()


def _share_a_screen() -> bool:
    """Say whether standard output and standard error go to the same place."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False
