"""How transient stability changes with a parameter, and why.

Each command of `tmib-cont` is the function of the same name. They load on first use, so that
importing the package costs nothing.
"""

from typing import TYPE_CHECKING, Any

from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.progress import show_progress
from tmib_cont.common.version import __version__

if TYPE_CHECKING:
    from tmib_cont.api.public import *  # noqa: F403

# ruff: noqa: F405
__all__ = [
    "Bus",
    "Case",
    "CctResult",
    "ComputationError",
    "DoctorResult",
    "DynamicModel",
    "Explorer",
    "Fault",
    "FoldsResult",
    "GenerateResult",
    "InputError",
    "Line",
    "Load",
    "Machine",
    "ModesResult",
    "OptimiseResult",
    "PaperResult",
    "ParametersResult",
    "Result",
    "ScreenResult",
    "Shunt",
    "SimulateResult",
    "SweepResult",
    "UepResult",
    "__version__",
    "build_case",
    "case_tables",
    "cct",
    "convert",
    "doctor",
    "explore",
    "folds",
    "generate",
    "load",
    "load_case",
    "modes",
    "optimise",
    "paper",
    "parameters",
    "rerun",
    "screen",
    "show_progress",
    "simulate",
    "sweep",
    "uep",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tmib_cont.api import public

    return getattr(public, name)


def __dir__() -> list[str]:
    return __all__
