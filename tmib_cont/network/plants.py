"""The inverter plants that a detailed study simulates.

A plant is a `Load` that has a converter's model, or a typical plant that replaces a share of a machine. Each
is known by its owner, which is a position among the case's machines and then its loads.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tmib_cont.common.errors import InputError, NotInCaseError
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.case import Case, Load, Machine

FOLLOWING_SHARE, FORMING_SHARE = PLANT_SHARES = ("gfl_share", "gfm_share")  # fields of `Machine`
LARGEST_SHARE = 0.95  # some of a machine must stay, since it holds its place in the power flow
FORMING_MODEL = "REGFMA1"


def owner_at(case: Case, owner: int) -> Machine | Load:
    return case.machines[owner] if owner < len(case.machines) else case.loads[owner - len(case.machines)]


def modelled_plants(case: Case) -> dict[int, Load]:
    """Return the plants that have models of their own, by owner."""
    return {k: load for k, load in enumerate(case.loads, len(case.machines)) if load.inverter and load.models}


def is_forming(plant: Load) -> bool:
    return any(model.name == FORMING_MODEL for model in plant.models)


def has_plant_shares(case: Case, varied: Sequence[str] = ()) -> bool:
    """Return whether inverters replace a share of some machine, or will as the parameters `varied` move."""
    is_varied = any(name.lower().endswith(PLANT_SHARES) for name in varied)
    return is_varied or any(machine.gfl_share or machine.gfm_share for machine in case.machines)


def plant_names(case: Case) -> dict[int, str]:
    """Return the name of every plant that the case has or may get, by its owner.

    A name is the bus, such as '3', or '3:W' on a bus with several plants.
    """
    plants = modelled_plants(case)
    on_bus = Counter([*(each.bus for each in case.machines), *(each.bus for each in plants.values())])
    finite = (k for k, machine in enumerate(case.machines) if not machine.infinite)
    own = {k: f"{x.bus}:{x.id}" if on_bus[x.bus] > 1 else str(x.bus) for k, x in plants.items()}
    return dict(zip(finite, case.machine_names, strict=True)) | own


def typical_models(machine: Machine, share: str) -> tuple[DynamicModel, ...]:
    """Return the models of the plant that takes one of a machine's shares."""
    from tmib_cont.dynamic_models.inverters.typical import GRID_FOLLOWING, GRID_FORMING

    own = {model.name: model for model in machine.plant_models}
    return tuple(own.get(x.name, x) for x in (GRID_FORMING if share == FORMING_SHARE else GRID_FOLLOWING))


def possible_models(case: Case, owner: int) -> tuple[DynamicModel, ...]:
    """Return a plant's models; or for a machine, those of both its typical plants."""
    unit = owner_at(case, owner)
    if isinstance(unit, Load):
        return unit.models
    return tuple(model for share in PLANT_SHARES for model in typical_models(unit, share))


def simulated_plant_models(plant: Load) -> tuple[DynamicModel, ...]:
    """Return the converter, and then each control that has something to give its orders to."""
    from tmib_cont.dynamic_models.model import PLANT_ROLES

    by_role, found = {model.role: model for model in plant.models}, []
    for role in PLANT_ROLES:
        if role not in by_role:
            break
        found.append(by_role[role])
    return tuple(found)


def present_models(case: Case) -> Iterator[tuple[int, DynamicModel]]:
    """Yield each model that a detailed study of the case simulates in a plant, with its owner."""
    for k, machine in enumerate(case.machines):
        for share in (each for each in PLANT_SHARES if getattr(machine, each)):
            yield from ((k, model) for model in typical_models(machine, share))
    for k, plant in modelled_plants(case).items():
        yield from ((k, model) for model in simulated_plant_models(plant))


