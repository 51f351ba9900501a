"""Each number and claim of the paper's results, beside what is computed here.

The numbers in this file are the paper's. They enter no computation except as places to look.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmib_cont.clearing.assessment import assess
from tmib_cont.common.options import PAPERS_ANALYSIS
from tmib_cont.common.statuses import Status
from tmib_cont.continuation.events import EventKind
from tmib_cont.network.case import POWER_FLOW, Case
from tmib_cont.network.fault_lists import line_faults
from tmib_cont.network.parameters import find_parameter
from tmib_cont.network.reduction import contingencies
from tmib_cont.network.settings import adjusted
from tmib_cont.numerics.batches import Array
from tmib_cont.parallel.workers import HERE
from tmib_cont.studies.fault_batches import CODE, Work, evaluate, fault_metrics
from tmib_cont.studies.metrics import metric_columns
from tmib_cont.studies.study import Study

AGREEMENT = 0.01  # a number also agrees if it is within this part of the paper's
CLOSE_ESTIMATES = 0.05  # what "τ_A approximates τ_H very well" is taken to mean
SAME_TREND = 0.9  # the share of steps on which two curves must rise or fall together
LOADINGS = 21
PEAK_SAMPLES = 8  # on each side of a peak, for the curve that is fitted to it


@dataclass(frozen=True)
class Claim:
    """One number or statement of the paper, beside what is computed here."""

    topic: str
    claim: str
    paper: float
    computed: float
    reproduced: bool
    evidence: str = ""


def number(topic: str, claim: str, printed: str, computed: float) -> Claim:
    """Return the claim that a computed value equals one `printed` in the paper.

    The paper's number is given as text, so that its last digit is known. A value that rounds to it reproduces
    it.
    """
    paper, rounding = float(printed), 0.5 * 10.0 ** -len(printed.partition(".")[2])
    agrees = abs(computed - paper) <= max(rounding, AGREEMENT * abs(paper))
    return Claim(topic, claim, paper, computed, bool(agrees))


def statement(topic: str, claim: str, holds: object, evidence: str) -> Claim:
    """Return a claim that has no number, with whether it `holds` and the evidence."""
    return Claim(topic, claim, np.nan, np.nan, bool(holds), evidence)


def point(case: Case, values: Mapping[str, float], dispatch: str | None = None) -> pd.Series:
    """Return the metrics of the case with these parameter values, and under another dispatch if
    one is given.
    """
    changed = adjusted(case, dispatch, values, None, None)
    return pd.DataFrame(metric_columns(assess(contingencies(changed), PAPERS_ANALYSIS))).iloc[0]


def valid_rows(sweep: Study) -> pd.DataFrame:
    """Return the rows of a sweep's metrics whose status is ok, indexed by value."""
    metrics = sweep.tables["metrics"]
    return metrics[metrics["status"] == Status.OK].set_index("value")


def event_values(sweep: Study, kind: EventKind) -> Array:
    """Return the values of a sweep's events of one kind."""
    events = sweep.tables["events"]
    return events["value"][events["kind"] == kind].to_numpy()


def _nearest(values: Array, target: float) -> float:
    """Return the one of the `values` that is nearest to `target`, or NaN if there are none."""
    return float(values[np.abs(values - target).argmin()]) if len(values) else np.nan


def _shared_claims(topic: str, sweep: Study, folds: tuple[str, str], switch: str) -> Iterator[Claim]:
    """Return the claims that the paper makes of both load studies, given its printed folds and switch."""
    valid, found = valid_rows(sweep), event_values(sweep, EventKind.FOLD)
    ends = [_nearest(found, float(fold)) for fold in folds]
    yield from map(number, [topic] * 2, ("Lower fold", "Upper fold"), folds, ends)
    at = _nearest(event_values(sweep, EventKind.UEP_SWITCH), float(switch))
    yield number(topic, "Closest-UEP switch", switch, at)
    yield statement(
        topic,
        "The switch lies between the folds",
        ends[0] < at < ends[1],
        f"{ends[0]:.3f} < {at:.3f} < {ends[1]:.3f}",
    )
    slope = valid["energy_margin"].diff() / valid.index.diff()
    before, after = slope[slope.index < at].iloc[-3:], slope[slope.index > at].iloc[1]
    kinked = abs(after - before.iloc[-1]) > 5 * before.diff().abs().max()
    yield statement(
        topic,
        "ΔH_max has a kink at the switch",
        kinked,
        f"its slope goes from {before.iloc[-1]:.3f} to {after:.3f}",
    )
    gap = (valid["tau_a"] / valid["tau_h"] - 1).abs().max()
    yield statement(topic, "τ_A is close to τ_H", gap < CLOSE_ESTIMATES, f"they differ by at most {gap:.1%}")
    above = valid[["tau_a", "tau_h"]].min(axis=1) > valid["tau"]
    yield statement(
        topic,
        "With the loads' full conductances both estimates exceed τ",
        above.all(),
        f"at {above.sum()} of {len(above)} points",
    )


