"""Each metric of a fault, declared once. Tables, the schema, figures, the explorer and `optimise` read this.

To add one, declare it here and name its function in `clearing/measures.py`; then run `make schema`.
"""

from dataclasses import dataclass

ENERGY, ESTIMATE, SIMULATED, FLAG, TEXT, SETTING = (
    "energy",
    "estimate",
    "simulated",
    "flag",
    "text",
    "setting",
)


GROUPS, TRANSFERS, MOTORS = "groups", "transfers", "motors"


@dataclass(frozen=True)
class Metric:
    name: str  # the column
    label: str  # for plain text
    symbol: str  # for Matplotlib
    unit: str
    kind: str
    about: str
    everywhere: bool = True  # false for one too costly for sweeps and big batches
    only_with: str = ""  # GROUPS, TRANSFERS or MOTORS, if a case must have those


METRICS = {
    metric.name: metric
    for metric in (
        Metric(
            "critical_energy",
            "critical energy",
            r"$E_\mathrm{c}$",
            "p.u.",
            ENERGY,
            "The potential energy of the chosen UEP",
        ),
        Metric(
            "energy_margin",
            "energy margin",
            r"$\Delta H_\mathrm{max}$",
            "p.u.",
            ENERGY,
            "The critical energy less that of the pre-fault point",
        ),
        Metric(
            "tau_a",
            "τ_A",
            r"$\tau_\mathrm{A}$",
            "s",
            ESTIMATE,
            "The analytic estimate: the root of a quartic in time",
        ),
        Metric(
            "tau_h",
            "τ_H",
            r"$\tau_\mathrm{H}$",
            "s",
            ESTIMATE,
            "The energy estimate: when the fault-on path reaches the critical energy",
        ),
        Metric(
            "tau",
            "τ",
            r"$\tau$",
            "s",
            SIMULATED,
            "The first clearing time that loses synchronism in the first swing, or within --window",
        ),
        Metric(
            "later_swing",
            "later swing",
            "a later swing fails sooner",
            "",
            FLAG,
            "Whether a clearing time of 0.9 τ or less loses synchronism within the `window`",
        ),
        Metric(
            "critical_machines",
            "critical machines",
            "critical machines",
            "",
            TEXT,
            "The buses of the machines that leave the rest just above τ",
        ),
        Metric(
            "tau_window",
            "τ_window",
            r"$\tau_\mathrm{window}$",
            "s",
            SIMULATED,
            "The time to go by: the first clearing time that fails by τ's rule or within the `window`",
        ),
        Metric(
            "tau_g",
            "τ_G",
            r"$\tau_\mathrm{G}$",
            "s",
            ESTIMATE,
            "The group estimate: τ_H with only the kinetic energy that parts the machines",
            everywhere=False,
        ),
        Metric(
            "window",
            "window",
            "window",
            "s",
            SETTING,
            "The time after the last switching that τ_window covers",
        ),
        Metric(
            "q_limited",
            "at a reactive limit",
            "at a reactive limit",
            "",
            TEXT,
            "The buses of the generators that are held at a reactive limit before the fault",
        ),
        Metric(
            "tripped_machines",
            "cut off",
            "cut off",
            "",
            TEXT,
            "The buses of the machines that the trip cuts off from the main island",
        ),
        Metric(
            "tie_flow",
            "tie flow",
            "flow over the ties",
            "p.u.",
            SETTING,
            "The power that leaves a transfer's first area on lines to its second, before the fault",
            only_with=TRANSFERS,
        ),
        Metric(
            "tau_grouped",
            "τ_grouped",
            r"$\tau_\mathrm{grouped}$",
            "s",
            SIMULATED,
            "τ of the system in which each group of classical machines is rigid",
            only_with=GROUPS,
        ),
        Metric(
            "islands",
            "islands",
            "islands",
            "",
            TEXT,
            "Each island's generation and load before the fault, where the trip splits the system",
        ),
        Metric(
            "stalled_motors",
            "stalled motors",
            "stalled motors",
            "",
            TEXT,
            "The bus and time of each stall, when the fault is cleared in the given time or just in time",
            everywhere=False,
            only_with=MOTORS,
        ),
    )
}


def of_kind(*kinds: str) -> dict[str, Metric]:
    return {name: metric for name, metric in METRICS.items() if metric.kind in kinds}


ESTIMATES = of_kind(ESTIMATE)
TIMES = of_kind(SIMULATED) | ESTIMATES
UNGROUPED_TIMES = {name: metric for name, metric in TIMES.items() if not metric.only_with}
COMMON_TIMES = {
    name: metric for name, metric in TIMES.items() if metric.everywhere and not metric.only_with
}  # in every table

# The first release's metrics lead a table. The others come after all of its columns.
FIRST = list(METRICS)[: list(METRICS).index("tau") + 1]
ADDED = list(METRICS)[len(FIRST) :]
PAPERS_ESTIMATES = [name for name in FIRST if name in ESTIMATES]
