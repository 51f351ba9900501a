"""The record that a machine holds for each model: the model's name, and the values of its constants."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from tmib_cont.common.errors import InputError, suggestion

if TYPE_CHECKING:
    from tmib_cont.dynamic_models.model import Model

OWN_CONSTANTS = {"H": "h", "D": "d", "XDP": "xd"}  # the field of `Machine` that holds each


def _declared(name: str) -> "Model":
    """Returns a model's declaration. The import is late, so a case without models never loads the library."""
    from tmib_cont.dynamic_models.registry import find_model

    return find_model(name)


@dataclass(frozen=True, init=False)
class DynamicModel:
    """A model of a machine, a control, a load or a plant, with `constants` per unit on its owner's base.

    Give them by name, in any case, or as the numbers of a DYR record. They are kept as pairs of a name
    and a value, in the record's order. A machine's H, D and XDP may be left out: they are its `Machine`'s
    own `h`, `d` and `xd`.

    Examples:
        >>> tmib_cont.DynamicModel("SEXS", [0.1, 10, 200, 0.05, 0, 5])["k"]
        200.0
    """

    name: str
    constants: tuple[tuple[str, float], ...]

    def __init__(self, name: str, constants: Mapping[str, float] | Sequence[Any]):
        model = _declared(name)
        given = by_name(model.name, _pairs(model.name, constants), OWN_CONSTANTS if model.stator else ())
        for key, value in given.items():
            if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"{model.name} has {key} = {value!r:.40}. Give a finite number.")
        object.__setattr__(self, "name", model.name)
        object.__setattr__(self, "constants", tuple((key, float(value)) for key, value in given.items()))

    @property
    def role(self) -> str:
        """'machine', 'exciter', 'governor', 'stabiliser', 'load' or 'motor'; or for a plant 'converter',
        'electrical control' or 'plant control'.
        """
        return _declared(self.name).role

    def __getitem__(self, constant: str) -> float:
        return dict(self.constants)[constant_name(self.name, constant)]

    def with_constants(self, **changes: float) -> "DynamicModel":
        """Returns a copy with other values for some constants."""
        changed = {constant_name(self.name, key): value for key, value in changes.items()}
        return DynamicModel(self.name, dict(self.constants) | changed)


def constant_name(model: str, name: str) -> str:
    """Returns a constant's name as the model spells it, or raises InputError if the model lacks it."""
    known = _declared(model).constants
    if str(name).upper() not in known:
        hint = suggestion(str(name), known)
        raise InputError(f"{model} has no constant {name!r:.40}.{hint} It has {', '.join(known)}.")
    return name.upper()


def by_name(model: str, pairs: Iterable[tuple[str, Any]], optional: Collection[str] = ()) -> dict[str, Any]:
    """Returns the values by name, in the model's order. A repeated or missing constant is refused."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if (name := constant_name(model, key)) in found:
            raise InputError(f"{model} is given {name} twice. Keep one value.")
        found[name] = value
    if missing := [name for name in _declared(model).constants if name not in (*found, *optional)]:
        raise InputError(f"{model} lacks {', '.join(missing)}. Give every constant a value.")
    return {name: found[name] for name in _declared(model).constants if name in found}


def _pairs(model: str, constants: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(constants, Mapping):
        return constants.items()
    if isinstance(constants, str) or not isinstance(constants, Iterable):
        raise InputError(f"{model} has {constants!r:.40} for its constants. Give them by name, or as a list.")
    values, known = list(constants), _declared(model).constants
    if values and all(isinstance(each, tuple) and len(each) == 2 for each in values):
        return values
    if len(values) != len(known):
        raise InputError(
            f"{model} has {len(values)} constants, and needs {len(known)}: {', '.join(known)}. "
            "Check for a missing value or a decimal comma."
        )
    return zip(known, values, strict=True)
