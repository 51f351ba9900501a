"""Whether one machine's models can be simulated, together and with their constants."""

from collections.abc import Mapping, Sequence

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.dynamic_models.model import EXCITER, MACHINE, STABILISER
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.dynamic_models.registry import MODELS, find_model


def check_models(machine: str, models: Sequence[DynamicModel]) -> None:
    """Raises InputError for the first thing that is wrong. `machine` is its name, for the message."""
    check_roles(machine, [model.name for model in models])
    for model in models:
        check_constants(machine, model.name, dict(model.constants))


def check_roles(machine: str, models: Sequence[str]) -> None:
    """A machine with no model of its own is classical, as GENCLS is."""
    by_role: dict[str, str] = {}
    for model in map(find_model, models):
        if model.role in by_role:
            raise InputError(
                f"Machine {machine} has two {model.role} models, {by_role[model.role]} and {model.name}. "
                "Keep one."
            )
        by_role[model.role] = model.name
    if EXCITER in by_role and by_role.get(MACHINE, "GENCLS") == "GENCLS":
        raise InputError(
            f"Machine {machine} has the exciter {by_role[EXCITER]}, but is classical (GENCLS) and so has no "
            "field winding. Give it a model such as GENROU, or remove the exciter."
        )
    if STABILISER in by_role and EXCITER not in by_role:
        raise InputError(
            f"Machine {machine} has the stabiliser {by_role[STABILISER]}, but no exciter for it to act on. "
            "Add an exciter, or remove the stabiliser."
        )


def check_constants(machine: str, model: str, constants: Mapping[str, float]) -> None:
    def refusal(names: Sequence[str], remedy: str) -> InputError:
        values = ", ".join(f"{name} = {constants[name]:g}" for name in names)
        return InputError(f"Machine {machine}: {model} has {values}. {remedy}")

    for name in MODELS[model].constants:
        if name not in MODELS[model].codes and not abs(constants[name]) <= limits.MAX_MAGNITUDE:
            raise refusal([name], f"Give a value per unit, of at most {limits.MAX_MAGNITUDE:g}.")
    for rule in MODELS[model].rules:
        if not rule.holds(*(constants[name] for name in rule.constants)):
            raise refusal(rule.constants, rule.remedy)
