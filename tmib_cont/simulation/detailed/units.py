"""The models of a machine or another device, with a value of each constant for each row of a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from tmib_cont.common.errors import InputError
from tmib_cont.common.limits import MAX_MACHINES
from tmib_cont.dynamic_models.checks import check_constants, check_roles
from tmib_cont.dynamic_models.model import MACHINE
from tmib_cont.dynamic_models.record import DynamicModel, by_name
from tmib_cont.dynamic_models.registry import MODELS, find_model
from tmib_cont.dynamic_models.unit import in_role_order
from tmib_cont.numerics.batches import Array


@dataclass(frozen=True)
class Unit:
    """One machine's models and constants, per unit on `mbase` (MVA).

    Each value is an array of shape (K,), or one number for all rows. `models` gives each model's constants by
    name. With no machine model among them, the machine is classical. `step_up` is the impedance of a
    transformer inside the generator's record, and `tap` is its ratio.
    """

    models: Mapping[str, Mapping[str, Array | float]] = field(default_factory=dict)
    mbase: Array | float = 100.0
    ra: Array | float = 0.0
    step_up: Array | complex = 0.0
    tap: Array | float = 1.0

    @property
    def reactance(self) -> Array | float:
        """The reactance behind which the EMF stands. The unit must have been `completed`."""
        name, constants = next(iter(self.models.items()))
        stator = MODELS[name].stator
        assert stator is not None
        return constants[stator.reactance]


@dataclass(frozen=True)
class Device:
    """One device in K systems. Each value has the shape (K,), or is one number for all the rows."""

    name: str  # such as 'load 8'
    bus: int  # a row of Y_BUS
    models: Mapping[str, Mapping[str, Array | float]]  # each model's constants, on the device's base
    rating: Array | float  # the device's base over the system's. It may be zero.
    # The complex power that it feeds in before the fault, on its own base.
    power: Array | complex = 0.0
    impedance: Array | complex = 0.0  # behind which its EMF stands, if it has one
    # The node of the machine that it is a share of. The power of any other device stands in Y_BUS as an
    # admittance, and must leave it.
    share_of: int | None = None


def constants_of(models: Sequence[DynamicModel]) -> dict[str, dict[str, Array | float]]:
    """Converts a machine's records to the form that `Unit.models` holds."""
    return {model.name: dict(model.constants) for model in models}


def completed(name: str, unit: Unit, h: Array, d: Array, xd: Array, base_mva: float) -> Unit:
    """Returns the unit with its constants checked, and with the machine's model first.

    H, D and XDP come from `h`, `d` and `xd` if the model does not give them. Those three are a `Machine`'s,
    so they are on the system base, and `xd` includes the step-up transformer.
    """
    if not np.asarray((unit.mbase > 0) & (unit.tap > 0) & (unit.ra >= 0)).all():
        raise InputError(
            f"Machine {name} needs a base and a tap above zero, and no negative ra. Correct them."
        )
    check_roles(name, list(unit.models))
    given = {find_model(model).name: constants for model, constants in unit.models.items()}
    if not any(MODELS[model].role == MACHINE for model in given):
        given["GENCLS"] = {}
    rating = unit.mbase / base_mva
    own = {"H": h / rating, "D": d / rating, "XDP": xd * rating / unit.tap**2 - np.imag(unit.step_up)}
    models = {}
    for model in in_role_order(tuple(given)):
        constants = {key.upper(): value for key, value in given[model].items()}
        if MODELS[model].role == MACHINE:
            constants = {key: own[key] for key in own if key in MODELS[model].constants} | constants
            if not np.greater(constants["H"], 0).all():
                raise InputError(f"Machine {name}: {model} has no inertia. Give H a value above zero.")
        known = MODELS[model].constants
        if constants.keys() != set(known):
            by_name(model, constants.items())  # raises the error that names the wrong constant
        models[model] = {key: constants[key] for key in known}
        for values in _settings(list(models[model].values()), len(h)):
            _check(name, model, values)
        if MODELS[model].needs_mbase:
            models[model]["MBASE"] = unit.mbase
    if "GENCLS" in models:
        models["GENCLS"]["XDP"] = own["XDP"]
    return replace(unit, models=models)


@lru_cache(maxsize=4 * MAX_MACHINES)
def _check(machine: str, model: str, values: tuple[float, ...]) -> None:
    """Checks a model's constants. The result is cached, since a screen repeats them for every fault."""
    check_constants(machine, model, dict(zip(MODELS[model].constants, values, strict=True)))


def _settings(constants: list[Array | float], count: int) -> list[tuple[float, ...]]:
    """Returns each distinct row of the constants once."""
    if all(isinstance(each, float) for each in constants):
        return [tuple(map(float, constants))]
    table = np.empty((count, len(constants)))
    for column, values in enumerate(constants):
        table[:, column] = values
    return list(dict.fromkeys(map(tuple, table.tolist())))