def plants_named(case: Case, where: str, model: str) -> tuple[int, ...]:
    """Return the owners of the plants that have a model and match a name. The name * matches all."""
    having = {
        k: name
        for k, name in plant_names(case).items()
        if any(each.name == model for each in possible_models(case, k))
    }
    units = {k: owner_at(case, k) for k in having}
    named = [k for k, x in units.items() if where.lower() in ("*", str(x.bus), f"{x.bus}:{x.id}".lower())]
    if where != "*":  # a bus's own plant comes before those that its machines might get
        named = [k for k in named if k in dict(present_models(case))] or named
    if not named:
        which = "No plant has" if where == "*" else f"There is no plant {where!r:.40} with"
        raise NotInCaseError(f"{which} {model}. `parameters --dynamics detailed` lists the constants.")
    if where != "*" and len(named) > 1:
        names = ", ".join(f"plant.{having[k]}" for k in named)
        raise InputError(f"Bus {where} has several plants. Name one: {names}.")
    return tuple(named)


def with_plant_constant(case: Case, owners: tuple[int, ...], field: str, value: float) -> Case:
    """Return the case with a constant, such as 'REECA1.KQV', set in some plants."""
    (name, constant), machines, loads = field.split("."), list(case.machines), list(case.loads)
    for k in owners:
        old = next(model for model in possible_models(case, k) if model.name == name)
        new = old.with_constants(**{constant: value})
        if k < len(machines):
            others = (model for model in machines[k].plant_models if model.name != name)
            machines[k] = replace(machines[k], plant_models=(*others, new))
        else:
            plant = loads[k - len(machines)]
            loads[k - len(machines)] = replace(
                plant, models=tuple(new if x is old else x for x in plant.models)
            )
    return replace(case, machines=tuple(machines), loads=tuple(loads))


def plant_constant(case: Case, owners: tuple[int, ...], field: str) -> float:
    """Return the value of a constant, or NaN if the plants differ. Plants that are present come first."""
    name, constant = field.split(".")
    models = [model for k, model in present_models(case) if k in owners and model.name == name]
    models = models or [model for k in owners for model in possible_models(case, k) if model.name == name]
    values = {model[constant] for model in models}
    return values.pop() if len(values) == 1 else float("nan")


def check_plants(case: Case) -> None:
    """Raise InputError for a share that is out of range, or a plant whose models do not go together."""
    for machine in case.machines:
        if machine.gfl_share or machine.gfm_share or machine.plant_models:
            _check_machine(machine)
    taken = {(machine.bus, machine.id.lower()) for machine in case.machines}
    for plant in modelled_plants(case).values():
        where, roles = f"The plant at bus {plant.bus}", [model.role for model in plant.models]
        if plant.mva is None or plant.mva <= 0:
            raise InputError(
                f"{where} has models, but no rating for their constants. Give it an mva above 0."
            )
        if "converter" not in roles:
            raise InputError(f"{where} has {plant.models[0].name}, but no converter. Add a REGCA1.")
        if len(set(roles)) < len(roles):
            raise InputError(f"{where} has two {max(roles, key=roles.count)} models. Keep one.")
        if is_forming(plant) and len(roles) > 1:
            raise InputError(f"{where} has controls, but {FORMING_MODEL} is simulated alone. Remove them.")
        if (key := (plant.bus, plant.id.lower())) in taken:
            raise InputError(f"{where} has the id {plant.id!r:.40} of another unit there. Give it its own.")
        taken.add(key)


def _check_machine(machine: Machine) -> None:
    where, shares = f"The machine at bus {machine.bus}", (machine.gfl_share, machine.gfm_share)
    if machine.infinite and any(shares):
        raise InputError(f"{where} is the infinite bus, which no plant can replace. Use --infinite-bus none.")
    if min(shares) < 0 or sum(shares) > LARGEST_SHARE + 1e-12:
        given = " and ".join(f"{name} = {x:g}" for name, x in zip(PLANT_SHARES, shares, strict=True) if x)
        raise InputError(f"{where} has {given}. Plants can replace from 0 to {LARGEST_SHARE:g} of it in all.")
    typical = [model.name for share in PLANT_SHARES for model in typical_models(machine, share)]
    for model in (each for each in machine.plant_models if each.name not in typical):
        raise InputError(f"{where} has {model.name} in its plant_models. Give only {', '.join(typical)}.")
