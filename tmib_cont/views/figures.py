"""Which figures each kind of study has, and their files. Matplotlib loads only when one is drawn."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypedDict

from tmib_cont.common import arguments
from tmib_cont.common.commands import COMMANDS
from tmib_cont.common.errors import InputError
from tmib_cont.studies.study import Study
from tmib_cont.views.wording import caption

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZES = ("page", "column")
FILE_FORMATS = ("png", "pdf", "svg")
RESOLUTIONS = {"page": 170, "column": 300}  # dots per inch
UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}  # so that files repeat


class FigureOptions(TypedDict, total=False):
    """The options of the figures that `save` writes."""

    size: str | None  # "page" (7.16 in wide, the default) or "column" (3.5 in)
    formats: str | Sequence[str] | None  # of "png", "pdf" and "svg"; by default the first two
    degrees: bool
    title: bool  # false leaves out the description of the run
    axis: str | int | None  # of a bifurcation diagram: "norm" (the default), "energy", or a machine's bus


@dataclass(frozen=True)
class FigureSettings:
    """The checked form of `FigureOptions`, with the defaults filled in."""

    size: str = "page"
    formats: tuple[str, ...] = ("png", "pdf")
    degrees: bool = False
    title: bool = True
    axis: str = "norm"

    @classmethod
    def checked(cls, given: FigureOptions) -> FigureSettings:
        for key in given:
            arguments.choice(key, list(FigureOptions.__annotations__), "option of figures")
        formats = given.get("formats") or cls.formats
        names = formats.split(",") if isinstance(formats, str) else formats
        chosen = dict.fromkeys(arguments.choice(name, FILE_FORMATS, "figure format") for name in names)
        size = arguments.choice(given.get("size") or cls.size, SIZES, "figure size")
        axis = cls.axis if given.get("axis") is None else str(given["axis"])
        return cls(size, tuple(chosen), bool(given.get("degrees")), bool(given.get("title", True)), axis)


def drawings(study: Study) -> dict[str, Callable[..., None]]:
    """Return the functions that draw the study on a canvas, keyed by the stems of the figures' files."""
    if not (module := COMMANDS[study.kind].figure):
        return {}
    return import_module(f"tmib_cont.views.{module}").drawings(study)


def draw(
    study: Study, settings: FigureSettings, name: str | None = None, ax: Any = None, managed: bool = False
) -> Figure:
    """Draw the study's figure called `name`, or its first figure if no name is given."""
    from tmib_cont.views.canvas import Canvas

    if not (known := drawings(study)):
        raise InputError(f"This {study.kind} study has no figure. Read its tables.")
    if settings.axis != FigureSettings.axis and not COMMANDS[study.kind].has_diagram:
        raise InputError(f"A {study.kind} study has no bifurcation diagram. Leave out the axis.")
    drawing = known[next(iter(known)) if name is None else arguments.choice(name, list(known), "figure")]
    canvas = Canvas(
        settings.size, settings.degrees, ax, managed, caption(study), settings.title, settings.axis
    )
    return canvas.render(partial(drawing, study))


def figure_files(study: Study, settings: FigureSettings) -> dict[str, bytes]:
    """Draw every figure of the study, and return the bytes of each format keyed by file name."""
    files: dict[str, bytes] = {}
    for name in drawings(study):
        figure = draw(study, settings, name)
        files |= {f"{name}.{ending}": data for ending, data in encoded(figure, settings).items()}
    return files


def encoded(figure: Any, settings: FigureSettings) -> dict[str, bytes]:
    """Return the bytes of a `PrintFigure` in each of the chosen formats, keyed by format."""
    figure.set_dpi(RESOLUTIONS[settings.size])
    figure.freeze_layout()
    files = {}
    for ending in settings.formats:
        with io.BytesIO() as file:
            figure.savefig(file, format=ending, dpi=figure.dpi, metadata=UNDATED.get(ending))
            files[ending] = file.getvalue()
    return files
