"""A family as an AUTO model, and the runs that are made with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tmib_cont.auto07p.constants import RANGE_LENGTH, Axis
from tmib_cont.auto07p.models import AutoModel, plain
from tmib_cont.auto07p.motion_constants import steady_constants
from tmib_cont.auto07p.motion_model import Table, auto_state, inputs, motion_model
from tmib_cont.auto07p.session import AutoSession, Curve
from tmib_cont.continuation.equilibria.chebyshev import tabulate
from tmib_cont.continuation.oscillations.family import Family
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.steady_state import SteadyState

RUN_UP = 2e-4  # of the range: how far before a Hopf point a short run to it starts
MOST_APPROACH_STEPS = 200


def model_of(
    family: Family, point: SteadyState, values: Sequence[float], axes: Sequence[Axis], **where: str
) -> AutoModel:
    """Valid over the `axes`, wherever the limiters act as they do at `point`."""
    own = inputs(family.terminals(np.array([values])))
    sizes = np.maximum(np.abs(np.ravel(list(own.values()))), 1.0)

    def columns(at: Array) -> Array:
        return np.column_stack(list(inputs(family.terminals(at)).values())) / sizes

    low, high = np.array([(axis.low, axis.high) for axis in axes]).T
    patches = tabulate(family.case, family.parameters, low, high, False, columns)
    table = Table(list(own), patches.low, patches.high, patches.series * sizes)
    name, trip = plain(family.case.name), plain(family.case.fault.trip)
    title = f"The equations of motion of {name}\n! (line opened: {trip})."
    return motion_model(title, point, [each.name for each in family.parameters], values, table, **where)


def start_at(point: SteadyState, values: Sequence[float]) -> dict[str, Any]:
    return {
        "start": auto_state(point).tolist(),
        "PAR": dict(enumerate(map(float, values), 1)),
    }


@dataclass
class Runs:
    session: AutoSession
    model: AutoModel
    axes: Sequence[Axis]
    keeps_files: bool = False
    files: dict[str, str] = field(default_factory=dict)  # AUTO's own, as one diagram of each kind
    _branches: int = 0
    _labels: int = 0

    def steady(self, constants: dict[str, Any]) -> Curve:
        (curve,) = self.session.run(self.model, constants | self._numbers(), watch=lambda _: None)
        return self._kept("modes", curve)

    def approach(self, axis: Axis, start: dict[str, Any], direction: float) -> dict[str, Any]:
        """The constants of a short run from `start`, which is `RUN_UP` before a Hopf point, up to it."""
        step = RUN_UP * RANGE_LENGTH / 3.7  # no step may end on the point itself
        own = {"STOP": ["HB1"], "NMX": MOST_APPROACH_STEPS, "DSMAX": 10 * step}
        constants = steady_constants(self.model, axis, float(np.copysign(step, direction))) | start | own
        return constants | {"IRS": int("start" in start)}

    def from_hopf(
        self, name: str, approach: dict[str, Any], then: dict[str, Any], watch: Callable[[int], None]
    ) -> Curve | None:
        """None if AUTO finds no Hopf point there."""
        curves = self.session.run(self.model, approach, [then | self._numbers()], "HB", watch)
        return self._kept(name, curves[0]) if curves else None

    def _numbers(self) -> dict[str, int]:
        return {"IBR": self._branches + 1, "LAB": self._labels + 1}

    def _kept(self, name: str, curve: Curve) -> Curve:
        self._branches, self._labels = self._branches + 1, self._labels + len(curve.kinds)
        for kind, text in zip("bs", self.session.output(), strict=True) if self.keeps_files else ():
            self.files[f"auto/{kind}.{name}"] = self.files.get(f"auto/{kind}.{name}", "") + text
        return curve
