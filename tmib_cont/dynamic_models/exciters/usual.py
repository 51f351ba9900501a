"""The declarations of the constants that mean the same in many exciters."""

from dataclasses import replace

from tmib_cont.dynamic_models.constants import (
    ANY_SIGN,
    LASTING,
    NOT_NEGATIVE,
    POSITIVE,
    Constant,
    code,
    per_unit,
    seconds,
)

TR = seconds("TR", "transducer lag")
TB, TC = seconds("TB", "compensator lag"), seconds("TC", "compensator lead", ANY_SIGN)
KA, TA = per_unit("KA", "regulator gain", POSITIVE), seconds("TA", "regulator lag")
KE, TE = per_unit("KE", "exciter constant"), seconds("TE", "exciter lag", LASTING)
KF, TF = Constant("KF", "rate feedback gain", "s"), seconds("TF", "rate feedback lag")
TF1 = replace(TF, name="TF1")
KC = per_unit("KC", "rectifier loading", NOT_NEGATIVE)
KD = per_unit("KD", "demagnetising factor", NOT_NEGATIVE)
KG = per_unit("KG", "inner feedback gain", NOT_NEGATIVE)
KP = per_unit("KP", "potential source gain", NOT_NEGATIVE)
KI = per_unit("KI", "current source gain", NOT_NEGATIVE)
XL = per_unit("XL", "source reactance")
VBMAX = per_unit("VBMAX", "supply ceiling", POSITIVE)
THETAP = Constant("THETAP", "potential source angle", "deg")
SWITCH = code("SWITCH", "unused switch")

# Each pair has the upper limit first, as DYR records do.
INPUT_LIMITS = per_unit("VIMAX", "input ceiling"), per_unit("VIMIN", "input floor")
AMPLIFIER_LIMITS = per_unit("VAMAX", "amplifier ceiling"), per_unit("VAMIN", "amplifier floor")
REGULATOR_LIMITS = per_unit("VRMAX", "regulator ceiling"), per_unit("VRMIN", "regulator floor")
INNER_LIMITS = per_unit("VMMAX", "inner ceiling"), per_unit("VMMIN", "inner floor")

SATURATION_POINTS = (
    per_unit("E1", "first saturation voltage", NOT_NEGATIVE),
    per_unit("SE1", "first saturation factor", NOT_NEGATIVE),
    per_unit("E2", "second saturation voltage", NOT_NEGATIVE),
    per_unit("SE2", "second saturation factor", NOT_NEGATIVE),
)

# This rate feedback has two lags. A negative gain could leave its algebraic loop without a solution.
LAGGED_FEEDBACK = replace(KF, allowed=NOT_NEGATIVE), TF1, seconds("TF2", "second rate feedback lag")
