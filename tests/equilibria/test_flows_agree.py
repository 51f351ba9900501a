"""The planar flow and the flow at any size are one flow, δ′ = f(δ), also with no infinite bus."""

import brute_force
import numpy as np
import pytest

from tmib_cont.equilibria.boundary import boundary_copies
from tmib_cont.equilibria.equilibria import find_equilibria
from tmib_cont.equilibria.flow import Flow
from tmib_cont.equilibria.planar_flow import flow_ends
from tmib_cont.equilibria.potential import Potential
from tmib_cont.numerics.batches import TWO_PI

SYSTEMS = 300


def sides(copies):
    """The copies that the two sides of a saddle give, in no order."""
    return {tuple(copy.round(6)) for copy in copies if np.isfinite(copy).all()}


@pytest.mark.parametrize("coi_weights", [(0, 0, 1.0), (0.2, 0.3, 0.5)])
def test_both_flows_put_the_same_copies_on_the_boundary(coi_weights):
    random = np.random.default_rng(0)
    coupling = np.triu(random.uniform(0.2, 1.5, (SYSTEMS, 3, 3)), 1)
    coupling += coupling.mT
    sep = random.uniform(-0.7, 0.7, (SYSTEMS, 2))
    power = (coupling * np.sin([brute_force.differences(each) for each in sep])).sum(axis=2)
    potential = Potential(power, coupling, np.tile(coi_weights, (SYSTEMS, 1)))
    found = find_equilibria(potential, sep)
    rows, slots = np.nonzero(found.n_unstable == 1)
    saddles = found.delta[rows, slots]

    ends = flow_ends(potential, found.delta, found.n_unstable, rows, slots)
    planar = saddles[:, None] - TWO_PI * np.rint((ends - sep[rows, None]) / TWO_PI)
    general = boundary_copies(potential, Flow(potential, sep, refinement=4), rows, saddles)
    assert list(map(sides, planar)) == list(map(sides, general))
    for row, saddle, copies in zip(rows[:20], saddles, planar, strict=False):
        free = coi_weights[-1] < 1
        assert sides(copies) == sides(
            brute_force.boundary_copies(power[row], coupling[row], sep[row], saddle, free=free)
        )
