"""The detailed models of a case's machines: which are simulated, and what a user must be told of them."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tmib_cont.common.arguments import SKIP
from tmib_cont.common.errors import InputError, abridged
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import Analysis
from tmib_cont.dynamic_models.record import OWN_CONSTANTS, DynamicModel
from tmib_cont.network.case import Case, Machine

MOST_NAMED = 6
SAME_CONSTANT = 1e-6  # relative


def own_constant_map(case: Case, machine: Machine, constant: str) -> tuple[float, float]:
    """(a, b), such that the machine's own field is a + b times its model's H, D or XDP."""
    rating = machine.mva / case.base_mva
    if constant != "XDP":
        return 0.0, rating
    factor = machine.step_up_tap**2 / rating
    return factor * machine.step_up_x, factor


def constants_of(case: Case, machine: Machine, model: DynamicModel) -> dict[str, float]:
    """All of a model's constants, with those that the machine holds for it."""
    from tmib_cont.dynamic_models.registry import MODELS

    declared, values = MODELS[model.name], dict(model.constants)
    for name, own in OWN_CONSTANTS.items() if declared.stator else ():
        offset, factor = own_constant_map(case, machine, name)
        values[name] = (getattr(machine, own) - offset) / factor
    return {name: values[name] for name in declared.constants}


def without_own_constants(model: DynamicModel) -> DynamicModel:
    own = OWN_CONSTANTS if model.role == "machine" else ()
    return DynamicModel(model.name, {name: value for name, value in model.constants if name not in own})


def with_one_source(case: Case) -> Case:
    """The case with H, D and XDP held by its machines alone. A model that gives others is refused."""
    machines = list(case.machines)
    for k, machine in enumerate(machines):
        for model in (each for each in machine.models if each.role == "machine" and machine.mva > 0):
            held = constants_of(case, machine, model)
            for name, value in model.constants:
                if not math.isclose(value, held[name], rel_tol=SAME_CONSTANT, abs_tol=1e-12):
                    raise InputError(
                        f"The machine at bus {machine.bus} has {name} = {value:g} in its {model.name}, but "
                        f"its own {OWN_CONSTANTS[name]} makes that {held[name]:g} on its base. "
                        "Leave it out of the model."
                    )
            machines[k] = replace(machine, models=tuple(map(without_own_constants, machine.models)))
    return replace(case, machines=tuple(machines))


def simulated_models(case: Case, machine: Machine) -> tuple[DynamicModel, ...]:
    """The machine's models, less any that could act only through one that is unknown."""
    if machine.infinite:
        return ()
    if not any((each.bus, each.id) == (machine.bus, machine.id) for each in case.unknown_models):
        return machine.models
    roles = {model.role for model in machine.models if model.name != "GENCLS"}
    needs = {"exciter": {"machine"}, "stabiliser": {"machine", "exciter"}}
    return tuple(model for model in machine.models if needs.get(model.role, set()) <= roles)


def check_detailed(case: Case) -> None:
    """Raises InputError for the first model that cannot be simulated with its constants."""
    from tmib_cont.dynamic_models.checks import check_constants, check_roles

    for name, machine in zip(case.machine_names, case.finite_machines, strict=True):
        models = simulated_models(case, machine)
        check_roles(name, [model.name for model in models])
        for model in models:
            check_constants(name, model.name, constants_of(case, machine, model))


def check_simulable(case: Case, analysis: Analysis) -> None:
    """`check_detailed`, and that no model is unknown unless the user has chosen to skip such."""
    if case.unknown_models and analysis.unknown_models != SKIP:
        raise InputError(
            f"These models cannot be simulated: {_listed_unknown(case)}. Replace them, or go on without "
            "them with --unknown-models skip."
        )
    check_detailed(case)


def skipped_models_warnings(case: Case, results: str = "times") -> Iterator[str]:
    if not case.has_models:
        yield "The case has no detailed models, so its machines stay classical. A DYR file can give it some."
    if case.unknown_models:
        idle = [
            f"{model.name} of machine {name}"
            for name, machine in zip(case.machine_names, case.finite_machines, strict=True)
            for model in machine.models
            if model not in simulated_models(case, machine)
        ]
        also = f" So are those that act through them: {abridged(idle, MOST_NAMED)}." * bool(idle)
        text = f"The {results} may be far off, as these models are skipped: {_listed_unknown(case)}.{also}"
        yield Notice(text, NoticeKind.HALF_MODEL)


CLASSICAL_WARNING = Notice(
    "These results treat every machine as classical, though the case has detailed models. Clearing times "
    "may be tens of per cent off, either way. Use --dynamics detailed.",
    NoticeKind.HALF_MODEL,
)


def _listed_unknown(case: Case) -> str:
    names = {(m.bus, m.id): name for m, name in zip(case.finite_machines, case.machine_names, strict=True)}
    places: dict[str, list[str]] = {}
    for each in case.unknown_models:
        place = (
            f"machine {names[each.bus, each.id]}"
            if each.bus and (each.bus, each.id) in names
            else f"bus {each.bus}"
        )
        label = f"{each.name} with {each.problem}" if each.problem else each.name
        places.setdefault(label, []).extend([place] if each.bus else [])
    entries = [label + f" ({abridged(at, MOST_NAMED)})" * bool(at) for label, at in places.items()]
    return abridged(entries, 2 * MOST_NAMED, "; ")


def inverter_share(case: Case) -> float:
    """The part of the scheduled generation that stands as negative load."""
    plants = sum(max(-load.p - load.ip - load.g, 0.0) for load in case.loads if load.inverter)
    return plants / ((plants + sum(max(machine.p, 0.0) for machine in case.machines)) or 1.0)
