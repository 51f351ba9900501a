"""`load` and `rerun`: a saved study, as it was or computed again. The command `export` prints one."""

from pathlib import Path
from typing import Any

from tmib_cont.common.commands import STUDIES
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import PathLike
from tmib_cont.studies.study import Study


def _read(path: PathLike, with_tables: bool) -> Study:
    """Read a saved study, and refuse one of a kind that this release does not know."""
    from tmib_cont.formats.study_files import read_study

    study = read_study(Path(path), with_tables)
    if study.kind not in STUDIES:
        raise InputError(f"{path} holds a study of the unknown kind {study.kind!r:.40}. Upgrade tmib_cont.")
    return study


def load(path: PathLike) -> Any:
    """Return the result saved in the directory `path`, whole and of its own class.

    Examples:
        >>> saved = tmib_cont.cct("anderson-fouad").save("nominal")
        >>> round(tmib_cont.load(saved).tau, 2)
        0.11
    """
    study = _read(path, with_tables=True)
    return STUDIES[study.kind].result_class(**vars(study))


def rerun(path: PathLike) -> Any:
    """Compute the study saved in `path` again. Unless it was of coefficients, its `study.json` is enough.

    Examples:
        >>> saved = tmib_cont.cct("anderson-fouad").save("nominal")
        >>> round(tmib_cont.rerun(saved / "study.json").tau, 2)
        0.11
    """
    study = _read(path, with_tables=False)
    command = STUDIES[study.kind]
    if not command.topics:
        return command.function(**study.options)
    if study.case is None:
        return command.function(coefficients=load(path).coefficients, **study.options)
    # An option that did nothing when the study was saved is no reason to warn now.
    return command.function(study.case, **study.options | dict.fromkeys(command.idle_options(study.options)))
