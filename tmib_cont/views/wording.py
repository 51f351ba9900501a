"""The words that tables and figures share: machines by their buses, and what a study was of."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tmib_cont.common import arguments, limits
from tmib_cont.common.arguments import THREE_PHASE
from tmib_cont.common.commands import COMMANDS
from tmib_cont.common.errors import InputError, abridged
from tmib_cont.common.options import Analysis, Topic
from tmib_cont.common.statuses import Status
from tmib_cont.network.case import Case
from tmib_cont.network.fault import given_details
from tmib_cont.network.load_models import depends_on_voltage
from tmib_cont.network.load_wording import load_sentence
from tmib_cont.network.nodes import nodes_of
from tmib_cont.network.plants import has_plant_shares
from tmib_cont.studies.study import Study

# With these statuses a run was not seen to hold, whatever time the row has.
UNJUDGED_STATUSES = (
    Status.NO_POWER_FLOW,
    Status.SPLITS_NETWORK,
    Status.NO_START,
    Status.NO_NETWORK_SOLUTION,
    Status.NOT_SETTLED,
    Status.ISLANDS,
)


def buses(names: Sequence[str], most: int = 4) -> str:
    """Return words such as 'bus 2' or 'buses 2, 3' for the machines' names, of which at most `most` are
    shown. Any plants among them keep their own names, such as 'plant 3'.
    """
    if plants := [name for name in names if name.startswith("plant ")]:
        machines = [name for name in names if name not in plants]
        return " and ".join([*([buses(machines, most)] if machines else []), abridged(plants, most)])
    return f"bus{'es' * (len(names) > 1)} {abridged(names, most)}"


def assumptions_line(assumed: Sequence[str], how_to_list: str) -> str:
    """Return one line for an import's routine assumptions: the only one, or a count of them."""
    if len(assumed) == 1:
        return assumed[0]
    return f"{len(assumed)} routine assumptions were made in reading the case; {how_to_list} lists them."


def system_settings(case: Case) -> dict[str, float]:
    """Return the case's own transfers and its factors on every machine, by their parameters' names."""
    own = {"inertia.scale": case.inertia_scale} if case.inertia_scale != 1 else {}
    own |= {"damping.uniform": case.damping_uniform} if case.damping_uniform else {}
    return own | {f"transfer.{each.name}": each.power for each in case.transfers if each.power}


def varied_names(vary: arguments.Vary | None) -> list[str]:
    """Return the names of the parameters in a study's argument `vary`."""
    return [span.name for span in arguments.ranges(vary, 1, limits.MAX_OPTIMISED_PARAMETERS)] if vary else []


def held_settings(case: Case, settings: Mapping[str, float], varied: Sequence[str]) -> dict[str, float]:
    """Return the `settings` that hold throughout a study, by leaving out those of the `varied` parameters.

    A parameter may have several names, such as G_C and load.8.G, so they are compared by what they refer to.
    """
    from tmib_cont.network.parameters import find_parameter  # it loads NumPy, which --help must not

    def referent(name: str) -> Any:
        try:
            parameter = find_parameter(case, name)
        except InputError:  # B_12 is no parameter of the case
            return name.lower()
        return parameter.group, parameter.positions, parameter.field

    replaced = [referent(name) for name in varied]
    return {name: value for name, value in settings.items() if not replaced or referent(name) not in replaced}


def settings_sentence(study: Study) -> str:
    """Name the values that were set, whether by an option or in the case itself, for a figure's caption."""
    values, vary = _settings(study), COMMANDS[study.kind].vary
    if study.case and vary and not vary.from_start:
        values = held_settings(study.case, values, varied_names(study.options.get("vary")))
    return f"Set: {', '.join(f'{name} = {value:g}' for name, value in values.items())}." if values else ""


def _settings(study: Study) -> dict[str, float]:
    """Return the values that differ from the plain case, whether an option or the case itself set them."""
    own = {}
    if case := study.case:
        has_own_fault = Topic.FAULT in COMMANDS[study.kind].topics and not study.options.get("faults")
        details = given_details(case.fault) if has_own_fault else {}
        own = {f"fault.{symbol}": value for symbol, value in details.items()}
        own |= {"load.scale": case.load_scale} if case.load_scale != 1 else {}
        own |= system_settings(case)
    given = study.options.get("set") or {}
    return given | {name: value for name, value in own.items() if name.lower() not in map(str.lower, given)}


def judged_rows(study: Study) -> Any:
    """Return the table that says how the study's times were judged, or None if there is no such table."""
    if study.kind != "parameters" or "window" not in study.facts:
        return study.tables.get("metrics")
    import pandas as pd

    return pd.DataFrame([study.facts | {"energy_margin": 0.0}])


def unjudged_runs(study: Study) -> Any:
    """Return a mask of the runs of a simulation that neither slipped nor were seen to hold."""
    runs = study.tables["runs"]
    return runs["slip_time"].isna() & ~runs["stable"]


