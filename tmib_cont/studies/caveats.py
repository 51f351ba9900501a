"""What a user must know before acting on a table of metrics, or on a set of equilibria."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tmib_cont.common.arguments import NO_TRIP
from tmib_cont.common.errors import abridged
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import Analysis
from tmib_cont.common.statuses import OF_ESTIMATES, Status
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.equilibria.sep import growth_after_fault, restoring_equilibrium
from tmib_cont.network.case import Case
from tmib_cont.network.outages import Outages
from tmib_cont.network.parameters import Parameter, find_parameter, with_value
from tmib_cont.network.reduction import contingencies
from tmib_cont.network.zip_ports import has_zip_ports
from tmib_cont.numerics.batches import Array
from tmib_cont.studies.statuses import EXPLANATIONS

GROUPS_PART, GROUPS_NOISE = 0.15, 0.005  # of τ, and s
UNSTABLE_REMEDY = "No clearing time makes that safe. Use `modes --vary` to find a setting that is stable."
INCOMPLETE = (
    "A lower UEP may exist, because the search is not proved to find every equilibrium. To check, run `uep` "
    "with --prove."
)
UNPROVABLE = (
    "A lower UEP may exist. The search started from many points, but only with impedance loads can it be "
    "proved to find every equilibrium. The simulated τ does not depend on that, so go by it."
)
MOST_NAMED_STALLS = 4
NOT_JUDGED = (Status.NO_START, Status.NO_NETWORK_SOLUTION, Status.NOT_SETTLED, Status.ISLANDS)


def metric_warnings(
    columns: Mapping[str, Array], analysis: Analysis, name: str = "", case: Case | None = None
) -> tuple[str, ...]:
    """Return the warnings, most important first. With a parameter's `name`, the columns hold its `value`.

    Given the `case`, a warning of an unstable operating point also says which mode grows.
    """
    return (
        *safety_warnings(columns, analysis, name, case),
        *_stall_warnings(columns, name),
        *grouping_warnings(columns, analysis, name),
    )


def stall_warning(stalls: str, when: str) -> str:
    """Return the warning that motors stall. `stalls` is as in the column stalled_motors."""
    first = abridged(stalls.split("; "), MOST_NAMED_STALLS)
    return f"Motors stall {when}: {first}. A stall is no loss of synchronism, so τ does not guard against it."


def _stall_warnings(columns: Mapping[str, Array], name: str) -> Iterator[str]:
    if (stalled := np.asarray(columns.get("stalled_motors", ""), dtype=object) != "").any():
        when = "when the fault is cleared " + (
            "in the given time" if "verdict" in columns else "just before τ"
        )
        if len(stalled) > 1:
            when = (
                f"{_in_rows(columns, stalled, name)} (see the column stalled_motors). The first such row has"
            )
        yield stall_warning(columns["stalled_motors"][stalled][0], when)


def _in_rows(columns: Mapping[str, Array], marked: Array, name: str = "") -> str:
    values = columns["value"][marked] if name else ()
    span = f", for {name} from {min(values):.6g} to {max(values):.6g}" if name else ""
    return f"in {marked.sum():,} of {len(marked):,} rows{span}"


def grouping_warnings(columns: Mapping[str, Array], analysis: Analysis, name: str = "") -> Iterator[str]:
    """Warn where the groups' τ is far from that of the classical machines that they stand for."""
    if "tau_grouped" not in columns or analysis.detailed:
        return
    tau, grouped = (np.minimum(columns[each], analysis.longest) for each in ("tau", "tau_grouped"))
    if not (parted := np.abs(grouped - tau) > np.maximum(GROUPS_PART * tau, GROUPS_NOISE)).any():
        return
    if len(tau) == 1:
        where = f": {columns['tau_grouped'][0]:.4f} s against {columns['tau'][0]:.4f} s"
    else:
        where = f" {_in_rows(columns, parted, name)}"
    yield (
        f"The groups' τ differs from the full system's by over {100 * GROUPS_PART:g} %{where}. The groups' "
        "equilibria and estimates then say little about the full system. Use more groups."
    )


