"""The colour, line and marker of each thing, shared by the figures and the explorer. Each has one meaning.

The colours are from the Okabe-Ito and Tol palettes for colour-blind readers; dashes and shapes repeat
the distinction for greyscale. Markers go by Plotly's names, which `style` translates for Matplotlib.
"""

from dataclasses import dataclass, replace
from itertools import cycle

from tmib_cont.common.metrics import ENERGY, ESTIMATE, METRICS, SIMULATED, of_kind
from tmib_cont.continuation.events import FLUTTER_DETAIL, EventKind
from tmib_cont.numerics.batches import Array


@dataclass(frozen=True)
class LineStyle:
    """How one thing is drawn, as a line or as a marker, and its label in the legend."""

    label: str
    colour: str
    dashes: tuple[float, ...] = ()  # lengths on and off, in line widths; none for a solid line
    marker: str = ""
    hollow: bool = False  # the marker is an outline
    width: float = 1.3  # of the line, in points


INK = "#000000"

TYPE_STYLES = (
    LineStyle("stable (type 0)", "#0072B2", (), "square", width=1.6),
    LineStyle("type 1", "#D55E00", (4, 1.6), "circle"),
    LineStyle("type 2", "#009E73", (1, 1.3), "triangle-up"),
    LineStyle("type 3", "#CC79A7", (5, 1.3, 1, 1.3), "triangle-down"),
    LineStyle("type 4", "#56B4E9", (5, 1.3, 1, 1.3, 1, 1.3), "triangle-left"),
    LineStyle("type 5", "#999933", (9, 2), "triangle-right"),
    LineStyle("type 6", "#8C564B", (2, 2), "pentagon"),
    LineStyle("type 7", "#44AA99", (9, 1.5, 3, 1.5), "hexagon"),
    LineStyle("type 8", "#AA4499", (1, 1.3, 1, 3.5), "octagon"),
    LineStyle("type 9", "#6B7A8F", (3, 1.3, 3, 3.5), "diamond-tall"),
)
FLUTTERING = LineStyle("type 0, but flutters", "#6699CC", (2, 1), width=1.1)
BEYOND_SURFACE = LineStyle("no type: beyond the singular surface", "#707070", (1, 1), width=1.3)
LOW_VOLTAGE_LAW = LineStyle("a load gives way at low voltage", INK, marker="line-ns")  # ticks across a branch
OTHER_COPY = LineStyle("same equilibrium, 2π away", "#ABABAB", width=0.5)

# Each is a broad band under its branch, or a large outline round its point, so the type still shows.
UEP_STYLES = {
    "closest": LineStyle("closest UEP", "#F5B98E", marker="circle-open", hollow=True, width=5.0),
    "controlling": LineStyle("controlling UEP", "#C3B5F0", marker="square-open", hollow=True, width=8.0),
}

# An event with a marker is drawn on its branch. The others are lines across the parameter's axis.
EVENTS: dict[str, LineStyle] = {
    EventKind.FOLD: LineStyle("fold", INK, marker="diamond", hollow=True),
    EventKind.BRANCH_POINT: LineStyle("branch point", INK, marker="hexagram", hollow=True),
    EventKind.SINGULAR_SURFACE: LineStyle("singular surface", INK, marker="star-square"),
    "cusp": LineStyle("cusp", INK, marker="star-triangle-up", hollow=True),
    EventKind.UEP_SWITCH: LineStyle("UEP switch", "#4D4D4D", (1, 2), width=1.0),
    EventKind.SEP_LOST: LineStyle("stable point lost", "#B2182B", (6, 2), width=1.0),
    EventKind.NO_POWER_FLOW: LineStyle("power flow lost", "#332288", (10, 2), width=1.0),
    EventKind.MARGIN_ZERO: LineStyle("zero margin", "#8A8A8A", (6, 2, 1, 2), width=1.0),
    EventKind.MOTORING: LineStyle("a machine's power is zero", "#A6761D", (6, 2, 1, 2, 1, 2), width=1.0),
    EventKind.HOPF: LineStyle("Hopf point", "#E7298A", (3, 1, 1, 1), width=1.0),
    EventKind.Q_LIMIT: LineStyle("reactive limit", "#88CCEE", (12, 1), width=0.7),
}
FLUTTER_EVENT = replace(EVENTS[EventKind.SEP_LOST], label="stable point lost (flutter)", dashes=(2, 1))

