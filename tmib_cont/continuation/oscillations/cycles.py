"""The periodic orbits that are born at a Hopf point, continued by AUTO."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from tmib_cont.auto07p.motion_constants import LONGEST_PERIOD, MOST_ORBITS, orbit_constants
from tmib_cont.auto07p.motion_model import MARGIN
from tmib_cont.auto07p.orbits import Orbit, read_orbits
from tmib_cont.common.progress import progress
from tmib_cont.continuation.auto_runner import AutoRunner
from tmib_cont.continuation.events import EventKind
from tmib_cont.continuation.oscillations.through_auto import ON_LIMIT
from tmib_cont.numerics.batches import Array

SUPERCRITICAL, SUBCRITICAL = "supercritical", "subcritical"
UNDECIDED = 2e-5  # a multiplier this near to 1 decides nothing, because AUTO prints only six digits
CLEAR_SHIFT = 1e-7  # of the range: orbits nearer than this to their Hopf point lie on neither side of it
TOUCHES = "an orbit touches a limit"
SPECIAL = {"LP": EventKind.FOLD.value, "PD": "period_doubling", "TR": "torus"}


@dataclass(frozen=True)
class Cycles:
    """The branch of periodic orbits that is born at one Hopf point."""

    orbits: list[Orbit]  # in order from the Hopf point
    stable: Array  # (orbits,)
    onset: str  # supercritical or subcritical; empty if the orbits do not show which
    end: str  # why there are no more, in words
    at_limit: bool = False  # whether they end because an orbit touches a limit


@contextmanager
def counted(what: str, most: int) -> Iterator[Callable[[int], None]]:
    """Show a progress bar of `most` steps, and give a function that moves the bar to a given step."""
    steps, done = iter(progress(range(most), what)), 0

    def watch(points: int) -> None:
        nonlocal done
        for _ in range(done, points):
            done = next(steps, done) + 1

    yield watch
    watch(most + 1)


def follow_cycles(
    runner: AutoRunner, approach: dict[str, Any], period: float, grows_above: bool
) -> Cycles | None:
    """Return the orbits from the Hopf point that the run `approach` reaches, or None if it reaches none.

    `period` is that at the Hopf point, and `grows_above` says on which side the steady state is unstable.
    """
    axis = runner.axes[0]
    with counted("Orbits", MOST_ORBITS) as watch:
        curves = runner.restart(approach, "HB", orbit_constants(axis, period), diagram="cycles", watch=watch)
    if not curves:
        return None
    hopf, *orbits = read_orbits(curves[0], runner.session.output()[1], runner.session.diagnostics())
    orbits, end, at_limit = _valid(orbits, period)
    shifts = np.array([orbit.parameters[0] - hopf.parameters[0] for orbit in orbits])
    clear = shifts[np.abs(shifts) > CLEAR_SHIFT * axis.width]
    onset = "" if not len(clear) else SUPERCRITICAL if (clear[0] > 0) == grows_above else SUBCRITICAL
    return Cycles(orbits, _stability(orbits, onset), onset, end, at_limit)


def _valid(orbits: list[Orbit], period: float) -> tuple[list[Orbit], str, bool]:
    """Return the limit cycles up to the last valid one, the reason why they end, and whether that reason is a
    control's limit.

    A cycle is no longer valid once a limiter acts on it, or once AUTO turns back over cycles that it has
    already given.
    """
    for k, orbit in enumerate(orbits):
        margin = orbit.parameters[MARGIN - 1]
        if orbit.kind == "MX":
            return orbits[:k], "AUTO could follow the orbits no further", False
        if margin < ON_LIMIT:
            return orbits[: k + (margin > -ON_LIMIT)], TOUCHES, True
        # AUTO passes through an orbit of no size, and comes back along the branch half a period out of step.
        if k and (_swing(orbit) * _swing(orbits[k - 1])).sum() < 0:
            return orbits[:k], "the orbits shrink into another Hopf point", False
    if orbits and orbits[-1].period > 0.999 * LONGEST_PERIOD * period:
        return orbits, f"the period has grown {LONGEST_PERIOD}-fold, as where an orbit nears a saddle", False
    if orbits and orbits[-1].kind == "UZ":
        return orbits, "the orbits leave the range", False
    return orbits, f"no more than {MOST_ORBITS} orbits are followed", False


def _swing(orbit: Orbit) -> Array:
    """Return the orbit's states, less their means over one period."""
    return orbit.states - np.trapezoid(orbit.states, orbit.phase, axis=0)


def _stability(orbits: list[Orbit], onset: str) -> Array:
    """Return whether each orbit is stable.

    An orbit whose multiplier rounds to 1 is taken to be like the one before it. The first is then stable if
    the onset is supercritical.
    """
    stable = [onset == SUPERCRITICAL]
    for orbit in orbits:
        stable.append(stable[-1] if abs(orbit.multiplier - 1) < UNDECIDED else orbit.multiplier < 1)
    return np.array(stable[1:], dtype=bool)
