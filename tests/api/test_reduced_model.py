"""The tables `nodes` and `admittances`, used as another program would: with no help from the package."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from published_formats import check_against_schema_and_docs
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.io import loadmat
from small_cases import ROOT

import tmib_cont
from tmib_cont.cli.main import main

CASES = [
    {"case": "anderson-fouad"},
    {"case": "new-england"},
    {"case": "new-england", "groups": 4, "set": {"machine.38.D": 30}},
    {"case": "new-england", "fault_bus": 19, "trip": "19-33"},
]


def read(directory):
    nodes, entries = (pd.read_csv(directory / f"{name}.csv") for name in ("nodes", "admittances"))
    y = {
        stage: (x["Gbar"] + 1j * x["Bbar"]).to_numpy().reshape(len(nodes), -1)
        for stage, x in entries.groupby("stage")
    }
    return nodes, y


def electrical(y, delta):
    return (np.exp(1j * delta) * (y @ np.exp(1j * delta)).conj()).real


@pytest.mark.parametrize("losses", ["frozen", "kept"])
@pytest.mark.parametrize("options", CASES)
def test_every_equilibrium_can_be_checked(options, losses, tmp_path):
    result = tmib_cont.uep(**options, losses=losses)
    check_against_schema_and_docs(result, result.save(tmp_path))
    (nodes, y), table = read(tmp_path), pd.read_csv(tmp_path / "equilibria.csv")
    assert set(table["losses"]) == {losses} and f"losses {losses}" in str(result) and len(table) > 1
    kept = (("delta_" + nodes["node"].astype(str)).isin(table.columns) | np.isinf(nodes["M"])).to_numpy()
    nodes, post = nodes[kept], y["post"][np.ix_(kept, kept)]
    angles = table.reindex(columns=[f"delta_{k}" for k in nodes["node"]], fill_value=0.0).to_numpy()
    share = np.isinf(nodes["M"]) if np.isinf(nodes["M"]).any() else nodes["D" if nodes["D"].any() else "M"]

    def force(delta):
        surplus = nodes["p_m"].to_numpy() - electrical(post, delta)
        return surplus - (share / share.sum()).to_numpy() * surplus.sum()

    lossless = 0.5j * (post + post.T).imag
    for delta in angles:
        frozen = electrical(lossless, angles[0]) - electrical(lossless, delta)
        assert np.abs(force(delta) if losses == "kept" else force(angles[0]) + frozen).max() < 1e-8


@pytest.mark.parametrize("options", CASES)
def test_the_fault_can_be_simulated(options, tmp_path):
    result = tmib_cont.cct(**options, window=2)
    nodes, y = read(result.save(tmp_path, figures=False))
    m, d, p, start = nodes[["M", "D", "p_m", "delta_pre"]].to_numpy().T
    assert electrical(y["pre"], start) == approx(p, abs=1e-7)
    joined, n = np.abs(y["post"][0]) > 0, len(m)

    def run(stage, state, seconds):
        def rates(_, x):
            return np.r_[x[n:], (p - electrical(y[stage], x[:n]) - d * x[n:]) / m]

        return solve_ivp(rates, (0, seconds), state, "DOP853", rtol=1e-8, atol=1e-9, max_step=0.02).y

    tau = result.tau_grouped if "groups" in options else result.tau
    assert 0 < tau < 1
    for step, slips in ((-3e-4, False), (3e-4, True)):
        angles = run("post", run("on", np.r_[start, 0 * start], tau + step)[:, -1], 2)[:n]
        assert (np.ptp(angles[joined], axis=0).max() > 2 * np.pi) == slips


def test_the_tables_come_as_json_and_for_matlab(tmp_path, capsys):
    expected = tmib_cont.uep("new-england").tables
    assert (
        main(
            ["uep", "new-england", "--table", "admittances", "--format", "json", "--out", f"{tmp_path}/a.mat"]
        )
        == 0
    )
    assert pd.DataFrame(json.load(io.StringIO(capsys.readouterr().out))).equals(expected["admittances"])
    assert (
        loadmat(tmp_path / "a.mat", simplify_cells=True)["nodes"]["M"].tolist()
        == expected["nodes"]["M"].tolist()
    )


def test_the_frozen_uep_says_what_it_leaves_in_the_true_equations():
    assert "is out of balance by 0.35 p.u." in " ".join(tmib_cont.uep("anderson-fouad").summary)


def test_the_manuals_check_passes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tmib_cont.uep("new-england", losses="kept").save("ueps")
    exec((ROOT / "docs/uep-tables.md").read_text("utf-8").split("```python")[1].split("```")[0], {})


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (tmib_cont.uep, {"case": "anderson-fouad", "loads": "40/30/30"}),
        (tmib_cont.uep, {"case": "anderson-fouad", "loads": "0/0/100", "set": {"load.pqbrak": 0.3}}),
        (tmib_cont.cct, {"case": "new-england", "loads": "0/100/0,100/0/0"}),
        (tmib_cont.uep, {"case": "new-england", "loads": "40/30/30", "fault_bus": 19, "trip": "19-33"}),
        (tmib_cont.sweep, {"case": "anderson-fouad", "loads": "0/0/100", "vary": "G_C=4:6", "points": 9}),
    ],
)
def test_the_manuals_check_of_zip_loads_passes_and_notices_a_wrong_row(study, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = study(**options)
    check_against_schema_and_docs(result, result.save("zip_ueps", figures=False))
    script = (ROOT / "docs/uep-tables.md").read_text("utf-8").split("```python")[2].split("```")[0]
    exec(script, {})
    table = pd.read_csv("zip_ueps/equilibria.csv")
    table.loc[len(table) - 1, "delta_1"] += 1e-5
    table.to_csv("zip_ueps/equilibria.csv", index=False)
    with pytest.raises(AssertionError):
        exec(script, {})
