"""A table of coefficients that the package writes reads back the same."""

import numpy as np
import pytest

import tmib_cont


@pytest.mark.parametrize("engine", ["direct", "auto07p"])
@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("infinite_bus", [None, "none"])
def test_coefficients_give_the_equilibria_of_their_case(tmp_path, infinite_bus, losses, engine):
    first = tmib_cont.uep("anderson-fouad", infinite_bus=infinite_bus, losses=losses, trip="8-9")
    first.save(tmp_path / "study")
    assert ("M3" in first.coefficients) == (infinite_bus == "none")
    columns = ["energy", "lambda_sq_1", "lambda_sq_2"]
    for given in (tmp_path / "study" / "coefficients.csv", first.coefficients):
        again = tmib_cont.uep(coefficients=given, engine=engine)
        np.testing.assert_allclose(again.equilibria[columns], first.equilibria[columns], atol=1e-9)
        assert again.equilibria["closest"].equals(first.equilibria["closest"])
    assert tmib_cont.rerun(again.save(tmp_path / "again")).equilibria.equals(again.equilibria)


def test_a_lossy_sweep_reads_back_where_it_has_no_stable_point_too():
    first = tmib_cont.sweep("anderson-fouad", "G_C=0:9", points=19, losses="kept", trip="8-9", fault_bus=9)
    again = tmib_cont.uep(coefficients=first.tables["coefficients"], losses="kept")
    found = again.equilibria.dropna(subset="delta_1")
    assert found["n_unstable"].tolist() == first.equilibria["n_unstable"].tolist()
    assert len(set(again.coefficients["status"])) > 1


def test_a_damaged_lossy_table_is_refused_in_its_own_terms(tmp_path):
    table = tmib_cont.uep("anderson-fouad", losses="kept").coefficients
    table.drop(columns="Gbar21").to_csv(tmp_path / "short.csv")
    for given, options, cause in [
        (tmp_path / "short.csv", {}, "lacks Gbar21"),
        (table.assign(M2=np.nan), {}, "M2 = nan"),
        (table, {"losses": "frozen"}, "losses kept. Leave"),
    ]:
        with pytest.raises(tmib_cont.InputError, match=cause):
            tmib_cont.uep(coefficients=given, **options)


def test_ids_and_missing_inertias_survive(tmp_path):
    given = {"P1": 0.1, "P2": 0.2, "Pbar13": 1, "Pbar23": 1, "Pbar12": 1, "M1": 1, "M2": [1, 2, np.nan, 1]}
    given |= {"M3": [np.inf, np.nan, 3, 3], "id": ["=A1", "'-x", "007", 'a, "b"']}
    first = tmib_cont.uep(coefficients=given)
    first.save(tmp_path / "study")
    again = tmib_cont.uep(coefficients=tmp_path / "study" / "coefficients.csv")
    assert again.coefficients.equals(first.coefficients) and again.equilibria.equals(first.equilibria)
