"""Models of machines and their controls, each written once as plain Python on symbolic values."""

from tmib_cont.dynamic_models.checks import check_constants, check_models
from tmib_cont.dynamic_models.model import EXCITER, GOVERNOR, MACHINE, STABILISER, Model
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.dynamic_models.registry import MODELS, find_model

__all__ = [
    "EXCITER",
    "GOVERNOR",
    "MACHINE",
    "MODELS",
    "STABILISER",
    "DynamicModel",
    "Model",
    "check_constants",
    "check_models",
    "find_model",
]
