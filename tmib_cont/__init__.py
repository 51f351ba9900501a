"""How transient stability changes with a parameter, and why.

Each command of `tmib-cont` is the function of the same name. They load on first use, so that
importing the package costs nothing.
"""

from typing import TYPE_CHECKING, Any

from tmib_cont import api
from tmib_cont.errors import ComputationError, InputError
from tmib_cont.progress import show_progress
from tmib_cont.version import __version__

if TYPE_CHECKING:
    from tmib_cont.api.building import build_case, case_tables
    from tmib_cont.api.cases import convert, load_case
    from tmib_cont.api.explorer import Explorer
    from tmib_cont.api.exploring import explore
    from tmib_cont.api.fold_maps import FoldsResult, folds
    from tmib_cont.api.optimising import OptimiseResult, optimise
    from tmib_cont.api.parameters import ParametersResult, parameters
    from tmib_cont.api.points import CctResult, UepResult, cct, uep
    from tmib_cont.api.reproduction import PaperResult, paper
    from tmib_cont.api.result import Result, load, rerun
    from tmib_cont.api.screening import ScreenResult, screen
    from tmib_cont.api.simulating import SimulateResult, simulate
    from tmib_cont.api.sweeps import SweepResult, sweep
    from tmib_cont.api.tools import DoctorResult, GenerateResult, doctor, generate
    from tmib_cont.network.case import Bus, Case, Fault, Line, Load, Machine, Shunt

__all__ = [
    "Bus",
    "Case",
    "CctResult",
    "ComputationError",
    "DoctorResult",
    "Explorer",
    "Fault",
    "FoldsResult",
    "GenerateResult",
    "InputError",
    "Line",
    "Load",
    "Machine",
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
    return api.public(name)


def __dir__() -> list[str]:
    return __all__
