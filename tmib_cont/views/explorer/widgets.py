"""Notebook controls that have the sweep computed again whenever one of them changes."""

import html
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import ipywidgets

from tmib_cont.arguments import Vary, assignments, ranges
from tmib_cont.errors import ComputationError, InputError
from tmib_cont.network.case import Case
from tmib_cont.network.dispatch import own_value
from tmib_cont.network.parameters import find_parameter, is_coupling, parameter_names
from tmib_cont.network.topology import line_names
from tmib_cont.studies.study import Study
from tmib_cont.views import style
from tmib_cont.views.explorer.page import framed

MOST_LOADS = 24  # with boxes of their own; any other is set by name
REACH = 5.0  # p.u.: how far a first range runs from the case's own value

PageWith = Callable[[Vary, dict[str, Any]], str]


class Controls:
    """`page_with(vary, options)` gives the page of the same case with some options changed."""

    def __init__(self, study: Study, page: str, page_with: PageWith) -> None:
        assert study.case is not None
        self.case, self.page_with = study.case, page_with
        (span,), fault = ranges(study.options["vary"]), study.case.fault
        self.ranges = {span.name: (span.low, span.high)}
        self.own_loads = dict(_load_values(self.case))
        self.adjusting = False

        names = list(dict.fromkeys([*_variable_names(self.case), span.name]))
        buses = [str(bus.number) for bus in self.case.buses]
        self.parameter = _field(ipywidgets.Dropdown, "Vary", span.name, options=names)
        self.low = _field(ipywidgets.FloatText, "From", span.low, step=0.5)
        self.high = _field(ipywidgets.FloatText, "To", span.high, step=0.5)
        self.bus = _field(
            ipywidgets.Combobox, "Fault bus", "" if fault.bus is None else str(fault.bus), options=buses
        )
        self.trip = _field(ipywidgets.Combobox, "Trip", fault.trip)
        self.others = _field(ipywidgets.Text, "Set", "", placeholder="NAME=VALUE, ...")
        self.loads = {
            name: _field(ipywidgets.FloatText, name, value, step=0.1)
            for name, value in self.own_loads.items()
        }
        self.message = ipywidgets.HTML(layout={"min_height": "2em"})
        self.view = ipywidgets.HTML(framed(page))
        self._match_choices()

        rows = [
            [self.parameter, self.low, self.high],
            [self.bus, self.trip, self.others],
            list(self.loads.values()),
        ]
        for field in (field for row in rows for field in row):
            field.observe(self._changed, "value")
        wrapped = [ipywidgets.HBox(row, layout={"flex_flow": "row wrap"}) for row in rows]
        self.box = ipywidgets.VBox([*wrapped, self.message, self.view])

    def _changed(self, change: Any) -> None:
        if self.adjusting:
            return
        name = self.parameter.value
        if change.owner is self.parameter:
            self.adjusting = True
            self.low.value, self.high.value = self.ranges.get(name) or _first_range(self.case, name)
            self.adjusting = False
        self.ranges[name] = (self.low.value, self.high.value)
        self._match_choices()
        self.message.value = "Computing…"
        try:
            self.view.value = framed(self.page_with({name: self.ranges[name]}, self._options()))
            self.message.value = ""
        except (InputError, ComputationError) as error:
            self.message.value = (
                f'<span role="alert" class="tex2jax_ignore mathjax_ignore" style="color: {style.VERMILION}">'
                f"<b>{html.escape(str(error))}</b> The view below is the last one computed.</span>"
            )

    def _options(self) -> dict[str, Any]:
        loads = {
            name: box.value
            for name, box in self.loads.items()
            if box.value != self.own_loads[name] and not box.disabled
        }
        others = assignments([each for each in self.others.value.split(",") if each.strip()])
        bus, trip = self.bus.value.strip() or None, self.trip.value.strip() or "none"
        return {"set": loads | others, "fault_bus": bus, "trip": trip}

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
    typed = {} if kind is ipywidgets.Dropdown else {"continuous_update": False}
    return kind(value=value, description=label, layout={"width": "15em"}, **typed, **settings)


def _variable_names(case: Case) -> Iterator[str]:
    """Without those that this case refuses, such as the inertia of its infinite bus."""
    for name in parameter_names(case):
        with suppress(InputError):
            if not name.startswith("machine.") or find_parameter(case, name):
                yield name


def _load_values(case: Case) -> Iterator[tuple[str, float]]:
    """Each load as a power if the case gives it as one, and otherwise as an admittance."""
    for load in [load for load in case.loads if not load.inverter][:MOST_LOADS]:
        for quantity in "PQ" if load.p or load.q else "GB":
            name = f"{quantity}_{load.name}" if load.name else f"load.{load.bus}.{quantity}"
            value = own_value(case, find_parameter(case, name))
            yield name, round(value, 6) if math.isfinite(value) else 0.0


def _first_range(case: Case, name: str) -> tuple[float, float]:
    if is_coupling(name):
        return -REACH, REACH
    parameter = find_parameter(case, name)
    own = own_value(case, parameter)
    own = own if math.isfinite(own) else 0.0
    if parameter.group != "loads" and own:
        low, high = sorted(float(f"{factor * own:.3g}") for factor in (0.5, 2))
        return low, high
    return (round(own - REACH) if parameter.field in ("b", "q") else min(0, round(2 * own))), round(
        own + REACH
    )
