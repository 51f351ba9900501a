"""The words that tables and figures share: machines by their buses, and what a study was of."""

from collections.abc import Container, Iterable, Sequence

from tmib_cont.arguments import Analysis
from tmib_cont.studies.study import Study

ASSUMED = "Assumed: "  # starts each routine note of an import
LATER_SWING = "A later swing"  # starts the warning that must be read first
FAULT_DETAILS = {"fault_r": "R", "fault_x": "X", "fault_position": "at"}  # columns only where faults differ


def fault_keys(columns: Container[str]) -> list[str]:
    """The columns that tell a screen's faults apart."""
    return [key for key in ("fault_bus", "trip", *FAULT_DETAILS) if key in columns]


def abridged(names: Sequence[str], most: int, between: str = ", ") -> str:
    if len(names) <= most:
        return between.join(names)
    return f"{between.join(names[: most - 1])} and {len(names) - most + 1} more"


def buses(names: Sequence[str], most: int = 4) -> str:
    """'bus 2' or 'buses 2, 3', from machines' names."""
    return f"bus{'es' * (len(names) > 1)} {abridged(names, most)}"


def by_importance(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each once: a later swing first, an import's routine assumptions last, and the rest as they came."""
    distinct = dict.fromkeys(warnings)
    return tuple(sorted(distinct, key=lambda line: line.startswith(ASSUMED) - line.startswith(LATER_SWING)))


def assumptions_line(assumed: Sequence[str], how_to_list: str) -> str:
    if len(assumed) == 1:
        return assumed[0]
    return f"{len(assumed)} routine assumptions were made in reading the case; {how_to_list} lists them."


def _settings(study: Study) -> dict[str, float]:
    """What was set, whether by an option or in the case itself."""
    own = {}
    if case := study.case:
        own = {"fault.R": case.fault.r, "fault.X": case.fault.x, "fault.position": case.fault.position}
        own = {name: value for name, value in own.items() if value and not study.options.get("faults")}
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
