"""`uep`: the equilibria of one operating point, or of a table of reduced systems."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource
from tmib_cont.api.result import Result
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import PAPERS_ANALYSIS, CaseOptions, PathLike, flag
from tmib_cont.formats.coefficient_arrays import checked_coefficients, has_losses
from tmib_cont.formats.coefficients_csv import read_coefficients
from tmib_cont.network.parameters import COUPLING, is_coupling
from tmib_cont.studies.engine import choose_engine

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from pandas import DataFrame


class UepResult(Result):
    """The equilibria of one system, or of each row of a table of coefficients.

    Examples:
        >>> tmib_cont.uep("anderson-fouad").complete
        True
    """

    @property
    def equilibria(self) -> DataFrame:
        """One row for each equilibrium: its angles (rad), its type `n_unstable` and its `energy` (p.u.)."""
        return self.tables["equilibria"]

    @property
    def closest(self) -> DataFrame:
        """The rows of the closest UEPs: one for each system that has one."""
        return self.equilibria[self.equilibria["closest"]]

    @property
    def coefficients(self) -> DataFrame | None:
        """The reduced systems (p.u.), where they have two free angles."""
        return self.tables.get("coefficients")


def uep(
    case: CaseSource | None = None,
    *,
    coefficients: PathLike | DataFrame | Mapping[str, ArrayLike] | ArrayLike | None = None,
    engine: str | None = None,
    prove: bool = False,
    time_limit: float | None = None,
    **options: Unpack[CaseOptions],
) -> UepResult:
    """Return every post-fault equilibrium with its type and energy, and the closest UEP.

    Args:
        case: A built-in name, a file, or a `Case`.
        coefficients: In place of a case: a file, a DataFrame or a mapping with the columns P1, P2, Pbar13,
            Pbar23 and Pbar12 in p.u. (M1, M2, M3 and id are optional), or an array of them in that order.
            The table `coefficients` of a study with the losses kept serves too.
        engine: 'direct', the default; or 'auto07p', which continues in B_12 as the paper does.
        prove: Prove that no equilibrium is missed, at any size. Up to five free angles that is always done.
        time_limit: For the proof, in seconds; 600 by default.
        **options: `trip`, `set`, `losses`, `uep` and the others of `load_case`.

    Examples:
        >>> tmib_cont.uep("anderson-fouad", set={"G_C": 5.5}).equilibria["n_unstable"].tolist()
        [0, 1, 1, 2]
    """
    engine = arguments.engine(engine) or arguments.DIRECT
    proof = arguments.proof_options(prove, time_limit)
    if (case is None) == (coefficients is None):
        raise InputError("Give either a case or --coefficients FILE.csv, and not both.")
    if case is None:
        # Coefficients have no fault, and their columns say which model they are.
        losses, implied = options.pop("losses", None), vars(PAPERS_ANALYSIS)
        for key in (key for key, value in options.items() if value not in (None, implied.get(key))):
            raise InputError(f"{flag(key)} applies to a case, not to coefficients. Leave it out.")
        return _of_coefficients(coefficients, engine, losses)

    values = arguments.assignments(options.get("set"))
    couplings = {name.upper(): values.pop(name) for name in list(values) if is_coupling(name)}
    request = prepare(case, {**options, "set": values}, "uep").with_options(**proof).for_equilibria()
    if request.analysis.uep == arguments.CONTROLLING:
        if couplings:
            raise InputError(
                f"{COUPLING} has no fault-on network, so no UEP is controlling. Leave out --uep."
            )
        request = request.with_fault()
    if couplings or engine == arguments.AUTO:
        request.require_coupling(
            "Leave it out." if couplings else "AUTO's method continues in it; use --engine direct.",
        )
    chosen = choose_engine(engine)
    from tmib_cont.studies.uep import uep_study

    study = uep_study(request.case, chosen, couplings.get(COUPLING), request.analysis)
    return UepResult.of(
        study, replace(request, options=request.options | {"set": values | couplings}), engine=engine
    )


def _of_coefficients(given: Any, engine: str, losses: str | None) -> UepResult:
    """Find the equilibria of reduced systems that are given as a file, a table or an array."""
    columns = checked_coefficients(
        read_coefficients(Path(given)) if isinstance(given, str | os.PathLike) else given
    )
    own = arguments.KEPT if has_losses(columns) else arguments.FROZEN
    if arguments.choice(losses or own, arguments.LOSSES, "--losses") != own:
        raise InputError(f"These are the coefficients of a model with its losses {own}. Leave out --losses.")
    if engine == arguments.AUTO and len(next(iter(columns.values()))) > limits.MAX_AUTO_ROWS:
        raise InputError(f"AUTO takes at most {limits.MAX_AUTO_ROWS:,} rows at once. Use --engine direct.")
    chosen = choose_engine(engine)
    from tmib_cont.studies.coefficients import coefficients_study

    return UepResult.of(coefficients_study(columns, chosen), engine=engine)
