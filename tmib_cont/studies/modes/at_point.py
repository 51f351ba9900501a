"""The modes of the operating point."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tmib_cont.common.errors import ComputationError, abridged
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.branch import MOST_NAMED_LIMITERS, Node
from tmib_cont.continuation.oscillations.motion import motion_family, steady_state_at
from tmib_cont.network.case import Case
from tmib_cont.network.steady_state import solved
from tmib_cont.small_signal.steady_state import SteadyState, limiter_names
from tmib_cont.studies.modes.tables import frequency_offset, mode_table, shape_table
from tmib_cont.studies.study import Study, describe

SHOWN_OFFSET = 5e-5  # Hz


def heading(case: Case, detailed: bool) -> str:
    """No fault takes part, only its trip."""
    kind = "Detailed" if detailed else "Classical"
    return f"{describe(replace(case, fault=replace(case.fault, bus=None)))} {kind} machines."


def no_steady_state(family: Family, where: str = "") -> ComputationError:
    """What to raise when there is none. Raises itself if the case has no power flow."""
    case = family.case
    solved(case)
    remedy = "Try another range." if where else "Lighten the loading, or use --trip none."
    return ComputationError(f"There is no steady state{where or f' with {case.fault.trip} open'}. {remedy}")


def limiter_lines(point: SteadyState) -> Iterator[str]:
    if (acting := point.margins < 0).any():
        names = np.array(limiter_names(point.system))[acting].tolist()
        yield f"Held at a limit, and so out of the modes: {abridged(names, MOST_NAMED_LIMITERS)}."


def moved_warnings(point: SteadyState) -> tuple[str, ...]:
    moved = list(map(str, point.system.moved_limits()))
    return (f"{abridged(moved, MOST_NAMED_LIMITERS - 1, '; ')}. Check those limits.",) if moved else ()


def modes_study(case: Case, detailed: bool) -> Study:
    family = motion_family(case, detailed)
    if (point := steady_state_at(family, [])) is None:
        raise no_steady_state(family)
    modes, names = Node(0.0, point).modes, case.machine_names
    table, offset = mode_table(modes, names), frequency_offset(point)
    growing, swings = table[table["real"] > 0], table[table["imag"] > 0]
    if len(growing):
        worst = growing.loc[growing["real"].idxmax()]
        what = f"an oscillation of {worst.frequency:.3f} Hz" if worst["imag"] else "a drift"
        count = f", the fastest of {len(growing)} that grow" * (len(growing) > 1)
        verdict = f"Unstable: {what} doubles every {np.log(2) / worst['real']:.3g} s{count}."
    elif len(swings) and not swings["real"].iloc[0]:
        verdict = "No mode grows, but some oscillation is undamped."
    else:
        verdict = "Stable." + "".join(
            f" The least damped oscillation, of {row.frequency:.3f} Hz, "
            f"has {100 * row.damping_ratio:.3g} % damping."
            for row in swings.head(1).itertuples()
        )
    summary = [heading(case, detailed), verdict, *limiter_lines(point)]
    if abs(offset) > SHOWN_OFFSET:
        summary.append(
            f"The steady frequency is {abs(offset):.4f} Hz {'above' if offset > 0 else 'below'} nominal."
        )
    tables = {"modes": table, "mode_shape": shape_table(modes, names)}
    facts = {"stable": not len(growing), "frequency_offset": offset}
    return Study("modes", case, tables, summary=tuple(summary), warnings=moved_warnings(point), facts=facts)
