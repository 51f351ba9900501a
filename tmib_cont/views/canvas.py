"""The sheet that a figure is drawn on: its width, type, caption and legend."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path

from tmib_cont.common.errors import InputError
from tmib_cont.views.heights import NORM
from tmib_cont.views.style import FONTS, literal

WIDTHS = {"column": 3.5, "page": 7.16}  # inches, as in the IEEE's journals
FONT_SIZES = {"column": 9.0, "page": 10.0}  # points; tick labels and legends are one smaller
POINTS_PER_INCH = 72
TEXT_SHARE = 0.96  # the part of the figure's width that a caption or a legend may take
LEADING = 1.3  # the height of a line of text, in font sizes
LEGEND: dict[str, Any] = {
    "frameon": False,
    "handlelength": 2.4,
    "handletextpad": 0.5,
    "columnspacing": 1.2,
    "labelspacing": 0.4,
    "borderpad": 0.2,
    "borderaxespad": 0.2,
}
OUTPUT_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType: journals refuse the default, Type 3
    "ps.fonttype": 42,
    "svg.hashsalt": "tmib_cont",  # the same ids each time
    "text.hinting": "no_hinting",  # fitted to pixels, a caption would outgrow its measured width
}


class PrintFigure(Figure):
    """A figure that uses `OUTPUT_SETTINGS` when it is drawn or saved, and changes no global setting."""

    def draw(self, renderer: Any) -> None:
        with rc_context(OUTPUT_SETTINGS):
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with rc_context(OUTPUT_SETTINGS):
            super().savefig(*args, **kwargs)

    def freeze_layout(self) -> None:
        """Compute the layout once for all formats. Otherwise each save would draw the figure twice."""
        if layout := self.get_layout_engine():
            with rc_context(OUTPUT_SETTINGS):
                layout.execute(self)
            self.set_layout_engine(None)


@dataclass
class Canvas:
    """A drawing asks for `panels` and labels its artists. `render` then adds the caption and the legend."""

    size: str = "page"
    degrees: bool = False
    given: Any = None  # a caller's own axes, which keep their own size, type and title
    managed: bool = False  # the figure belongs to pyplot and shows with it; any other leaves no global state
    caption: str = ""
    titled: bool = True  # the caption stands above the panels
    axis: str = NORM  # the height of a bifurcation diagram
    keys: list[Artist] = field(default_factory=list)  # for the legend, besides the axes' labelled artists
    _axes: list[Axes] = field(default_factory=list)

    @property
    def narrow(self) -> bool:
        return self.size == "column"

    @property
    def small_font(self) -> float:
        return FONT_SIZES[self.size] - 1

    @property
    def angle_unit(self) -> str:
        return "deg" if self.degrees else "rad"

    def angle(self, radians: Any) -> Any:
        """Convert angles in radians to the unit of the figure."""
        return np.degrees(radians) if self.degrees else radians

    def panels(self, rows: int, columns: int, height: float, count: int = 0, **layout: Any) -> list[Axes]:
        """Return the axes of a grid that is `height` inches tall, or of its first `count` cells.

        If the user gave axes of their own, those are returned, and there may be fewer.
        """
        count = count or rows * columns
        if self.given is not None:
            self._axes = list(np.ravel(self.given))
            if not 1 <= len(self._axes) <= count or not all(isinstance(ax, Axes) for ax in self._axes):
                raise InputError(
                    f"This figure takes at most {count} Matplotlib axes. Give those, or leave out ax."
                )
            return self._axes
        grid = self._new_figure(height).subplots(rows, columns, squeeze=False, **layout).ravel()
        for spare in grid[count:]:
            spare.remove()
        self._axes = list(grid[:count])
        return self._axes

    def render(self, drawing: Callable[["Canvas"], None]) -> Figure:
        """Call `drawing` on this canvas, add the caption and the legend, and return the figure."""
        if self.managed and self.given is None:
            from matplotlib import pyplot

            # Starting a notebook's backend changes settings, which must not be undone with ours.
            pyplot.draw_if_interactive()
        with rc_context(self._settings() if self.given is None else {}):
            drawing(self)
            figure = self._axes[0].figure
            while not isinstance(figure, Figure):
                figure = figure.figure
            if self.given is None:
                self._finish(figure)
            else:
                for ax in self._axes:
                    self._legend_above(ax)
        return figure

    def _new_figure(self, height: float) -> Figure:
        size = (WIDTHS[self.size], height)
        if not self.managed:
            return PrintFigure(figsize=size, layout="constrained")
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained", FigureClass=PrintFigure)

    def _settings(self) -> dict[Any, Any]:
        """Return Matplotlib's settings for the fonts and line widths at this size."""
        small = ("xtick.labelsize", "ytick.labelsize", "legend.fontsize", "figure.titlesize")
        thin = ("axes.linewidth", "xtick.major.width", "ytick.major.width")
        return {
            "font.family": FONTS,
            "mathtext.fontset": "stix",
            **dict.fromkeys(("font.size", "axes.titlesize", "axes.labelsize"), FONT_SIZES[self.size]),
            **dict.fromkeys(small, self.small_font),
            **dict.fromkeys(thin, 0.6),
        }

    def _finish(self, figure: Figure) -> None:
        """Add the caption and the legend, and make the figure taller so that the panels keep their height."""
        room = TEXT_SHARE * WIDTHS[self.size] * POINTS_PER_INCH
        lines = _wrapped(literal(self.caption), self.small_font, room) if self.titled else []
        if lines:
            figure.suptitle("\n".join(lines), linespacing=1.0)
        added = len(lines) * LEADING * self.small_font / POINTS_PER_INCH
        for ax in figure.axes:
            # Ticks are made late, when the settings are gone.
            ax.tick_params(labelsize=self.small_font, labelfontfamily=FONTS)
        if entries := _entries(figure.axes, self.keys):
            rows = _fitted(figure.legend, entries, room, self.small_font, loc="outside lower center")
            added += rows * (1 + LEGEND["labelspacing"]) * self.small_font / POINTS_PER_INCH
        figure.set_figheight(figure.get_figheight() + added)

    def _legend_above(self, ax: Axes) -> None:
        """Put a legend above a user's own axes, where it covers no data.

        It includes any twin axes' artists.
        """
        twins = [each for each in ax.figure.axes if each.get_position().bounds == ax.get_position().bounds]
        if entries := _entries(twins, self.keys if ax is self._axes[0] else []):
            room = ax.bbox.width / ax.figure.dpi * POINTS_PER_INCH
            _fitted(ax.legend, entries, room, self.small_font, loc="lower center", bbox_to_anchor=(0.5, 1))


