"""Notebook controls that have the sweep computed again whenever one of them changes."""

import html
import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import anywidget
import ipywidgets
import traitlets

from tmib_cont.common.arguments import UEPS, Vary, assignments, ranges
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.common.options import Analysis
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.fault import FAULT_DETAILS
from tmib_cont.network.parameters import find_parameter, is_coupling, parameter_names
from tmib_cont.network.topology import line_names
from tmib_cont.studies.study import Study
from tmib_cont.views.explorer.page import FRAME_HEIGHT, asset

MOST_LOADS = 24  # this many loads get boxes of their own; any other is set by name
MOST_NAMES = 3000  # offered to vary; a longer list stalls the browser
DAMPING_RANGE = (0.0, 10.0)  # a first range, since the case's own value is usually zero
FIRST_RANGE_REACH = 5.0  # p.u.: how far a first range runs from the case's own value
FIRST_SHARE = 0.5  # the end of a first range, which leaves room for the other shares
ERROR_COLOUR = "#b00020"

DataWith = Callable[[Vary, dict[str, Any], float | None], str]


class LiveView(anywidget.AnyWidget):
    """The page, loaded once. It shows each new `data` in place, and sends a message when the reader moves."""

    _esm = asset("live_view.js")
    page = traitlets.Unicode().tag(sync=True)
    data = traitlets.Unicode().tag(sync=True)
    height = traitlets.Int(FRAME_HEIGHT).tag(sync=True)

    def __repr__(self) -> str:
        return "LiveView()"  # the usual one spells out the whole page, and is saved with the notebook


class Controls:
    """The notebook's input boxes above the page.

    When one changes, they call `data_with(vary, options, value)`, which returns the page's data for the same
    case with those options.
    """

    def __init__(self, study: Study, page: str, data_with: DataWith) -> None:
        assert study.case is not None
        self.case, self.data_with, analysis = study.case, data_with, Analysis.of(study.options)
        self.losses = analysis.losses
        self.places: dict[str, float] = {}  # where the reader was, in each parameter
        (span,), fault = ranges(study.options["vary"]), study.case.fault
        self.ranges = {span.name: (span.low, span.high)}
        self.own_loads = dict(_load_values(self.case))
        self.adjusting = False
        self.shown = span.name

        names = list(dict.fromkeys([*islice(parameter_names(self.case), MOST_NAMES), span.name]))
        buses = [str(bus.number) for bus in self.case.buses]
        self.parameter = _field(ipywidgets.Dropdown, "Vary", span.name, options=names)
        self.low = _field(ipywidgets.FloatText, "From", span.low, step=0.5)
        self.high = _field(ipywidgets.FloatText, "To", span.high, step=0.5)
        self.bus = _field(
            ipywidgets.Combobox, "Fault bus", "" if fault.bus is None else str(fault.bus), options=buses
        )
        self.trip = _field(ipywidgets.Combobox, "Trip", fault.trip)
        self.others = _field(ipywidgets.Text, "Set", "", placeholder="NAME=VALUE, ...")
        self.uep = _field(ipywidgets.Dropdown, "UEP", analysis.uep, options=UEPS)
        self.loads = {
            name: _field(ipywidgets.FloatText, name, value, step=0.1)
            for name, value in self.own_loads.items()
        }
        self.message = ipywidgets.HTML(layout={"min_height": "2em"})
        self.view = LiveView(page=page)
        self.view.on_msg(self._moved)
        self._match_choices()

        rows = [
            [self.parameter, self.low, self.high, self.uep],
            [self.bus, self.trip, self.others],
            list(self.loads.values()),
        ]
        for field in (field for row in rows for field in row):
            field.observe(self._changed, "value")
        wrapped = [ipywidgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows]
        self.box = ipywidgets.VBox([*wrapped, self.message, self.view])

    def _changed(self, change: Any) -> None:
        """Respond to a changed box. A newly chosen parameter gets its last range, or a first one."""
        if self.adjusting:
            return
        name = self.parameter.value
        if change.owner is self.parameter:
            self.adjusting = True
            self.low.value, self.high.value = self.ranges.get(name) or _first_range(self.case, name)
            self.adjusting = False
        self.ranges[name] = (self.low.value, self.high.value)
        self._match_choices()
        self._compute()

    def _moved(self, view: LiveView, place: dict[str, Any], buffers: Any) -> None:
        """Record the value and the model that the page shows, and compute them if the page lacks them."""
        self.places[self.shown], self.losses = float(place["value"]), place["losses"]
        if place["missing"]:
            self._compute()

    def _compute(self) -> None:
        """Compute the sweep for the boxes as they stand, or show why that failed."""
        name = self.parameter.value
        self.message.value = "Computing…"
        try:
            self.view.data = self.data_with({name: self.ranges[name]}, self._options(), self.places.get(name))
            self.message.value, self.shown = "", name
        except (InputError, ComputationError) as error:
            self.message.value = (
                f'<span role="alert" class="tex2jax_ignore mathjax_ignore" style="color: {ERROR_COLOUR}">'
                f"<b>{html.escape(str(error))}</b> The view below is the last one computed.</span>"
            )

    def _options(self) -> dict[str, Any]:
        """Return the case options that the boxes stand for."""
        loads = {
            name: box.value
            for name, box in self.loads.items()
            if box.value != self.own_loads[name] and not box.disabled
        }
        others = assignments([each for each in self.others.value.split(",") if each.strip()])
        bus, trip = self.bus.value.strip() or None, self.trip.value.strip() or "none"
        model = {"losses": self.losses, "uep": self.uep.value}
        return {"set": loads | others, "fault_bus": bus, "trip": trip, **model}

    def _match_choices(self) -> None:
        """Offer the lines at the faulted bus, and lock the load that is being varied."""
        ends = [(str(line.from_bus), str(line.to_bus)) for line in self.case.lines]
        near = [
            name
            for name, pair in zip(line_names(self.case), ends, strict=True)
            if self.bus.value.strip() in pair
        ]
        self.trip.options = [*near, "none"]
        for name, box in self.loads.items():
            box.disabled = name == self.parameter.value