def _together(valid: pd.DataFrame) -> pd.Series:
    """Return whether τ_A and τ move the same way into each point at which τ is positive."""
    steps = valid[["tau_a", "tau"]].diff()[valid["tau"] > 0].dropna()
    return steps["tau_a"] * steps["tau"] > 0


def fitted_peak(curve: pd.Series) -> float:
    """Return the value at which a cubic through the samples round the curve's largest one has its peak.

    At a flat peak, neighbouring samples of τ differ by less than their bracket, so the largest one alone
    would be a matter of chance.
    """
    top = int(curve.argmax())
    near = curve.iloc[max(top - PEAK_SAMPLES, 0) : top + PEAK_SAMPLES + 1]
    values, heights = np.polynomial.Polynomial.fit(near.index.to_numpy(), near.to_numpy(), 3).linspace(2001)
    return float(values[heights.argmax()])


def conductance_claims(case: Case, sweep: Study) -> Iterator[Claim]:
    """Return the paper's claims about its sweep in G_C."""
    topic, valid = "G_C", valid_rows(sweep)
    yield from _shared_claims(topic, sweep, ("2.95", "8.56"), "6.28")  # the text also gives 6.26
    yield number(topic, "G_C of the largest ΔH_max", "4.0", valid["energy_margin"].idxmax())
    together = _together(valid)
    yield statement(
        topic,
        "τ_A follows the trend of τ",
        together.mean() > SAME_TREND,
        f"on {together.sum()} of the {len(together)} steps with τ > 0; at {(valid['tau'] == 0).sum()} more "
        "points τ is 0, and τ_A does not show it",
    )
    peaks = valid[["tau", "tau_h", "tau_a"]].idxmax()
    yield statement(
        topic,
        "τ, τ_H and τ_A are largest at G_C = 0",
        (peaks == 0).all(),
        "largest at " + ", ".join(f"{x:g}" for x in peaks),
    )
    yield _unloading_claim(case)


def _unloading_claim(case: Case) -> Claim:
    """Return the claim that τ is largest at zero conductance, for every line fault and every load."""
    faults, best_unloaded = line_faults(case), []
    for load in case.loads:
        values = np.linspace(0, 10 * load.g, LOADINGS)[:, None]
        columns = evaluate(
            fault_metrics, Work(case, faults, [find_parameter(case, f"G_{load.name}")], values), HERE
        )
        best_unloaded += list(
            np.where(columns["status"] == CODE[Status.OK], columns["tau"], -1).argmax(axis=0) == 0
        )
    evidence = (
        f"τ is largest at zero in {sum(best_unloaded)} of {len(best_unloaded)} pairs of a fault and a load"
    )
    return statement(
        "G_C", "The same holds for every fault and load, up to ten times its G", all(best_unloaded), evidence
    )


def susceptance_claims(sweep: Study, small: Study) -> Iterator[Claim]:
    """Return the paper's claims about its sweep in B_C. `small` is the same sweep with small conductances."""
    topic, valid = "B_C", valid_rows(sweep)
    yield from _shared_claims(topic, sweep, ("-5.78", "-3.62"), "-4.80")
    peak = valid["energy_margin"].idxmax()
    yield statement(
        topic,
        "ΔH_max is largest at the top of the range",
        peak == valid.index[-1],
        f"largest at {peak:.2f}, and the range ends at {valid.index[-1]:g}",
    )
    yield number(topic, "B_C of the largest τ_H", "-5.75", valid["tau_h"].idxmax())
    # Each curve has one peak, so they slope opposite ways just between their peaks.
    start, end = sorted(fitted_peak(valid[name]) for name in ("tau", "tau_a"))
    yield number(topic, "τ and τ_A slope opposite ways from", "-8.2", start)
    yield number(topic, "... and up to", "-4.8", end)
    light = valid_rows(small)
    below = light[["tau_a", "tau_h"]].max(axis=1) < light["tau"]
    yield statement(
        topic,
        "With small conductances both estimates bound τ from below",
        below.all(),
        f"at {below.sum()} of {len(below)} points",
    )


