"""What is printed of `modes`: the few that matter, the events, or the ends of each Hopf curve."""

import pandas as pd

from tmib_cont.common.errors import printable
from tmib_cont.network.machine_lists import listed, names_in
from tmib_cont.studies.study import Study
from tmib_cont.views.wording import varied_names

MOST_MODES, MOST_MACHINES = 10, 4
MODE_HEADINGS = {
    "real": "real (1/s)",
    "imag": "imag (rad/s)",
    "frequency": "frequency (Hz)",
    "damping_ratio": "damping ratio",
}


def modes_for_reading(study: Study) -> tuple[pd.DataFrame, list[str]]:
    """Return the table of `modes` to show, and any note that goes under it."""
    table, notes = next(iter(study.tables.values())), []
    if (varied := len(varied_names(study.options.get("vary")))) == 2:
        first, last = (
            table.groupby("curve").nth(k).assign(end=end) for k, end in ((0, "first"), (-1, "last"))
        )
        names = dict(zip(("value_1", "value_2"), map(printable, study.facts["parameters"]), strict=True))
        table = (
            pd.concat([first, last]).sort_index()[["curve", "end", *names, "frequency"]].rename(columns=names)
        )
    elif varied:
        table = table[["kind", "value", "frequency", "machines", "detail"]]
    else:
        shown = table[(table["imag"] > 0) | (table["real"] > 0)].head(MOST_MODES)
        if hidden := len(table) - len(shown):
            notes.append(f"Not shown: {hidden:,} more, none less damped (see --format csv).")
        table = shown
    if "machines" in table:
        table = table.assign(machines=table["machines"].map(_abridged))
    return table.rename(columns=MODE_HEADINGS), notes


def _abridged(machines: str) -> str:
    """Shorten a list of machines to its first few."""
    names = names_in(machines)
    return listed(names[:MOST_MACHINES]) + " ..." * (len(names) > MOST_MACHINES)
