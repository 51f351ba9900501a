"""A screen's limits, said as a planner would."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tmib_cont.common.errors import abridged
from tmib_cont.network.fault import fault_in
from tmib_cont.network.fault_lists import bus_label, label, particulars
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.fault_batches import CODE, Work
from tmib_cont.studies.operating_limits import FAULT_REASONS, NETWORK_REASONS, Limits
from tmib_cont.studies.statuses import SPLIT

MOST_NAMED_FAULTS = 3


def limit_sentences(work: Work, limits: Limits, status: Array) -> Iterator[str]:
    """Yield the answer, and what it can miss. `status` is the screen's, with a column for each fault."""
    (parameter,), (low, high) = work.parameters, work.values[[0, -1], 0]
    splits = np.isin(status, [CODE[each] for each in SPLIT]).sum(axis=0) > 0
    unjudged = [
        label(fault, work.case) for fault, is_split in zip(work.faults, splits, strict=True) if is_split
    ]
    every = "every fault that could be judged" if unjudged else "every fault"
    rows = limits.table.to_dict("records")
    bounds = [*[None] * limits.starts_safe, *rows]
    bounds += [None] * (len(bounds) % 2)
    stretches = [_stretch(work, *ends) for ends in zip(bounds[::2], bounds[1::2], strict=True)]
    if len(unjudged) == len(work.faults):
        text = "No fault could be judged."
    elif stretches:
        text = f"{every.capitalize()} is cleared in time " + " The same holds ".join(stretches)
    else:
        text = f"At no value of {parameter.name} from {low:g} to {high:g} is {every} cleared in time."
        general = [NETWORK_REASONS[each] for each in limits.obstacles if each in NETWORK_REASONS]
        if general:
            where = "At all of them" if len(general) == len(limits.obstacles) else "At some of them"
            text += f" {where}, {' or '.join(general)}."
    yield text
    if unjudged:
        named = abridged(unjudged, MOST_NAMED_FAULTS)
        yield f"These faults are not judged, because the trip splits the system: {named}."
    yield (
        f"A safe or unsafe interval of {parameter.name} that is narrower than {limits.widest_step:.3g} "
        "can be missed; see --points."
    )


def _stretch(work: Work, start: Any, end: Any) -> str:
    """Describe a safe stretch between two rows of the table. None stands for an end of the range."""
    (parameter,), (low, high) = work.parameters, work.values[[0, -1], 0]
    if not (start or end):
        return f"at all values of {parameter.name} from {low:g} to {high:g}."
    if not start:
        return f"while {parameter.name} is below {_amount(work, end)}; above that, {_cause(work, end)}."
    if not end:
        return f"while {parameter.name} is above {_amount(work, start)}; below that, {_cause(work, start)}."
    return (
        f"while {parameter.name} is between {_amount(work, start)} and {_amount(work, end)}; below that, "
        f"{_cause(work, start)}, and above it, {_cause(work, end)}."
    )


def _amount(work: Work, row: dict[Any, Any]) -> str:
    (parameter,), base = work.parameters, work.case.base_mva
    decimals = max(0, math.ceil(3 - math.log10(np.ptp(work.values))))
    text = f"{row['value']:z.{decimals}f}" + f" {parameter.unit}" * (
        parameter.unit not in ("factor", "fraction")
    )
    if not (parameter.group == "transfers" or parameter.field in ("p", "q")):
        return text
    decimals = max(0, decimals - int(math.log10(base)))
    power = f"{row['value'] * base:z,.{decimals}f} {'Mvar' if parameter.field == 'q' else 'MW'}"
    if parameter.group == "transfers" and math.isfinite(row["tie_flow"]):
        power += f", with {row['tie_flow'] * base:z,.1f} MW on the ties"
    return f"{text} ({power})"


def _cause(work: Work, row: dict[Any, Any]) -> str:
    if row["reason"] in NETWORK_REASONS:
        return NETWORK_REASONS[row["reason"]]
    fault = fault_in(row)
    return (
        f"the fault at {bus_label(fault.bus, work.case)} {FAULT_REASONS[row['reason']]} "
        f"({particulars(fault)})"
    )
