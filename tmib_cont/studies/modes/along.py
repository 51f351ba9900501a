"""The modes along one parameter, with the Hopf points and the orbits that are born at them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tmib_cont.auto07p.motion_model import whole_states
from tmib_cont.common.arguments import AUTO, Range
from tmib_cont.common.progress import progress
from tmib_cont.continuation.auto_runner import AutoFiles, AutoRunner
from tmib_cont.continuation.events import Event, EventKind
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.branch import Node, follow
from tmib_cont.continuation.oscillations.cycles import (
    SPECIAL,
    SUBCRITICAL,
    SUPERCRITICAL,
    TOUCHES,
    Cycles,
    follow_cycles,
)
from tmib_cont.continuation.oscillations.motion import motion_family, systems_at
from tmib_cont.continuation.oscillations.stability_changes import find_crossings
from tmib_cont.continuation.oscillations.through_auto import ON_LIMIT, approach_to, is_undamped, through_auto
from tmib_cont.network.case import Case
from tmib_cont.network.parameters import find_parameter
from tmib_cont.numerics.batches import TWO_PI
from tmib_cont.small_signal.steady_state import limiter_names, margins_at
from tmib_cont.studies.engine import Engine
from tmib_cont.studies.modes import tables as t
from tmib_cont.studies.modes.at_point import heading, limiter_lines, moved_warnings, no_steady_state
from tmib_cont.studies.study import Study

MEANINGS = {
    SUPERCRITICAL: "past it a small steady oscillation sets in, and dies away when the parameter is set back",
    SUBCRITICAL: "even short of it a large disturbance starts a growing oscillation, so keep well clear",
}
ON_UNSTABLE = "another mode grows there already, so it sets no operating limit"
NEEDS_DAMPING = (
    "Without damping, orbits are not isolated and cannot be followed. Add --set damping.uniform=0.1."
)


def modes_along(
    case: Case, detailed: bool, span: Range, points: int, engine: Engine, cycles: bool, keeps_files: bool
) -> Study:
    """Return the study of the modes at `points` values of one parameter.

    With `cycles`, AUTO follows the orbits too.
    """
    parameter, width = find_parameter(case, span.name), span.high - span.low
    family, files = motion_family(case, detailed, [parameter]), AutoFiles()
    if (branch := follow(family, np.linspace(span.low, span.high, points))) is None:
        raise no_steady_state(family, f" in this range of {span.name}")
    samples = branch.samples or [branch.anchor]
    for node in progress(samples, "Modes"):
        _ = node.modes
    nodes, events = find_crossings(family, branch.nodes, width)
    events, runner = sorted(events + branch.ends, key=lambda event: event.value), None
    if engine.session:
        events, runner = through_auto(
            engine.session, family, branch, events, width, files if keeps_files else None
        )
    hopfs = [event for event in events if event.kind == EventKind.HOPF]
    followed = {id(x): found for x in hopfs if cycles and runner and (found := _cycles(runner, family, x))}

    onsets = [followed[id(x)].onset if id(x) in followed else "" for x in events]
    machines = branch.anchor.point.system.machines  # grid-forming plants have angles too
    branches = [(x, followed[id(x)]) for x in hopfs if id(x) in followed]
    tables = {
        "events": t.event_table(events, onsets, machines),
        "modes": t.locus_table(samples),
        "steady_states": t.steady_table(sorted([*nodes, *(x.node for x in hopfs)], key=lambda x: x.value)),
    }
    summary = [
        _stable_sentence(span.name, nodes, events, bool(branch.ends)),
        heading(case, detailed),
        f"{span.name} from {span.low:g} to {span.high:g} at {points:,} points, engine {engine.name}. "
        f"Hopf points: {len(hopfs)}; folds: {sum(event.kind == EventKind.FOLD for event in events)}.",
        *limiter_lines(branch.anchor.point),
        *["Add --cycles to learn whether each oscillation sets in gently or suddenly."]
        * bool(hopfs and not cycles),
    ]
    warnings = [*engine.warnings, *moved_warnings(branch.anchor.point)]
    if cycles:
        values = np.array([[orbit.parameters[0]] for _, each in branches for orbit in each.orbits])
        tables["cycles"] = t.cycle_table(
            branches, systems_at(family, values) if len(values) else [], machines
        )
        tables["events"].loc[[id(x) in followed for x in events], "branch_2"] = range(2, len(branches) + 2)
        summary += [line for each in branches for line in _cycle_lines(*each)]
    warnings += _shortfalls(events, engine, [x for x in hopfs if cycles and id(x) not in followed])
    facts = {"parameter": span.name, "unit": parameter.unit, "own_value": family.own[0]}
    study = Study("modes", case, tables, {"vary": str(span), "points": points}, engine.name, engine.version)
    return replace(
        study, summary=tuple(summary), warnings=tuple(warnings), facts=facts, files=files.texts, heading=1
    )


def _cycles(runner: AutoRunner, family: Family, hopf: Event[Node]) -> Cycles | None:
    """Return the orbits born at a Hopf point, with the limiter named that ends them; None if AUTO cannot
    follow them.
    """
    point = hopf.node.point
    if is_undamped(hopf.node) or not (approach := approach_to(runner, family, hopf)):
        return None
    if (resting := np.abs(point.margins) < ON_LIMIT).any():
        name = limiter_names(point.system)[resting.argmax()]
        return Cycles([], np.zeros(0, dtype=bool), "", f"{TOUCHES} at once, {name}", at_limit=True)
    found = follow_cycles(runner, approach, TWO_PI / hopf.eigenvalue.imag, hopf.grows_above)
    if found and found.at_limit and found.orbits:
        last = found.orbits[-1]
        (system,) = systems_at(family, last.parameters[None, :1])
        margins = np.abs(margins_at(system, whole_states(point, last.states))).min(axis=0)
        return replace(found, end=f"{TOUCHES}, {limiter_names(system)[margins.argmin()]}")
    return found


def _cycle_lines(hopf: Event[Node], cycles: Cycles) -> Iterator[str]:
    """Return the summary's sentences on one Hopf point's onset and its orbits."""
    special = [orbit for orbit in cycles.orbits if orbit.kind in SPECIAL]
    if cycles.onset:
        others = np.abs(np.abs(hopf.node.spectrum.imag) - hopf.eigenvalue.imag) > 1e-9
        is_unstable = (hopf.node.spectrum.real[others] > ON_LIMIT).any()
        meaning = ON_UNSTABLE if is_unstable else MEANINGS[cycles.onset]
        if cycles.onset == SUPERCRITICAL and not is_unstable and special:
            meaning += f", but that holds only as far as {special[0].parameters[0]:.6g}"
        yield f"The onset at {hopf.value:.6g} is {cycles.onset}: {meaning}."
    story = ["stable at first" if each else "unstable at first" for each in cycles.stable[:1]]
    story += [f"{SPECIAL[orbit.kind].replace('_', ' ')} at {orbit.parameters[0]:.6g}" for orbit in special]
    last = cycles.orbits[-1].parameters[0] if cycles.orbits else hopf.value
    yield f"Orbits from {hopf.value:.6g}: {'; '.join([*story, f'they end at {last:.6g}, as {cycles.end}'])}."


def _stable_sentence(name: str, nodes: Sequence[Node], events: Sequence[Event[Node]], cut_short: bool) -> str:
    """Return the summary's sentence on where the steady state is stable.

    `cut_short` says that the branch ends early.
    """
    low, high = nodes[0].value, nodes[-1].value
    cuts = [event for event in events if np.isfinite(event.eigenvalue)]
    spans: list[list[float]] = []
    for start, stop in pairwise([low, *(event.value for event in cuts), high]):
        # Two crossings may have no node between them, and then the count follows from the one before.
        node = min(nodes, key=lambda node: abs(node.value - (start + stop) / 2))
        middle, count = (start + stop) / 2, node.n_unstable
        for event in cuts:
            passed = (node.value < event.value < middle) - (middle < event.value < node.value)
            count += passed * (1 if event.grows_above else -1) * (2 if event.kind == EventKind.HOPF else 1)
        spans += [[start, stop]] if count <= 0 else []
    word = "No mode grows" if is_undamped(nodes[len(nodes) // 2]) else "The system is stable"
    stable = " and ".join(f"from {start:.6g} to {stop:.6g}" for start, stop in spans)
    reach = f" The steady state is followed from {low:.6g} to {high:.6g}, and nothing is claimed beyond."
    return (
        f"{word} for {name} {stable}." if spans else f"Unstable throughout this range of {name}."
    ) + reach * cut_short


def _shortfalls(
    events: Sequence[Event[Node]], engine: Engine, without_orbits: Sequence[Event[Node]]
) -> Iterator[str]:
    """Return the warnings for Hopf points that have no orbits, and for events that AUTO did not confirm."""
    for hopf in without_orbits:
        yield (
            NEEDS_DAMPING
            if is_undamped(hopf.node)
            else (
                f"AUTO found no orbits at {hopf.value:.6g}, so that onset may be of either kind. "
                "Narrow the range."
            )
        )
    own = [
        x
        for x in events
        if x.kind == EventKind.FOLD or (x.kind == EventKind.HOPF and not is_undamped(x.node))
    ]
    if engine.installation and (missed := sum(event.source != AUTO for event in own)):
        yield f"AUTO missed {missed} of the {len(own)} Hopf points and folds; the direct solver placed those."