def tau_rule(analysis: Analysis, metrics: Any = None) -> str:
    """Say by which rule the τ in `metrics` was judged, such as 'for the first swing'."""
    if analysis.window:
        return f"over {analysis.window:g} s after clearing"
    if analysis.detailed:
        return "over the window" if metrics is None else window_rule(metrics)
    sequence = (
        (metrics["estimate_status"] == Status.SEQUENCE)
        if "estimate_status" in ({} if metrics is None else metrics)
        else None
    )
    if sequence is not None and sequence.any():
        return (
            window_rule(metrics)
            if sequence.all()
            else "for the first swing, or over the window in a sequence"
        )
    statuses = set() if metrics is None else set(metrics["status"][metrics["tau"].notna()])
    if metrics is not None and metrics["energy_margin"][metrics["status"] == Status.UNSTABLE].isna().any():
        statuses |= {
            Status.NO_STABLE_POINT,
            Status.UNSTABLE,
        }  # the first status hides whether the second applies
    if statuses == {Status.NO_STABLE_POINT}:
        return f"over {limits.FIRST_SWING_LIMIT:g} s after clearing, as there is no stable point"
    otherwise = f", or over {limits.FIRST_SWING_LIMIT:g} s where there is no stable point"
    return "for the first swing" + otherwise * (Status.NO_STABLE_POINT in statuses)


def window_rule(metrics: Any) -> str:
    """Say over how long τ_window was judged. A study that stores no `window` used 3 s."""
    windows = metrics["window"].dropna() if "window" in metrics else [3]
    if not len(windows):
        return "over the window"
    ends = dict.fromkeys(
        f"{each:.2g}" if each < 10 else f"{each:.0f}" for each in (min(windows), max(windows))
    )
    return f"over {' to '.join(ends)} s after clearing"


def rules_sentence(analysis: Analysis, metrics: Any) -> str:
    """Return the heading's sentence on how τ and τ_window were judged, if any row was."""
    if "tau" in metrics and metrics["tau"].isna().all():
        return ""
    from tmib_cont.studies.answers import print_alike  # it loads NumPy, which --help must not
    from tmib_cont.studies.time_to_go_by import time_that_holds

    window, own = window_rule(metrics), tau_rule(analysis, metrics)
    if analysis.detailed and not analysis.window:
        return f"Each run is followed until it slips or settles, here {window.replace('over', 'for', 1)}."
    if "tau_window" in metrics and print_alike(metrics["tau"], time_that_holds(metrics)):
        return f"Synchronism is judged {window}."
    if window == own:
        return f"τ_window and τ are judged {window}."
    return f"τ_window is the critical clearing time, judged {window}; τ is judged {own}."


def _instability(metrics: Any) -> str:
    """Return a caption's sentence on rows that are unstable before the fault, if there are any."""
    if (
        metrics is None
        or not (unstable := metrics["status"][metrics["tau"].notna()] == Status.UNSTABLE).any()
    ):
        return ""
    return f"Unstable before any fault{'' if unstable.all() else ', at some values'}."


def _simulated_models(study: Study, analysis: Analysis) -> Iterator[str]:
    """Yield a caption's sentences on the machines, inverters and loads, where they are not the paper's."""
    if not (case := study.case):
        return
    varied = varied_names(study.options.get("vary"))
    if analysis.detailed and case.has_detailed_machines:
        yield "Detailed machines; classical equilibria and estimates."
    if has_plant_shares(case, varied):
        yield "The equilibria and estimates ignore the inverters."
    if any(name.endswith("motor_share") for name in varied):
        yield "The equilibria and estimates ignore the motors."
    elif depends_on_voltage(case, analysis.detailed) and not any(x.endswith("_share") for x in varied):
        yield load_sentence(case, analysis.detailed)


def caption(study: Study) -> str:
    """Return the text above a figure, which names the case, the fault and the model."""
    analysis = Analysis.of(study.options)
    bus = study.options.get("infinite_bus")
    metrics = judged_rows(study)
    judged = tau_rule(analysis, metrics)
    if metrics is not None and "window" in metrics and window_rule(metrics) != judged:
        judged += f", τ_window {window_rule(metrics)}"
    timed = any("tau" in table for table in study.tables.values())
    kind = study.case.fault.kind if study.case and not study.options.get("faults") else THREE_PHASE
    topics = COMMANDS[study.kind].topics or Topic.ALL
    model = [f"Energies with losses {analysis.losses}, {analysis.uep} UEP"] if Topic.UEP in topics else []
    model += [f"τ {judged}"] if timed else []
    parts = (
        *study.summary[study.heading :][:1],
        f"Fault: {kind}." * (kind != THREE_PHASE),
        settings_sentence(study),
        "" if bus is None else f"Infinite bus: {bus}.",
        *_simulated_models(study, analysis),
        f"{len(nodes_of(study.case).members)} rigid groups." if study.case and study.case.has_groups else "",
        _instability(metrics),
        f"Clearing times up to {analysis.longest:g} s." if timed and study.options.get("longest") else "",
        f"{'; '.join(model)}." if model else "",
    )
    return " ".join(filter(None, parts))
