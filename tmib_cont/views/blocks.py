"""What is printed of a study: its table, or for one fault a short block with the answer first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.common.arguments import CLASSICAL, DETAILED
from tmib_cont.common.errors import printable
from tmib_cont.common.metrics import ESTIMATES, METRICS, SIMULATED, TEXT, of_kind
from tmib_cont.common.options import Analysis
from tmib_cont.common.statuses import OF_ESTIMATES, Status, Verdict
from tmib_cont.network.case import FAULT_COLUMNS, OF_LISTS, fault_in
from tmib_cont.network.fault_lists import bus_names
from tmib_cont.network.machine_lists import names_in
from tmib_cont.network.nodes import nodes_of
from tmib_cont.studies.statuses import status_words
from tmib_cont.studies.study import Study, estimate_statuses
from tmib_cont.studies.time_to_go_by import fault_keys, judged_margins, leading_time
from tmib_cont.views.printed import NO_VALUE_MARK, label, left_out, number, table_lines
from tmib_cont.views.printed_modes import modes_for_reading
from tmib_cont.views.wording import UNJUDGED_STATUSES, buses, tau_rule, unjudged_runs, window_rule

MOST_NAMED_MACHINES = 8
MOST_SHOWN_ANGLES = 6
DANGERS = ("later_swing", "cleared_too_late")
# From the best verdict to the worst.
TOO_LATE_WORDS = {Verdict.IN_TIME: "no", Verdict.NOT_JUDGED: "not judged", Verdict.TOO_LATE: "yes"}
# The heading and the warnings of `cct` already give these.
SAID_ABOVE = ("tripped_machines", "islands", "stalled_motors")
STORY_COLUMNS = ("fault_reclose", "fault_primary_time", "outage")
PRINTED_AS_BLOCK = ("cct",)


def printed_lines(study: Study, table: pd.DataFrame, degrees: bool = False) -> list[str]:
    """Return the lines that are printed under a study's heading. `table` holds the rows to show."""
    if study.kind == "cct":
        return list(_cct(study))
    table, notes = for_reading(study, table)
    return [*table_lines(table, study, degrees), *notes]


