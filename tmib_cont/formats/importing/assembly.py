"""Joins a network and its machine data into a case, and checks the case with a power flow."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError, NoPowerFlowError
from tmib_cont.common.notices import Notice, NoticeKind, Rank, by_importance, ranked
from tmib_cont.formats.code_pages import SAVE_AS_UTF8, UNKNOWN_LETTER
from tmib_cont.formats.importing.clean_up import clean_up
from tmib_cont.formats.importing.dyr import read_dyr
from tmib_cont.formats.importing.machines_csv import read_machines_csv
from tmib_cont.formats.importing.records import (
    Dynamics,
    Generator,
    Network,
    assume,
    encoding_hint,
    warn,
)
from tmib_cont.formats.importing.stored_solution import departure_warning, unbalanced_buses
from tmib_cont.network.case import Case, Load, Machine
from tmib_cont.network.regulators import has_limits, units_of
from tmib_cont.network.steady_state import solved
from tmib_cont.network.validation import check_case
from tmib_cont.network.voltages import outside_bands

if TYPE_CHECKING:
    from pandas import DataFrame

ASSUMED_FREQUENCY = 60.0
WARNINGS_IN_A_REFUSAL = 4


def _where_frequency_goes(source: object, machine_data: "Path | DataFrame") -> str:
    """Says where the user can state the frequency, in one of the files that were given."""
    if not (isinstance(machine_data, Path) and machine_data.suffix.lower() == ".dyr"):
        return "add a column frequency to the table of machines"
    if Path(str(source)).suffix.lower() in (".m", ".mat"):
        return "add mpc.freq to the network's file"
    return "give BASFRQ, the sixth number of the network file's header"


def assemble_case(
    name: str,
    source: object,
    network: Network,
    machine_data: "Path | DataFrame",
    q_limits: bool | None = None,
) -> Case:
    """Returns the case of a network read from `source`. Its machines are in a DYR file or a table."""
    notes = network.notes
    warn(notes, "Not modelled, so their power is missing until it is entered as load", network.unmodelled)
    if not any(generator.in_service for generator in network.generators):
        raise _explained(f"{source} has no generator in service. Give a network with at least two.", network)
    clean_up(network)
    unbalanced = unbalanced_buses(network)
    if isinstance(machine_data, Path) and machine_data.suffix.lower() == ".dyr":
        dynamics = read_dyr(machine_data, network)
    else:
        dynamics = read_machines_csv(machine_data, network)
    machines = _machines(network, _by_generator(source, network, dynamics))
    both = f"{source} with {machine_data.name}" if isinstance(machine_data, Path) else source
    if not machines:
        raise _explained(f"{both}: no generator in service has machine data. Give a matching file.", network)
    slack_bus = _slack_bus(network, machines)
    unreadable = {bus.number for bus in network.buses if UNKNOWN_LETTER.search(bus.name)}
    case = Case(
        name=name,
        frequency=ASSUMED_FREQUENCY if network.frequency is None else network.frequency,
        buses=_rounded([replace(bus, name="") if bus.number in unreadable else bus for bus in network.buses]),
        lines=_rounded(network.lines),
        machines=_rounded(machines),
        loads=_rounded(network.loads),
        shunts=_rounded(network.shunts),
        base_mva=network.base_mva,
        slack_bus=slack_bus,
        unknown_models=tuple(network.unknown_models),
        pqbrak=network.pqbrak if network.pqbrak and 0.1 <= network.pqbrak <= 1 else Case.pqbrak,
    )
    case = _with_limits(case, network, q_limits)
    try:
        point = solved(check_case(case))
    except NoPowerFlowError as error:
        raise _explained(f"{both}: {_missing_generation(network) or error}", network) from None
    except InputError as error:
        raise _explained(f"{both}: {error}", network) from None
    if warning := departure_warning(point, network, unbalanced):
        notes.append(warning)
    sentence = "Switched shunts keep their BINIT, which leaves the voltage outside their band, at buses"
    warn(notes, sentence, outside_bands(point, network.bands))
    if network.frequency is None:
        notes.append(
            f"No frequency is stated, so {ASSUMED_FREQUENCY:g} Hz is assumed. If that is wrong, "
            f"{_where_frequency_goes(source, machine_data)}."
        )
    if unreadable or any(
        "\\x" in each for each in (*(m.id for m in machines), *(x.circuit for x in case.lines))
    ):
        notes.append(
            Notice(
                f"Names in an unknown code page are left out, and ids show \\xNN. {SAVE_AS_UTF8}",
                NoticeKind.OMISSION,
            )
        )
    warn(notes, "Left out because they are out of service", network.idle, NoticeKind.ROUTINE_OMISSION)
    return replace(case, notes=by_importance(notes))


def _with_limits(case: Case, network: Network, q_limits: bool | None) -> Case:
    """Sets whether the case enforces reactive limits, and lifts the limits of the other swing buses.

    The file's own program limits no swing bus, although only one of them is the slack here.
    """
    others = set(network.slack_buses) - {case.slack_bus}

    def freed(units: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(replace(each, q_min=None, q_max=None) if each.bus in others else each for each in units)

    case = replace(case, machines=freed(case.machines), loads=freed(case.loads))
    enforced = network.q_limits if q_limits is None else q_limits
    return replace(case, q_limits=enforced and any(map(has_limits, units_of(case))))


def _missing_generation(network: Network) -> str | None:
    """Returns the likely reason for a failed power flow, if generators on load buses were left out."""
    if not (power := sum(each.p for each in network.on_load_buses) * network.base_mva):
        return None
    return (
        f"The power flow has no solution without the {power:,.0f} MW of the generators on load buses "
        "(type 1), which are left out. Give their buses type 2."
    )


def _explained(message: str, network: Network) -> InputError:
    """Returns a refusal that also gives the warnings which may show its real cause."""
    causes = ranked(network.notes, Rank.ORDINARY)[:WARNINGS_IN_A_REFUSAL]
    generators = {f"generator {each.name}" for each in network.generators}
    warn(causes, "Out of service", sorted(network.idle, key=lambda name: name not in generators))
    return InputError(f"{message} Note: {' '.join(causes)}" if causes else message)


def _rounded(elements: list[Any]) -> tuple[Any, ...]:
    """Returns the elements without the noise of a change of base: 0.1086, not 0.10859999999999999."""
    return tuple(
        replace(each, **{key: float(f"{x:.15g}") for key, x in vars(each).items() if isinstance(x, float)})
        for each in elements
    )


def _by_generator(source: object, network: Network, dynamics: list[Dynamics]) -> dict[str, Dynamics]:
    """Returns the machine data by each generator's name, in capitals. Ids that disagree are refused."""
    names = set()
    for generator in network.generators:
        if generator.name.upper() in names:
            raise InputError(f"{source} lists generator {generator.name} twice. Give each its own id.")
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
                f"{each.where}: bus {each.bus} has no generator '{each.id:.40}', and its generator "
                f"'{generator.id}' has no machine data. "
                + (encoding_hint(each.id, generator.id) or "Make the ids agree.")
            )
    sentence = "Machine data is ignored for generators that the network does not have"
    warn(
        network.notes,
        sentence,
        (f"{name} on {each.line}" for name, each in found.items() if name not in names),
    )
    return found