COUNT_SHADES = ("#E6E6EE", "#BCBDDC", "#8F8CC2", "#7468AE")  # from few equilibria to many

LATER_SWING = LineStyle(METRICS["later_swing"].symbol, "#FBE7A1")  # a shaded area behind the data
CRITICAL_MACHINES = LineStyle("critical machines", "#2F6F7E")
PRE_FAULT = LineStyle("pre-fault point", INK, marker="x-thin")
OPTIMUM = LineStyle("optimum", INK, marker="star")
CLEARING = LineStyle(
    "clearing time", "#525252", (3, 1.5), width=1.0
)  # the protection's, not the critical one

# Paths in the plane of two angles. In swing curves, the critical machines stand out from the rest.
FAULT_ON_STYLE = LineStyle("fault-on path", "#CC3311", width=1.8)
HOLDS = LineStyle("keeps synchronism", "#228833", width=0.9)
SLIPS = LineStyle("loses synchronism", "#AA3377", (5, 1.2), width=1.1)
LOWEST_VOLTAGE = LineStyle("lowest bus voltage", "#CC6677", (2, 1), width=1.0)
PLANTS = LineStyle("plants", "#997700", width=1.1)
OTHER_MACHINES = LineStyle("other machines", "#B0B0B0", width=0.8)

_METRICS = {
    "tau": LineStyle("", INK, (), "hourglass", width=1.8),
    "tau_window": LineStyle("", "#882255", (), "bowtie", width=2.0),
    "tau_a": LineStyle("", "#7B3FBF", (3.5, 1.5), "x"),
    "tau_h": LineStyle("", "#E69F00", (6, 1.5, 1.2, 1.5), "cross"),
    "energy_margin": LineStyle("", "#808080", width=0.9),
    "critical_energy": LineStyle("", "#303030", (8, 2), width=1.0),
}
# A metric with no style of its own above takes the next of these.
_SPARE = (
    LineStyle("", "#117733", (6, 1.3, 1, 1.3, 1, 1.3), "y-up"),
    LineStyle("", "#17BECF", (2, 1.2), "y-down"),
    LineStyle("", "#EE3377", (9, 1.5), "y-left"),
    LineStyle("", "#663300", (1, 2.5), "y-right"),
)
_DRAWN = of_kind(ENERGY, ESTIMATE, SIMULATED)
_METRICS |= zip([name for name in _DRAWN if name not in _METRICS], cycle(_SPARE), strict=False)
METRIC_STYLES = {name: replace(_METRICS[name], label=metric.label) for name, metric in _DRAWN.items()}


FIRST_SWING_WIDTH = 0.7  # of τ's line, where τ_window is drawn as the main curve


def type_style(n_unstable: int) -> LineStyle:
    """Return the style of an equilibrium's type. A type beyond the palette looks like the last one in it."""
    return (
        TYPE_STYLES[n_unstable]
        if n_unstable < len(TYPE_STYLES)
        else replace(TYPE_STYLES[-1], label=f"type {n_unstable}")
    )


def count_bands(counts: Array) -> tuple[Array, list[LineStyle]]:
    """Sort counts of equilibria into shaded bands.

    Return the band of each count, and the style of each band. Equilibria come in pairs, and a count of 0
    stands for no stable point.
    """
    fewest = max(2, counts[counts > 0].min(initial=counts.max()) // 2 * 2)
    width = 2 * (max(0, counts.max() - fewest) // (2 * len(COUNT_SHADES)) + 1)
    looks = [LineStyle("no stable point", "#FFFFFF")]
    for k, shade in enumerate(COUNT_SHADES):
        least = fewest + k * width
        looks.append(LineStyle(f"{least}{f' to {least + width - 2}' * int(width > 2)} equilibria", shade))
    return (counts > 0) * (1 + (counts - fewest).clip(0) // width), looks


def curve_style(kind: str, detail: str | None) -> LineStyle:
    """Return the style of a curve of events in a fold map."""
    return replace(FLUTTER_EVENT if detail == FLUTTER_DETAIL else event_style(kind), width=1.4)


def event_style(kind: str) -> LineStyle:
    """Return the style of a kind of event. A kind from a later release gets a plain grey line."""
    return EVENTS.get(kind, LineStyle(kind.replace("_", " "), "#BBBBBB", (2, 2), width=1.0))
