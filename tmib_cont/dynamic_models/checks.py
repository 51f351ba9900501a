"""Checks that one machine's models go together, and that their constants can be simulated."""

from collections.abc import Iterator, Mapping, Sequence

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.dynamic_models.constants import BUS_UNIT
from tmib_cont.dynamic_models.model import EXCITER, MACHINE, STABILISER
from tmib_cont.dynamic_models.registry import RECORD_MODELS, find_model
from tmib_cont.dynamic_models.rules import Rule


def check_roles(machine: str, models: Sequence[str]) -> None:
    """Raises InputError unless the named models go together. With no machine model, GENCLS is meant."""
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


def check_constants(machine: str, model: str, constants: Mapping[str, float], owner: str = "Machine") -> None:
    """Raises InputError for the first constant that is out of its range, or that breaks a rule."""

    def refusal(names: Sequence[str], remedy: str) -> InputError:
        values = ", ".join(f"{name} = {constants[name]:g}" for name in names)
        return InputError(f"{owner} {machine}: {model} has {values}. {remedy}")

    for each in RECORD_MODELS[model].declared:
        if not each.is_code and not abs(constants[each.name]) <= limits.MAX_MAGNITUDE:
            raise refusal([each.name], f"Give a value in {each.unit}, of at most {limits.MAX_MAGNITUDE:g}.")
        if constants[each.name] not in each.allowed:
            raise refusal([each.name], each.allowed.remedy)
    for rule in broken_rules(machine.partition(":")[0], model, constants):
        raise refusal(rule.constants, rule.remedy)


def broken_rules(bus: str, model: str, constants: Mapping[str, float]) -> Iterator[Rule]:
    """Yields the rules that the constants break. A bus number that names the machine's `bus` counts as 0."""
    buses = (each.name for each in RECORD_MODELS[model].declared if each.unit == BUS_UNIT)
    values = {**constants, **{name: 0.0 for name in buses if f"{abs(constants[name]):.0f}" == bus}}
    for rule in RECORD_MODELS[model].rules:
        if not rule.holds(*(values[name] for name in rule.constants)):
            yield rule