def _machines(network: Network, dynamics: dict[str, Dynamics]) -> list[Machine]:
    """Returns the machines in the network file's order. Every other generator is added to the loads."""
    machines, stepped_up, grids = [], [], []
    detailed = bool(network.unknown_models) or any(each.models for each in dynamics.values())
    inverters: list[Generator] = []
    modelled: list[Generator] = []
    without_data: list[Generator] = []
    for generator in network.generators:
        if not generator.in_service:
            continue
        own = dynamics.get(generator.name.upper())
        if generator.external_grid and not own:
            machines.append(_machine(generator, Dynamics("", generator.bus, generator.id, xd=0), network))
            grids.append(generator.name)
        elif own and not own.inverter:
            machine = _machine(generator, own, network)
            machines.append(_with_models(machine, generator, own) if detailed else machine)
            stepped_up += [generator.name] if generator.step_up_x else []
        else:
            network.loads.append(_plant(generator, own))
            (without_data if not own else modelled if own.models else inverters).append(generator)
    notes = network.notes
    notes[:0] = _negative_load_notes(network, inverters, without_data)
    sentence = (
        "Inverter plants follow their models under --dynamics detailed, and otherwise stand as negative load"
    )
    assume(notes, sentence, (each.name for each in modelled))
    assume(notes, "A step-up transformer in a generator's record is added to its x'd", stepped_up)
    infinite = (name for each in machines if each.infinite and (name := f"{each.bus}:{each.id}") not in grids)
    assume(notes, "Machines with H = 0 are taken as the infinite bus", infinite)
    warn(notes, "External grids with no row in the machine table are an infinite bus", grids)
    return machines


