"""Where output goes without --out. A default name never replaces a different study: it takes a number."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import count
from pathlib import Path

from tmib_cont.common.errors import InputError
from tmib_cont.formats.output import check_target
from tmib_cont.studies.study import Study


def default_out(command: str, *names: str) -> str:
    """Return the default path of a command's output, such as results/sweep-G_C, in safe characters."""
    return "results/" + re.sub(r"[^\w.-]", "_", "-".join([command, *names]))[:100].rstrip(".")


def check_default(name: str) -> None:
    """Raise InputError if the folder that would hold the default output cannot be written."""
    check_target(Path(name).parent, directory=True)


@contextmanager
def _first_free(stem: str, ending: str, is_same: Callable[[Path], bool]) -> Iterator[Path]:
    """Yield the first of `stem`, `stem-2` and so on that is free or that `is_same` accepts.

    With an `ending` the path is a file, and otherwise a directory. A new name is claimed by creating it, so
    that two commands that end together cannot both take it.
    """
    Path(stem).parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        path = Path(stem + f"-{number}" * (number > 1) + ending)
        try:
            path.touch(exist_ok=False) if ending else path.mkdir()
        except FileExistsError:
            try:
                if not is_same(path):
                    continue
            except (InputError, OSError):
                continue
        try:
            yield path
        except BaseException:
            with suppress(OSError):  # give up the claim, unless something has been written
                if path.is_dir():
                    path.rmdir()
                elif not path.stat().st_size:
                    path.unlink()
            raise
        return


def study_directory(stem: str, study: Study) -> AbstractContextManager[Path]:
    """Claim a directory that is new, or that holds a study of the same kind, case and options."""
    from tmib_cont.formats.study_files import read_study

    def is_same(path: Path) -> bool:
        saved = read_study(path, with_tables=False)
        return (saved.kind, saved.case, saved.options) == (study.kind, study.case, study.options)

    return _first_free(stem, "", is_same)


def page_file(stem: str, html: str) -> AbstractContextManager[Path]:
    """Claim the name of an HTML file that is new, or that already holds this page."""
    return _first_free(stem, ".html", lambda path: _holds(path, html))


def files_directory(stem: str, files: Mapping[str, str]) -> AbstractContextManager[Path]:
    """Claim a directory in which writing `files` would change no file that is already there."""

    def is_same(path: Path) -> bool:
        there = {name: text for name, text in files.items() if os.path.lexists(path / name)}
        return path.is_dir() and all(_holds(path / name, text) for name, text in there.items())

    return _first_free(stem, "", is_same)


def _holds(path: Path, text: str) -> bool:
    return path.read_bytes() == text.encode(errors="replace")
