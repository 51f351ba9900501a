"""The report, in Markdown."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from tmib_cont.common.metrics import METRICS
from tmib_cont.studies.paper.claims import AGREEMENT
from tmib_cont.studies.paper.models import SHORTEST_COMPARED
from tmib_cont.studies.study import Study
from tmib_cont.views.paper.figures import FIGURES, drawings

PAPER_CITATION = (
    "Roberts, Champneys, Bell and di Bernardo, *An analytical critical clearing time for parametric analysis "
    "of transient stability in power systems*"
)


def _table(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Return a table in Markdown."""
    lines = [header, ["---"] * len(header), *([_cell(each) for each in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: Any) -> str:
    return "–" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)


def _claim_row(row: Any) -> list[Any]:
    """Return the cells that set one of the paper's numbers or claims beside the computed one."""
    verdict = "yes" if row.reproduced else "**no**"
    if pd.isna(row.difference):
        return [row.claim, "stated" if pd.isna(row.paper) else row.paper, row.evidence, None, verdict]
    return [
        row.claim,
        row.paper,
        row.computed,
        f"{row.difference:+.2g} ({abs(row.difference / row.paper):.1%})",
        verdict,
    ]


def _dispatch_section(table: pd.DataFrame) -> list[str]:
    """Return the paragraphs that compare the B_C study under the two kinds of dispatch."""
    before, after, held_before, held_after = table.itertuples()
    effect = "reverses" if held_after.tau < held_before.tau and after.tau > before.tau else "keeps"
    return [
        "## The B_C study with the dispatch held",
        "The paper holds the rotor angles, so a change of load changes the generation. At B_C = "
        f"{after.value:g} τ changes by {after.tau / before.tau - 1:+.0%}, while P_m goes from "
        f"({before.p_m1:.2f}, {before.p_m2:.2f}) to ({after.p_m1:.2f}, {after.p_m2:.2f}) p.u. and the "
        f"lowest bus voltage to {after.v_min:.2f} p.u. With the generators' P and V held and the power flow "
        f"solved again, the same susceptance takes that voltage to {held_after.v_min:.2f} p.u. and τ to "
        f"{held_after.tau:.3g} s. That {effect} the paper's conclusion.",
        _table(
            ["Dispatch", "B_C", "P_m, bus 2", "P_m, bus 3", "Lowest voltage", "τ_A (s)", "τ (s)", "Status"],
            table.values,
        ),
    ]


def _models_section(table: pd.DataFrame) -> list[str]:
    """Return the paragraphs that compare the sweeps with the losses frozen and with them kept."""
    frozen, kept = (table[table["losses"] == losses] for losses in ("frozen", "kept"))
    (folds, switches), (own_folds, own_switches) = (
        each[["folds", "switches"]].sum() for each in (frozen, kept)
    )
    found = (
        "none of them remains: they belong to the frozen model, and not to the system that is simulated"
        if not own_folds + own_switches
        else f"they have {own_folds} and {own_switches}"
    )
    header = [
        "Parameter",
        "Losses",
        "Folds",
        "Switches",
        "Stable point lost",
        "Most equilibria",
        "Error of τ_A",
    ]
    rows = ([*row[1:7], f"{row.least_error:+.0%} to {row.largest_error:+.0%}"] for row in table.itertuples())
    return [
        "## With the losses kept",
        "The paper freezes the losses at the stable point, which is what gives it an energy function. For "
        f"that model its picture is right: the two sweeps have {folds} folds and {switches} switches of the "
        f"closest UEP. With the losses kept (`--losses kept`), {found}. Other faults do have folds with the "
        "losses kept. The paper's formula for τ_A serves both models, and the table gives its error against "
        f"τ, wherever τ is at least {SHORTEST_COMPARED:g} s. In neither model is it a bound.",
        _table(header, rows),
    ]


def paper_report(study: Study) -> str:
    """Return the whole report in Markdown."""
    claims, optima = study.tables["claims"], study.tables["optima"]
    missed = claims[~claims["reproduced"]]
    numbers = (missed["difference"] / missed["paper"]).abs().dropna()
    parts = [
        "# The paper beside this computation",
        f"{PAPER_CITATION}. Computed with the {study.engine} engine, version {study.engine_version}.",
        f"**{len(claims) - len(missed)} of {len(claims)} numbers and claims are reproduced, and "
        f"{len(missed)} are not.** A number counts if it rounds to the digits that the paper prints, or is "
        f"within {AGREEMENT:.0%}. Of those that do not, "
        f"{len(numbers)} differ by {numbers.min():.0%} to {numbers.max():.0%}. Nothing is "
        "tuned to close the gap.",
        "Most of the differences are in the B_C study, and their cause is unknown. Its numbers all come "
        "within about 1.5 % if load C is larger by about 0.18 − 0.16j p.u. But that is a fit, not the only "
        "one, and the limit on B_A counts against it: such a load moves that limit away from the paper's.",
    ]
    for topic, rows in claims.groupby("topic", sort=False):
        header = ["Number or claim", "Paper", "Computed", "Difference", "Reproduced"]
        parts += [f"## {topic}", _table(header, map(_claim_row, rows.itertuples()))]
    for parameter, rows in optima.groupby("parameter"):
        cells = ([METRICS[row.metric].label, row.value, row.tau, row.tau_a] for row in rows.itertuples())
        parts += [
            f"## The optimum {parameter}",
            _table(["Largest", f"{parameter} (p.u.)", "τ (s)", "τ_A (s)"], cells),
        ]
    parts += _dispatch_section(study.tables["dispatch"])
    parts += _models_section(study.tables["models"]) if "models" in study.tables else []
    parts += [
        "## Figures",
        _table(["Figure", "Shows"], ((f"[{k}]({k}.png)", FIGURES[k]) for k in drawings(study))),
    ]
    return "\n\n".join(parts) + "\n"
