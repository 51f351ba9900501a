"""A row's status, in the words that are printed."""

from collections import Counter
from collections.abc import Iterable, Iterator

WORDS = {  # of the others, the code reads well enough with spaces
    "unstable_before_fault": "unstable before the fault",
    "not_a_minimum": "no energy well",
    "no_uep": "no UEP found",
    "no_controlling_uep": "no controlling UEP found",
    "negative_margin": "no energy margin",
    "no_analytic_root": "no τ_A",
    "motoring": "a machine draws power",
    "groups_unstable": "no stable point of the groups",
    "splits_network": "no two machines joined",
    "strands_buses": "buses left dead",
    "continuum": "a continuum of equilibria",
}
OF_ESTIMATES = ("not_a_minimum", "no_uep", "no_controlling_uep", "negative_margin", "no_analytic_root")


def status_words(status: str) -> str:
    return WORDS.get(status, status.replace("_", " "))


def status_counts(statuses: Iterable[str], things: str) -> Iterator[str]:
    """A line on those that are not ok, if any."""
    counts = Counter(statuses)
    total = counts.total()
    del counts["ok"]
    if listed := "; ".join(f"{status_words(status)} ({count:,})" for status, count in counts.most_common()):
        yield f"Among the {total:,} {things}: {listed}."
