"""Joining a network and its machine data into a case, and checking it with a power flow."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from tmib_cont.errors import InputError
from tmib_cont.formats.importing.clean_up import clean_up
from tmib_cont.formats.importing.dyr import read_dyr
from tmib_cont.formats.importing.machines_csv import read_machines_csv
from tmib_cont.formats.importing.records import Dynamics, Generator, Network, note
from tmib_cont.network.case import Case, Load, Machine
from tmib_cont.network.dispatch import stored_voltage_warning
from tmib_cont.network.validation import check_case

ASSUMED_FREQUENCY = 60.0


def assemble_case(path: Path, network: Network, machines_path: Path) -> Case:
    """The case of the network read from `path`, with the machines in a DYR or CSV file."""
    if not any(generator.in_service for generator in network.generators):
        raise InputError(f"{path} has no generator in service. Give a network with at least two.")
    notes = network.notes
    sentence = "Not modelled, so their power is missing until it is entered as load"
    note(notes, sentence, network.unmodelled)
    clean_up(network)
    is_dyr = machines_path.suffix.lower() == ".dyr"
    dynamics = read_dyr(machines_path, notes) if is_dyr else read_machines_csv(machines_path, network)
    machines = _machines(network, _by_generator(path, network, dynamics))
    if not machines:
        raise InputError(
            f"{machines_path} has data for no generator in service in {path}. Give a matching file."
        )
    if network.frequency is None:
        notes.append(
            f"{path.name} states no frequency, so {ASSUMED_FREQUENCY:g} Hz is assumed. Another goes in a RAW "
            "file's first line, or in a column frequency of the machine table."
        )
    slack_bus = _slack_bus(network, machines)
    case = Case(
        name=path.stem,
        frequency=ASSUMED_FREQUENCY if network.frequency is None else network.frequency,
        buses=_rounded(network.buses),
        lines=_rounded(network.lines),
        machines=_rounded(machines),
        loads=_rounded(network.loads),
        shunts=_rounded(network.shunts),
        base_mva=network.base_mva,
        slack_bus=slack_bus,
    )
    try:
        warning = stored_voltage_warning(check_case(case))
    except InputError as error:
        lacking = f" Not modelled: {', '.join(network.unmodelled[:3])}." if network.unmodelled else ""
        raise InputError(f"{path} with {machines_path.name}: {error}{lacking}") from None
    return replace(case, notes=(*notes, warning) if warning else tuple(notes))


def _rounded(elements: list[Any]) -> tuple[Any, ...]:
    """Without the noise of a change of base: 0.1086, not 0.10859999999999999."""
    return tuple(
        replace(each, **{key: float(f"{x:.15g}") for key, x in vars(each).items() if isinstance(x, float)})
        for each in elements
    )


def _by_generator(path: Path, network: Network, dynamics: list[Dynamics]) -> dict[str, Dynamics]:
    """The machine data under each generator's name, in capitals."""
    names = set()
    for generator in network.generators:
        if generator.name.upper() in names:
            raise InputError(f"{path} lists generator {generator.name} twice. Give each its own id.")
        names.add(generator.name.upper())
    found: dict[str, Dynamics] = {}
    for each in dynamics:
        name = f"{each.bus}:{each.id.upper()}"
        if found.setdefault(name, each) is not each:
            raise InputError(f"{each.where}: generator {name} already has machine data. Keep one entry.")
    unmatched = {each.bus: each for name, each in found.items() if name not in names}
    for generator in network.generators:
        if generator.in_service and generator.name.upper() not in found and generator.bus in unmatched:
            each = unmatched[generator.bus]
            raise InputError(
                f"{each.where}: bus {each.bus} has no generator {each.id!r:.40}, and its generator "
                f"{generator.id!r} has no machine data. Make the ids agree."
            )
    sentence = "Machine data is ignored for generators that the network does not have"
    note(network.notes, sentence, (name for name in found if name not in names))
    return found


def _machines(network: Network, dynamics: dict[str, Dynamics]) -> list[Machine]:
    """The machines in the network file's order. Any other generator joins the loads."""
    machines, inverters, unknown, stepped_up = [], [], [], []
    for generator in network.generators:
        if not generator.in_service:
            continue
        own = dynamics.get(generator.name.upper())
        if own and not own.inverter:
            machines.append(_machine(generator, own, network.base_mva))
            stepped_up += [generator.name] if generator.step_up_x else []
            continue
        network.loads.append(Load(generator.bus, p=-generator.p, q=-generator.q, inverter=True))
        if own or generator.inverter:
            inverters.append(generator.name)
        else:
            unknown.append(f"{generator.name} ({generator.p * network.base_mva:g} MW)")
    notes = network.notes
    note(notes, "Inverter plants are treated as negative load, at their stored P and Q", inverters)
    note(
        notes, "Generators with no usable machine data are treated as negative load, with no inertia", unknown
    )
    note(notes, "A step-up transformer in a generator's record is added to its x'd", stepped_up)
    note(
        notes,
        "Machines with H = 0 are taken as the infinite bus",
        (f"{m.bus}:{m.id}" for m in machines if m.infinite),
    )
    return machines


def _machine(generator: Generator, dynamics: Dynamics, base_mva: float) -> Machine:
    xd = generator.source_x if dynamics.xd is None else dynamics.xd
    if xd is None:
        raise InputError(
            f"{dynamics.where}: GENCLS takes x'd from a RAW file. Give the machines as a CSV table."
        )
    mva = dynamics.mva or generator.mva
    step_up = generator.step_up_x * base_mva / generator.mva
    tap = generator.step_up_tap if step_up else 1.0
    return Machine(
        bus=generator.bus,
        id=generator.id,
        xd=(xd * (base_mva / mva) + step_up) * tap * tap,
        h=dynamics.h * (mva / base_mva),
        d=dynamics.d * (mva / base_mva),
        infinite=dynamics.h == 0,
        p=generator.p,
        q=generator.q,
        v=generator.v,
        mva=generator.mva if mva == base_mva else mva,
    )


def _slack_bus(network: Network, machines: list[Machine]) -> int | None:
    holding = [machine for machine in machines if machine.v is not None]
    usable = [bus for bus in network.slack_buses if any(machine.bus == bus for machine in holding)]
    if usable:
        others = (bus for bus in network.slack_buses if bus != usable[0])
        note(network.notes, f"Bus {usable[0]} is the only slack, and other swing buses hold their P", others)
        return usable[0]
    if not holding:
        return None
    largest = max(holding, key=lambda machine: (machine.infinite, machine.mva, machine.p))
    network.notes.append(f"No swing bus has a machine, so bus {largest.bus}, with the largest, is the slack.")
    return largest.bus
