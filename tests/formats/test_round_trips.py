"""A table of coefficients that the package writes reads back the same."""

import numpy as np
import pytest

import tmib_cont


@pytest.mark.parametrize("infinite_bus", [None, "none"])
def test_coefficients_give_the_eigenvalues_and_energies_of_their_case(tmp_path, infinite_bus):
    first = tmib_cont.uep("anderson-fouad", infinite_bus=infinite_bus)
    first.save(tmp_path / "study")
    assert ("M3" in first.coefficients) == (infinite_bus == "none")
    columns = ["energy", "lambda_sq_1", "lambda_sq_2"]
    for given in (tmp_path / "study" / "coefficients.csv", first.coefficients):
        np.testing.assert_allclose(
            tmib_cont.uep(coefficients=given).equilibria[columns], first.equilibria[columns], atol=1e-9
        )


def test_ids_and_missing_inertias_survive(tmp_path):
    given = {"P1": 0.1, "P2": 0.2, "Pbar13": 1, "Pbar23": 1, "Pbar12": 1, "M1": 1, "M2": [1, 2, np.nan, 1]}
    given |= {"M3": [np.inf, np.nan, 3, 3], "id": ["=A1", "'-x", "007", 'a, "b"']}
    first = tmib_cont.uep(coefficients=given)
    first.save(tmp_path / "study")
    again = tmib_cont.uep(coefficients=tmp_path / "study" / "coefficients.csv")
    assert again.coefficients.equals(first.coefficients) and again.equilibria.equals(first.equilibria)
