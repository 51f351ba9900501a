"""The search for a Hopf point, beside repeated eigenvalue runs of ANDES."""

from dataclasses import replace

import tmib_cont
from benchmarks.measure import COMMAND, Row, duration
from tests.references import detailed_cases
from tests.references.andes_jobs import ask_andes, job
from tmib_cont.dynamic_models.record import DynamicModel
from tmib_cont.network.machine_models import without_own_constants

LOW, HIGH = 20.0, 200.0
VARY = f"machine.*.SEXS.K={LOW}:{HIGH}"
AGREEMENT = 1e-5  # of the range


def hopf(bench):
    """The Hopf point of the two areas in the gain of every exciter, from 20 to 200.

    Both sides take the eigenvalues at 41 gains, and then place the crossing by Brent's method. Of ANDES,
    only the processor time of its power flows and eigenvalue runs counts, and not building the system.
    The last row is the whole command, with its orbits, its figures and a model that is not yet compiled.
    """
    case, units = detailed_cases.kundur()
    points = bench.size(41, 5)
    request = {"gains": [LOW, HIGH], "points": points, "resolution": 1e-8 * (HIGH - LOW)}
    version, (theirs,) = ask_andes([job(case, units, case.base_mva, **request)])
    machines = (
        replace(machine, models=tuple(without_own_constants(DynamicModel(*x)) for x in unit.models.items()))
        for machine, unit in zip(case.machines, units, strict=True)
    )
    case = replace(case, machines=tuple(machines))
    for engine in ("direct", "auto07p"):

        def ours(engine=engine):
            return tmib_cont.modes(case, VARY, trip="none", dynamics="detailed", points=points, engine=engine)

        ours()
        # AUTO works in other processes, which only the wall clock sees.
        seconds, result = replace(bench, cpu=bench.cpu and engine == "direct").timed(ours, repeats=3)
        (gain,) = result.events["value"]
        yield Row(
            f"Hopf point, two areas, engine `{engine}`",
            f"{duration(seconds)} against {duration(theirs['seconds'])}",
            f"{theirs['seconds'] / seconds:,.0f}×",
            check=f"K = {gain:.4f}; {theirs['gain']:.4f} from {theirs['runs']} runs of ANDES {version}",
            agrees=abs(gain - theirs["gain"]) < AGREEMENT * (HIGH - LOW),
        )
    flags = "--dynamics", "detailed", "--vary", VARY, "--cycles", "--out", bench.folder / "cycles"
    run = bench.python(*COMMAND, "modes", "two-area", *flags, wall=True, TMIB_CONT_CACHE=str(bench.folder))
    yield Row(
        "`modes --cycles`, two areas", "whole command", duration(run.seconds), "< 60 s", run.seconds < 60
    )
