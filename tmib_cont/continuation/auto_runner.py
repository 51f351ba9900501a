"""The way through AUTO: running a model, keeping AUTO's own files, and taking AUTO's value for an event."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tmib_cont.auto07p.constants import Axis
from tmib_cont.auto07p.models import AutoModel
from tmib_cont.auto07p.session import AutoSession, Curve
from tmib_cont.common.arguments import AUTO
from tmib_cont.continuation.events import Event, NodeType

Constants = dict[str, Any]  # AUTO's constants, by AUTO's names
Watch = Callable[[int], None]  # is told how many points a run has so far


@dataclass
class AutoFiles:
    """AUTO's own files of branches (b.*) and solutions (s.*), for people who plot with AUTO's tools."""

    texts: dict[str, str] = field(default_factory=dict)  # by file name
    branches: int = 0
    labels: int = 0

    def numbering(self) -> Constants:
        """Return the constants that make the next run's branch and labels count on from the runs so far."""
        return {"IBR": self.branches + 1, "LAB": self.labels + 1}

    def add(self, diagram: str, curve: Curve, output: tuple[str, str]) -> None:
        """Append the `output` of the run that gave `curve` to the two files of a diagram."""
        self.branches, self.labels = self.branches + 1, self.labels + len(curve.kinds)
        for kind, text in zip("bs", output, strict=True):
            name = f"auto/{kind}.{diagram}"
            self.texts[name] = self.texts.get(name, "") + text


@dataclass(frozen=True)
class AutoRunner:
    """Runs one model over the ranges of its continued parameters. Every continuation goes through one."""

    session: AutoSession
    model: AutoModel
    axes: Sequence[Axis]
    files: AutoFiles | None = None  # where the runs that name a `diagram` are kept, if they are wanted

    def run(self, constants: Constants, diagram: str = "", watch: Watch | None = None) -> Curve:
        """Return the curve of one run."""
        (curve,) = self.session.run(self.model, self._numbered(constants, diagram), watch=watch)
        self._keep(diagram, curve)
        return curve

    def restart(
        self, approach: Constants, label: str, *then: Constants, diagram: str = "", watch: Watch | None = None
    ) -> list[Curve]:
        """Return a curve for each of the constants `then`, from the first special point of the run
        `approach`.

        `label` is AUTO's name for the kind of point: LP or HB. The list is empty if the run meets no such
        point. Only the last curve is kept in the `diagram`.
        """
        numbered = [self._numbered(constants, diagram) for constants in then]
        curves = self.session.run(self.model, approach, numbered, label, watch)
        if curves:
            self._keep(diagram, curves[-1])
        return curves

    def _numbered(self, constants: Constants, diagram: str) -> Constants:
        """Return the constants, with the next branch and label numbers if this run is to be kept."""
        return constants | self.files.numbering() if self.files and diagram else constants

    def _keep(self, diagram: str, curve: Curve) -> None:
        """Add the last run's output to the kept files, if files are wanted and the run names a diagram."""
        if self.files and diagram:
            self.files.add(diagram, curve, self.session.output())


def placed_by_auto(
    event: Event[NodeType], values: Iterable[float], short_run: Callable[[], Iterable[float]]
) -> Event[NodeType]:
    """Return the event at the nearest of AUTO's `values` for it, or unchanged if AUTO cannot find it.

    A long step may pass over a special point. If there are no `values`, `short_run` looks again beside it.
    """
    candidates = list(values) or list(short_run())
    if not candidates:
        return event
    return replace(event, value=min(candidates, key=lambda value: abs(value - event.value)), source=AUTO)
