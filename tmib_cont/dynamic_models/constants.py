"""How a model declares a constant: its name, its meaning, its unit and the values that it may take."""

import math
from dataclasses import dataclass

INSTANT = 1e-4  # s. A shorter time constant counts as zero, since clearing times are no finer than this.
BUS_UNIT = "bus"


@dataclass(frozen=True)
class Allowed:
    """The values that a constant may take, whatever the model's other constants are."""

    least: float = -math.inf
    most: float = math.inf
    remedy: str = ""
    includes_least: bool = True

    def __contains__(self, value: float) -> bool:
        return self.least <= value <= self.most and (self.includes_least or value != self.least)


ANY_SIGN = Allowed()
NOT_NEGATIVE = Allowed(0.0, remedy="Give zero or more.")
NOT_POSITIVE = Allowed(most=0.0, remedy="Give zero or less.")
POSITIVE = Allowed(0.0, remedy="Give a value above zero.", includes_least=False)
LASTING = Allowed(INSTANT, remedy=f"Give a time constant of at least {INSTANT:g} s.")


@dataclass(frozen=True)
class Constant:
    """One constant of a model. Its `label` says in a few words what it is, and goes on a figure's axis."""

    name: str
    label: str
    unit: str
    allowed: Allowed = ANY_SIGN
    is_code: bool = False  # A code is a switch or a bus number, and so cannot be varied.


def per_unit(name: str, label: str, allowed: Allowed = ANY_SIGN) -> Constant:
    return Constant(name, label, "p.u.", allowed)


def seconds(name: str, label: str, allowed: Allowed = NOT_NEGATIVE) -> Constant:
    """Declares a time constant. Give LASTING if the model divides by it, and ANY_SIGN for most leads."""
    return Constant(name, label, "s", allowed)


def per_second(name: str, label: str, allowed: Allowed = ANY_SIGN) -> Constant:
    """Declares a rate or an integral gain."""
    return Constant(name, label, "p.u./s", allowed)


def code(name: str, label: str) -> Constant:
    return Constant(name, label, "", is_code=True)


def bus_number(name: str, label: str) -> Constant:
    """Declares the bus at which a signal is measured. Zero means the machine's own bus."""
    return Constant(name, label, BUS_UNIT, is_code=True)
