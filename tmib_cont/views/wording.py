"""The words that tables and figures share: machines by their buses, and what a study was of."""

from collections.abc import Container, Sequence

from tmib_cont.network.case import FAULT_DETAILS, given_details
from tmib_cont.options import Analysis
from tmib_cont.studies.study import Study

FAULT_COLUMNS = {f"fault_{name}": name for name in FAULT_DETAILS}  # a table has them only where faults differ


def fault_keys(columns: Container[str]) -> list[str]:
    """The columns that tell a screen's faults apart."""
    return [key for key in ("fault_bus", "trip", *FAULT_COLUMNS) if key in columns]


def abridged(names: Sequence[str], most: int, between: str = ", ") -> str:
    if len(names) <= most:
        return between.join(names)
    return f"{between.join(names[: most - 1])} and {len(names) - most + 1} more"


def buses(names: Sequence[str], most: int = 4) -> str:
    """'bus 2' or 'buses 2, 3', from machines' names."""
    return f"bus{'es' * (len(names) > 1)} {abridged(names, most)}"


def assumptions_line(assumed: Sequence[str], how_to_list: str) -> str:
    if len(assumed) == 1:
        return assumed[0]
    return f"{len(assumed)} routine assumptions were made in reading the case; {how_to_list} lists them."


def _settings(study: Study) -> dict[str, float]:
    """What was set, whether by an option or in the case itself."""
    own = {}
    if case := study.case:
        details = {} if study.options.get("faults") else given_details(case.fault)
        own = {f"fault.{symbol}": value for symbol, value in details.items()}
        own |= {"load.scale": case.load_scale} if case.load_scale != 1 else {}
    given = study.options.get("set") or {}
    return given | {name: value for name, value in own.items() if name.lower() not in map(str.lower, given)}


def caption(study: Study) -> str:
    """The case, the fault and the model, for the head of a figure."""
    analysis = Analysis.of(study.options)
    values = ", ".join(f"{name} = {value:g}" for name, value in _settings(study).items())
    bus = study.options.get("infinite_bus")
    judged = f"over {analysis.window:g} s" if analysis.window else "for the first swing"
    timed = any("tau" in table for table in study.tables.values())
    parts = (
        *study.summary[:1],
        f"Set: {values}." if values else "",
        "" if bus is None else f"Infinite bus: {bus}.",
        f"Losses {analysis.losses}, {analysis.uep} UEP{f', τ {judged}' * timed}.",
    )
    return " ".join(filter(None, parts))
