"""Reading periodic orbits, and their Floquet multipliers, from AUTO's own files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.models import PERIOD
from tmib_cont.auto07p.session import Curve
from tmib_cont.numerics.batches import Array

FINER = 32  # points to each interval of the mesh, which gives an orbit's extremes to 1e-5 of its size
MULTIPLIER = re.compile(r"(?m)^ *\d+ +(\d+) +Multiplier *(\d+) +(\S+) +(\S+)")


@dataclass(frozen=True)
class Orbit:
    """One periodic orbit, sampled over its period."""

    kind: str  # AUTO's label: LP a fold, PD period doubling, TR a torus, UZ a stop, MX no convergence
    parameters: Array
    phase: Array  # (points,), from 0 to 1
    states: Array  # (points, states)
    multiplier: float  # the largest modulus, besides the 1 that every orbit has; NaN if AUTO gave none

    @property
    def period(self) -> float:
        """The period in seconds."""
        return float(self.parameters[PERIOD - 1])


def read_orbits(curve: Curve, solutions: str, diagnostics: str) -> list[Orbit]:
    """Return the orbits of one run, from the texts of its fort.8 and fort.9.

    The first is the Hopf point itself.
    """
    multipliers: dict[int, dict[str, complex]] = {}
    for point, number, *parts in MULTIPLIER.findall(diagnostics):  # a point that is placed anew comes again
        multipliers.setdefault(int(point), {})[number] = complex(*map(_number, parts))
    return [
        Orbit(str(kind), parameters, table[:, 0], table[:, 1:], _largest(multipliers.get(point, {})))
        for kind, parameters, (point, table) in zip(
            curve.kinds, curve.parameters, _tables(solutions), strict=True
        )
    ]


def _number(text: str) -> float:
    """Return the number in Fortran's `text`, which leaves out the E before an exponent of three digits."""
    return float(re.sub(r"(?<=\d)(?=[+-]\d{3}$)", "E", text))


def _largest(multipliers: dict[str, complex]) -> float:
    """Return the largest modulus of the multipliers, leaving out the one nearest to 1, which every
    orbit has.
    """
    others = sorted(multipliers.values(), key=lambda each: abs(each - 1))[1:]
    return max(map(abs, others), default=np.nan)


def _tables(solutions: str) -> Iterator[tuple[int, Array]]:
    """Return each orbit's point number, and its times and states, sampled finely on AUTO's polynomials."""
    lines = iter(solutions.splitlines())
    for header in lines:
        sizes = [int(word) for word in header.split()]
        points, columns, rows, intervals, degree = sizes[6:11]
        words = " ".join(next(lines) for _ in range(rows)).split()
        table = np.array(words[: points * columns], dtype=float).reshape(points, columns)
        own, finer = (
            np.vander(x, degree + 1) for x in (np.linspace(0, 1, degree + 1), np.arange(FINER) / FINER)
        )
        pieces = table[degree * np.arange(intervals)[:, None] + np.arange(degree + 1)]
        yield abs(sizes[1]), np.vstack([*(finer @ np.linalg.inv(own) @ pieces), table[-1]])
