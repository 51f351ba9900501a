"""The detailed models of a case's machines: which are simulated, and what a user must be told of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tmib_cont.common.arguments import SKIP
from tmib_cont.common.errors import InputError, abridged
from tmib_cont.common.limits import MAX_MAGNITUDE
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import Analysis
from tmib_cont.dynamic_models.record import OWN_CONSTANTS, DynamicModel
from tmib_cont.network.case import Case, Load, Machine
from tmib_cont.network.load_models import depends_on_voltage, has_shares
from tmib_cont.network.plants import (
    has_plant_shares,
    modelled_plants,
    plant_names,
    present_models,
    simulated_plant_models,
)

MOST_NAMED_MODELS = 8
MOST_NAMED_PLACES = 3
EFFECT_OF_SKIPPING = (
    "A skipped exciter leaves the field voltage constant, which can move τ by tens of per cent. A skipped "
    "governor leaves the mechanical power constant, a skipped stabiliser adds no damping, a skipped machine "
    "model leaves the machine classical, and any other skipped model has no effect."
)
EFFECT_ON_PLANTS = " In a plant, the orders of a skipped control stay constant."
SAME_CONSTANT = 1e-6  # relative


def own_constant_map(case: Case, machine: Machine, constant: str) -> tuple[float, float]:
    """Returns (a, b), such that the machine's own field is a + b times its model's H, D or XDP."""
    rating = machine.mva / case.base_mva
    if constant != "XDP":
        return 0.0, rating
    factor = machine.step_up_tap**2 / rating
    return factor * machine.step_up_x, factor


def constants_of(case: Case, machine: Machine, model: DynamicModel) -> dict[str, float]:
    """Returns all of a model's constants, including the H, D and XDP that the machine holds for it."""
    from tmib_cont.dynamic_models.registry import MODELS

    declared, values = MODELS[model.name], dict(model.constants)
    for name, own in OWN_CONSTANTS.items() if declared.stator else ():
        offset, factor = own_constant_map(case, machine, name)
        values[name] = (getattr(machine, own) - offset) / factor
    return {name: values[name] for name in declared.constants}


def without_own_constants(model: DynamicModel) -> DynamicModel:
    """Returns the model without the H, D and XDP that its machine holds."""
    own = OWN_CONSTANTS if model.role == "machine" else ()
    return DynamicModel(model.name, {name: value for name, value in model.constants if name not in own})


def with_one_source(case: Case) -> Case:
    """Returns the case with H, D and XDP held by its machines, and taken out of their models.

    A model that gives other values than its machine is refused. With an unusable base nothing can be
    compared, and `check_case` refuses that base.
    """
    if not _is_base(case.base_mva):
        return case
    machines = list(case.machines)
    for k, machine in enumerate(machines):
        for model in (
            each
            for each in machine.models
            if each.role == "machine" and _is_base(machine.mva, machine.step_up_tap)
        ):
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


def _is_base(*values: float) -> bool:
    return all(1 / MAX_MAGNITUDE <= each <= MAX_MAGNITUDE for each in values)


def simulated_models(case: Case, machine: Machine) -> tuple[DynamicModel, ...]:
    """Returns the machine's models, without those that have nothing to act on.

    A stabiliser needs an exciter. An exciter is left out if the machine's own model may be an unknown one.
    """
    if machine.infinite:
        return ()
    roles = {model.role for model in machine.models if model.name != "GENCLS"}
    needs = {"stabiliser": {"machine", "exciter"}}
    if "machine" not in roles and any(
        (x.bus, x.id) == (machine.bus, machine.id) for x in case.unknown_models
    ):
        needs["exciter"] = {"machine"}
    return tuple(model for model in machine.models if needs.get(model.role, set()) <= roles)


def check_detailed(case: Case) -> None:
    """Raises InputError for the first model that cannot be simulated with its constants."""
    from tmib_cont.dynamic_models.checks import check_constants, check_roles

    for name, machine in zip(case.machine_names, case.finite_machines, strict=True):
        models = simulated_models(case, machine)
        check_roles(name, [model.name for model in models])
        for model in models:
            check_constants(name, model.name, constants_of(case, machine, model))
    plants = plant_names(case)
    changed = ((k, model) for k, machine in enumerate(case.machines) for model in machine.plant_models)
    for owner, model in (*present_models(case), *changed):
        if owner in plants:
            constants = dict(model.constants)
            check_constants(plants[owner], model.name, constants, "Plant")
    for load in (each for each in case.loads if not (has_shares(each) or each.inverter)):
        for model in load.models:
            check_constants(str(load.bus), model.name, dict(model.constants), "The load at bus")


