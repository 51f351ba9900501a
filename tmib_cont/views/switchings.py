"""Sentences on a study's outages and switching sequences, for its heading."""

from collections.abc import Sequence

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.network.case import FIXED_ANGLES, Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.line_name import UnitName, parse_elements

AFTER_LAST_SWITCHING = "The window counts from the last switching."


def outage_sentence(case: Case, faults: Sequence[Fault]) -> str:
    """Say what is out of service before the fault, and what takes up the power of a unit that is out."""
    outages = {case.out_of_service, *(fault.outage for fault in faults)} - {NO_TRIP}
    sentences = [f"Out of service before the fault: {case.out_of_service}."] * (
        case.out_of_service != NO_TRIP
    )
    if outages and case.dispatch == FIXED_ANGLES:
        sentences.append("The machines' EMFs and angles are held, so an outage changes their powers.")
    elif any(isinstance(name, UnitName) for outage in outages for name in parse_elements(outage)):
        sentences.append("The other machines share the power of a unit that is out, by their MVA ratings.")
    return " ".join(sentences)


def switching_sentence(faults: Sequence[Fault], varied: Sequence[str], simulates: bool = True) -> str:
    """Say what follows the first switching, if anything does. Only a study that `simulates` has a τ."""
    recloses = "fault.reclose" in varied or any(fault.reclose for fault in faults)
    sticks = "fault.primary_time" in varied or any(fault.primary_time for fault in faults)
    if not (recloses or sticks):
        return ""
    if not simulates:
        return f"The equilibria are those after the last switching, with {_left_open(faults[0])} open."
    if len(faults) > 1:
        story = "After a reclosure onto the fault, the second shot lasts as long as the first." * recloses
        story += (
            " With a stuck breaker, the clearing time is the backup's, counted from the fault's start."
            * sticks
        )
    elif sticks:
        story = "A breaker sticks, so the clearing time is the backup's, counted from the fault's start."
    elif faults[0].permanent:
        story = "The lines reclose onto the fault for the same time, and then open for good."
    else:
        story = "The lines reclose after the fault has gone, and stay closed."
    return f"{story} {AFTER_LAST_SWITCHING}".strip()


def _left_open(fault: Fault) -> str:
    return "no line" if fault.final_trip == NO_TRIP else fault.final_trip