def optimum_claims(case: Case, optima: pd.DataFrame) -> Iterator[Claim]:
    """Return the numbers in the paper's tables of optimum susceptances."""
    nominal = point(case, {})["tau"]
    yield number("Optima", "τ at the book's loads (s)", "0.107", nominal)
    # The tables pad each susceptance to two decimals: their −8.20 is −8.2 in the text.
    published = {
        ("B_B", "tau"): ("-3.1", "0.124", None, None),
        ("B_B", "tau_a"): ("-1.2", "0.120", "0.157", None),
        ("B_C", "tau"): ("-8.2", "0.170", None, "0.063"),
        ("B_C", "tau_a"): ("-5.75", "0.158", "0.203", "0.051"),
    }
    for row in optima.itertuples():
        best, tau, tau_a, gain = published[row.parameter, row.metric]
        yield number(
            "Optima",
            f"{row.parameter} of the largest {'τ' if row.metric == 'tau' else 'τ_A'}",
            best,
            row.value,
        )
        there, where = point(case, {row.parameter: float(best)}), f"at {row.parameter} = {best}"
        yield number("Optima", f"τ {where} (s)", tau, there["tau"])
        if tau_a:
            yield number("Optima", f"τ_A {where} (s)", tau_a, there["tau_a"])
        if gain:
            yield number("Optima", f"Gain in τ {where} (s; misprinted tenfold)", gain, there["tau"] - nominal)


def load_a_claims(sweep: Study) -> Iterator[Claim]:
    """Return the paper's claims about its sweep in B_A."""
    valid, coefficients = valid_rows(sweep), sweep.tables["coefficients"]
    peak, lowest = valid["tau"].idxmax(), valid.iloc[0]
    yield statement(
        "B_A",
        "τ has no maximum inside the range",
        peak == valid.index[0],
        f"largest at its lower end, {peak:g}",
    )
    zero = float(np.interp(0.0, *coefficients.sort_values("P2")[["P2", "value"]].to_numpy().T))
    evidence = (
        f"read as the net power P_m − P_a of the second machine; P_m itself is still {lowest['p_m1']:.2f} "
        f"and {lowest['p_m2']:.2f} p.u. at {valid.index[0]:g}"
    )
    yield replace(number("B_A", "A machine's P_m reaches zero at", "-13.9", zero), evidence=evidence)


def method_claim(sweep: Study) -> Iterator[Claim]:
    """Return the claim that continuation in B_12 finds every equilibrium.

    It is judged only if AUTO ran the sweep.
    """
    if "reached_in_b12" in (facts := sweep.facts):
        reached, total = facts["reached_in_b12"], facts["at_start"]
        evidence = f"{reached} of {total}, by the exact solver's count; in other systems it can miss some"
        yield statement(
            "Method",
            "Continuation in B_12 finds every equilibrium at the book's loads",
            reached == total,
            evidence,
        )


def dispatch_table(case: Case, susceptance: float) -> pd.DataFrame:
    """Return the metrics at the book's B_C and at the given `susceptance`, under each dispatch."""
    own = case.loads[-1].b
    settings = [(dispatch, value) for dispatch in (case.dispatch, POWER_FLOW) for value in (own, susceptance)]
    rows = [{"dispatch": d, "value": value, **point(case, {"B_C": value}, d)} for d, value in settings]
    return pd.DataFrame(rows)[["dispatch", "value", "p_m1", "p_m2", "v_min", "tau_a", "tau", "status"]]


def claim_table(claims: list[Claim]) -> pd.DataFrame:
    """Return the claims as a table, with the difference between each computed number and the paper's."""
    table = pd.DataFrame(map(vars, claims))
    table.insert(4, "difference", table["computed"] - table["paper"])
    return table
