"""Beyond two free angles: no branch stops without an event, and each marker is what its eigenvalues say."""

import numpy as np
import pytest
from pytest import approx
from scipy_clearing import Swing
from small_cases import KUNDUR, PAPER, PUBLIC, needs_public_files, two_areas, values_of
from sweep_checks import both, check_whole_branches

import tmib_cont
from tmib_cont.network.reduction import reduce_case

TIE_FAULT = {**KUNDUR, "fault_bus": 7, "trip": "7-8:1"}


def check_markers(result):
    """At a fold or a branch point the stiffness is singular, by differences of an independent force."""
    events = result.events
    folds = events[(events["kind"] == "fold") | ((events["kind"] == "sep_lost") & (events["detail"] == ""))]
    for table in (folds, result.tables["branch_points"]):
        for _, event in table.iterrows():
            case = tmib_cont.load_case(result.case, set={result.facts["parameter"]: event["value"]})
            swing = Swing(reduce_case(case))
            angles = np.r_[event[list(result.angles)].astype(float), [0.0] * case.has_infinite_bus]
            lossy = result.options["losses"] == "kept" or event.get("kind") == "sep_lost"
            y = swing.y_post if lossy else 1j * swing.y_post.imag
            nudges = 1e-6 * np.eye(swing.nodes)[:-1]
            slopes = np.array([swing.surplus(y, angles + h) - swing.surplus(y, angles - h) for h in nudges])
            slopes = (slopes - slopes.sum(axis=1, keepdims=True) * swing.weight)[:, :-1] / 2e-6
            assert np.linalg.svd(slopes, compute_uv=False)[-1] < 1e-4 * np.abs(y).max()


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("vary", ["load.6.P=8:17", "machine.2.P=0:12", "line.1-5.X=0.01:0.3"])
def test_two_areas(vary, losses):
    result = both(two_areas(), vary, losses=losses)
    assert result.complete and len(result.events)
    signs = (-1.0) ** result.equilibria["n_unstable"]
    assert (signs.groupby(result.equilibria["value"]).sum() == 0).all()
    check_whole_branches(result)
    check_markers(result)


@pytest.mark.parametrize("losses", ["frozen", "kept"])
def test_partners_meet_without_an_infinite_bus(losses):
    result = both(PAPER, "load.8.P=0:4", infinite_bus="none", dispatch="power-flow", losses=losses)
    assert len(values_of(result, "fold"))
    check_whole_branches(result)
    check_markers(result)


def test_a_searched_branch_is_followed_round_its_fold():
    result = both("new-england", "load.8.P=2:9", points=3)
    assert not result.complete and len(values_of(result, "fold"))
    check_whole_branches(result)
    check_markers(result)


@needs_public_files
@pytest.mark.parametrize("engine", ["auto07p", "direct"])
def test_the_fold_of_the_two_area_file(engine):
    result = tmib_cont.sweep(vary="load.9.P=8:20", points=5, engine=engine, **TIE_FAULT)
    assert np.abs(values_of(result, "fold") - 15.581848).min() < 1e-6
    check_whole_branches(result)
    check_markers(result)


@needs_public_files
def test_the_nose_of_the_two_area_file_is_no_branch_point():
    result = tmib_cont.sweep(vary="load.9.P=14:21", points=5, **TIE_FAULT)
    assert result.tables["branch_points"].empty and len(values_of(result, "sep_lost")) == 1


@needs_public_files
def test_partners_meet_in_the_public_nine_bus_file():
    files = {"case": PUBLIC / "steps" / "IEEE9.raw", "machines": PUBLIC / "steps" / "IEEE9_classical.dyr"}
    result = tmib_cont.sweep(vary="load.8.P=0:4", points=5, fault_bus=7, trip="5-7", **files)
    for fold in (2.5244, 3.0324):
        assert np.abs(values_of(result, "fold") - fold).min() == approx(0, abs=1e-4)
    check_whole_branches(result)
