"""The paper's two main sweeps under both models: the branches of each, and their estimates against τ."""

from tmib_cont.common.metrics import METRICS, PAPERS_ESTIMATES
from tmib_cont.studies.paper.sweeps import PLANS, part
from tmib_cont.studies.study import Study
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.diagram import draw_diagram, draw_event_lines
from tmib_cont.views.lines import broken_at_jumps

COMPARED_SWEEPS = ("g_c", "b_c")
SWEEP_ENDINGS = {"frozen": "", "kept": "_kept"}  # how the name of a sweep ends under each model


def both_models(study: Study, canvas: Canvas) -> None:
    """Draw a column for each sweep: its branches with the losses frozen, with them kept, and its times."""
    axes = canvas.panels(3, 2, 4.4 if canvas.narrow else 5.8, sharex="col", sharey="row")
    for column, name in enumerate(COMPARED_SWEEPS):
        *diagrams, times = axes[column::2]
        for ax, (losses, ending) in zip(diagrams, SWEEP_ENDINGS.items(), strict=True):
            sweep = part(study, name + ending)
            draw_diagram(ax, sweep, canvas)
            draw_event_lines(ax, sweep)
            ax.margins(y=0.16)  # in so low a panel, a branch's number needs more of it
            ax.set_ylabel(f"losses {losses}:\n{ax.get_ylabel().rpartition(', ')[2]}")
            metrics = sweep.tables["metrics"]
            values = metrics["value"].to_numpy()
            for k, estimate in enumerate(PAPERS_ESTIMATES):
                drawn = style.metric_line(estimate, label=f"{METRICS[estimate].symbol}, losses {losses}")
                if ending:  # with the losses kept an estimate is drawn as markers, and frozen as a line
                    spaced = (k * len(values) // 24, len(values) // 12)
                    drawn = style.metric_point(estimate, label=drawn["label"], markevery=spaced)
                times.plot(*broken_at_jumps(values, metrics[estimate].to_numpy()), **drawn)
        times.plot(*broken_at_jumps(values, metrics["tau"].to_numpy()), **style.metric_line("tau"))
        style.shade(times, values, metrics["later_swing"].to_numpy(), palette.LATER_SWING)
        span = PLANS[name].span
        times.set(
            xlim=(span.low, span.high),
            xlabel=f"{style.symbol(span.name)} (p.u.)"
            if canvas.narrow
            else style.axis_label(span.name, "p.u."),
            ylabel="clearing time (s)",
        )
    for ax in axes:
        ax.label_outer()
