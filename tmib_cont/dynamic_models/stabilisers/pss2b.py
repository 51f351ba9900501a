"""PSS2B: PSS2A with a limit on each input, and a third lead-lag (1 + sT10)/(1 + sT11).

The limits of an input apply to the whole power or voltage, and to the deviation of a speed or a frequency.
"""

from tmib_cont.codegen.expressions import Expression
from tmib_cont.dynamic_models.blocks import lead_lag
from tmib_cont.dynamic_models.constants import per_unit
from tmib_cont.dynamic_models.limiters import Constants
from tmib_cont.dynamic_models.model import STABILISER, Model, Signals, Start, States
from tmib_cont.dynamic_models.rules import ascending, proper
from tmib_cont.dynamic_models.stabilisers import pss2a
from tmib_cont.dynamic_models.stabilisers.inputs import chosen_inputs, first_input
from tmib_cont.dynamic_models.stabilisers.shared import lead_and_lag


def start(c: Constants, m: Signals) -> Start:
    return {**pss2a.start(c, m), "third_lead_lag": 0}


def equations(c: Constants, x: States, m: Signals) -> Expression:
    first, second = chosen_inputs(x.bus_angle, m, c.ICS1, c.ICS2)
    before = first_input(c.ICS1, m), first_input(c.ICS2, m)
    first = c.limit("VS1MIN", "VS1MAX")(first + before[0]) - before[0]
    second = c.limit("VS2MIN", "VS2MAX")(second + before[1]) - before[1]
    shaped = lead_lag(x.third_lead_lag, pss2a.compensated(c, x, first, second), c.T10, c.T11)
    return c.limit("VSTMIN", "VSTMAX")(shaped)


PSS2B = Model(
    "PSS2B",
    STABILISER,
    (
        *pss2a.DUAL_INPUT_CONSTANTS,
        *lead_and_lag("T10", "T11", "third"),
        per_unit("VS1MAX", "first input's ceiling"),
        per_unit("VS1MIN", "first input's floor"),
        per_unit("VS2MAX", "second input's ceiling"),
        per_unit("VS2MIN", "second input's floor"),
        *pss2a.OUTPUT_LIMITS,
    ),
    (*pss2a.PSS2A_STATES, "third_lead_lag"),
    start,
    equations,
    (*pss2a.PSS2A.rules, *proper("T10", "T11"), *ascending("VS1MIN VS1MAX"), *ascending("VS2MIN VS2MAX")),
)