def text_width(text: str, size: float) -> float:
    """Return the width of the text in points, at the font size `size`."""
    mathematical = text.replace(r"\$", "").count("$") >= 2
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), mathematical)[0]


def _wrapped(text: str, size: float, room: float) -> list[str]:
    """Break the text into lines that are at most `room` points wide."""
    lines: list[str] = []
    for word in text.split():
        word = word if len(word) <= 50 else f"{word[:49]}…"
        if lines and text_width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _entries(axes: Iterable[Axes], keys: list[Artist]) -> dict[str, Artist]:
    """Return one artist for each distinct label in the axes and in `keys`."""
    handles = [handle for ax in axes for handle in ax.get_legend_handles_labels()[0]]
    return {str(each.get_label()): each for each in [*handles, *keys]}


def _fitted(
    make: Callable[..., Legend], entries: dict[str, Artist], room: float, size: float, **place: Any
) -> int:
    """Make a legend in as few rows as fit in a width of `room` points, and return the number of rows."""
    handle = size * (LEGEND["handlelength"] + LEGEND["handletextpad"] + LEGEND["columnspacing"])
    widths = np.array([text_width(label, size) + handle for label in entries])
    room += size * LEGEND["columnspacing"]  # the last column needs none after it
    fitting = [
        count
        for count in range(1, len(widths) + 1)
        if sum(column.max() for column in np.array_split(widths, count)) <= room
    ]
    rows = -(-len(widths) // max(fitting, default=1))
    columns = min((count for count in fitting if count * rows >= len(widths)), default=1)
    make(list(entries.values()), list(entries), ncols=columns, fontsize=size, **LEGEND, **place)
    return rows
