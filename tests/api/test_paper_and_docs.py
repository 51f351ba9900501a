"""The paper's study from a built wheel, in a path with spaces; and the docs' examples and links."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from published_formats import check_against_schema_and_docs
from small_cases import ROOT

import tmib_cont
from tmib_cont.clearing.search import BRACKET
from tmib_cont.common.metrics import METRICS
from tmib_cont.studies.paper.claims import fitted_peak, number

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "auto_models" / "README.md"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    place = tmp_path_factory.mktemp("a place")
    python = [sys.executable, "-m"]
    subprocess.run(
        [*python, "build", "--wheel", "--no-isolation", "-o", place, ROOT], check=True, capture_output=True
    )
    (wheel,) = place.glob("*.whl")
    site, work = place / "site packages", place / "my work"
    subprocess.run(
        [*python, "pip", "install", "-q", "--no-deps", "--no-index", "--target", site, wheel], check=True
    )
    work.mkdir()
    done = subprocess.run(
        [site / "bin" / "tmib-cont", "paper"],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert list(site.rglob("*.nbi"))  # it ran from the wheel
    packaged = {path.relative_to(site) for path in (site / "tmib_cont").rglob("*")}
    assert {
        path.relative_to(ROOT)
        for path in (ROOT / "tmib_cont").rglob("*.*")
        if "__pycache__" not in path.parts
    } <= packaged
    return work / "results" / "paper"


def test_every_figure_is_written(written):
    pictures = sorted(written.glob("*.png"))
    assert [path.name[:4] for path in pictures] == ["extr"] * 6 + [f"fig{k}" for k in range(1, 8)]
    for path in pictures:
        assert 0.02 < (imread(path)[..., :3] < 0.9).any(axis=2).mean() < 0.6
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        assert f"({path.name})" in (written / "report.md").read_text(encoding="utf-8")


def test_the_report_says_what_is_and_is_not_reproduced(written):
    paper = tmib_cont.load(written)
    check_against_schema_and_docs(paper, written)
    assert paper.engine == "auto07p" and paper.report == (written / "report.md").read_text(encoding="utf-8")
    claims = paper.claims.set_index(["topic", "claim"]).sort_index()
    assert claims["reproduced"][claims["paper"].isna()].all()
    assert claims["reproduced"]["G_C"].all()
    for key, reference in {
        ("Optima", "τ at the book's loads (s)"): 0.1137,
        ("B_C", "Upper fold"): -3.827769,
    }.items():
        assert claims["computed"][key] == pytest.approx(reference, abs=1e-4) and not claims["reproduced"][key]
    assert not claims["reproduced"]["B_A", "A machine's P_m reaches zero at"]
    assert "reverses the paper's conclusion" in paper.report and "**no**" in paper.report
    # The reference voltage has two decimals.
    assert paper.tables["dispatch"].iloc[-1][["v_min", "tau"]].tolist() == pytest.approx([0.74, 0], abs=0.005)


def test_a_number_is_judged_to_the_digits_that_the_paper_prints(written):
    claims = tmib_cont.load(written).claims.set_index("claim")
    assert claims["reproduced"]["B_B of the largest τ_A"]  # −1.18 for −1.2, though 1.7 % away
    assert not claims["reproduced"]["τ at B_B = -1.2 (s)"]  # 0.1216 for 0.120, whose zero counts
    manual = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    assert f"{len(claims)} numbers and claims, {claims['reproduced'].sum()} are reproduced" in manual


@pytest.mark.parametrize("name", ["fig4_g_c", "fig6_b_c", "fig7_b_c_small"])
def test_the_load_studies_can_be_read_with_the_papers_captions(written, name):
    figure = tmib_cont.load(written).plot(figure=name)
    diagram, times, margin = figure.axes
    assert figure.get_suptitle() == "" and not margin.texts
    assert [ax.get_title("left") for ax in (diagram, times)] == ["(a)", "(b)"]
    assert sorted(text.get_text() for text in diagram.texts) == ["A", "B", "B", "C"]
    assert ["bus 2 to buses 2, 3" in text.get_text() for text in times.texts] == [True] * ("small" in name)
    pyplot.close(figure)


def test_each_clearing_time_has_one_colour_in_all_the_figures(written):
    paper, colours = tmib_cont.load(written), {}
    for name in ("fig2_clearing_times", "fig4_g_c", "fig7_b_c_small", "extra_b_b", "extra_loads"):
        figure = paper.plot(figure=name)
        for line in (line for ax in figure.axes for line in ax.lines):
            colours.setdefault(line.get_label(), set()).add(to_rgb(line.get_color()))
        pyplot.close(figure)
    assert [len(colours[METRICS[name].symbol]) for name in ("tau", "tau_a", "tau_h")] == [1, 1, 1]


def test_the_flat_peak_of_tau_does_not_move_with_the_bracket(written):
    paper = tmib_cont.load(written)
    tau, random = paper.tables["b_c/metrics"].set_index("value")["tau"], np.random.default_rng(0)
    peaks = [fitted_peak(tau + random.uniform(-0.5, 0.5, len(tau)) * BRACKET) for _ in range(50)]
    assert all(number("", "", "-8.2", peak).reproduced for peak in peaks) and np.ptp(peaks) < 0.03
    assert np.mean(peaks) == pytest.approx(paper.optima["value"][2], abs=0.03)


def test_the_study_with_other_loads_loses_its_stable_point_sooner(written):
    tables = tmib_cont.load(written).tables
    for name, reference in {"g_c_kept": 8.597085, "g_c_zip": 7.124328, "g_c_power": 5.476320}.items():
        events = tables[f"{name}/events"]
        assert events["value"][events["kind"] == "sep_lost"].tolist() == pytest.approx([reference], abs=1e-5)


def test_the_tables_of_optima_are_the_peaks_of_the_sweeps(written):
    paper = tmib_cont.load(written)
    assert len(paper.optima) == 4
    for row in paper.optima.itertuples():
        along = paper.tables[f"{row.parameter.lower()}/metrics"].set_index("value")[row.metric]
        # The optimum lies between the sweep's samples, and the curve is flat there.
        assert getattr(row, row.metric) == pytest.approx(along.max(), abs=5e-5)
        assert row.value == pytest.approx(along.idxmax(), abs=0.15)


def test_the_analytic_time_lies_on_the_ellipse(written):
    paths = tmib_cont.load(written).tables["paths"].set_index("path")
    x, y = paths.loc[["ellipse", "tau_a", "tau_h"]].to_numpy().T
    conic = np.column_stack([x * x, x * y, y * y, x, y, np.ones(len(x))])
    *_, on_it, off_it = np.abs(conic @ np.linalg.svd(conic[:-2])[2][-1])
    assert on_it < 1e-9 and off_it > 1e-4


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md"])
def test_the_python_example_runs(tmp_path, monkeypatch, capsys, page):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))
    exec(example, {})
    pyplot.close("all")
    printed = capsys.readouterr().out
    assert "uep_switch" in printed
    for promised in re.findall(r"# (\d\.\d+)", example):
        assert promised in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
    assert page.read_text(encoding="utf-8").startswith("# ")
