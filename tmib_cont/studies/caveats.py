"""What a user must know before acting on a table of metrics, or on a set of equilibria."""

from collections.abc import Iterator, Mapping

import numpy as np

from tmib_cont import limits
from tmib_cont.arguments import FROZEN
from tmib_cont.notices import Notice, NoticeKind
from tmib_cont.numerics import Array
from tmib_cont.options import Analysis
from tmib_cont.studies.metrics import EXPLANATIONS, largest_estimate
from tmib_cont.swing.landscape import Landscape
from tmib_cont.swing.sep import growth_rate, restoring_equilibrium

INCOMPLETE = "A lower UEP may exist: it is not proved that the search found all. `cct --prove` checks."
STANDARD = f"{limits.STANDARD_WINDOW:g}"


def metric_warnings(columns: Mapping[str, Array], analysis: Analysis, name: str = "") -> tuple[str, ...]:
    """The warnings, most important first. With a parameter's `name`, the columns hold its `value`."""
    return (*later_swing_warnings(columns, analysis, name), *optimism_warnings(columns, analysis))


def later_swing_warnings(columns: Mapping[str, Array], analysis: Analysis, name: str = "") -> Iterator[str]:
    flagged, tau = columns["later_swing"], columns["tau"]
    if not flagged.any():
        return
    if len(tau) > 1:
        values = columns["value"][flagged] if name else ()
        span = f", for {name} from {min(values):.6g} to {max(values):.6g}" if name else ""
        remedy = (
            "Go by tau_window."
            if "tau_window" in columns and not analysis.window
            else f"Use --window {STANDARD}."
        )
        yield Notice(
            f"A later swing fails well before τ in {flagged.sum():,} of {len(tau):,} rows{span}. {remedy}",
            NoticeKind.LATER_SWING,
        )
        return
    sooner = columns.get("tau_window", tau)[0]
    known = np.isfinite(sooner) and sooner <= limits.LATER_SWING_PART * tau[0]
    when = f"from a clearing time of {sooner:.4f} s," if known else f"within {STANDARD} s, at a clearing time"
    yield Notice(
        f"A later swing loses synchronism {when} well before τ = {tau[0]:.4f} s.", NoticeKind.LATER_SWING
    )


def optimism_warnings(columns: Mapping[str, Array], analysis: Analysis) -> Iterator[str]:
    optimistic, estimate, tau = columns["optimistic"], largest_estimate(columns), columns["tau"]
    if not optimistic.any():
        return
    remedy = "Try --losses kept." if analysis.losses == FROZEN else "They are not bounds."
    if len(tau) > 1:
        rows = f"{optimistic.sum():,} of {(~np.isnan(estimate)).sum():,} rows"
        excess = (estimate[optimistic] - tau[optimistic]).max()
        yield f"The energy estimates are optimistic in {rows}, by up to {excess:.4f} s. {remedy}"
    else:
        yield f"The energy estimates are optimistic: {estimate[0]:.4f} s against τ = {tau[0]:.4f} s. {remedy}"


def status_warnings(landscape: Landscape, status: str) -> Iterator[str]:
    """What a single system's status means."""
    if landscape.flutters[0] and status == "no_stable_point":
        rate = growth_rate(landscape.system, restoring_equilibrium(landscape.system)[0])[0]
        growth = f", growing at {rate:.3g} /s" if rate > 0 else ""
        yield f"There is no stable point: the equilibrium flutters{growth}. Add damping."
    elif status in EXPLANATIONS:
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
