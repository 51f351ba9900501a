"""How transient stability changes with a parameter, and why.

Each command of `tmib-cont` is the function of the same name. They load on first use, so that
importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tmib_cont.common.commands import STUDIES as _STUDIES
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.progress import show_progress
from tmib_cont.common.version import __version__

if TYPE_CHECKING:
    from tmib_cont.api.build_case import build_case, case_tables
    from tmib_cont.api.cct import CctResult, cct
    from tmib_cont.api.convert import convert, load_case
    from tmib_cont.api.doctor import DoctorResult, doctor
    from tmib_cont.api.explore import explore
    from tmib_cont.api.explorer import Explorer
    from tmib_cont.api.export import load, rerun
    from tmib_cont.api.folds import FoldsResult, folds
    from tmib_cont.api.generate import GenerateResult, generate
    from tmib_cont.api.modes import ModesResult, modes
    from tmib_cont.api.optimise import OptimiseResult, optimise
    from tmib_cont.api.paper import PaperResult, paper
    from tmib_cont.api.parameters import ParametersResult, parameters
    from tmib_cont.api.result import Result
    from tmib_cont.api.screen import ScreenResult, screen
    from tmib_cont.api.simulate import SimulateResult, simulate
    from tmib_cont.api.sweep import SweepResult, sweep
    from tmib_cont.api.uep import UepResult, uep
    from tmib_cont.dynamic_models.record import DynamicModel
    from tmib_cont.network.case import Bus, Case, Line, Load, Machine, Shunt
    from tmib_cont.network.fault import Fault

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

# The module that holds each name that loads on first use. A study's names follow from its declaration.
_HOMES = {
    **{name: f"api.{each.name}" for each in _STUDIES.values() for name in (each.name, each.result_name)},
    **dict.fromkeys(("build_case", "case_tables"), "api.build_case"),
    **dict.fromkeys(("convert", "load_case"), "api.convert"),
    **dict.fromkeys(("doctor", "DoctorResult"), "api.doctor"),
    **dict.fromkeys(("generate", "GenerateResult"), "api.generate"),
    **dict.fromkeys(("load", "rerun"), "api.export"),
    **dict.fromkeys(("Bus", "Case", "Line", "Load", "Machine", "Shunt"), "network.case"),
    "Fault": "network.fault",
    "DynamicModel": "dynamic_models.record",
    "explore": "api.explore",
    "Explorer": "api.explorer",
    "Result": "api.result",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
