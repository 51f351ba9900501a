"""The alternator with a diode rectifier that ESAC1A, EXAC1, EXAC2 and ESAC6A drive.

VR ─(Σ)─ 1/(s TE), not below 0 ─ VE ─ × FEX(KC Ifd / VE) ─ Efd
     └−─ VFE = (KE + SE) VE + KD Ifd
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import output
from tmib_cont.dynamic_models.exciters.rectifier import before_rectifier, rectified
from tmib_cont.dynamic_models.limiters import FLOOR, Constants
from tmib_cont.dynamic_models.model import Signals, State
from tmib_cont.dynamic_models.saturation import exciter_saturation


def _field(c: Constants, ve: Expression, m: Signals) -> Expression:
    return c.KE * ve + exciter_saturation(c, ve) + c.KD * m.ifd


def at_rest(c: Constants, m: Signals) -> tuple[Expression, Expression]:
    """Returns the steady VE and VFE that give the machine its field voltage."""
    ve = before_rectifier(c, m.efd, m.ifd)
    return ve, _field(c, ve, m)


def field_current(c: Constants, state: State, m: Signals) -> Expression:
    """Returns VFE, which is proportional to the alternator's own field current. `state` is VE."""
    return _field(c, output(state, c.limit(FLOOR, None)), m)


def drive(c: Constants, state: State, vr: Expression, m: Signals) -> Expression:
    """Sets the rate of VE from the regulator's output, and returns Efd."""
    state.rate = (vr - field_current(c, state, m)) / c.TE
    return rectified(c, output(state, c.limit(FLOOR, None)), m.ifd)