def safety_warnings(
    columns: Mapping[str, Array], analysis: Analysis, name: str = "", case: Case | None = None
) -> Iterator[str]:
    """Yield the reasons why τ may not be acted on. The arguments are those of `metric_warnings`."""
    tau, late, status = columns["tau"], columns["later_swing"], columns["status"]
    if (unstable := status == Status.UNSTABLE).any():
        where = "" if unstable.all() and not name else f" {_in_rows(columns, unstable, name)}"
        there, row = case, np.flatnonzero(unstable)[unstable.sum() // 2]
        if there and name:
            value = columns["value"][row]
            there, where = with_value(there, find_parameter(there, name), value), f"{where}. At {value:.6g}"
        if there and "outage" in columns and (outage := columns["outage"][row]) != NO_TRIP:
            there, where = Outages(there)[outage], f"{where}, with {outage:.60} out of service"
        yield unstable_warning(there, analysis.detailed, where=where)
    for each in NOT_JUDGED:
        if (marked := status == each).any():
            where = f"{_in_rows(columns, marked, name)}, " if len(tau) > 1 else ""
            text = where + EXPLANATIONS[each][0].lower() + EXPLANATIONS[each][1:]
            example = "In the first such row, " if len(tau) > 1 else "Before the fault, "
            powers = f" {example}{columns['islands'][marked][0]}." if each == Status.ISLANDS else ""
            culprits = (
                f" {_unstarted(case, analysis.detailed)}"
                if each == Status.NO_START and case and not name
                else ""
            )
            yield Notice(text[0].upper() + text[1:] + powers + culprits, NoticeKind.NOT_JUDGED)
    yield from moved_limit_warnings(columns)
    if late.any():
        text = (
            f"A later swing fails well before τ {_in_rows(columns, late, name)}. Go by τ_window."
            if len(tau) > 1
            else f"A later swing loses synchronism from a clearing time of {columns['tau_window'][0]:.4f} s, "
            f"well before τ = {tau[0]:.4f} s."
        )
        yield Notice(text, NoticeKind.LATER_SWING)


def moved_limit_warnings(columns: Mapping[str, Array]) -> Iterator[str]:
    if (moved := np.asarray(columns.get("moved_limits", ""), dtype=object) != "").any():
        where = "" if moved.all() else f" {_in_rows(columns, moved)}"
        first = columns["moved_limits"][moved][0]
        yield f"A control is beyond its limit before the fault{where}: {first}. Check that limit."


def estimate_errors(columns: Mapping[str, Array]) -> Iterator[str]:
    """Yield a line for the summary of many rows.

    An estimate's error calls for no action, so it is no warning.
    """
    tau, estimate = columns["tau"], columns["tau_a"]
    if (both := np.isfinite(estimate) & np.isfinite(tau) & (tau > 0)).any():
        error = 100 * (estimate[both] / tau[both] - 1)
        low, middle, high = (f"{each:+z,.0f} %" for each in np.percentile(error, [0, 50, 100]))
        yield f"The estimate τ_A errs by {middle} in the median; its errors run from {low} to {high}."


def unstable_warning(case: Case | None, detailed: bool, opening: str = "The", where: str = "") -> str:
    """Return the warning that an operating point is unstable.

    Given its `case`, it names the mode that grows.
    """
    text = f"{opening} operating point is unstable before any fault{where}"
    if case is None:
        return Notice(f"{text}. {UNSTABLE_REMEDY}", NoticeKind.UNSTABLE)
    from tmib_cont.studies.growing_mode import growing_mode  # it loads the detailed machines

    return Notice(f"{text}: {growing_mode(case, detailed)} {UNSTABLE_REMEDY}", NoticeKind.UNSTABLE)


def _unstarted(case: Case, detailed: bool) -> str:
    from tmib_cont.simulation.detailed.system import detailed_systems

    return (
        "The models that cannot start are "
        f"{abridged(detailed_systems(list(contingencies(case)), detailed).unstarted_models(), 3)}."
    )


def status_warnings(landscape: Landscape, status: str) -> Iterator[str]:
    """Yield what a single system's status says of its equilibria and estimates."""
    system = landscape.system
    if landscape.analysis.detailed:
        yield from [EXPLANATIONS[status]] if status == Status.NO_POWER_FLOW else []
    elif landscape.flutters[0] and status == Status.NO_STABLE_POINT:
        rate = growth_after_fault(system, restoring_equilibrium(system)).rate[0]
        growing = f", growing at {rate:.3g} /s" if rate > 0 else ""
        yield f"There is no stable point: the equilibrium flutters{growing}. Add damping."
    elif status in EXPLANATIONS and status not in (Status.UNSTABLE, *NOT_JUDGED):
        yield EXPLANATIONS[status]


def simulation_warnings(landscape: Landscape, status: str) -> Iterator[str]:
    """Yield those `status_warnings` that bear on the simulated times, and not only on the estimates."""
    if status not in OF_ESTIMATES:
        yield from status_warnings(landscape, status)


def incomplete_warning(case: Case, parameters: Sequence[Parameter]) -> str:
    """Return the warning that the search for UEPs is not proved, with a remedy only where there is one."""
    return UNPROVABLE if has_zip_ports(case, parameters) else INCOMPLETE


def proof_warnings(landscape: Landscape) -> Iterator[str]:
    """Yield why the equilibria are not proved complete, in the rows that have any."""
    equilibria = landscape.equilibria
    unproved = ~equilibria.complete & equilibria.present.any(axis=1)
    if not unproved.any():
        return
    if landscape.system.loads:
        yield from _zip_warnings(landscape)
        return
    if np.isnan(covered := equilibria.covered[unproved].min()):
        yield INCOMPLETE
        return
    where = f" at {unproved.sum():,} of {len(unproved):,} points" * (len(unproved) > 1)
    if equilibria.timed_out[unproved].any():
        part = f"{np.floor(1e4 * covered) / 100:g} %" + " or more" * (len(unproved) > 1)
        yield (
            f"Completeness is not proved{where}: time ran out with {part} of the angles covered. "
            "Raise --time-limit."
        )
    else:
        yield f"Completeness is not proved{where}: a singular equilibrium, as at a fold, cannot be counted."


def _zip_warnings(landscape: Landscape) -> Iterator[str]:
    """Yield why the equilibria of ZIP loads are not proved complete, and whether some of
    them have no type.
    """
    equilibria = landscape.equilibria
    if (untyped := (equilibria.present & ~equilibria.typed).any(axis=1)).any():
        where = f" at {untyped.sum():,} of {untyped.size:,} points" * (untyped.size > 1)
        yield (
            f"An equilibrium lies beyond the singular surface{where}, where the network's own solution has "
            "folded. It has no type, and sets no critical energy. Go by the simulated τ."
        )
    yield UNPROVABLE
