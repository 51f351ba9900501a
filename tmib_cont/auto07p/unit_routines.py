"""A machine or another device as Fortran routines, translated from the equations that the simulator runs.

AUTO needs smooth equations. So a limiter that does not act is taken out of them, and a routine of its own
says how far each is from acting. Choices that the constants settle, such as T = 0, are made here.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from tmib_cont.auto07p.fortran import continued
from tmib_cont.codegen import expressions as e
from tmib_cont.codegen.evaluation import evaluate
from tmib_cont.codegen.expressions import Expression
from tmib_cont.codegen.fortran import fortran_statements
from tmib_cont.dynamic_models.unit import CURRENT, VOLTAGE, UnitEquations
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.steady_state import limited_rates

Terms = tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class UnitTerms:
    """A unit's simplified equations. Units whose terms are equal share their Fortran routines."""

    models: tuple[str, ...]
    states: tuple[Expression, ...]
    emf: Terms  # empty for a unit that has none, and likewise the next
    injection: Terms
    rates: Terms
    margins: Terms
    named: Terms


def unit_terms(
    models: tuple[str, ...],
    unit: UnitEquations,
    fixed: Mapping[Expression, float],
    moving: Array,
    acting: Array,
    moved: Array,
) -> UnitTerms:
    """Return a unit's equations, made smooth and simplified for AUTO.

    `fixed` holds the constants that do not vary. `moving` marks the states that AUTO solves for. `acting`
    marks the limiters that act, and `moved` those whose limits were moved to admit the pre-fault point.
    """
    free = [each for each, acts in zip(unit.limiters, acting, strict=True) if not acts]
    # The limits of the limiters that are taken out.
    bounds = {each.margin.operands[not each.upper] for each in free if each.margin.operation == "subtract"}
    done = {
        each.used: each.given for each, is_moved in zip(unit.limiters, moved, strict=True) if not is_moved
    }
    simple = _Simplifier(fixed, bounds, done)
    states = dict(zip(unit.states, zip(moving, unit.start, strict=True), strict=True))
    done |= {state: simple(start) for state, (moves, start) in states.items() if not moves}
    parts = zip(unit.states, unit.rates, unit.held, limited_rates(unit), moving, strict=True)
    rates = [(x, simple(rate if simple(held) is x else pulled)) for x, rate, held, pulled, on in parts if on]
    margins = [
        (f"{each.model}_{each.constant}_margin", simple(-each.margin if acts else each.margin))
        for each, acts, is_moved in zip(unit.limiters, acting, moved, strict=True)
        if acts or not is_moved
    ]
    return UnitTerms(
        models,
        tuple(state for state, _ in rates),
        tuple(zip(("e_re", "e_im"), map(simple, unit.emf or ()), strict=False)),
        tuple(zip(("j_re", "j_im"), map(simple, unit.injection or ()), strict=False)),
        tuple((f"d_{state.label}", rate) for state, rate in rates),
        tuple((name, margin) for name, margin in margins if margin.varies),
        tuple((name, simple(term)) for term, name in unit.named.items() if simple(term).operands),
    )


@dataclass
class _Simplifier:
    """Rewrites expressions without the idle limiters, the choices that constants settle, and terms that are
    zero.
    """

    fixed: Mapping[Expression, float]
    bounds: Collection[Expression]  # of the limiters to take out
    done: dict[Expression, Expression]

    def __call__(self, term: Expression) -> Expression:
        if term not in self.done:
            self.done[term] = self._simplified(term) if term.operands else term
        return self.done[term]

    def _simplified(self, term: Expression) -> Expression:
        """Return one operation, simplified after its operands."""
        if term.operation == "where":
            condition, chosen, otherwise = term.operands
            if condition.varies and chosen in self.bounds and chosen in condition.operands:
                return self(otherwise)
            if all(x in self.fixed for x in e.in_order([self(condition)]) if x.operation == "symbol"):
                return self(chosen if evaluate([self(condition)], self.fixed)[0] else otherwise)
        operands = [self(each) for each in term.operands]
        zero = e.as_expression(0)
        if term.operation == "multiply" and zero in operands:
            return zero
        if term.operation in ("add", "subtract") and operands[1] is zero:
            return operands[0]
        if term.operation == "add" and operands[0] is zero:
            return operands[1]
        return e.apply(term.operation, *operands)


def unit_routines(kind: str, terms: UnitTerms) -> list[str]:
    """Return the Fortran routines for whichever a unit has of an EMF, a current, rates and limiters.

    Their names end in `kind`.
    """
    voltage = ", ".join(each.label for each in VOLTAGE)
    outputs = ", ".join(
        each.label for each in (*(CURRENT if terms.emf else ()), *(VOLTAGE if terms.injection else ()))
    )
    rates, margins = ([name for name, _ in each] for each in (terms.rates, terms.margins))
    models = " + ".join(terms.models)
    return [
        *_routine(
            terms,
            f"The EMF of {models}, in the network's frame.",
            f"emf_{kind}(c, x, e_re, e_im)",
            ["REAL(dp), INTENT(OUT) :: e_re, e_im"],
            terms.emf,
        ),
        *_routine(
            terms,
            f"The current that {models} feeds in at a voltage, beyond any admittance that it has in "
            f"the network.",
            f"injection_{kind}(c, x, {voltage}, j_re, j_im)",
            [f"REAL(dp), INTENT(IN) :: {voltage}", "REAL(dp), INTENT(OUT) :: j_re, j_im"],
            terms.injection,
        ),
        *_routine(
            terms,
            "Its rates. A name that ends in _0 is a value in the power flow, which sets the references.",
            f"rates_{kind}(c, x, {outputs}, rates)",
            [f"REAL(dp), INTENT(IN) :: {outputs}", f"REAL(dp), INTENT(OUT) :: rates({len(rates)})"],
            terms.rates,
            f"rates = [{', '.join(rates)}]",
        ),
        *_routine(
            terms,
            "Lowers `least` to the distance of each of its limiters from switching.",
            f"margin_{kind}(c, x, {outputs}, least)",
            [f"REAL(dp), INTENT(IN) :: {outputs}", "REAL(dp), INTENT(INOUT) :: least"],
            terms.margins,
            f"least = MINVAL([{', '.join(['least', *margins])}])",
        ),
    ]


def _routine(
    terms: UnitTerms, about: str, heading: str, arguments: list[str], results: Terms, gathering: str = ""
) -> list[str]:
    """Return the lines of one subroutine that computes the `results`, and ends with the statement
    `gathering`.

    With no results there is no subroutine.
    """
    if not results:
        return []
    symbols = [each for each in e.in_order(dict(results).values()) if each.operation == "symbol"]
    names = {term: name for name, term in terms.named} | {x: f"c%{x.label}" for x in symbols if not x.varies}
    temporaries, statements = fortran_statements(dict(results), names)
    read = {state.label: k for k, state in enumerate(terms.states, 1) if state in symbols}
    local = [*read, *(dict(results) if gathering else ()), *temporaries]
    body = [
        "TYPE(constants), INTENT(IN) :: c",
        f"REAL(dp), INTENT(IN) :: x({len(terms.states)})",
        *arguments,
        *([f"REAL(dp) :: {', '.join(local)}"] if local else []),
        *(f"{name} = x({k})" for name, k in read.items()),
        *statements,
        gathering,
    ]
    lines = [line for statement in body if statement for line in continued(statement, 4)]
    return [f"  ! {about}", f"  SUBROUTINE {heading}", *lines, "  END SUBROUTINE", ""]
