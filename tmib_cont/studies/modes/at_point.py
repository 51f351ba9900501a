"""The modes of the operating point."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.errors import ComputationError, InputError, abridged
from tmib_cont.continuation.family import Family
from tmib_cont.continuation.oscillations.branch import MOST_NAMED_LIMITERS
from tmib_cont.continuation.oscillations.motion import motion_family, systems_at
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.steady_state import solved
from tmib_cont.small_signal.detailed import unknowns
from tmib_cont.small_signal.participation import modes_of
from tmib_cont.small_signal.shift_invert import HIGHEST_FREQUENCY
from tmib_cont.small_signal.stability import Growth, fastest_growing
from tmib_cont.small_signal.steady_state import SteadyState, limiter_names, steady_state
from tmib_cont.studies.growing_mode import describe_mode
from tmib_cont.studies.modes.tables import frequency_offset, mode_table, shape_table
from tmib_cont.studies.study import Study, describe

SHOWN_OFFSET = 5e-5  # Hz


def heading(case: Case, detailed: bool) -> str:
    """Return the line that names the case. It names what is open in the end, and no fault."""
    kind = "Detailed" if detailed else "Classical"
    return f"{describe(replace(case, fault=Fault(trip=case.fault.final_trip)))} {kind} machines."


def no_steady_state(family: Family, where: str = "") -> ComputationError:
    """Return the error for a missing steady state.

    If the case has no power flow, that error is raised instead.
    """
    case = family.case
    solved(case)
    remedy = "Try another range." if where else "Lighten the loading, or use --trip none."
    return ComputationError(
        f"There is no steady state{where or f' with {case.fault.final_trip} open'}. {remedy}"
    )


def limiter_lines(point: SteadyState) -> Iterator[str]:
    if (acting := point.margins < 0).any():
        names = np.array(limiter_names(point.system))[acting].tolist()
        yield (
            "These controls are held at a limit, and so take no part in the modes: "
            f"{abridged(names, MOST_NAMED_LIMITERS)}."
        )


def moved_warnings(point: SteadyState) -> tuple[str, ...]:
    moved = list(map(str, point.system.moved_limits()))
    return (f"{abridged(moved, MOST_NAMED_LIMITERS - 1, '; ')}. Check those limits.",) if moved else ()


def modes_study(case: Case, detailed: bool) -> Study:
    family = motion_family(case, detailed)
    system = systems_at(family, np.zeros((1, 0)), may_be_sparse=len(case.machines) > limits.FEW_MACHINES)[0]
    if unstarted := system.networks.solved[0] and system.unstarted_models():
        raise InputError(
            f"{abridged(unstarted, MOST_NAMED_LIMITERS)} cannot start from the power flow. Check "
            f"its constants."
        )
    if (point := steady_state(system, keep_sparse=unknowns(system) > limits.MAX_LISTED_STATES)) is None:
        raise no_steady_state(family)
    modes, names = modes_of(point)[0], system.names
    table, offset = mode_table(modes, names), frequency_offset(point)
    growth = Growth(fastest_growing(modes.eigenvalues[None]), system.is_idealised)
    growing, swings = table[table["real"] > 0], table[table["imag"] > 0]
    if growth.unstable[0]:
        count = f" It is the fastest of {len(growing)} modes that grow." if len(growing) > 1 else ""
        verdict = f"Unstable: {describe_mode(modes, int(modes.eigenvalues.real.argmax()), names)}{count}"
    elif len(growing):
        verdict = (
            f"Stable, but undamped. A mode grows at {growth.rate[0]:.2g} /s, which any real damping "
            f"would stop."
        )
    elif len(swings) and not swings["real"].iloc[0]:
        verdict = "No mode grows, but some oscillation is undamped."
    else:
        least = [
            f": the least damped oscillation, of {row.frequency:.3f} Hz, "
            f"has {100 * row.damping_ratio:.3g} % damping"
            for row in swings.head(1).itertuples()
        ]
        verdict = f"Stable{''.join(least)}."
    summary = [verdict, heading(case, detailed), *limiter_lines(point)]
    if neutral := int((modes.eigenvalues == 0).sum()):
        summary.append(
            f"The table ends with {neutral} eigenvalue{'s' if neutral > 1 else ''} of exactly zero. Such a "
            "mode neither grows nor decays, as when two regulators with integrators hold one voltage."
        )
    if point.is_sparse:
        summary.append(
            f"The system is large, so only its {len(table)} least damped modes were searched for, up to "
            f"{HIGHEST_FREQUENCY:g} Hz. A faster mode, or one of a tight cluster, can be missed."
        )
    if abs(offset) > SHOWN_OFFSET:
        summary.append(
            f"The steady frequency is {abs(offset):.4f} Hz {'above' if offset > 0 else 'below'} nominal."
        )
    tables = {"modes": table, "mode_shape": shape_table(modes, names)}
    facts = {"stable": not growth.unstable[0], "frequency_offset": offset}
    warnings = moved_warnings(point)
    return Study("modes", case, tables, summary=tuple(summary), warnings=warnings, facts=facts, heading=1)
