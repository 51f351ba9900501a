"""Sentences on what a study assumed or left unjudged, for its heading."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from tmib_cont.common.arguments import THREE_PHASE
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.load_models import followed_record, has_motor, is_zip
from tmib_cont.network.machine_models import inverter_share
from tmib_cont.network.negative_sequence import lacking_subtransient_reactance
from tmib_cont.network.nodes import nodes_of, split_by
from tmib_cont.network.outages import Outages
from tmib_cont.network.parameters import Parameter
from tmib_cont.network.plants import has_plant_shares, modelled_plants
from tmib_cont.network.zip_ports import beyond_limits
from tmib_cont.views.wording import buses

MOST_IN_GROUP = 5
UNJUDGED = "Only synchronism is judged, and not the frequency or whether an island survives."


def sequence_sentence(case: Case, faults: Sequence[Fault], varied: Sequence[str]) -> str:
    """Say what is assumed of the negative and zero sequences, if any of the faults is unbalanced."""
    if all(fault.kind == THREE_PHASE for fault in faults):
        return ""
    return f"{_negative_sequence(case)} {_zero_sequence(faults, varied)}".rstrip()


def _negative_sequence(case: Case) -> str:
    """Say which reactance of each machine stands for its negative-sequence reactance."""
    if not (lacking := lacking_subtransient_reactance(case)):
        return "Each machine's negative-sequence reactance is its X''d."
    if len(lacking) == len(case.finite_machines):
        return "No machine has an X''d, so x'd is the negative-sequence reactance, and τ may be too long."
    return (
        f"The negative-sequence reactance is X''d, but x'd at {buses(lacking, MOST_IN_GROUP)}, where X''d is "
        "not known. τ may therefore be too long."
    )


def _zero_sequence(faults: Sequence[Fault], varied: Sequence[str]) -> str:
    """Say what is assumed of the zero-sequence impedance, if any of the faults involves the ground."""
    if not (ratios := {fault.z0_ratio for fault in faults if fault.has_zero_sequence}):
        return ""
    known = len(ratios) == 1 and "fault.z0_ratio" not in varied
    ratio = f"{ratios.pop():g} (fault.z0_ratio)" if known else "fault.z0_ratio"
    return f"The case has no zero-sequence network: Z0 at the fault is taken as Z2 times {ratio}."


def machines_sentence(case: Case) -> str:
    """Say what kind of machines a detailed study simulates."""
    if case.has_detailed_machines:
        return "The machines are detailed."
    return "The machines have no detailed models, so they are classical." if case.finite_machines else ""


def plant_sentence(case: Case, varied: Sequence[str] = ()) -> str:
    """Say which of the generation a detailed study simulates as plants, and which as impedances."""
    plain, plants, sentences = inverter_share(case), modelled_plants(case), []
    if plants:
        share = 100 * inverter_share(case, with_models=True)
        sentences.append(f"Inverter plants ({share:.3g} % of the generation) follow their models.")
    if plain > 0:
        which = "Other plants" if plants else "Inverter plants"
        sentences.append(f"{which} ({100 * plain:.3g} % of the generation) are constant impedances.")
    if has_plant_shares(case, varied):
        sentences.append(
            "Typical inverters replace a share of the machines. The equilibria and estimates ignore them."
        )
    elif not plants and (
        any(x.plant_models for x in case.machines) or any(x.startswith("plant.") for x in varied)
    ):
        sentences.append("No machine has a gfl_share or a gfm_share, so the plants' constants do nothing.")
    return " ".join(sentences)


def estimates_sentence(case: Case, parameters: Sequence[Parameter], detailed: bool) -> str:
    """Say which of the simulated loads the equilibria and the energy estimates take as impedances, if any."""
    opening = "The equilibria and energy estimates take"
    if excess := beyond_limits(case, parameters):
        return f"{opening} all loads as impedances: they follow other loads for {excess}."
    has_motors = any(has_motor(load, detailed) for load in case.loads)
    if has_motors or any(each.field == "motor_share" for each in parameters):
        return f"{opening} the motors as impedances."
    follows_files = any(
        followed_record(load, detailed, "load") or (is_zip(load, detailed) and not is_zip(load, False))
        for load in case.loads
    )
    return f"{opening} the loads of the files as impedances." if follows_files else ""


def island_sentence(case: Case, faults: Sequence[Fault], with_estimates: bool = True) -> str:
    """Say which machines the trip cuts off, or in how many of the `faults`.

    With none, use the case's fault.
    """
    outages = Outages(case)
    if len(faults) > 1:
        trips = Counter((fault.outage, fault.final_trip) for fault in faults)
        splits = {(out, trip): split_by(outages[out], Fault(trip=trip)) for out, trip in trips}
        count = sum(trips[key] for key, split in splits.items() if split.tripped and split.islands)
        return f"In {count:,} of the faults, the trip cuts off machines. {UNJUDGED}" if count else ""
    fault = faults[0] if faults else case.fault
    if not (tripped := split_by(outages[fault.outage], fault).tripped):
        return ""
    return (
        f"The trip cuts off the machine{'s' * (len(tripped) > 1)} at {buses(tripped, 8)}. {UNJUDGED}"
        + " The equilibria and estimates are for the main island." * with_estimates
    )


def tie_sentence(case: Case, metrics: Any, varied: Sequence[str]) -> str:
    """Say how much power flows between the areas of each transfer.

    The transfers are in the order of the columns `tie_flow`, `tie_flow_2` and so on.
    """
    first_names = [name.partition(".")[2] for name in varied if name.startswith("transfer.")]
    names = dict.fromkeys([*first_names, *(each.name for each in case.transfers)])
    if metrics is None or len(columns := metrics.filter(like="tie_flow").columns) != len(names):
        return ""
    sentences = []
    for name, column in zip(names, columns, strict=True):
        first, second = name.split("-")
        if len(flows := metrics[column].dropna() * case.base_mva):
            span = " to ".join(dict.fromkeys(f"{each:z,.1f}" for each in (flows.min(), flows.max())))
            sentences.append(f"The ties from area {first} to area {second} carry {span} MW.")
        elif metrics["v_min"].notna().any():
            sentences.append(f"No line joins areas {first} and {second}, so there is no tie flow.")
    return " ".join(sentences)


def groups_sentence(case: Case) -> str:
    """Name the machines in each rigid group, and say which results are for the groups."""
    if not case.has_groups:
        return ""
    names, parts = case.machine_names, []
    for number, members in enumerate(nodes_of(case).members, 1):
        finite = [names[k] for k in members if k < len(names)]
        held = ["the infinite bus"] * (len(finite) < len(members)) + [buses(finite, MOST_IN_GROUP)] * bool(
            finite
        )
        parts.append(f"Group {number}: {' and '.join(held)}.")
    return " ".join(
        ["τ is for the full system. The equilibria and estimates are for the rigid groups.", *parts]
    )
