"""What a model's file declares, and what its functions are given.

By custom `c` holds a model's constants, `x` its states and `m` the signals of its machine. Everything
is per unit on the machine's own base, and times are in seconds.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tmib_cont.codegen.expressions import Expression, Value, as_expression, symbol, where
from tmib_cont.dynamic_models.constants import Constant
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.rules import Rule

MACHINE, EXCITER, GOVERNOR, STABILISER = "machine", "exciter", "governor", "stabiliser"
LOAD, MOTOR = "load", "motor"
CONVERTER, ELECTRICAL_CONTROL, PLANT_CONTROL = "converter", "electrical control", "plant control"
PLANT_ROLES = (CONVERTER, ELECTRICAL_CONTROL, PLANT_CONTROL)  # each takes its orders from the next
OMEGA_0 = symbol("omega_0")  # rad/s

Pair = tuple[Expression, Expression]  # a phasor's real and imaginary parts
States = Any  # a namespace with one State for each of the model's `states`
Start = Mapping[str, Value]  # the first value of every state, and any reference values to add to `c`


@dataclass
class State:
    """One state of a model. The block that owns the state sets its `rate`.

    A non-windup limit also sets `held`, which is the state's value brought within the limit. The integrator
    resets the state to `held` after each step, and so cancels any rate that points out of the limit.
    """

    value: Expression
    rate: Expression = field(default=as_expression(0))
    held: Expression | None = None
    frozen: Expression | None = None  # the condition under which the state never moves, whatever its `rate`

    def unless_frozen(self, usual: Expression, otherwise: Value) -> Expression:
        return usual if self.frozen is None else where(self.frozen, otherwise, usual)


class Signals:
    """The signals between a machine and its controls. Each is set before any model that reads it runs."""

    vd: Expression  # the terminal voltage and the current, on the rotor's axes
    vq: Expression
    id: Expression
    iq: Expression
    v: Expression  # the terminal voltage's magnitude
    pe: Expression  # the power at the terminals
    torque: Expression  # the torque in the air gap
    speed: Expression  # the deviation from the nominal speed
    ifd: Expression  # the field current, on the base that makes it equal Efd in a steady state
    pm: Expression  # the mechanical power, from the governor
    vs: Expression  # the stabiliser's output
    efd: Expression  # the field voltage, from the exciter
    omega_0: Expression  # the nominal angular frequency, in rad/s
    start: "Signals"  # the same signals before the disturbance


@dataclass(frozen=True)
class Stator:
    """How a machine meets the network: as an EMF behind one reactance.

    `q_axis` takes the size of the EMF E, and returns (a, b) such that the q axis lies along a E + j b I in a
    steady state. `emf` returns the d and q parts of E.
    """

    reactance: str  # the constant behind which the EMF stands
    q_axis: Callable[[Constants, Expression], tuple[Value, Value]]
    emf: Callable[[Constants, States], tuple[Value, Value]]
    field_current: Callable[[Constants, States, Signals], Expression]


class BusSignals:
    """The signals of a device that is no machine.

    Phasors are pairs (real, imaginary) in the network's frame.
    """

    voltage: tuple[
        Expression, Expression
    ]  # of the bus. During a run, only a device with an injection has it.
    current: tuple[Expression, Expression]  # what it feeds in before the fault; later, that of its EMF
    v: Expression  # the voltage's magnitude
    p: Expression  # the power that a plant feeds in
    q: Expression
    frequency: Expression  # less the nominal one, and zero unless a model measures it
    # What a plant's controls ask of each other: 'p', 'q', 'ip' and 'iq'. Each keeps its first value unless a
    # control sets it.
    orders: dict[str, Expression]
    takes_q_order: Expression  # 1 if the electrical control heeds the order 'q', and else 0
    observed: dict[str, Expression]  # what a simulation may show of the device
    start: "BusSignals"  # the same signals before the disturbance


@dataclass(frozen=True)
class Port:
    """How a device that is no machine meets the network. Each function returns a phasor."""

    emf: Callable[[Constants, States], tuple[Expression, Expression]] | None = None  # behind an impedance
    injection: Callable[[Constants, States, Any], tuple[Expression, Expression]] | None = None  # a current
    turning: tuple[str, ...] = ()  # the device's states that are angles in the network's frame
    can_slip: bool = False  # whether its first two states are an angle and a speed that count for τ


@dataclass(frozen=True)
class Model:
    """The declaration of a model.

    `start` works out the first states and the reference values from the steady signals. `equations` sets the
    rate of every state, and returns the model's output.
    """

    name: str
    role: str
    declared: tuple[Constant, ...]  # its constants, in the order of a DYR record
    states: tuple[str, ...]
    start: Callable[[Constants, Any], Start]
    equations: Callable[[Constants, States, Any], Any]
    rules: tuple[Rule, ...]
    stator: Stator | None = None  # only a machine has one
    port: Port | None = None  # the first model of any other device has one
    needs_mbase: bool = False  # whether its equations read the machine's base in MVA, as `c.MBASE`

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """The names of the constants, in the order of a DYR record."""
        return tuple(each.name for each in self.declared)

    @cached_property
    def codes(self) -> tuple[str, ...]:
        """The names of the constants that are switches or bus numbers."""
        return tuple(each.name for each in self.declared if each.is_code)

    def declaration(self, name: str) -> Constant:
        return self.declared[self.constants.index(name)]


def names(text: str) -> tuple[str, ...]:
    return tuple(text.split())