def for_reading(study: Study, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the table as a terminal or a notebook shows it, and any notes that go under it."""
    if study.kind == "modes":
        return modes_for_reading(study)
    if study.kind == "screen":
        return _screen(study, table)
    if study.kind == "simulate":
        return table.assign(
            stable=table["stable"].astype("boolean").mask(unjudged_runs(study)[table.index])
        ), []
    return _with_furthest(table, study) if study.kind == "uep" else table, []


def _screen(study: Study, faults: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return a screen's rows with flags that cannot mislead, and a note on how to read them.

    A fault that was not judged gets no "no". Along a parameter a row shows one value, so its flags are made
    to cover every value.
    """
    flags, note = [name for name in DANGERS if name in faults], []
    verdicts = _verdict_words(study, faults) if "verdict" in study.tables["metrics"] else {}
    if study.options.get("vary") and flags:
        metrics = study.tables["metrics"]
        keys = fault_keys(metrics)
        anywhere = metrics.groupby(keys)[flags].any()
        places = pd.MultiIndex.from_frame(metrics.loc[faults.index, keys])
        faults = faults.assign(**{name: anywhere[name].reindex(places).to_numpy() for name in flags})
        marks = " and ".join(f"'{label(name, study)}'" for name in flags)
        note = [f"Each fault is shown at its worst; yes under {marks} means at any value."]
        if verdicts and (verdicts["cleared_too_late"] == TOO_LATE_WORDS[Verdict.NOT_JUDGED]).any():
            note.append("A fault is 'not judged' if it is never too late, but has no verdict at some value.")
    unjudged = faults["tau"].isna() | faults["status"].isin(UNJUDGED_STATUSES)
    marked = {name: faults[name].astype("boolean").mask(unjudged & ~faults[name]) for name in flags}
    if "margin" in faults:
        faults = faults.assign(margin=judged_margins(study.tables["metrics"].loc[faults.index]))
    return _as_planners_read(study, faults.assign(**marked | verdicts)), note


def _as_planners_read(study: Study, faults: pd.DataFrame) -> pd.DataFrame:
    """Put each bus's name after its number, and any sequences and outages together in one column.

    A column for each of their details would crowd out the times.
    """
    if any(name in faults for name in STORY_COLUMNS):
        details = [name for name in FAULT_COLUMNS if name in faults and name not in OF_LISTS]
        stories = [fault_in(row).details.replace(" = ", " ") for row in faults.to_dict("records")]
        faults = faults.drop(columns=details)
        faults.insert(list(faults).index("trip") + 1, "details", stories)
    names = bus_names(study.case) if study.case else {}
    if faults["fault_bus"].isin(list(names)).any():
        faults = faults.assign(
            fault_bus=[f"{bus} {names.get(bus, '')}".rstrip() for bus in faults["fault_bus"]]
        )
    return faults


def _verdict_words(study: Study, faults: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the printed column "too late", which gives each shown fault its worst verdict at any value."""
    metrics, ranks = study.tables["metrics"], {verdict.value: k for k, verdict in enumerate(TOO_LATE_WORDS)}
    faulted = [metrics[key] for key in fault_keys(metrics)]
    worst = metrics["verdict"].map(ranks).groupby(faulted, dropna=False).transform("max")
    return {"cleared_too_late": worst[faults.index].map(dict(enumerate(TOO_LATE_WORDS.values())))}


def _with_furthest(equilibria: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Add a column that names, for each UEP, the machine that lies furthest from the stable point.

    The column is added only where there are too many angles to show.
    """
    names = nodes_of(study.case).names if study.case else ()
    equilibria = equilibria.drop(columns="losses", errors="ignore")  # the summary says it
    if len(names) <= MOST_SHOWN_ANGLES or not len(equilibria) or equilibria["n_unstable"].iloc[0]:
        return equilibria
    angles = equilibria.filter(regex="^delta_").to_numpy()
    furthest = [f"bus {names[k]}" for k in np.abs(angles[1:] - angles[0]).argmax(axis=1)]
    return equilibria.assign(furthest=["", *furthest])


def _quantity(name: str, value: float) -> str:
    """Format a value of the metric `name` with its unit."""
    return NO_VALUE_MARK if math.isnan(value) else f"{number(value, 4)} {METRICS[name].unit}"


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the rows with their cells aligned in columns. A row's last cell does not widen its column."""
    widths = [
        max((len(row[k]) for row in rows if k + 1 < len(row)), default=0) for k in range(max(map(len, rows)))
    ]
    for row in rows:
        yield printable("   ".join(map(str.ljust, row, widths)).rstrip())


def _cct(study: Study) -> Iterator[str]:
    """Yield the printed block of `cct`: the simulated times, then the estimates, then the machines."""
    table, analysis = study.tables["metrics"], Analysis.of(study.options)
    row = table.iloc[0]
    times = list(dict.fromkeys([leading_time(table), *filter(table.__contains__, of_kind(SIMULATED))]))
    rows = [
        [METRICS[name].label, f"{_quantity(name, row[name]):<10}  {_remark(name, table, analysis)}"]
        for name in times
    ]
    if "dynamics" in study.tables:
        grouped = [
            [METRICS[name].label, "", _quantity(name, row[name])] for name in times if name == "tau_grouped"
        ]
        rows = _side_by_side(study.tables["dynamics"], table, analysis) + grouped
    if row["status"] in UNJUDGED_STATUSES and not math.isnan(
        row["tau"]
    ):  # a missing time has its reason beside it
        rows.append(["", f"{status_words(row['status']).capitalize()}: do not read these times as safe."])
    # The estimates are of classical machines, and so are their errors.
    tau = (
        study.tables["dynamics"].set_index("dynamics")["tau"][CLASSICAL]
        if "dynamics" in study.tables
        else row["tau"]
    )
    own = table.assign(losses=analysis.losses, uep=analysis.uep)
    if study.options.get("estimates", True):
        rows += [[], *_estimates(study.tables.get("estimates", own), tau, "dynamics" in study.tables)]
    else:
        rows += [[], ["estimates", "not computed; --estimates adds them"]]
    for name in of_kind(TEXT):
        if name not in SAID_ABOVE and (names := names_in(row.get(name, ""))):
            rows += [[], [METRICS[name].label, buses(names, MOST_NAMED_MACHINES)]]
    yield ""
    yield from _aligned(rows)
    yield ""
    said = {
        *times,
        *ESTIMATES,
        "energy_margin",
        "status",
        "estimate_status",
        "optimistic",
        "later_swing",
        *of_kind(TEXT),
        "window",
        "moved_limits",
        "tie_flow",
    }
    yield from left_out([name for name in table if name not in said], table, study)


def _side_by_side(both: pd.DataFrame, own: pd.DataFrame, analysis: Analysis) -> list[list[str]]:
    """Return rows that set the detailed machines' times beside the classical machines' times."""
    both = both.iloc[::-1]
    rules = {
        "tau_window": [window_rule(both.iloc[[k]]) for k in range(2)],
        "tau": [
            tau_rule(replace(analysis, dynamics=DETAILED), both.iloc[[0]]),
            tau_rule(replace(analysis, dynamics=CLASSICAL), own.assign(status=estimate_statuses(own))),
        ],
    }
    rows = [["", "detailed machines (go by these)", "classical machines"]]
    for name, judged in rules.items():
        cells = (
            NO_VALUE_MARK if math.isnan(time) else f"{_quantity(name, time)}  {rule}"
            for time, rule in zip(both[name], judged, strict=True)
        )
        rows.append([METRICS[name].label, *(cell.replace(" after clearing", "") for cell in cells)])
    if "status" in both and not (is_ok := both["status"].isin([Status.OK, *OF_ESTIMATES])).all():
        rows.append(["status", *map(status_words, both["status"].mask(is_ok, Status.OK.value))])
    return rows


def _remark(name: str, table: pd.DataFrame, analysis: Analysis) -> str:
    """Return the words beside a simulated time: how it was judged, or why it is missing."""
    row = table.iloc[0]
    if math.isnan(row[name]):
        return status_words(row["status"])
    if name == "tau_grouped":
        error = f" ({100 * (row[name] / row['tau'] - 1):+z.0f} %)" if 0 < row["tau"] < math.inf else ""
        return f"τ of the rigid groups{error}"
    judged = window_rule(table) if name == "tau_window" else tau_rule(analysis, table)
    if row[name] == 0:
        return "even instant clearing loses synchronism"
    if math.isinf(row[name]):
        verb = "was seen to lose" if row["status"] in UNJUDGED_STATUSES else "loses"
        return f"no clearing time up to {analysis.longest:g} s {verb} synchronism, judged {judged}"
    if name == leading_time(table):
        return f"critical clearing time, judged {judged}" + ", of an unstable point" * (
            row["status"] == Status.UNSTABLE
        )
    return judged + ": a later swing fails sooner" * bool(row.get("later_swing"))


def _estimates(models: pd.DataFrame, tau: float, beside_detailed: bool) -> list[list[str]]:
    """Return a row for each estimate and a column for each model of the losses, with errors against τ."""

    def with_error(name: str, value: float) -> str:
        if not (math.isfinite(value) and math.isfinite(tau)):
            return _quantity(name, value)
        error = f"{100 * (value / tau - 1):+z.0f} %" if tau > 0 else f"{value:+.4f} s" * (value > 0)
        return f"{_quantity(name, value)}  {error}"

    rows = [
        [
            "classical estimates" if beside_detailed else "estimates (error)",
            *(f"losses {each.losses}, {each.uep} UEP" for each in models.itertuples()),
        ]
    ]
    for name in filter(models.__contains__, ESTIMATES):
        rows.append([METRICS[name].label, *(with_error(name, value) for value in models[name])])
    margins = (_quantity("energy_margin", value) for value in models["energy_margin"])
    rows.append([METRICS["energy_margin"].label, *margins])
    if not (statuses := estimate_statuses(models)).isin([Status.OK, Status.ISLANDS]).all():
        rows.append(["estimate status", *map(status_words, statuses)])
    return rows
