"""Saying which mode of an unstable operating point grows, and what takes part in it."""

from collections.abc import Sequence

import numpy as np

from tmib_cont.dynamic_models.model import MACHINE
from tmib_cont.dynamic_models.registry import ALL_MODELS
from tmib_cont.network.admittance import Grid
from tmib_cont.network.case import Case
from tmib_cont.network.fault import Fault
from tmib_cont.network.steady_state import operating_point
from tmib_cont.numerics.batches import TWO_PI
from tmib_cont.simulation.detailed.stages import units_of_grid
from tmib_cont.simulation.detailed.system import detailed_system
from tmib_cont.small_signal.detailed import is_large
from tmib_cont.small_signal.participation import Modes, modes_of
from tmib_cont.small_signal.steady_state import steady_state

NAMED_MACHINE_PART = 0.25  # of the largest machine's part in the mode
NAMED_CONTROL_PART = 0.005  # of the whole mode; a control can undamp a swing in which its own part is small
MOST_NAMED_IN_SENTENCE = 4


def growing_mode(case: Case, detailed: bool) -> str:
    """Return `describe_mode` of the mode that grows fastest before the fault."""
    grid = Grid(case)
    units = units_of_grid(grid, detailed)
    system = detailed_system(operating_point(grid), Fault(), units, may_be_sparse=True)
    if (point := steady_state(system, keep_sparse=is_large(system))) is None:
        return "a mode grows."
    modes = modes_of(point)[0]
    return describe_mode(modes, int(modes.eigenvalues.real.argmax()), system.names)


def describe_mode(modes: Modes, number: int, names: Sequence[str]) -> str:
    """Say how fast one mode grows, and which machines and controls move. The text starts in lower case."""
    value, parts = modes.eigenvalues[number], modes.participation[number]
    what = f"a {value.imag / TWO_PI:.3f} Hz oscillation" if value.imag else "a non-oscillating mode"
    machines = [
        names[k]
        for k in np.argsort(-parts.round(9), kind="stable")
        if parts[k] >= NAMED_MACHINE_PART * parts.max()
    ]
    shares = {name: each[number] for name, each in modes.by_model.items() if ALL_MODELS[name].role != MACHINE}
    controls = [
        name for name in sorted(shares, key=lambda name: -shares[name]) if shares[name] >= NAMED_CONTROL_PART
    ]
    subject = f"machine{'s' * (len(machines) > 1)} {_listed(machines)}"
    if any(" " in name.partition(":")[0] for name in machines):  # some are plants or loads
        subject = _listed([name if " " in name.partition(":")[0] else f"machine {name}" for name in machines])
    also = f" It involves the model{'s' * (len(controls) > 1)} {_listed(controls)}." if controls else ""
    return f"{what} of {subject} doubles every {np.log(2) / value.real:.3g} s.{also}"


def _listed(names: Sequence[str]) -> str:
    shown = [*names[:MOST_NAMED_IN_SENTENCE]]
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown)} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
