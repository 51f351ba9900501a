"""`load` and `rerun`: a saved study, as it was or computed again. The command `export` prints one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from tmib_cont.api.cct import CctResult, cct
from tmib_cont.api.folds import FoldsResult, folds
from tmib_cont.api.modes import ModesResult, modes
from tmib_cont.api.optimise import OptimiseResult, optimise
from tmib_cont.api.paper import PaperResult, paper
from tmib_cont.api.parameters import ParametersResult, parameters
from tmib_cont.api.result import Result
from tmib_cont.api.screen import ScreenResult, screen
from tmib_cont.api.simulate import SimulateResult, simulate
from tmib_cont.api.sweep import SweepResult, sweep
from tmib_cont.api.uep import UepResult, uep
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import PathLike
from tmib_cont.studies.study import Study

KINDS: dict[str, tuple[Callable[..., Result], type[Result]]] = {
    "cct": (cct, CctResult),
    "uep": (uep, UepResult),
    "sweep": (sweep, SweepResult),
    "folds": (folds, FoldsResult),
    "screen": (screen, ScreenResult),
    "optimise": (optimise, OptimiseResult),
    "paper": (paper, PaperResult),
    "parameters": (parameters, ParametersResult),
    "simulate": (simulate, SimulateResult),
    "modes": (modes, ModesResult),
}


def _read(path: PathLike, with_tables: bool) -> Study:
    from tmib_cont.formats.study_files import read_study

    study = read_study(Path(path), with_tables)
    if study.kind not in KINDS:
        raise InputError(f"{path} holds a study of the unknown kind {study.kind!r:.40}. Upgrade tmib_cont.")
    return study


def load(path: PathLike) -> Any:
    """The result saved in the directory `path`, whole and of its own class.

    >>> saved = tmib_cont.cct("anderson-fouad").save("nominal")
    >>> round(tmib_cont.load(saved).tau, 2)
    0.11
    """
    study = _read(path, with_tables=True)
    _, result = KINDS[study.kind]
    return result(**vars(study))


def rerun(path: PathLike) -> Any:
    """Compute the study saved in `path` again. Unless it was of coefficients, its `study.json` is enough.

    >>> saved = tmib_cont.cct("anderson-fouad").save("nominal")
    >>> round(tmib_cont.rerun(saved / "study.json").tau, 2)
    0.11
    """
    study = _read(path, with_tables=False)
    function, _ = KINDS[study.kind]
    if study.kind == "paper":
        return function(**study.options)
    if study.case is None:
        return function(coefficients=load(path).coefficients, **study.options)
    return function(study.case, **study.options)
