"""The paper's sweep in G_C for three kinds of load, side by side."""

from tmib_cont.studies.paper.sweeps import G_C, part
from tmib_cont.studies.study import Study
from tmib_cont.views import style
from tmib_cont.views.canvas import Canvas
from tmib_cont.views.diagram import draw_diagram, draw_event_lines

COMPARED_LOADS = {"g_c_kept": "impedance", "g_c_zip": "40/30/30", "g_c_power": "constant power"}


def other_loads(study: Study, canvas: Canvas) -> None:
    """Draw a column for each kind of load, with its branches above its clearing times."""
    count = len(COMPARED_LOADS)
    axes = canvas.panels(2, count, 3.2 if canvas.narrow else 4.4, sharex=True, sharey="row")
    caption = canvas.caption
    for column, (name, title) in enumerate(COMPARED_LOADS.items()):
        (diagram, times), sweep = axes[column::count], part(study, name)
        draw_diagram(diagram, sweep, canvas)
        diagram.set_title(title)
        style.draw_times(times, sweep.tables["metrics"])
        times.set(
            xlim=(G_C.low, G_C.high), xlabel=f"{style.symbol(G_C.name)} (p.u.)", ylabel="clearing time (s)"
        )
        for ax in (diagram, times):
            draw_event_lines(ax, sweep)
            ax.label_outer()
    if canvas.narrow:
        axes[0].set_ylabel(axes[0].get_ylabel().rpartition(", ")[2])
    canvas.caption = f"{caption} Only with impedances is it proved that no other equilibria exist."
