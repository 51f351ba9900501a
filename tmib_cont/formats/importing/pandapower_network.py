"""A pandapower network. Its own converter gives the branches and shunts; buses keep their indices."""

import copy
import logging
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import isfinite
from types import ModuleType
from typing import Any

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.matpower import with_end_shunts
from tmib_cont.formats.importing.pandapower_solution import reactive_range, solve_as_meant, stored_results
from tmib_cont.formats.importing.records import (
    ISOLATED_BUS,
    LOAD_BUS,
    Generator,
    Network,
    assume,
    check_bus_count,
    new_network,
    warn,
)
from tmib_cont.network.case import Bus, Line, Load, Shunt

SWITCH_IMPEDANCE = 1e-8  # per unit on 1 MVA. pandapower would merge the buses, and lose their numbers.
USUAL_RATING = 100.0  # MVA, for a generator that states none
HIGHEST_INDEX = limits.MAX_MATRIX_ENTRIES
MODEL_OPTIONS = ("trafo_model", "switch_rx_ratio", "calculate_voltage_angles")
FIXED_AT_RESULT = ("xward", "svc", "ssc")  # except a STATCOM (ssc) that regulates
NOT_MODELLED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")


@contextmanager
def converting(source: object) -> Iterator[ModuleType]:
    """Yields pandapower with its logging silenced, and turns any error that it raises into one message."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    try:
        with warnings.catch_warnings(action="ignore"):
            logger.setLevel(logging.CRITICAL)
            try:
                import pandapower
            except ImportError:
                raise InputError(
                    f"{source} needs pandapower. Run pip install 'tmib_cont[pandapower]'."
                ) from None
            yield pandapower
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise InputError(
            f"{source}: pandapower cannot convert it ({cause:.150}). Check that pandapower.runpp solves it."
        ) from None
    finally:
        logger.setLevel(level)


def pandapower_network(source: object, given: Mapping[str, Any]) -> Network:
    """Converts a copy of a pandapower network, so the user's object is not changed."""
    if not all(hasattr(given.get(name), "columns") for name in ("bus", "gen", "ext_grid")):
        raise InputError(f"{source} is not a pandapower network. Give one, or the path of a case.")
    check_bus_count(source, len(given["bus"]))
    for name in ("bus", "bus_dc", "gen", "ext_grid", "sgen", "xward", "trafo3w"):
        index = getattr(given.get(name), "index", None)  # pandapower makes an array as long as the highest
        if index is not None and not all(isinstance(k, int) and 0 <= k <= HIGHEST_INDEX for k in index):
            raise InputError(
                f"{source}: an index of {name} is not 0 to {HIGHEST_INDEX:,}. Renumber the table."
            )
    with converting(source) as pandapower:
        from pandapower.converter.pypower.to_ppc import to_ppc

        net: Any = copy.deepcopy(given)
        network = new_network(source, float(net.sn_mva), len(net.bus))
        network.frequency = float(net.f_hz)
        stored = stored_results(net)
        options = solve_as_meant(pandapower, net, network.notes)
        network.q_limits = bool(options.get("enforce_q_lims"))
        if stored is not None:
            net["res_bus"] = stored
        own = {
            name: net[name].copy()
            for name in ("load", "sgen", "dcline", *FIXED_AT_RESULT, *NOT_MODELLED)
            if name in net
        }
        for name in own:
            net[name] = net[name].iloc[:0]
        _keep_switched_buses_apart(net)
        of_model = {key: options[key] for key in MODEL_OPTIONS if key in options}
        ppc = to_ppc(net, init="flat", mode="pf", check_connectivity=False, **of_model)
        numbers = _add_buses(str(source), network, net, ppc["bus"].real)
        _add_branches(str(source), network, net, ppc, numbers)
        _add_generators(str(source), network, net, own["sgen"])
        _add_loads(str(source), network, net, own)
    return network


def _keep_switched_buses_apart(net: Any) -> None:
    """Gives ideal bus switches a tiny impedance, so that pandapower does not merge their buses."""
    ideal = (net.switch.et == "b") & ~(net.switch.z_ohm > 0)
    kilovolts = net.bus.vn_kv.loc[net.switch.bus[ideal]].to_numpy()
    net.switch.loc[ideal, "z_ohm"] = SWITCH_IMPEDANCE * kilovolts**2


