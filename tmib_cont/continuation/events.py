"""The events of a branch of equilibria or steady states, such as folds, Hopf points and switches."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Generic, TypeVar

import numpy as np

from tmib_cont.common.arguments import DIRECT
from tmib_cont.numerics.batches import Array

# These values of `detail` are codes, which programs and figures compare. Saved studies hold them.
NO_POWER_FLOW_DETAIL = "the power flow has no solution beyond"
FLUTTER_DETAIL = "flutter: an oscillation about it grows"
NOT_A_FOLD_DETAIL = "not a fold: it turns unstable, or moves out of reach of the pre-fault angles"
CONTROLLING_SWITCH_DETAIL = "the controlling UEP switches"

NodeType = TypeVar("NodeType")


class EventKind(StrEnum):
    """What happens at an event. A table holds each kind as plain text, such as 'uep_switch'."""

    FOLD = auto()  # two equilibria meet and vanish
    BRANCH_POINT = auto()  # a real eigenvalue passes through zero, and the branch goes on
    HOPF = auto()  # an oscillation starts to grow
    SEP_LOST = auto()  # the stable equilibrium point ends, jumps or turns unstable
    NO_POWER_FLOW = auto()  # the pre-fault power flow ends
    UEP_SWITCH = auto()  # another UEP sets the critical energy
    MARGIN_ZERO = auto()  # the energy margin changes sign
    MOTORING = auto()  # a machine's mechanical power changes sign
    Q_LIMIT = auto()  # a generator reaches or leaves a reactive limit in the power flow
    LIMIT = auto()  # a control's limiter starts or stops acting
    SINGULAR_SURFACE = auto()  # the network's own solution folds at an equilibrium, which has no type beyond


@dataclass(frozen=True)
class Event(Generic[NodeType]):
    """Something that happens at one value of the parameter.

    `node` is the computed point at or beside the event, on the side where the branch exists. In a sweep it
    is an index into the survey, and in a study of modes it is a `Node` with its steady state.
    """

    kind: EventKind
    value: float
    bracket: tuple[float, float]  # the direct solver saw the change between these values
    node: NodeType
    detail: str = ""
    source: str = DIRECT  # the engine that placed `value`
    branches: tuple[int, ...] = (1,)  # the numbers of the branches that take part
    delta: Array = field(default_factory=lambda: np.empty(0))  # the free angles at a sweep's event
    is_turn: bool = False  # whether a branch of a sweep turns back here, so that AUTO can place the event
    eigenvalue: complex = complex("nan")  # the eigenvalue that crosses the imaginary axis, if one does
    grows_above: bool = False  # whether that eigenvalue is unstable at higher values

    @property
    def accuracy(self) -> float:
        """The furthest that the true event can lie from `value`."""
        return max(abs(self.value - end) for end in self.bracket)
