"""Tables for the eye: rounded, with machines named by their buses, and no wider than a terminal."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from rich.cells import cell_len

from tmib_cont.common.errors import abridged, printable
from tmib_cont.common.metrics import METRICS
from tmib_cont.network.machine_lists import listed, names_in
from tmib_cont.studies.statuses import status_words
from tmib_cont.studies.study import Study

TERMINAL_WIDTH = 100
GAP = "  "
NO_VALUE_MARK = "-"
NO_ROWS = "The table has no rows."
PER_MACHINE = {"delta_": ("δ", "angles"), "omega_": ("ω", "speeds"), "p_m": ("P_m", "powers")}
MACHINE_COLUMN = re.compile(rf"({'|'.join(PER_MACHINE)})(\d+)")
# Left out in this order until the table fits; then some of the machines; then columns from the right.
LEAST_NEEDED = (
    *("lambda_sq_2", "lambda_sq_1", "norm", "complete", "v_max", "v_min"),
    *("branch_2", "branch_1", "critical_energy", "optimistic", "energy_margin"),
)
NEVER_LEFT_OUT = (
    "name",
    "fault_bus",
    "trip",
    "details",
    "clearing_time",
    "value",
    "tau_window",
    "margin",
    "v_recovery",
    "tripped_machines",
    "tau",
    "later_swing",
    "cleared_too_late",
    "stable",
    "status",
    "estimate_status",
    "closest",
    "controlling",
    "n_unstable",
)
LAST_LEFT_OUT = ("estimate_status", "later_swing", "v_recovery", "details")  # where even those are too wide
EVENT_WORDS = {
    "hopf": "Hopf point",
    "q_limit": "reactive limit",
    "uep_switch": "UEP switch",
    "sep_lost": "stable point lost",
    "margin_zero": "energy margin zero",
}
HEADINGS = {
    "on_boundary": "on boundary",
    "v_load_min": "lowest load voltage",
    "low_voltage_law": "loads give way",
    "beyond_singular": "beyond singular surface",
    "n_unstable": "type",
    "cleared_too_late": "too late",
    "estimate_status": "estimate status",
    "fault_bus": "bus",
    "clearing_time": "cleared at",
    "slip_time": "slips at",
    "widest_angle": "widest angle",
}
COLUMN_UNITS = {
    "energy": "p.u.",
    "clearing_time": "s",
    "until": "s",
    "slip_time": "s",
    "margin": "s",
    "v_recovery": "s",
    "v_load_min": "p.u.",
}  # besides the metrics'
NARROWEST_TEXT = 22  # characters; longer text is wrapped before a column is given up for it
MOST_CRITICAL_MACHINES = 4


@dataclass
class PrintedColumn:
    """One column of a printed table, with its cells already formatted."""

    name: str
    heading: list[str]  # the name above the unit
    cells: list[str]
    is_text: bool
    width: int


def wrapped(line: str) -> list[str]:
    """Break a line of a heading or a note at the terminal's width, and indent its continuation."""
    return textwrap.wrap(printable(line), TERMINAL_WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def number(value: float, decimals: int = 6) -> str:
    """Format a number for a table. A very small or very large number gets an exponent."""
    if math.isnan(value):
        return NO_VALUE_MARK
    if (decimals == 6 and 0 < abs(value) < 1e-3) or 1e6 <= abs(value) < math.inf:
        return f"{value:.4e}"
    return f"{value:z.{decimals}f}"


def label(name: str, study: Study) -> str:
    """Return the heading under which people read the column `name`."""
    if match := MACHINE_COLUMN.fullmatch(name):
        names = study.case.machine_names if study.case else ()
        if study.case and study.case.has_groups:
            return f"{PER_MACHINE[match[1]][0]} group {match[2]}"
        if 0 < int(match[2]) <= len(names):
            return f"{PER_MACHINE[match[1]][0]} bus {printable(names[int(match[2]) - 1])}"
    if name == "value" and "parameter" in study.facts:
        return printable(study.facts["parameter"])
    return METRICS[name].label if name in METRICS else HEADINGS.get(name, name)


def readable(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Return the table with its machines' columns headed by their buses, for a notebook."""
    return table.rename(columns=lambda name: label(name, study) if MACHINE_COLUMN.fullmatch(name) else name)


def table_lines(table: pd.DataFrame, study: Study, degrees: bool = False) -> list[str]:
    """Return the lines of a printed table, and a last line on any columns that did not fit."""
    if not len(table):
        return [NO_ROWS]
    columns = {name: _column(name, table[name], study, degrees) for name in table}
    kept = _fitting(columns, table)
    headings = zip(*([""] * (2 - len(each.heading)) + each.heading for each in kept), strict=True)
    lines = [_joined(row, kept) for row in headings if any(row)]
    for row in zip(*(each.cells for each in kept), strict=True):
        parts = [
            textwrap.wrap(cell, each.width, break_on_hyphens=False) if len(cell) > each.width else [cell]
            for cell, each in zip(row, kept, strict=True)
        ]
        for k in range(max(map(len, parts))):
            lines.append(_joined([part[k] if k < len(part) else "" for part in parts], kept))
    return lines + left_out([name for name in table if columns[name] not in kept], table, study)


def left_out(names: Sequence[str], table: pd.DataFrame, study: Study) -> list[str]:
    """Return a note that names the columns that are not shown, and says how to get them."""
    parts = []
    for prefix, (_, plural) in PER_MACHINE.items():
        pattern = re.compile(rf"{prefix}\d+")
        if count := sum(map(bool, map(pattern.fullmatch, names))):
            every = sum(map(bool, map(pattern.fullmatch, table)))
            parts.append(f"the machines' {plural}" if count == every else f"{count} of {every} {plural}")
    parts += [name for name in names if not MACHINE_COLUMN.fullmatch(name)]
    return wrapped(f"Not shown: {', '.join(parts)} (see --format csv).") if parts else []


def _column(name: str, values: pd.Series, study: Study, degrees: bool) -> PrintedColumn:
    """Format one column, with its unit in the heading and its angles in the chosen unit."""
    is_angle = name in ("norm", "widest_angle") or name.startswith(("delta_", "omega_"))
    unit = METRICS[name].unit if name in METRICS else COLUMN_UNITS.get(name, "")
    if is_angle:
        unit = ("deg" if degrees else "rad") + "/s" * name.startswith("omega_")
        values = np.degrees(values) if degrees else values
    decimals = 2 if is_angle and degrees else 4 if unit else 6
    cells = [_cell(name, value, decimals, study) for value in values.tolist()]
    words = label(name, study)
    # A heading with no unit is split over the two lines, which saves width.
    heading = [words, f"({unit})"] if unit else words.rsplit(" ", 1)
    if MACHINE_COLUMN.fullmatch(name) and " " in words:
        symbol, bus = words.split(" ", 1)
        heading = [f"{symbol} ({unit or 'p.u.'})", bus]
    elif unit and " " in words:
        first, _, last = words.rpartition(" ")
        heading = [first, f"{last} ({unit})"]
    is_text = values.dtype.kind not in "fiub" and name != "cleared_too_late"
    return PrintedColumn(name, heading, cells, is_text, max(map(cell_len, {*heading, *cells})))


def _cell(name: str, value: Any, decimals: int, study: Study) -> str:
    """Format one value of the column `name`."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.isna(value):
        return NO_VALUE_MARK
    if isinstance(value, float):
        return f"{value:.0e}" if name == "accuracy" else number(value, decimals)
    text = printable(str(value))
    if name in ("status", "estimate_status", "reason"):
        return status_words(text)
    if name in ("critical_machines", "tripped_machines"):
        names = names_in(text)
        shown = abridged(["_"] * len(names), MOST_CRITICAL_MACHINES, " ").count("_")
        return listed(names[:shown]) + f" +{len(names) - shown:,}" * (shown < len(names))
    if name == "kind":
        return EVENT_WORDS.get(text, text.replace("_", " "))
    if name == "quantity":
        return label(text, study)
    if name == "detail":  # it may name a machine's column, with or without the bus
        return MACHINE_COLUMN.sub(lambda match: "P_m" if "bus" in text else label(match[0], study), text)
    return text


def _fitting(columns: dict[str, PrintedColumn], table: pd.DataFrame) -> list[PrintedColumn]:
    """Return the columns that fit the terminal's width.

    The least needed are left out first, and long text is narrowed before more are left out.
    """
    kept = dict(columns)

    def excess() -> int:
        return sum(each.width + len(GAP) for each in kept.values()) - len(GAP) - TERMINAL_WIDTH

    def give_up(names: Sequence[str]) -> None:
        for name in names:
            if excess() > 0:
                kept.pop(name, None)

    def narrow(least: int, spared: Sequence[str] = ()) -> None:
        texts = [each for each in kept.values() if each.is_text and each.name not in spared]
        for each in texts:
            each.width = min(each.width, TERMINAL_WIDTH)
        while excess() > 0 and texts and (widest := max(texts, key=lambda each: each.width)).width > least:
            widest.width -= 1

    give_up(LEAST_NEEDED)
    # The machines whose values differ least between the rows are left out first.
    machines = table[[name for name in table if MACHINE_COLUMN.fullmatch(name)]]
    spread = machines.max() - machines.min() if len(table) > 1 else machines.abs().max()
    quietest = spread.fillna(0).sort_values(kind="stable").index.tolist()
    defining = _defining_machines(table)
    quietest = [name for name in quietest if name not in defining] + defining[::-1]
    give_up(quietest[:-3])
    narrow(NARROWEST_TEXT)
    give_up(quietest)
    give_up([name for name in reversed(kept) if name not in NEVER_LEFT_OUT])
    give_up(["later_swing", "tau"] if "tau_window" in kept and "margin" in kept else [])
    narrow(NARROWEST_TEXT // 2, spared=("name", "trip"))
    give_up(LAST_LEFT_OUT)
    return list(kept.values())


def _defining_machines(equilibria: pd.DataFrame) -> list[str]:
    """Return, for each UEP, the column of the angle that lies furthest from the stable point.

    The columns of the controlling and closest UEPs come first.
    """
    angles = equilibria.filter(regex=r"^delta_\d+$").dropna()
    if "closest" not in equilibria or len(angles) < 2 or "row" in equilibria:
        return []
    chosen = equilibria.filter(["controlling", "closest", "on_boundary"]).loc[angles.index[1:]]
    order = chosen.sort_values(list(chosen), ascending=False, kind="stable").index
    return list(dict.fromkeys((angles - angles.iloc[0]).abs().idxmax(axis=1)[order]))


def _joined(cells: Sequence[str], columns: Sequence[PrintedColumn]) -> str:
    """Join one row's cells, with text aligned to the left and numbers to the right."""
    padded = []
    for cell, column in zip(cells, columns, strict=True):
        spare = " " * (column.width - (len(cell) if cell.isascii() else cell_len(cell)))
        padded.append(cell + spare if column.is_text else spare + cell)
    return GAP.join(padded).rstrip()
