"""What is printed of a study: its table, or for one fault a short block with the answer first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tmib_cont.common.arguments import CLASSICAL, DETAILED
from tmib_cont.common.errors import printable
from tmib_cont.common.metrics import ESTIMATES, METRICS, TEXT, of_kind
from tmib_cont.common.options import Analysis
from tmib_cont.common.statuses import OF_ESTIMATES, Status, Verdict
from tmib_cont.network.fault import FAULT_COLUMNS, OF_LISTS, fault_in
from tmib_cont.network.fault_lists import bus_names
from tmib_cont.network.machine_lists import names_in
from tmib_cont.network.nodes import nodes_of
from tmib_cont.studies.answers import print_alike
from tmib_cont.studies.statuses import status_words
from tmib_cont.studies.study import Study, estimate_statuses
from tmib_cont.studies.time_to_go_by import fault_keys, judged_margins, leading_time, time_that_holds
from tmib_cont.views.printed import NO_VALUE_MARK, number, table_lines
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
OF_MISSING_ESTIMATES = (*OF_ESTIMATES, Status.NO_STABLE_POINT, Status.GROUPS_UNSTABLE)
PRINTED_AS_BLOCK = ("cct",)


def printed_lines(study: Study, table: pd.DataFrame, degrees: bool = False) -> list[str]:
    """Return the lines that are printed under a study's heading. `table` holds the rows to show."""
    if study.kind == "cct":
        return list(_cct(study))
    table, notes = for_reading(study, table)
    if not len(table) and study.kind in ("sweep", "folds", "modes"):
        return notes  # the summary has said that nothing happens in the range
    return [*table_lines(table, study, degrees), *notes]


