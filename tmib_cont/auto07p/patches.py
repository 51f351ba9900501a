"""Tables of piecewise Chebyshev series, and the file and the Fortran routine through which AUTO reads one."""

from dataclasses import dataclass

import numpy as np

from tmib_cont.auto07p.fortran import template
from tmib_cont.numerics.batches import Array

SESSION_TABLE = "table.dat"  # the file from which a model reads its table within an `AutoSession`


@dataclass(frozen=True)
class Patches:
    """Several functions of two parameters, each as a Chebyshev series on each of P rectangles."""

    low: Array  # (P, 2): the lower corners; a table in one parameter has a dummy second one
    high: Array  # (P, 2): the upper corners
    series: Array  # (P, terms, terms, columns)

    def cover(self, points: Array) -> Array:
        """Return whether each of the `points`, shape (K, 2), lies on some patch."""
        margin = 1e-6 * (self.high - self.low)
        inside = (points[:, None] >= self.low - margin) & (points[:, None] <= self.high + margin)
        return inside.all(axis=2).any(axis=1)


def table_contents(patches: Patches, as_text: bool) -> bytes:
    """Return the file that `look_up_routine` reads.

    Text suits a file that is handed out, and binary a large one.
    """
    sizes = np.array(patches.series.shape[:3], dtype=np.int32)
    if not as_text:
        return b"".join(part.tobytes() for part in (sizes, patches.low, patches.high, patches.series))
    rows = [sizes, *patches.low, *patches.high, *patches.series.reshape(-1, patches.series.shape[-1])]
    return "".join(" ".join(map(repr, row.tolist())) + "\n" for row in rows).encode()


def look_up_routine(file: str, as_text: bool) -> str:
    """Return the Fortran subroutine `look_up`, which evaluates the table in that `file`."""
    access, form = ("", ", *") if as_text else (", ACCESS='STREAM', FORM='UNFORMATTED'", "")
    return template("look_up.f90").substitute(file=file, access=access, format=form)