def _field(kind: Any, label: str, value: Any, **settings: Any) -> Any:
    """Return an input box of the class `kind`. A typed box reports its value only when typing is finished."""
    typed = {} if kind is ipywidgets.Dropdown else {"continuous_update": False}
    return kind(value=value, description=label, layout={"width": "15em"}, **typed, **settings)


def _load_values(case: Case) -> Iterator[tuple[str, float]]:
    """Yield the names and values of each load's P and Q, or G and B if the case gives an admittance."""
    for load in [load for load in case.loads if not load.inverter][:MOST_LOADS]:
        for quantity in "PQ" if load.p or load.q else "GB":
            name = f"{quantity}_{load.name}" if load.name else f"load.{load.bus}.{quantity}"
            value = own_value(case, find_parameter(case, name))
            yield name, round(value, 6) if math.isfinite(value) else 0.0


def _first_range(case: Case, name: str) -> tuple[float, float]:
    """Return a range around the parameter's own value, to use when the reader first chooses to vary it."""
    if is_coupling(name):
        return -FIRST_RANGE_REACH, FIRST_RANGE_REACH
    parameter = find_parameter(case, name)
    own = own_value(case, parameter)
    own = own if math.isfinite(own) else 0.0
    if parameter.group == "loads":
        signed = parameter.field in ("b", "q")
        return round(own - FIRST_RANGE_REACH) if signed else min(0, round(2 * own)), round(
            own + FIRST_RANGE_REACH
        )
    if parameter.group in ("shares", "plant_shares"):
        return 0.0, max(own, FIRST_SHARE)
    if parameter.group == "fault":
        usual = FAULT_DETAILS[parameter.field].usual
        return 0.0, usual if own <= usual else 2 * own
    if not own:
        return DAMPING_RANGE if parameter.field == "d" else (0.0, FIRST_RANGE_REACH)
    low, high = sorted(float(f"{factor * own:.3g}") for factor in (0.5, 2))
    return low, high
