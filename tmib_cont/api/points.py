"""`cct` and `uep`: one operating point, or a table of reduced systems."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from tmib_cont import arguments, limits
from tmib_cont.api.cases import CaseOptions, CaseSource, prepare
from tmib_cont.api.result import Result
from tmib_cont.errors import InputError
from tmib_cont.formats.coefficient_arrays import checked_coefficients
from tmib_cont.formats.coefficients_csv import read_coefficients
from tmib_cont.network.parameters import COUPLING, is_coupling, require_coupling
from tmib_cont.studies.engine import choose_engine

if TYPE_CHECKING:
    from pandas import DataFrame


class UepResult(Result):
    @property
    def equilibria(self) -> DataFrame:
        return self.tables["equilibria"]

    @property
    def closest(self) -> DataFrame:
        """The rows of the closest UEPs: one for each system that has one."""
        return self.equilibria[self.equilibria["closest"]]

    @property
    def coefficients(self) -> DataFrame | None:
        """The reduced systems, where they have two free angles."""
        return self.tables.get("coefficients")


class CctResult(Result):
    """Times are in seconds, and NaN where `status` says why there is none."""

    @property
    def metrics(self) -> DataFrame:
        return self.tables["metrics"]

    @property
    def equilibria(self) -> DataFrame:
        return self.tables["equilibria"]

    @property
    def tau(self) -> float:
        return float(self.metrics["tau"].iloc[0])

    @property
    def tau_a(self) -> float:
        return float(self.metrics["tau_a"].iloc[0])

    @property
    def tau_h(self) -> float:
        return float(self.metrics["tau_h"].iloc[0])

    @property
    def status(self) -> str:
        return str(self.metrics["status"].iloc[0])


def cct(
    case: CaseSource, *, prove: bool = False, time_limit: float | None = None, **options: Unpack[CaseOptions]
) -> CctResult:
    """The energy margin and the clearing times τ_A, τ_H and τ of the case's fault."""
    proof = arguments.proof_options(prove, time_limit)
    request = prepare(case, options).with_fault().with_options(**proof)
    from tmib_cont.studies.point import cct_study

    return CctResult.of(cct_study(request.case, request.analysis), request)


def uep(
    case: CaseSource | None = None,
    *,
    coefficients: Any = None,
    engine: str | None = None,
    prove: bool = False,
    time_limit: float | None = None,
    **options: Unpack[CaseOptions],
) -> UepResult:
    """Every post-fault equilibrium with its type and energy, and the closest UEP.

    Give a case, or `coefficients`: a CSV file, a DataFrame or a mapping with the columns P1, P2,
    Pbar13, Pbar23 and Pbar12 (M1, M2 and id are optional), or an array with those five or seven
    columns. The default engine is the exact solver; 'auto07p' continues in B_12 as the paper does.
    """
    engine = arguments.engine(engine) or arguments.DIRECT
    proof = arguments.proof_options(prove, time_limit)
    if (case is None) == (coefficients is None):
        raise InputError("Give either a case or --coefficients FILE.csv, and not both.")
    if case is None:
        # Coefficients are the frozen model, and have no fault.
        implied = {"losses": arguments.FROZEN, "uep": arguments.CLOSEST}
        for key in (key for key, value in options.items() if value not in (None, implied.get(key))):
            raise InputError(
                f"--{key.replace('_', '-')} applies to a case, not to coefficients. Leave it out."
            )
        return _of_coefficients(coefficients, engine)

    values = arguments.assignments(options.get("set"))
    couplings = {name.upper(): values.pop(name) for name in list(values) if is_coupling(name)}
    request = prepare(case, {**options, "set": values}).with_options(**proof)
    if request.analysis.uep == arguments.CONTROLLING:
        if couplings:
            raise InputError(
                f"{COUPLING} has no fault-on network, so no UEP is controlling. Leave out --uep."
            )
        request = request.with_fault()
    if couplings or engine == arguments.AUTO:
        require_coupling(
            request.case,
            "Leave it out." if couplings else "AUTO's method continues in it; use --engine direct.",
        )
    chosen = choose_engine(engine)
    from tmib_cont.studies.point import uep_study

    study = uep_study(request.case, chosen, couplings.get(COUPLING), request.analysis)
    return UepResult.of(
        study, replace(request, options=request.options | {"set": values | couplings}), engine=engine
    )


def _of_coefficients(given: Any, engine: str) -> UepResult:
    columns = checked_coefficients(
        read_coefficients(Path(given)) if isinstance(given, str | os.PathLike) else given
    )
    if engine == arguments.AUTO and len(columns["P1"]) > limits.MAX_AUTO_ROWS:
        raise InputError(f"AUTO takes at most {limits.MAX_AUTO_ROWS:,} rows at once. Use --engine direct.")
    chosen = choose_engine(engine)
    from tmib_cont.studies.coefficients import coefficients_study

    return UepResult.of(coefficients_study(columns, chosen), engine=engine)
