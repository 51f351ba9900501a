"""With the losses kept: against a dense search, and against the frozen model where there are none."""

import numpy as np
import pytest
from pytest import approx
from small_cases import single_machine, twins

import tmib_cont
from tests.references.dense_search import compare, random_lossy_systems
from tmib_cont.common.options import Analysis
from tmib_cont.equilibria.landscape import landscape_of


@pytest.mark.parametrize("infinite_bus", [True, False])
def test_random_systems_have_the_equilibria_of_a_dense_search(infinite_bus):
    same, counts = compare(random_lossy_systems(400, 11, infinite_bus))
    assert same.all() and set(counts) == {0, 2, 4, 6}


@pytest.mark.parametrize("infinite_bus", [True, False])
def test_with_no_conductances_the_models_are_one(infinite_bus):
    system = random_lossy_systems(500, 3, infinite_bus, losses=0.0)
    frozen, kept = (landscape_of(system, Analysis(losses=each)) for each in ("frozen", "kept"))
    rows = frozen.equilibria.has_sep
    assert rows.sum() > 400
    np.testing.assert_allclose(kept.energy_margin, frozen.energy_margin, atol=1e-11)
    for name in ("delta", "n_unstable", "on_boundary", "closest"):
        ours, theirs = (getattr(each.equilibria, name)[rows] for each in (kept, frozen))
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


@pytest.mark.parametrize("case", [twins(), single_machine()], ids=lambda case: case.name)
@pytest.mark.parametrize("uep", ["closest", "controlling"])
def test_and_so_are_their_estimates(case, uep):
    frozen, kept = (tmib_cont.cct(case, losses=each, uep=uep) for each in ("frozen", "kept"))
    assert kept.tau_h == approx(frozen.tau_h, abs=1e-9) and kept.tau == frozen.tau
    assert kept.metrics["energy_margin"][0] == approx(frozen.metrics["energy_margin"][0], abs=1e-12)
