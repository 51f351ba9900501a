"""Solves a pandapower network with the options that it asks for, or that gave its stored results."""

from itertools import combinations
from types import ModuleType
from typing import Any

import numpy as np

from tmib_cont.formats.importing.records import assume, warn

# Of runpp's options, those that change the solution, and not just how it is reached.
SWITCHES = ("enforce_q_lims", "distributed_slack", "enforce_p_lims", "consider_line_temperature")
OTHERS = ("trafo_model", "switch_rx_ratio", "calculate_voltage_angles", "voltage_depend_loads")
OTHERS_OF_LINES = ("tdpf", "tdpf_delay_s", "tdpf_update_r_theta")
SAME_SOLUTION = 1e-5  # p.u. of voltage; far above runpp's tolerance
AT_MVAR_LIMIT = 1e-4  # Mvar
RUNPP_ITERATIONS = 30  # runpp's own 10 are few for a network that its owner solves from earlier results


def stored_results(net: Any) -> Any:
    """Returns the bus results of an AC power flow, or None if the network has none."""
    results = net.get("res_bus")
    usable = results is not None and {"vm_pu", "va_degree"} <= set(results) and results.vm_pu.notna().any()
    return results.astype(float) if usable else None


def solve_as_meant(pandapower: ModuleType, net: Any, notes: list[str]) -> dict[str, Any]:
    """Solves `net`, writes into its tables what the options change there, and returns the options.

    A JSON file does not record the arguments of the last run, so they are found from its results.
    """
    stored, known = stored_results(net), (*SWITCHES, *OTHERS, *OTHERS_OF_LINES)
    last = net.get("_options") or {}
    last = last if stored is not None and last.get("mode") == "pf" and last.get("ac") else {}
    asked = {key: value for key, value in (net.get("user_pf_options") or {}).items() if key in known}
    options = {key: last[key] for key in known if key in last}
    if stored is not None and _rests_on_a_limit(net):
        options["enforce_q_lims"] = True
    options |= asked
    net["user_pf_options"] = {}

    def reproduces(tried: dict[str, Any]) -> bool:
        try:
            pandapower.runpp(net, numba=False, max_iteration=RUNPP_ITERATIONS, **tried)
        except pandapower.LoadflowNotConverged:
            pandapower.reset_results(net)
            return stored is None
        return stored is None or not (_phasors(net.res_bus) - _phasors(stored)).abs().max() > SAME_SOLUTION

    if not reproduces(options):
        idle = [key for key in SWITCHES if not options.get(key) and _could_act(net, key)]
        for keys in (each for count in range(len(idle)) for each in combinations(idle, count + 1)):
            if reproduces(options | dict.fromkeys(keys, True)):
                options |= dict.fromkeys(keys, True)
                assume(notes, "The stored results are those of pandapower's options", keys)
                break
        else:
            reproduces(options)
    _write_into_tables(net, options, notes)
    return options


def _phasors(results: Any) -> Any:
    return results.vm_pu * np.exp(1j * np.radians(results.va_degree))


def _rests_on_a_limit(net: Any) -> bool:
    """Says whether the results show a generator that has left its set point at a reactive limit."""
    results = net.res_gen.reindex(net.gen.index).astype(float).to_dict("records")
    return not net.get("OPF_converged") and any(
        result["vm_pu"] > 0
        and abs(result["vm_pu"] - row["vm_pu"]) > SAME_SOLUTION
        and abs(result["q_mvar"] - reactive_range(net, row)[result["vm_pu"] < row["vm_pu"]]) < AT_MVAR_LIMIT
        for row, result in zip(net.gen.to_dict("records"), results, strict=True)
    )


def _could_act(net: Any, switch: str) -> bool:
    """Says whether the network has the data that one of runpp's switches would use."""
    tables, columns = {
        "enforce_q_lims": (("gen", "sgen"), ("min_q_mvar", "max_q_mvar", "id_q_capability_characteristic")),
        "distributed_slack": (("gen", "ext_grid"), ("slack_weight",)),
        "enforce_p_lims": (("gen", "sgen"), ("min_p_mw", "max_p_mw")),
        "consider_line_temperature": (("line",), ("temperature_degree_celsius",)),
    }[switch]
    given = [net[table][key].dropna() for table in tables for key in columns if key in net[table]]
    return sum((each != 0).sum() for each in given) > 1 if "slack_weight" in columns else any(map(len, given))


def _write_into_tables(net: Any, options: dict[str, Any], notes: list[str]) -> None:
    """Writes the effects of runpp's options into the tables, since pandapower's converter ignores them."""
    if not options.get("voltage_depend_loads", True):
        net.load[[key for key in net.load if key.startswith("const_")]] = 0.0
    if not net.res_bus.vm_pu.notna().any():
        lost = (key for key in (*SWITCHES[1:], "tdpf") if options.get(key))
        warn(notes, "pandapower finds no solution, so these of its options are not applied", lost)
        return
    if options.get("consider_line_temperature") or options.get("tdpf"):
        net.line["r_ohm_per_km"] = net.res_line.r_ohm_per_km.fillna(net.line.r_ohm_per_km)
    if options.get("distributed_slack"):
        sentence = "Generators keep their part of the distributed slack, and one slack takes any change"
        assume(notes, sentence, ["distributed_slack"])


def reactive_range(net: Any, generator: dict[str, Any]) -> tuple[float, float]:
    """Returns a generator's least and most Mvar, from its capability curve if it has one. NaN is no limit."""
    curves, number = net.get("q_capability_curve_table"), generator.get("id_q_capability_characteristic")
    if curves is not None and generator.get("reactive_capability_curve") and number is not None:
        curve = curves[curves.id_q_capability_curve == number].sort_values("p_mw")
        if len(curve):
            low, high = (
                np.interp(generator["p_mw"], curve.p_mw, curve[f"q_{end}_mvar"]) for end in ("min", "max")
            )
            return float(low), float(high)
    low, high = (generator.get(f"{end}_q_mvar") for end in ("min", "max"))
    return np.nan if low is None else low, np.nan if high is None else high
