"""GENCLS: a constant EMF behind X'd, which its DYR record does not hold.

Its swing equation is the classical one, in which power stands for torque.
"""

from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.machines.rotor import INERTIA_AND_DAMPING
from tmib_cont.dynamic_models.model import MACHINE, Model, Signals, Start, States, Stator


def start(c: Constants, m: Signals) -> Start:
    return {"emf": m.vq + c.RA * m.iq + c.XDP * m.id}


def equations(c: Constants, x: States, m: Signals) -> None:
    x.speed.rate = (m.pm - c.D * m.speed - m.torque) / (2 * c.H)


STATOR = Stator("XDP", lambda c, flux: (1, 0), lambda c, x: (0, c.emf), lambda c, x, m: c.emf)
GENCLS = Model("GENCLS", MACHINE, INERTIA_AND_DAMPING, (), start, equations, (), STATOR)