def check_simulable(case: Case, analysis: Analysis) -> None:
    """Raises InputError as `check_detailed` does, and also for unknown models that are not to be skipped."""
    if case.unknown_models and analysis.unknown_models != SKIP:
        from tmib_cont.dynamic_models.registry import MODELS

        remedy = "Replace them, or go on without them with --unknown-models skip."
        if known := sorted({x.name for x in case.unknown_models if x.name in MODELS and not x.problem}):
            remedy += f" If an older release converted the case, import it again to get {', '.join(known)}."
        at_plants = {x.bus for x in case.loads if x.inverter} & {x.bus for x in case.unknown_models if x.id}
        effect = EFFECT_OF_SKIPPING + (EFFECT_ON_PLANTS if at_plants else "")
        raise InputError(f"These models cannot be simulated: {_listed_unknown(case)}. {remedy} {effect}")
    check_detailed(case)


def skipped_models_warnings(case: Case, results: str = "times", varied: Sequence[str] = ()) -> Iterator[str]:
    """Yields a warning for the models that a detailed study leaves out.

    `results` names what the study computes, and `varied` its parameters.
    """
    if not (case.has_models or has_plant_shares(case, varied) or depends_on_voltage(case, detailed=True)):
        yield "The case has no detailed models, so its machines stay classical. A DYR file can give it some."
    partly_unknown = {(each.bus, each.id) for each in case.unknown_models}
    behind_unknown: list[str] = []
    without_exciter: list[str] = []
    for name, machine in zip(case.machine_names, case.finite_machines, strict=True):
        simulated = simulated_models(case, machine)
        idle = behind_unknown if (machine.bus, machine.id) in partly_unknown else without_exciter
        idle += (f"{model.name} of machine {name}" for model in machine.models if model not in simulated)
    names, without_control = plant_names(case), list[str]()
    for k, plant in modelled_plants(case).items():
        idle = behind_unknown if (plant.bus, plant.id) in partly_unknown else without_control
        idle += (
            f"{x.name} of plant {names[k]}" for x in plant.models if x not in simulated_plant_models(plant)
        )
    if without_control:
        yield (
            "These plant controllers are left out, because their plants have no electrical control "
            "for them to "
            f"act on: {abridged(without_control, MOST_NAMED_MODELS)}. Add a REECA1 or a REECB1."
        )
    if case.unknown_models:
        text = f"The {results} may be far off, as these models are skipped: {_listed_unknown(case)}."
        if behind_unknown:
            named = abridged(behind_unknown, MOST_NAMED_MODELS)
            text += f" These models act through them, and so are skipped too: {named}."
        yield Notice(text, NoticeKind.HALF_MODEL)
    if without_exciter:
        yield (
            "These stabilisers are left out, because their machines have no exciter for them to act on: "
            f"{abridged(without_exciter, MOST_NAMED_MODELS)}. Add the exciters."
        )


CLASSICAL_WARNING = Notice(
    "These results treat every machine as classical, though the case has detailed models. Clearing times "
    "may be tens of per cent off, either way. Use --dynamics detailed.",
    NoticeKind.HALF_MODEL,
)


def _listed_unknown(case: Case) -> str:
    """Lists the models that cannot be simulated, in falling order of the generation that they affect."""
    pairs = zip(case.finite_machines, case.machine_names, strict=True)
    machines = {
        (machine.bus, machine.id): (f"machine {name}", max(machine.p, 0.0)) for machine, name in pairs
    }
    names = plant_names(case)
    machines |= {(x.bus, x.id): (f"plant {names[k]}", _output(x)) for k, x in modelled_plants(case).items()}
    affected: dict[str, dict[str, float]] = {}
    for each in case.unknown_models:
        place, power = machines.get((each.bus or 0, each.id), (f"bus {each.bus}", 0.0))
        label = f"{each.name} with {each.problem}" if each.problem else each.name
        affected.setdefault(label, {}).update({place: power} if each.bus else {})
    total, entries = _generation(case), []
    for label, places in sorted(affected.items(), key=lambda item: -sum(item[1].values())):
        where = abridged(sorted(places, key=lambda place: -places[place]), MOST_NAMED_PLACES)
        share = f" on {100 * power / total:.3g}% of the generation" if (power := sum(places.values())) else ""
        entries.append(f"{label} ({where}){share}" if places else label)
    return abridged(entries, MOST_NAMED_MODELS, "; ")


def _output(plant: Load) -> float:
    return max(-plant.p - plant.ip - plant.g, 0.0)


def _generation(case: Case) -> float:
    """Returns the scheduled generation of the machines and the plants, without pumps and charging."""
    plants = sum(_output(load) for load in case.loads if load.inverter)
    return plants + sum(max(machine.p, 0.0) for machine in case.machines)


def inverter_share(case: Case, with_models: bool = False) -> float:
    """Returns the share of the scheduled generation that stands as negative load even in a detailed study.

    With `with_models`, it returns the share of the plants that have models instead.
    """
    plants = (load for load in case.loads if load.inverter and bool(load.models) == with_models)
    return sum(map(_output, plants)) / (_generation(case) or 1.0)