def _negative_load_notes(
    network: Network, inverters: list[Generator], without_data: list[Generator]
) -> list[str]:
    """Returns the notes on the generators that are not machines, each with its share of the generation.

    `inverters` have an inverter's record that is not simulated. The network may mark some of those
    `without_data` as inverters.
    """

    def share(group: list[Generator]) -> str:
        # Pumps and charging batteries are not generation.
        power, total = (
            sum(max(x.p, 0.0) for x in each if x.in_service) for each in (group, network.generators)
        )
        return f"{100 * power / (total or 1):.3g}% of the generation"

    notes: list[str] = []
    if all(each.inverter for each in without_data):
        inverters, without_data = inverters + without_data, []
    marked = sum(each.inverter for each in without_data)
    among = (
        f" ({marked:,} of these {len(without_data):,} generators are marked as inverters)" if marked else ""
    )
    sentence = f"{share(without_data)} has no usable machine data{among}. It stands as negative load"
    largest_first = sorted(without_data, key=lambda each: -each.p)
    warn(
        notes,
        f"{sentence}, with no inertia",
        (f"{each.name} ({each.p * network.base_mva:g} MW)" for each in largest_first),
    )
    names = (each.name for each in inverters)
    if any(each.p > 0 for each in inverters):
        warn(notes, f"Inverter plants, {share(inverters)}, stand as negative load, with no inertia", names)
    else:
        assume(notes, "Inverter plants stand as negative load", names)
    return notes


def _plant(generator: Generator, dynamics: Dynamics | None) -> Load:
    """Returns the negative load that stands for a generator which is not a machine."""
    share = None if generator.v is None else generator.q_share or generator.mva
    regulation: dict[str, Any] = generator.regulation | {"q_share": share}
    if dynamics and dynamics.models:
        regulation |= {"models": dynamics.models, "id": generator.id, "mva": generator.mva}
    return Load(generator.bus, p=-generator.p, q=-generator.q, inverter=True, **regulation)


def _machine(generator: Generator, dynamics: Dynamics, network: Network) -> Machine:
    """Returns a generator as a classical machine, on the system base."""
    xd = generator.source_x if dynamics.xd is None else dynamics.xd
    if xd is None:
        raise InputError(
            f"{dynamics.where}: GENCLS takes x'd from a RAW file. Give the machines as a CSV table."
        )
    _check_as_given(generator, dynamics, xd)
    base_mva, mva = network.base_mva, dynamics.mva or generator.mva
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
        mva=generator.mva if mva == base_mva else mva,
        **generator.regulation,
    )


def _check_as_given(generator: Generator, dynamics: Dynamics, xd: float) -> None:
    """Refuses a bad H, D or x'd before its base is changed, so that the message quotes the file's number."""
    reactance = "x'd" if dynamics.xd is not None else "its x'd from the RAW file, ZX"
    for name, value, may_be_zero in (
        ("H", dynamics.h, True),
        ("D", dynamics.d, True),
        (reactance, xd, dynamics.h == 0 or generator.step_up_x > 0),
    ):
        if not 0 <= value <= limits.MAX_MAGNITUDE or (value == 0 and not may_be_zero):
            raise InputError(
                f"{dynamics.where}: generator {generator.name} has {name} = {value:g}. "
                f"Give {'zero or ' if may_be_zero else ''}a positive number, up to {limits.MAX_MAGNITUDE:g}."
            )


def _with_models(machine: Machine, generator: Generator, dynamics: Dynamics) -> Machine:
    """Returns the machine with its models, resistance and step-up transformer, for detailed dynamics."""
    machine = replace(machine, models=dynamics.models, ra=max(generator.source_r, 0.0))
    if not generator.step_up_x:
        return machine
    return replace(
        machine,
        step_up_r=generator.step_up_r,
        step_up_x=generator.step_up_x,
        step_up_tap=generator.step_up_tap,
    )


def _slack_bus(network: Network, machines: list[Machine]) -> int | None:
    """Chooses the first swing bus that has a machine, or else the bus of the largest machine."""
    holding = [machine for machine in machines if machine.v is not None]
    usable = [bus for bus in network.slack_buses if any(machine.bus == bus for machine in holding)]
    if usable:
        others = (bus for bus in network.slack_buses if bus != usable[0])
        warn(network.notes, f"Bus {usable[0]} is the only slack, and other swing buses hold their P", others)
        return usable[0]
    if not holding:
        return None
    largest = max(holding, key=lambda machine: (machine.infinite, machine.mva, machine.p))
    network.notes.append(f"No swing bus has a machine, so bus {largest.bus}, with the largest, is the slack.")
    return largest.bus
