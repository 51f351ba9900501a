"""Where eigenvalues cross the imaginary axis between two values of a parameter: Hopf and branch points.

The k-th largest real part is continuous whichever mode has it, so Brent's method places each crossing.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from tmib_cont.continuation.events import EventKind
from tmib_cont.numerics.batches import Array
from tmib_cont.small_signal.stability import SLOWEST

SAME_CROSSING = 10  # accuracies: crossings this close, as those of identical machines are, count as one


class Crossing(NamedTuple):
    """One real eigenvalue, or one complex pair, on the imaginary axis."""

    kind: EventKind  # HOPF or BRANCH_POINT
    value: float
    bracket: tuple[float, float]
    eigenvalue: complex  # in 1/s, at `value`; a large real part shows that it jumped and did not cross
    grows_above: bool  # whether the eigenvalue is unstable at higher values


def locate_crossings(
    spectrum_at: Callable[[float], Array],
    ends: tuple[float, float],
    counts: tuple[int, int],
    accuracy: float,
    neutral: float,
) -> Iterator[Crossing]:
    """Return the crossings that explain the different `counts` of unstable eigenvalues at the two `ends`.

    `spectrum_at` gives the eigenvalues at a value, by falling real part. A real part up to `neutral`
    counts as zero. Crossings that undo each other between the ends are not seen.
    """
    grows_above, (rank, most) = counts[1] > counts[0], sorted(counts)
    spectra = {end: spectrum_at(end) for end in ends}
    stable_side = spectra[ends[0] if grows_above else ends[1]]

    def excess(value: float, rank: int, zero: float) -> float:
        if value not in spectra:
            spectra[value] = spectrum_at(value)
        return float(spectra[value][rank].real - zero)

    last: Crossing | None = None
    while rank < most:
        # An undamped mode lies on the axis until it leaves it, so its real part has no root at zero.
        zero = 0.0 if stable_side[rank].real < -neutral else neutral
        value = brentq(excess, *ends, (rank, zero), xtol=accuracy)
        # Just on the unstable side, the crossing eigenvalue cannot be mistaken for a neutral one.
        beyond = [x for x in spectra if spectra[x][rank].real > zero]
        growing = spectra[min(beyond, key=lambda x: abs(x - value))][rank]
        # An undamped pair that meets at the origin leaves along the real axis.
        is_real = abs(growing.imag) <= SLOWEST or (zero > 0 and abs(growing.real) > abs(growing.imag))
        kind = EventKind.BRANCH_POINT if is_real else EventKind.HOPF
        if not (last and last.kind == kind and abs(last.value - value) < SAME_CROSSING * accuracy):
            nearest = spectra[value][np.abs(spectra[value] - growing).argmin()]
            eigenvalue = complex(nearest.real, 0.0 if is_real else abs(nearest.imag))
            last = Crossing(kind, value, (value - accuracy, value + accuracy), eigenvalue, grows_above)
            yield last
        rank += 1 if is_real else 2
