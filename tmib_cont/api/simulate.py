"""`simulate`: one disturbance in time."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource
from tmib_cont.api.result import PlottedResult
from tmib_cont.common import arguments
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import LATEST_CLEARING, Analysis, CaseOptions
from tmib_cont.network.machine_lists import names_in
from tmib_cont.studies.study import Study

if TYPE_CHECKING:
    from pandas import DataFrame

LONGEST_RUN = 120.0  # s; the longest window still fits after the longest fault


class SimulateResult(PlottedResult):
    """One run, or the two on either side of τ. Times are in seconds from the start of the fault.

    `plot` draws the swing curves, the energy and, for two free angles, the path over the landscape.

    Examples:
        >>> tmib_cont.simulate("anderson-fouad", 0.2).critical_machines
        ('2', '3')
    """

    @property
    def trajectory(self) -> DataFrame:
        """`time` (s), `delta_i` (rad), `omega_i` (rad/s), `kinetic` and `potential` (p.u.), for each `run`.

        Examples:
            >>> tmib_cont.simulate("anderson-fouad", 0.1, until=1).trajectory["time"].max().item()
            1.0
        """
        return self.tables["trajectory"]

    @property
    def runs(self) -> DataFrame:
        """One row for each run: its clearing time, its verdict, and when and how it slips.

        Examples:
            >>> len(tmib_cont.simulate("anderson-fouad").runs)
            2
        """
        return self.tables["runs"]

    @property
    def bus_voltages(self) -> DataFrame | None:
        """The voltage `bus_N` (p.u.) of every bus N at each `time` of each `run`. None in an older study."""
        return self.tables.get("bus_voltages")

    @property
    def stable(self) -> bool:
        """Whether synchronism holds to the end of every run.

        Examples:
            >>> tmib_cont.simulate("anderson-fouad", 0.1).stable
            True
        """
        return bool(self.runs["stable"].all())

    @property
    def slip_time(self) -> float:
        """The first time (s) at which two angles are 2π apart in any run, or NaN.

        Examples:
            >>> tmib_cont.simulate("anderson-fouad", 0.2).slip_time < 1
            True
        """
        return float(self.runs["slip_time"].min())

    @property
    def critical_machines(self) -> tuple[str, ...]:
        """The buses of the machines that leave the rest in the last run; none if it is stable.

        Examples:
            >>> tmib_cont.simulate("anderson-fouad", 0.1).critical_machines
            ()
        """
        return tuple(names_in(self.runs["critical_machines"].iloc[-1]))

    def _shown(self) -> DataFrame:
        return self.runs


def simulate(
    case: CaseSource,
    clearing_time: float | None = None,
    until: float | None = None,
    **options: Unpack[CaseOptions],
) -> SimulateResult:
    """Return the angles, speeds and energies through the case's fault, with the verdict and the time of any
    slip.

    The motion is always that of the full lossy system. `losses` and `uep` choose the energy beside it.

    Args:
        case: A built-in case, a file, or a loaded case.
        clearing_time: Seconds from the fault to its clearing, from 0 to 20. With none, there are two
            runs: just under and just over the critical clearing time τ.
        until: Seconds from the fault to the end of the run, at most 120. By default it ends `window`
            seconds after clearing; with no `window`, 3 to 10 s after, as the system needs.
        **options: Those of every case, such as `fault_bus=7`, `trip="5-7"` and `set={"G_C": 2}`.

    Examples:
        >>> result = tmib_cont.simulate("anderson-fouad", clearing_time=0.15)
        >>> result.stable
        False
        >>> result.plot().savefig("swing.png")
    """
    clearing_time = _seconds(clearing_time, "The clearing time", LATEST_CLEARING)
    until = _seconds(until, "The end of the run (--until)", LONGEST_RUN)
    if until is not None and until <= (clearing_time or 0):
        raise InputError(
            f"The run would end at {until:g} s, before the fault is cleared. --until counts from the start "
            "of the fault: give a later time."
        )
    request = prepare(case, options, "simulate").with_fault()
    from tmib_cont.studies.simulate import simulation_study

    study = simulation_study(request.case, clearing_time, until, request.analysis)
    return SimulateResult.of(study, request, clearing_time=clearing_time, until=until)


def runs_beside_tau(study: Study) -> SimulateResult:
    """Simulate the runs just under and just over the τ of a `cct` study, without repeating its warnings."""
    from tmib_cont.studies.simulate import simulation_study

    assert study.case
    # A long proof is not repeated: the critical energy that it gave is kept.
    analysis = replace(Analysis.of(study.options), prove=False)
    found = simulation_study(study.case, None, None, analysis)
    facts = dict(found.facts)
    if study.options.get("estimates", True):
        facts["critical_energy"] = float(study.tables["metrics"]["critical_energy"].iloc[0])
    return SimulateResult(**vars(replace(found, options=study.options, facts=facts)))


def _seconds(given: object, what: str, most: float) -> float | None:
    """Check an optional time, which must lie from 0 to `most` seconds. `what` names it for the message."""
    if given is None:
        return None
    if not 0 <= (seconds := arguments.number(given, what)) <= most:
        raise InputError(f"{what} is {seconds:g} s. Give a time in seconds, from 0 to {most:g}.")
    return seconds
