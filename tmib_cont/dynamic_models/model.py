"""What a model's file declares, and what its functions are given.

By custom `c` holds a model's constants, `x` its states and `m` the signals of its machine. Everything
is per unit on the machine's own base, and times are in seconds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from tmib_cont.codegen.expressions import Expression, Value, as_expression, where
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.rules import Rule

MACHINE, EXCITER, GOVERNOR, STABILISER = "machine", "exciter", "governor", "stabiliser"

States = Any  # a namespace with one State for each of the model's `states`
Start = Mapping[str, Value]  # every state's first value, and any reference value that `c` is to gain


@dataclass
class State:
    """The block that owns a state sets its `rate`.

    A non-windup limit also sets `held`: the value within the limit, to which an integrator must put the
    state back after each step. On the limit that cancels a rate that points outward.
    """

    value: Expression
    rate: Expression = field(default=as_expression(0))
    held: Expression | None = None
    frozen: Expression | None = None  # the condition under which the state never moves, whatever its `rate`

    def unless_frozen(self, usual: Expression, otherwise: Value) -> Expression:
        return usual if self.frozen is None else where(self.frozen, otherwise, usual)


class Signals:
    """What passes between a machine and its controls. Each is set before any model that may read it runs."""

    vd: Expression  # the terminal voltage and the current, on the rotor's axes
    vq: Expression
    id: Expression
    iq: Expression
    v: Expression  # the terminal voltage's magnitude
    pe: Expression  # the power at the terminals
    torque: Expression  # in the air gap
    speed: Expression  # less its nominal value
    ifd: Expression  # the field current, on the base that makes it equal Efd in a steady state
    pm: Expression
    vs: Expression
    efd: Expression
    start: "Signals"  # the same before the disturbance


@dataclass(frozen=True)
class Stator:
    """How a machine meets the network. Each function gives a pair (d, q), or one value."""

    reactance: str  # the constant behind which the EMF stands
    q_axis: Callable[[Constants, Expression], tuple[Value, Value]]  # (a, b): it lies along a E + j b I
    emf: Callable[[Constants, States], tuple[Value, Value]]
    field_current: Callable[[Constants, States, Signals], Expression]


@dataclass(frozen=True)
class Model:
    """`start` works back from the steady signals. `equations` sets the rates, and gives the output."""

    name: str
    role: str
    constants: tuple[str, ...]  # in the order of a DYR record
    states: tuple[str, ...]
    start: Callable[[Constants, Signals], Start]
    equations: Callable[[Constants, States, Signals], Any]
    rules: tuple[Rule, ...]
    stator: Stator | None = None  # of a machine
    codes: tuple[str, ...] = ()  # the constants that are switches or bus numbers, and so cannot be varied


def names(text: str) -> tuple[str, ...]:
    return tuple(text.split())
