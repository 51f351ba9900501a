"""The values of an event's `detail` that programs and figures compare. They are stored, so they stay."""

NO_POWER_FLOW = "the power flow has no solution beyond"
FLUTTER = "flutter: an oscillation about it grows"
OUT_OF_REACH = "not a fold: it turns unstable, or moves out of reach of the pre-fault angles"
CONTROLLING_SWITCH = "the controlling UEP switches"