def _lookup(where: str, net: Any, table: str) -> Any:
    """Returns the rows in which `to_ppc` put the elements of a table.

    Only a private table of pandapower's holds this, so pyproject.toml bounds pandapower's version.
    """
    try:
        return net._pd2ppc_lookups[table]
    except (AttributeError, KeyError):
        raise InputError(
            f"{where}: this version of pandapower does not tell where its converter put each {table}. "
            "Run pip install 'tmib_cont[pandapower]', which chooses one that does."
        ) from None


def _result(net: Any, table: str, index: int, column: str) -> float | None:
    """Returns one value of pandapower's results, or None if it found no solution for that element."""
    value = net[f"res_{table}"][column].get(index)
    return float(value) if value is not None and isfinite(value) else None


def _areas(net: Any, network: Network) -> dict[int, int]:
    """Returns each bus's zone as a number. Zones that have names are numbered in alphabetical order."""
    zones = {
        int(bus): str(zone).strip() for bus, zone in net.bus.get("zone", net.bus.name[:0]).dropna().items()
    }
    zones = {bus: zone.removesuffix(".0") for bus, zone in zones.items() if zone}
    if all(zone.isdecimal() for zone in zones.values()):
        return {bus: int(zone) for bus, zone in zones.items()}
    numbers = {zone: number for number, zone in enumerate(sorted(set(zones.values())), 1)}
    if len(numbers) > 1:
        assume(network.notes, "The zones are areas", (f"{k} ({zone:.40})" for zone, k in numbers.items()))
    return {bus: numbers[zone] for bus, zone in zones.items()}


def _add_buses(where: str, network: Network, net: Any, table: Any) -> list[int]:
    """Adds the buses, and returns the bus number of each row of `table`.

    The table has rows for star points and open line ends, and none for idle buses.
    """
    places = _lookup(where, net, "bus")
    rows = {int(index): int(places[index]) for index in net.bus.index}
    own = set(rows.values())
    rows |= dict(enumerate((row for row in range(len(table)) if row not in own), max(rows) + 1))
    base, areas = network.base_mva, _areas(net, network)
    for number, row in rows.items():
        kind, pd, qd, gs, bs = (
            table[row, 1:6].tolist() if 0 <= row < len(table) else (ISOLATED_BUS, 0, 0, 0, 0)
        )
        name = net.bus.name.get(number)
        voltage, angle = (_result(net, "bus", number, column) for column in ("vm_pu", "va_degree"))
        bus = Bus(
            number, name if isinstance(name, str) else "", voltage, angle, row not in own, areas.get(number)
        )
        network.add_bus(where, bus, kind)
        network.loads += (
            [Load(number, p=pd / base, q=qd / base)] if pd or qd else []
        )  # wards, motors, storage
        network.shunts += [Shunt(number, gs / base, bs / base)] if gs or bs else []
    extra = (bus.number for bus in network.buses if bus.star)
    assume(network.notes, "Star points and the open ends of lines become buses", extra)
    numbers = {row: number for number, row in rows.items()}
    return [numbers[row] for row in range(len(table))]


def _add_branches(where: str, network: Network, net: Any, ppc: dict[str, Any], numbers: list[int]) -> None:
    """Adds the branches. Parallel ones are numbered in order: lines, transformers, impedances, switches."""
    spans, count = _lookup(where, net, "branch"), len(ppc["branch"])
    transformers = {row for name in ("trafo", "trafo3w") for row in range(*spans.get(name, (0, 0)))}
    positions = np.flatnonzero(ppc["internal"]["branch_is"]).tolist()
    g, more_g, more_b, more_r, more_x = (
        np.real(ppc.get(f"branch_{name}", np.zeros(count))).tolist()
        for name in ("g", "g_asym", "b_asym", "r_asym", "x_asym")
    )
    seen: Counter[frozenset[int]] = Counter()
    uneven = []
    for k, (first, second, r, x, b, *_, tap, shift) in enumerate(ppc["branch"].real[:, :10].tolist()):
        start, end = numbers[int(first)], numbers[int(second)]
        seen[frozenset((start, end))] += 1
        circuit = str(seen[frozenset((start, end))])
        line = Line(start, end, x, r, b, circuit, positions[k] in transformers, tap or 1.0, shift)
        shunt, more = complex(g[k], b), complex(more_g[k], more_b[k])
        network.add_line(
            where, with_end_shunts(line, shunt / 2, (shunt + more) / 2) if g[k] or more else line, True
        )
        uneven += [f"{start}-{end}"] if more_r[k] or more_x[k] else []
    warn(network.notes, "An impedance that differs with direction takes its from-to value", uneven)
    for kind in ("line", "trafo", "trafo3w", "impedance", "shunt"):
        network.idle += [f"{kind} {index}" for index in net[kind].index[~net[kind].in_service]]


