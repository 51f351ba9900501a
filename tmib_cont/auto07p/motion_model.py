"""The machines' equations of motion as an AUTO model, in one or two parameters of the case.

A constant that is linear in the parameters is written as such. Whatever else depends on them, through the
power flow or the network, is read from a table of Chebyshev series.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from tmib_cont.auto07p.fortran import continued, template, unused_entry_points
from tmib_cont.auto07p.models import AutoModel, plain, rounded
from tmib_cont.auto07p.patches import SESSION_TABLE, Patches, look_up_routine, table_contents
from tmib_cont.auto07p.unit_routines import Terms, UnitTerms, unit_routines, unit_terms
from tmib_cont.codegen.expressions import symbol
from tmib_cont.codegen.fortran import fortran_number
from tmib_cont.dynamic_models.devices import device_equations
from tmib_cont.dynamic_models.unit import FIRST_CURRENT, FIRST_VOLTAGE, OMEGA_0, RA, constant
from tmib_cont.network.solution.connections import kron_networks
from tmib_cont.network.solution.networks import FINAL
from tmib_cont.numerics.batches import Array
from tmib_cont.simulation.detailed.stages import Terminals
from tmib_cont.small_signal.jacobian import relative
from tmib_cont.small_signal.steady_state import SteadyState

MARGIN = 3  # the number of the parameter in which the model reports how near any limiter is to switching
SERIES_ROUNDING = 1e-12  # of a column's size: a smaller coefficient of its series is only rounding
FLOW = tuple(each.label for each in (*FIRST_VOLTAGE, *FIRST_CURRENT))
LONGEST_AUTO_NAME = 12  # AUTO keeps only this many characters of a name


def inputs(ends: Terminals) -> dict[str, Array]:
    """Return every number that the equations take from a case, by its name in Fortran.

    Each has shape (K,).
    """
    columns: dict[str, Array | float] = {}
    for k, unit in enumerate(ends.units):
        own = {
            constant(model, x).label: value
            for model, each in unit.models.items()
            for x, value in each.items()
        }
        voltage, current = ends.voltage[:, k], ends.current[:, k]
        own |= {RA.label: unit.ra, OMEGA_0.label: ends.omega_0}
        own |= zip(FLOW, (voltage.real, voltage.imag, current.real, current.imag), strict=True)
        columns |= {f"unit({k + 1})%{name}": value for name, value in own.items()}
    matrix = kron_networks(ends.connections, ends.stages[-1:]).matrix(slice(None), FINAL)
    for i, k in np.ndindex(matrix.shape[1:]):
        y = matrix[:, i, k]
        columns |= {f"g({i + 1}, {k + 1})": y.real, f"b({i + 1}, {k + 1})": y.imag}
    return {name: np.broadcast_to(value, len(ends.rating)) for name, value in columns.items()}


def auto_state(point: SteadyState) -> Array:
    """Return the steady state as AUTO holds it: only the states that move, measured from the last
    machine's.
    """
    return relative(point.state, point.frame)[point.moving]


def whole_states(point: SteadyState, states: Array) -> Array:
    """Return the simulator's full states for rows of AUTO's `states`.

    Whatever AUTO leaves out is taken from `point`.
    """
    whole = np.tile(relative(point.state, point.frame), (len(states), 1))
    whole[:, point.moving] = states
    return whole


def motion_model(
    title: str,
    point: SteadyState,
    parameters: Sequence[str],
    values: Sequence[float],
    input_names: Sequence[str],
    table: Patches,
    table_file: str = SESSION_TABLE,
) -> AutoModel:
    """Return the AUTO model that starts from `point`, the steady state at these `values` of the `parameters`.

    Its limiters act as they do at `point`. `table` has a column for each of the `input_names`, which are
    those of `inputs`. The model reads the columns that are not linear from `table_file`.
    """
    settings, fixed, tabulated = _settings(input_names, table, len(parameters))
    units, names = list(_units(point, fixed)), point.system.device_names
    kinds = {terms: f"{number}" for number, terms in enumerate(dict.fromkeys(units), 1)}
    ends = np.cumsum([0, *(len(terms.states) for terms in units)])

    layout = point.system.layout

    def calls(routine: str, has: Callable[[UnitTerms], Terms], arguments: str, indent: int) -> str:
        """Return a call of `routine` for each unit that `has` such terms, as lines of Fortran."""
        lines = []
        for k, terms in enumerate(units):
            own = range(layout.terminals[k] + 1, layout.terminals[k + 1] + 1)
            part, fed = f"{ends[k] + 1}:{ends[k + 1]}", np.searchsorted(layout.injections, own[-1])
            outputs = ", ".join(f"out_re({each}), out_im({each})" for each in own)
            wanted = f"wanted({fed}), wanted({fed + len(layout.injections)})"
            given = arguments.format(first=own[0], last=own[-1], outputs=outputs, part=part, wanted=wanted)
            if has(terms):
                lines += continued(
                    f"CALL {routine}_{kinds[terms]}(unit({k + 1}), x({part}), {given})", indent
                )
        return "\n".join(lines)

    # Fortran's x holds the states that move and the references; AUTO's u holds only the former.
    place, free = np.cumsum(_kept(point)), point.moving[_kept(point)]
    runs = np.split(np.flatnonzero(free) + 1, np.flatnonzero(np.diff(np.flatnonzero(free)) > 1) + 1)
    spans = [f"{run[0]}:{run[-1]}" for run in runs]
    owned = np.cumsum([0, *map(len, runs)])
    framing = [
        line
        for what, members in zip(("angle", "speed"), point.frame, strict=False)
        for listed in [f"rates([{', '.join(map(str, place[members[:-1]]))}])"]
        for line in (
            f"  ! Each {what} is measured from that of the last machine.",
            *continued(f"{listed} = {listed} - rates({place[members[-1]]})", 2),
        )
        if len(members) > 1
    ]
    about = [f"{x.label} of {plain(n)}" for n, terms in zip(names, units, strict=True) for x in terms.states]
    start = [f"  par({k}) = {_number(x)}  ! {plain(parameters[k - 1])}" for k, x in enumerate(values, 1)]
    start += [
        f"  u({k}) = {fortran_number(value)}  ! {text}"
        for k, (value, text) in enumerate(zip(auto_state(point), np.array(about)[free], strict=True), 1)
    ]
    fields = dict.fromkeys(name.partition("%")[2] for name in input_names if "%" in name)
    routines = [line for terms, kind in kinds.items() for line in unit_routines(kind, terms)]
    if len(layout.injections):
        terminals = ", ".join(map(str, layout.injections + 1))
        solver = template("motion_currents.f90").substitute(
            states=ends[-1],
            count=len(layout.injections),
            places="\n".join(continued(f"INTEGER, PARAMETER :: AT(P) = [{terminals}]", 4)),
            injections=calls(
                "injection", attrgetter("injection"), "out_re({last}), out_im({last}), {wanted}", 4
            ),
        )
        routines.insert(0, solver)
    if tabulated.any():
        routines.append(look_up_routine(table_file, as_text=True))
        settings.insert(0, "    CALL look_up(par, 0, tabulated)")
    for k, name in enumerate(names, 1):
        first = next(i for i, line in enumerate(settings) if line.startswith(f"    unit({k})"))
        settings.insert(first, f"    ! {plain(name).capitalize()}: {' + '.join(units[k - 1].models)}")
    source = template("motion.f90").substitute(
        title=f"! {title}\n! Angles are in rad, speeds in p.u. less 1, times in s. Generated by tmib_cont.",
        units=len(units),
        terminals=layout.terminals[-1],
        inputs=point.system.inputs.shape[1],
        currents="    CALL solve_currents(x, in_re, in_im, out_re, out_im)" if len(layout.injections) else "",
        states=ends[-1],
        free=free.sum(),
        parameters=len(parameters),
        margin=MARGIN,
        fields="\n".join(continued(f"REAL(dp) :: {', '.join(fields)}", 4)),
        table_declaration=f"    REAL(dp) :: tabulated({tabulated.sum()})" * bool(tabulated.any()),
        settings="\n".join(settings),
        unpacking="\n".join(
            [
                "    x = 0",
                *(f"    x({span}) = u({owned[k] + 1}:{owned[k + 1]})" for k, span in enumerate(spans)),
            ]
        ),
        emfs=calls("emf", attrgetter("emf"), "in_re({first}), in_im({first})", 4),
        rates="\n".join(
            [
                calls("rates", attrgetter("rates"), "{outputs}, rates({part})", 2),
                *framing,
                f"  f = [{', '.join(f'rates({span})' for span in spans)}]",
            ]
        ),
        margins=calls("margin", attrgetter("margins"), "{outputs}, least", 4),
        routines="\n".join(routines),
        start="\n".join(start),
        unused="\n".join(unused_entry_points(("func", "stpnt", "pvls"))),
    )
    states = np.array([_state_name(x.label, k) for k, terms in enumerate(units, 1) for x in terms.states])[
        free
    ]
    kept = replace(table, series=table.series[..., tabulated])
    contents = table_contents(kept, as_text=True) if tabulated.any() else b""
    return AutoModel(source, ".f90", _distinct(states.tolist()), _parameter_names(parameters), table=contents)


def _number(value: float) -> str:
    """Return a rounded value as a Fortran literal."""
    return fortran_number(rounded(np.array([value]))[0])


def _kept(point: SteadyState) -> Array:
    """Return a mask of the states in Fortran's array x: those that move, and the reference angle
    and speed.
    """
    return point.moving | np.isin(np.arange(len(point.moving)), [members[-1] for members in point.frame])


def _units(point: SteadyState, fixed: dict[str, float]) -> Iterator[UnitTerms]:
    """Return each unit's equations, simplified for the `fixed` constants and for its limiters as they are at
    `point`.
    """
    layout = point.system.layout
    for k, models in enumerate(point.system.models):
        states, limiters = slice(*layout.states[k : k + 2]), slice(*layout.limiters[k : k + 2])
        own = (name.partition("%") for name in fixed if name.startswith(f"unit({k + 1})"))
        known = {symbol(parts[2]): fixed["".join(parts)] for parts in own if parts[2] not in FLOW}
        masks = _kept(point)[states], point.margins[limiters] < 0, point.moved[limiters]
        yield unit_terms(models, device_equations(models), known, *masks)


def _settings(names: Sequence[str], table: Patches, count: int) -> tuple[list[str], dict[str, float], Array]:
    """Return the Fortran assignment of each input, the values of the constant inputs, and a mask of the
    tabulated ones.

    An input that is linear in the `count` parameters is written as a formula, and is not tabulated.
    """
    half, middle = (table.high - table.low) / 2, (table.high + table.low) / 2
    lines: list[str] = []
    fixed: dict[str, float] = {}
    tabulated = np.zeros(len(names), dtype=bool)
    for column, name in enumerate(names):
        series = np.pad(table.series[..., column], ((0, 0), (0, 0), (0, 1)))
        noise = SERIES_ROUNDING * max(np.abs(series).max(), 1.0)
        linear = np.column_stack([series[:, 1, 0], series[:, 0, 1]])
        slopes = np.where(np.abs(linear[0]) > noise, linear[0] / half[0], 0.0)
        offset = series[0, 0, 0] - slopes @ middle[0]
        offset *= abs(offset) > noise
        series[:, 0, 0] -= offset + middle @ slopes
        series[:, 1, 0], series[:, 0, 1] = (linear - slopes * half).T
        if np.abs(series).max() > 10 * noise:
            tabulated[column] = True
            terms = [f"tabulated({tabulated.sum()})"]
        else:
            terms = [_number(offset)] if offset or not slopes.any() else []
            terms += [
                f"{_number(b)}*par({k})".removeprefix("1.0d0*") for k, b in enumerate(slopes[:count], 1) if b
            ]
            fixed |= {} if slopes.any() else {name: rounded(np.array([offset]))[0]}
        lines.append(f"    {name} = {' + '.join(terms).replace('+ -', '- ')}")
    return lines, fixed, tabulated


def _state_name(label: str, machine: int) -> str:
    """Return a state's name for AUTO, such as delta_2, short enough for AUTO to keep."""
    name = label.partition("_")[2]
    return f"{'delta' if name == 'angle' else name[: LONGEST_AUTO_NAME - 4]}_{machine}"


def _distinct(names: Sequence[str]) -> tuple[str, ...]:
    """Return the names, with a letter added to each one that repeats an earlier name."""
    return tuple(
        name + chr(ord("a") + seen) * bool(seen)
        for k, name in enumerate(names)
        for seen in [names[:k].count(name)]
    )


def _parameter_names(parameters: Sequence[str]) -> tuple[str, ...]:
    """Return AUTO's names for the parameters, padded with placeholders so that the margin has its number."""
    words = [re.sub(r"^machine\.[^.]*\.(?=\w+\.)", "", name) for name in parameters]
    own = [re.sub(r"[^A-Za-z0-9]+", "_", each)[: LONGEST_AUTO_NAME - 1] for each in words]
    return _distinct([*own, *["unused"] * (MARGIN - 1 - len(own)), "margin"])
