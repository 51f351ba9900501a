"""The reduced systems along a sweep, packed small. `unpacker` in assets/physics.js reads them.

Along one parameter a matrix moves within a few dimensions, however large it is. So each array is sent
as a few basis rows, and each sample as its weights.
"""

import base64
from typing import Any

import numpy as np

from tmib_cont.equilibria.landscape import Landscape
from tmib_cont.network.reduction import ReducedSystem
from tmib_cont.numerics.batches import Array

PRECISION = 1e-7  # of the largest singular value: about what single precision holds
MOST_SYSTEM_BYTES = 1_800_000  # of the systems as text; some 150 machines

Packed = dict[str, dict[str, Any]]


def float_text(numbers: Array) -> str:
    """Encode the numbers in single precision as base64 text."""
    return base64.b64encode(numbers.astype("<f4").tobytes()).decode()


def packed(arrays: dict[str, Array]) -> Packed:
    """Compress each array, which has a row for each sample, into basis rows and weights by its SVD.

    A row that is not all finite is unpacked as NaN.
    """
    result = {}
    for name, array in arrays.items():
        rows = array.reshape(len(array), -1)
        known = np.isfinite(rows).all(axis=1, keepdims=True)
        weights, sizes, basis = np.linalg.svd(np.where(known, rows, 0.0), full_matrices=False)
        rank = max(1, int((sizes > PRECISION * sizes[0]).sum()))
        weights = np.where(known, weights[:, :rank] * sizes[:rank], np.nan)
        result[name] = {"rank": rank, "weights": float_text(weights), "basis": float_text(basis[:rank])}
    return result


def _parts(y: Array, suffix: str = "") -> dict[str, Array]:
    """Split admittance matrices into conductances and susceptances, under names that end in `suffix`."""
    # A self-susceptance moves no power, and at an infinite bus it would dwarf the rest.
    return {f"g{suffix}": y.real, f"b{suffix}": y.imag * (1 - np.eye(y.shape[-1]))}


def packed_systems(system: ReducedSystem) -> Packed | None:
    """Pack what the page needs to simulate the fault, or return None if that is too large."""
    if 16 * system.y_on[0].size > MOST_SYSTEM_BYTES:  # even at rank one
        return None
    on, post = system.y.swapaxes(0, 1)  # the page simulates no stage between them
    arrays = {
        **_parts(on, "_on"),
        **_parts(post, "_post"),
        "p": system.p_m,
        "start": system.delta_pre,
        "inverseInertia": 1 / system.inertia,
        "dampingRate": system.damping / system.inertia,
        "coiWeights": system.coi_weights,
    }
    result = packed(arrays)
    size = sum(len(each["weights"]) + len(each["basis"]) for each in result.values())
    return result if size <= MOST_SYSTEM_BYTES else None


def packed_energies(landscape: Landscape) -> Packed:
    """Pack what the page needs for the energy anywhere: the model's force, and the energy at one point."""
    y, p, slack_weights = landscape.potential.closed_form
    # Only a force with a potential, for which any point serves, has an energy without a stable point.
    origin = np.nan_to_num(landscape.sep)
    level = landscape.potential.energy(origin[:, None])
    return packed({**_parts(y), "p": p, "slackWeights": slack_weights, "origin": origin, "level": level})
