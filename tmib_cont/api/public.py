"""Every public name but the few that `tmib_cont` loads at once. Importing this loads NumPy and SciPy."""

# ruff: noqa: F401

from tmib_cont.api.build_case import build_case, case_tables
from tmib_cont.api.cct import CctResult, cct
from tmib_cont.api.convert import convert, load_case
from tmib_cont.api.doctor import DoctorResult, doctor
from tmib_cont.api.explore import Explorer, explore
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
from tmib_cont.network.case import Bus, Case, Fault, Line, Load, Machine, Shunt
