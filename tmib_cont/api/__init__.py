"""The public functions and their results. They check their arguments before they load a heavy library."""

from importlib import import_module
from typing import Any

MODULES = {
    "building": ("Bus", "Case", "Fault", "Line", "Load", "Machine", "Shunt", "build_case", "case_tables"),
    "cases": ("convert", "load_case"),
    "explorer": ("Explorer",),
    "exploring": ("explore",),
    "fold_maps": ("FoldsResult", "folds"),
    "optimising": ("OptimiseResult", "optimise"),
    "parameters": ("ParametersResult", "parameters"),
    "points": ("CctResult", "UepResult", "cct", "uep"),
    "reproduction": ("PaperResult", "paper"),
    "result": ("Result", "load", "rerun"),
    "screening": ("ScreenResult", "screen"),
    "simulating": ("SimulateResult", "simulate"),
    "sweeps": ("SweepResult", "sweep"),
    "tools": ("DoctorResult", "GenerateResult", "doctor", "generate"),
}


def public(name: str) -> Any:
    for module, names in MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module 'tmib_cont' has no attribute {name!r}")
