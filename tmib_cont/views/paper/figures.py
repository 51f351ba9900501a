"""The figures by name: the paper's seven in its order, then ours."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tmib_cont.common.errors import InputError
from tmib_cont.studies.paper.sweeps import PLANS, part
from tmib_cont.studies.study import Study, describe
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.paper.angle_space import boundary_slices, clearing_times, energy_surface
from tmib_cont.views.paper.load_study import load_study
from tmib_cont.views.paper.models import both_models
from tmib_cont.views.paper.network import network_diagram
from tmib_cont.views.paper.other_loads import other_loads
from tmib_cont.views.sweep import draw_sweep
from tmib_cont.views.wording import caption

FIGURES = {
    "fig1_energy_surface": "The potential energy, with the initial and critical level sets",
    "fig2_clearing_times": "The three clearing times in angle space",
    "fig3_network": "The network",
    "fig4_g_c": "The G_C study",
    "fig5_boundary_slices": "The energy boundary around the switch",
    "fig6_b_c": "The B_C study",
    "fig7_b_c_small": "The B_C study with small conductances",
    "extra_b_12": "The equilibria against B_12",
    "extra_b_b": "The B_B study",
    "extra_b_a": "The B_A study",
    "extra_b_c_held": "The B_C study with the dispatch held",
    "extra_losses": "Both models' branches and estimates along G_C and B_C",
    "extra_loads": "The G_C study for impedance, 40/30/30 and constant-power loads",
}
# A study that an earlier release saved may lack the table that one of these figures needs.
NEEDED_TABLES = {"extra_losses": "models", "extra_loads": "g_c_zip/metrics"}
PICTURES = {
    "energy_surface": energy_surface,
    "clearing_times": clearing_times,
    "network": network_diagram,
    "boundary_slices": boundary_slices,
    "losses": both_models,
    "loads": other_loads,
}


def drawings(study: Study) -> dict[str, Callable[[Study, Canvas], None]]:
    """Return the functions that draw the figures, by name."""
    return {
        name: partial(_draw, name) for name in FIGURES if NEEDED_TABLES.get(name, "claims") in study.tables
    }


def _draw(name: str, study: Study, canvas: Canvas) -> None:
    assert study.case
    subject = name.partition("_")[2]
    published = name.startswith("fig")
    canvas.titled &= not published  # those are read with the paper's captions
    if published and subject in PLANS:
        load_study(part(study, subject), canvas)
    elif plan := PLANS.get(subject):
        sweep = replace(part(study, subject), summary=(describe(plan.case(study.case)),))
        canvas.caption = f"{plan.title}. {caption(sweep)}"
        draw_sweep(sweep, canvas)
    elif canvas.given is not None:
        raise InputError(f"{name} lays out its own axes. Leave out ax.")
    else:
        model = "Losses kept" if subject == "loads" else "Both models"
        canvas.caption = f"{describe(study.case)} {model}, closest UEP, τ for the first swing."
        PICTURES[subject](study, canvas)
