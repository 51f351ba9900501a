"""The paper's sweeps, and how they are kept inside one study."""

from dataclasses import dataclass, field, replace

from tmib_cont.common.arguments import KEPT, Range
from tmib_cont.common.options import PAPERS_ANALYSIS, Analysis
from tmib_cont.network.case import POWER_FLOW, Case
from tmib_cont.network.settings import adjusted
from tmib_cont.studies.study import Study


@dataclass(frozen=True)
class Plan:
    """One of the paper's sweeps: its range and title, and how its case differs from the book's."""

    span: Range
    title: str
    values: dict[str, float] = field(default_factory=dict)
    dispatch: str | None = None
    analysis: Analysis = PAPERS_ANALYSIS

    def case(self, nominal: Case) -> Case:
        """Return the `nominal` case with this sweep's values and dispatch."""
        return adjusted(nominal, self.dispatch, self.values, None, None)


# The paper prints no ranges. These run from where its domain ends to past all that it discusses.
G_C, B_C = Range("G_C", 0.0, 9.0), Range("B_C", -18.0, 2.0)
SMALL_LOADS = dict.fromkeys(("G_A", "G_B", "G_C"), 0.1)
PLANS = {
    "g_c": Plan(G_C, "The conductance of load C"),
    "b_c": Plan(B_C, "The susceptance of load C"),
    "b_c_small": Plan(B_C, "The susceptance of load C, with small conductances", SMALL_LOADS),
    "b_12": Plan(Range("B_12", -2.0, 4.0), "The coupling between the machines, with the net powers held"),
    "b_b": Plan(Range("B_B", -10.0, 2.0), "The susceptance of load B"),
    "b_a": Plan(Range("B_A", -20.0, 2.0), "The susceptance of load A"),
    "b_c_held": Plan(
        replace(B_C, low=-10.0), "The susceptance of load C, with P and V held", dispatch=POWER_FLOW
    ),
    "g_c_kept": Plan(G_C, "The conductance of load C, with the losses kept", analysis=Analysis(losses=KEPT)),
    "b_c_kept": Plan(B_C, "The susceptance of load C, with the losses kept", analysis=Analysis(losses=KEPT)),
    "g_c_zip": Plan(
        G_C,
        "The conductance of load C, with 40/30/30 loads",
        {"load.current_share": 0.3, "load.power_share": 0.3},
        analysis=Analysis(losses=KEPT),
    ),
    "g_c_power": Plan(
        G_C,
        "The conductance of load C, with constant-power loads",
        {"load.power_share": 1.0},
        analysis=Analysis(losses=KEPT),
    ),
}


def part(study: Study, name: str) -> Study:
    """Return one sweep of the paper's study as a study of its own, with just enough to draw it."""
    span = PLANS[name].span
    tables = {
        key.partition("/")[2]: table for key, table in study.tables.items() if key.startswith(f"{name}/")
    }
    if "metrics" in tables:  # the paper's figures are of the paper's τ
        tables["metrics"] = tables["metrics"].drop(columns=["tau_window", "window"], errors="ignore")
    options = {"vary": str(span), **vars(PLANS[name].analysis)}
    return Study("sweep", study.case, tables, options, facts={"unit": "p.u."})