def _add_generators(where: str, network: Network, net: Any, static: Any) -> None:
    """Adds the generators, numbered from 1 on each bus: external grids, then `gen`, then `sgen`."""
    seen: Counter[int] = Counter()
    for kind, table in (("ext_grid", net.ext_grid), ("gen", net.gen), ("sgen", static)):
        for index, row in zip(table.index, table.to_dict("records"), strict=True):
            bus = int(row["bus"])
            seen[bus] += 1
            p, q = (row.get(column, 0.0) * row.get("scaling", 1.0) for column in ("p_mw", "q_mvar"))
            if (solved := _result(net, kind, index, "p_mw")) is not None:
                p, q = solved, _result(net, kind, index, "q_mvar") or 0.0
            rating = row.get("sn_mva") or np.nan
            generator = Generator(
                bus=bus,
                id=str(seen[bus]),
                in_service=network.is_live(where, f"generator {bus}:{seen[bus]}", row["in_service"], bus),
                p=p / network.base_mva,
                q=q / network.base_mva,
                v=None if network.bus_types[bus] == LOAD_BUS else row.get("vm_pu"),
                mva=rating if rating > 0 else USUAL_RATING,
                inverter=kind == "sgen",
                external_grid=kind == "ext_grid",
                **(network.reactive_limits(*reactive_range(net, row)) if kind == "gen" else {}),
            )
            network.generators.append(generator)


def _add_loads(where: str, network: Network, net: Any, own: dict[str, Any]) -> None:
    def live(kind: str, *ends: str) -> Iterator[tuple[int, dict[str, Any]]]:
        table = own.get(kind, own["load"].iloc[:0])
        for index, row in zip(table.index, table.to_dict("records"), strict=True):
            if network.is_live(where, f"{kind} {index}", row["in_service"], *(row[end] for end in ends)):
                yield index, row

    base = network.base_mva
    for _, row in live("load", "bus"):
        (p, ip, g), (q, iq, drawn) = (_load_parts(row, power, base) for power in ("p_mw", "q_mvar"))
        network.loads.append(Load(int(row["bus"]), p=p, q=q, ip=ip, iq=iq, g=g, b=0.0 - drawn))
    held: list[str] = []
    for kind in FIXED_AT_RESULT:
        for index, row in live(kind, "bus"):
            mvar = _result(net, kind, index, "q_mvar")
            mw = _result(net, kind, index, "p_mw") if kind == "xward" else 0.0
            v = row["set_vm_pu"] if kind == "ssc" and row["controllable"] else None
            network.loads.append(
                Load(int(row["bus"]), p=(mw or 0) / base, q=(mvar or 0) / base, inverter=True, v=v)
            )
            if v is None:
                (network.unmodelled if mvar is None else held).append(f"{kind} {index}")
    warn(network.notes, "Devices that hold a voltage are entered at their solved power", held)
    network.unmodelled += [f"{kind} {index}" for kind in NOT_MODELLED for index, _ in live(kind)]
    terminals = []
    for index, row in live("dcline", "from_bus", "to_bus"):
        sent = abs(row["p_mw"])
        powers = (sent, row["loss_mw"] - sent * (1 - row["loss_percent"] / 100))
        for end, power in zip(("from", "to"), powers if row["p_mw"] > 0 else powers[::-1], strict=True):
            mvar = _result(net, "dcline", index, f"q_{end}_mvar")
            terminals.append((int(row[f"{end}_bus"]), complex(power, mvar or 0.0)))
    network.add_dc_terminals(terminals)


def _load_parts(row: dict[str, Any], power: str, base: float) -> tuple[float, float, float]:
    """Returns a load's parts at constant power, constant current and constant impedance."""
    whole = row[power] * row["scaling"] / base
    shares = (row.get(f"const_{k}_{power[0]}_percent", row.get(f"const_{k}_percent", 0)) for k in "iz")
    current, impedance = (whole * share / 100 for share in shares)
    return whole - current - impedance, current, impedance
