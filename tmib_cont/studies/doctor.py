"""Reporting what is installed, and checking that AUTO works."""

import math
import platform
from importlib import metadata

import numpy as np

from tmib_cont.auto07p.cache import cache_directory
from tmib_cont.auto07p.constants import Axis, branch_constants
from tmib_cont.auto07p.locate import Installation, find_auto
from tmib_cont.auto07p.models import coupling_model
from tmib_cont.auto07p.session import AutoSession
from tmib_cont.common.errors import ComputationError
from tmib_cont.common.version import __version__

LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "plotly", "openpyxl")
EXTRAS = {"distributed": "dask", "ipywidgets": "widgets"}
# Machine 1 hangs on machine 2 alone, so B_12 sin(δ1 − δ2) = P1, and the fold is at B_12 = P1 exactly.
TEST_POWER, TEST_TIE = 0.5, 2.0


def checkup() -> tuple[dict[str, str], bool]:
    """Return the findings by subject, and whether sweeps can use AUTO."""
    findings = {"tmib_cont": __version__, "Python": platform.python_version()}
    for name in (*LIBRARIES, *EXTRAS):
        try:
            findings[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            findings[name] = (
                f"not installed (optional: the `{EXTRAS[name]}` extra)" if name in EXTRAS else "missing"
            )
    findings["model cache"] = str(cache_directory() or "none; set TMIB_CONT_CACHE to keep compiled models")
    try:
        installation = find_auto()
    except ComputationError as error:
        return findings | {"AUTO-07p": f"{error} Until then, sweeps use the direct engine."}, False
    findings["AUTO-07p"] = f"{installation.version} in {installation.directory}"
    working = {}
    for language in ("Fortran", "C"):
        try:
            findings[language], working[language] = _tiny_continuation(installation, language.lower()), True
        except ComputationError as error:
            findings[language], working[language] = f"FAILED: {error}", False
    return findings, working["Fortran"]


def _tiny_continuation(installation: Installation, language: str) -> str:
    """Compile and run a model with a known fold, and describe the success. A failure raises an error."""
    model = coupling_model(language)
    second = math.asin(TEST_POWER / TEST_TIE)
    state, parameters = (
        np.array([second + math.asin(TEST_POWER), second, 0, 0]),
        np.array([1, TEST_POWER, 0, 0, TEST_TIE, 1, 1, 1]),
    )
    with AutoSession(installation, use_cache=False) as session:
        (curve,) = session.run(model, branch_constants(model, state, parameters, Axis(0, 0.0, 1.5), -0.01))
        folds = curve.parameters[curve.kinds == "LP", 0]
        if len(folds) != 1 or abs(folds[0] - TEST_POWER) > 1e-6:
            raise session.failure(f"AUTO gave the folds {folds}, where there is one at {TEST_POWER}")
    compiler = installation.compiler_path(model.suffix)
    return f"ok: compiled with {compiler}, and found the fold at {folds[0]:.8f} (exactly {TEST_POWER})"