def for_reading(study: Study, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the table as a terminal or a notebook shows it, and any notes that go under it."""
    if study.kind == "modes":
        return modes_for_reading(study)
    if study.kind == "screen":
        return _screen(study, table)
    if study.kind == "optimise":
        times = table.set_index("quantity").reindex(["tau", "tau_window"])[["before", "after"]].to_numpy()
        return table[table["quantity"] != "tau_window"] if print_alike(*times) else table, []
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
        note = [
            "Each row shows the value at which that fault is worst. 'Yes' means at some value in the range."
        ]
        if verdicts and (verdicts["cleared_too_late"] == TOO_LATE_WORDS[Verdict.NOT_JUDGED]).any():
            note.append("A fault is 'not judged' if it is never too late, but has no verdict at some value.")
    unjudged = faults["tau"].isna() | faults["status"].isin(UNJUDGED_STATUSES)
    marked = {name: faults[name].astype("boolean").mask(unjudged & ~faults[name]) for name in flags}
    if np.isinf(faults["tau"]).any():
        longest = Analysis.of(study.options).longest
        note.append(f"'inf' means that the time in that column is above {longest:g} s, the longest tried.")
    if "margin" in faults:
        faults = faults.assign(margin=judged_margins(study.tables["metrics"].loc[faults.index]))
    return _as_planners_read(study, _without_repeats(faults.assign(**marked | verdicts))), note


def _without_repeats(faults: pd.DataFrame) -> pd.DataFrame:
    """Leave out the columns that add nothing: a second time that equals τ, and flags that are never set."""
    idle = []
    if "tau_window" in faults:
        faults = faults.assign(tau_window=time_that_holds(faults))
        idle += ["tau"] * print_alike(faults["tau_window"], faults["tau"])
        idle += ["later_swing"] * (not faults["later_swing"].any())
    if any((faults["status"] == each).all() for each in (Status.OK, Status.UNSTABLE)):  # the summary says so
        idle.append("status")
    faults = faults.drop(columns=idle)
    return faults.rename(columns={"tau_window": "tau"}) if "tau" in idle else faults


def _as_planners_read(study: Study, faults: pd.DataFrame) -> pd.DataFrame:
    """Put each bus's name after its number, and any sequences and outages together in one column.

    A column for each of their details would crowd out the times. Rows that have names need no such column.
    """
    if any(name in faults for name in STORY_COLUMNS):
        details = [name for name in FAULT_COLUMNS if name in faults and name not in OF_LISTS]
        stories = [fault_in(row).details.replace(" = ", " ") for row in faults.to_dict("records")]
        faults = faults.drop(columns=details)
        if "name" not in faults or not (faults["name"].all() and faults["name"].is_unique):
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
    if "beyond_singular" in equilibria and not equilibria["beyond_singular"].any():
        equilibria = equilibria.drop(columns="beyond_singular")
    if len(names) <= MOST_SHOWN_ANGLES or not len(equilibria) or equilibria["n_unstable"].iloc[0]:
        return equilibria
    angles = equilibria.filter(regex="^delta_").to_numpy()
    furthest = [f"bus {names[k]}" for k in np.abs(angles[1:] - angles[0]).argmax(axis=1)]
    return equilibria.assign(furthest=["", *furthest])


def _quantity(name: str, value: float) -> str:
    """Format a value of the metric `name` with its unit."""
    if math.isinf(value):
        return "infinite"
    return NO_VALUE_MARK if math.isnan(value) else f"{number(value, 4)} {METRICS[name].unit}"


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the rows with their cells aligned in columns. A row's last cell does not widen its column."""
    widths = [
        max((len(row[k]) for row in rows if k + 1 < len(row)), default=0) for k in range(max(map(len, rows)))
    ]
    for row in rows:
        yield printable("   ".join(map(str.ljust, row, widths)).rstrip())


def _cct(study: Study) -> Iterator[str]:
    """Yield the printed block of `cct`: the simulated times and the machines, and then the estimates."""
    table, analysis = study.tables["metrics"], Analysis.of(study.options)
    row, both = table.iloc[0], study.tables.get("dynamics")
    if both is not None:
        rows = _side_by_side(both, table, analysis)
    elif leading_time(table) == "tau" or print_alike(row["tau"], row["tau_window"]):
        rows = [_time_row(leading_time(table), table, analysis, METRICS["tau"].label)]
    else:
        rows = [_time_row(name, table, analysis) for name in ("tau_window", "tau")]
    rows += [_time_row("tau_grouped", table, analysis)] if "tau_grouped" in table else []
    if row["status"] in UNJUDGED_STATUSES and not math.isnan(row["tau"]):
        rows.append(["", f"{status_words(row['status']).capitalize()}: do not read this time as safe."])
    for name in of_kind(TEXT):
        if name not in SAID_ABOVE and (names := names_in(row.get(name, ""))):
            rows.append([METRICS[name].label, buses(names, MOST_NAMED_MACHINES)])
    yield ""
    yield from _aligned(rows)
    if study.options.get("estimates", True) and not math.isnan(row["tau"]):
        # The estimates are of classical machines, and so are their errors.
        tau = row["tau"] if both is None else both.set_index("dynamics")["tau"][CLASSICAL]
        models = study.tables.get("estimates", table.assign(losses=analysis.losses, uep=analysis.uep))
        yield ""
        yield from _estimates(models, tau, both is not None or analysis.detailed, study.complete)


def _time_row(name: str, table: pd.DataFrame, analysis: Analysis, heading: str = "") -> list[str]:
    cell = f"{_quantity(name, table[name].iloc[0]):<8}  {_remark(name, table, analysis)}"
    return [heading or METRICS[name].label, cell]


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
    can_act = (
        both["status"].iloc[0] not in (Status.UNSTABLE, *UNJUDGED_STATUSES) if "status" in both else True
    )
    rows = [["", "detailed machines" + " (go by these)" * can_act, "classical machines"]]
    if is_one := print_alike(both["tau"], both["tau_window"]):
        del rules["tau"]
    for name, judged in rules.items():
        cells = (
            NO_VALUE_MARK if math.isnan(time) else f"{_quantity(name, time)}  {rule}"
            for time, rule in zip(both[name], judged, strict=True)
        )
        heading = METRICS["tau" if is_one else name].label
        rows.append([heading, *(cell.replace(" after clearing", "").partition(", as")[0] for cell in cells)])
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
        return f"above {analysis.longest:g} s, judged {judged}"
    if name == leading_time(table):
        return f"judged {judged}" + ", but not safe" * (row["status"] == Status.UNSTABLE)
    return f"judged {judged}" + ": a later swing fails sooner" * bool(row.get("later_swing"))


def _estimates(models: pd.DataFrame, tau: float, beside_detailed: bool, is_complete: bool) -> Iterator[str]:
    """Yield a row of estimates for each model of the losses, with their errors, or else a reason."""

    def with_error(name: str, value: float) -> str:
        has_error = math.isfinite(value) and 0 < tau < math.inf
        return _quantity(name, value) + (f" ({100 * (value / tau - 1):+z.0f} %)" if has_error else "")

    names, statuses = [name for name in ESTIMATES if name in models], estimate_statuses(models)
    reasons = [each for each in dict.fromkeys(statuses) if each not in (Status.OK, Status.ISLANDS)]
    if models[names].isna().all(axis=None):
        if reasons == [Status.SEQUENCE]:
            yield "There are no energy estimates, because they assume a single switching."
        else:
            yield f"There are no energy estimates ({'; '.join(map(status_words, reasons))})."
        return
    title = "classical estimates" if beside_detailed else "estimates (error)"
    rows = [[title, *(METRICS[name].label for name in (*names, "energy_margin"))]]
    for each in models.to_dict("records"):
        cells = (with_error(name, each[name]) for name in names)
        rows.append([f"losses {each['losses']}", *cells, _quantity("energy_margin", each["energy_margin"])])
    yield from _aligned(rows)
    if beside_detailed:
        yield "The errors in brackets are against the τ of the classical machines."
    if missing := [status_words(each) for each in reasons if each in OF_MISSING_ESTIMATES]:
        yield f"Some estimates are missing or zero ({'; '.join(missing)})."
    if not is_complete:
        yield "A lower UEP may exist, which would shorten these estimates; τ does not depend on it."
