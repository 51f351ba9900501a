"""What a user must know before acting on a table of metrics, or on a set of equilibria."""

from collections.abc import Iterator, Mapping

import numpy as np

from tmib_cont.common import limits
from tmib_cont.common.limits import LONGEST_FAULT
from tmib_cont.common.notices import Notice, NoticeKind
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.equilibria.sep import restoring_equilibrium
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.classical import growth_rate
from tmib_cont.studies.metrics import EXPLANATIONS
from tmib_cont.studies.study import UNSTABLE

GROUPS_PART, GROUPS_NOISE = 0.15, 0.005  # of τ, and s
UNSTABLE_REMEDY = (
    "No clearing time makes that safe. `modes` shows what grows, and `modes --vary` what cures it."
)
INCOMPLETE = "A lower UEP may exist: it is not proved that the search found all. `cct --prove` checks."


def metric_warnings(columns: Mapping[str, Array], analysis: Analysis, name: str = "") -> tuple[str, ...]:
    """The warnings, most important first. With a parameter's `name`, the columns hold its `value`."""
    return (
        *safety_warnings(columns, name),
        *grouping_warnings(columns, analysis, name),
    )


def _in_rows(columns: Mapping[str, Array], marked: Array, name: str = "") -> str:
    values = columns["value"][marked] if name else ()
    span = f", for {name} from {min(values):.6g} to {max(values):.6g}" if name else ""
    return f"in {marked.sum():,} of {len(marked):,} rows{span}"


def grouping_warnings(columns: Mapping[str, Array], analysis: Analysis, name: str = "") -> Iterator[str]:
    """Where the groups stand badly for the machines. Detailed machines would part from them anyway."""
    if "tau_grouped" not in columns or analysis.detailed:
        return
    tau, grouped = (np.minimum(columns[each], LONGEST_FAULT) for each in ("tau", "tau_grouped"))
    if not (parted := np.abs(grouped - tau) > np.maximum(GROUPS_PART * tau, GROUPS_NOISE)).any():
        return
    if len(tau) == 1:
        where = f": {columns['tau_grouped'][0]:.4f} s against {columns['tau'][0]:.4f} s"
    else:
        where = f" {_in_rows(columns, parted, name)}"
    yield (
        f"The groups' τ is over {100 * GROUPS_PART:g} % from the full system's{where}. Their equilibria and "
        "estimates then say little of it. Use more groups."
    )


def safety_warnings(columns: Mapping[str, Array], name: str = "") -> Iterator[str]:
    """Why τ may not be acted on. A single system's unstable point is for `unstable_warnings`."""
    single = "fault_bus" not in columns and len(columns["tau"]) == 1
    tau, late, unstable = columns["tau"], columns["later_swing"], columns["status"] == UNSTABLE
    if unstable.any() and not single:
        text = f"The operating point is unstable before any fault {_in_rows(columns, unstable, name)}."
        yield Notice(f"{text} {UNSTABLE_REMEDY}", NoticeKind.UNSTABLE)
    yield from moved_limit_warnings(columns)
    if late.any():
        text = (
            f"A later swing fails well before τ {_in_rows(columns, late, name)}. Go by tau_window."
            if len(tau) > 1
            else f"A later swing loses synchronism from a clearing time of {columns['tau_window'][0]:.4f} s, "
            f"well before τ = {tau[0]:.4f} s."
        )
        yield Notice(text, NoticeKind.LATER_SWING)


def moved_limit_warnings(columns: Mapping[str, Array]) -> Iterator[str]:
    if (moved := np.asarray(columns.get("moved_limits", ""), dtype=object) != "").any():
        where = "" if moved.all() else f" {_in_rows(columns, moved)}"
        first = columns["moved_limits"][moved][0]
        yield f"The operating point lies beyond a limit{where}: {first}. Check that limit."


def estimate_errors(columns: Mapping[str, Array]) -> Iterator[str]:
    """A line for the summary of many rows. An estimate's error calls for no action, so it is no warning."""
    tau, estimate = columns["tau"], columns["tau_a"]
    if (both := np.isfinite(estimate) & np.isfinite(tau) & (tau > 0)).any():
        error = 100 * (estimate[both] / tau[both] - 1)
        low, middle, high = (f"{each:+z,.0f} %" for each in np.percentile(error, [0, 50, 100]))
        yield f"The estimate τ_A errs by {middle} in the median, and from {low} to {high}."


def unstable_warnings(growth: Array, opening: str = "The") -> Iterator[str]:
    """From a single system's `growth_before_fault`."""
    if growth[0] > limits.NEGLIGIBLE_GROWTH:
        text = f"{opening} operating point is unstable before any fault: a mode grows at {growth[0]:.3g} /s."
        yield Notice(f"{text} {UNSTABLE_REMEDY}", NoticeKind.UNSTABLE)


def status_warnings(landscape: Landscape, status: str) -> Iterator[str]:
    """What a single system's status means."""
    system = landscape.system
    if landscape.flutters[0] and status == "no_stable_point":
        rate = growth_rate(system, system.y_post, restoring_equilibrium(system))[0]
        growth = f", growing at {rate:.3g} /s" if rate > 0 else ""
        yield f"There is no stable point: the equilibrium flutters{growth}. Add damping."
    elif status in EXPLANATIONS and status != UNSTABLE:
        yield EXPLANATIONS[status]


def proof_warnings(landscape: Landscape) -> Iterator[str]:
    """Why the equilibria are not proved complete, in the rows that have any."""
    equilibria = landscape.equilibria
    unproved = ~equilibria.complete & equilibria.present.any(axis=1)
    if not unproved.any():
        return
    if np.isnan(covered := equilibria.covered[unproved].min()):
        yield INCOMPLETE
        return
    where = f" at {unproved.sum():,} of {len(unproved):,} points" * (len(unproved) > 1)
    if equilibria.timed_out[unproved].any():
        part = f"{np.floor(1e4 * covered) / 100:g} %" + " or more" * (len(unproved) > 1)
        yield f"Completeness is not proved{where}: time ran out with {part} covered. Raise --time-limit."
    else:
        yield f"Completeness is not proved{where}: all is covered but a singular equilibrium, as at a fold."
