"""The notebooks: as they are stored, and run from top to bottom on this Python."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import tmib_cont

FOLDER = Path(__file__).parents[3] / "notebooks"
# How many figures each must put before its reader.
FIGURES = {
    "1_reproduce_the_paper": 4,
    "2_explore_folds": 2,
    "3_hand_over_a_uep_table": 0,
    "4_find_a_hopf_point": 3,
    "5_the_paper_with_real_loads": 4,
    "6_replace_machines_by_inverters": 2,
}
EVERY_NOTEBOOK = pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)


def check_outputs(path):
    cells = nbformat.read(path, 4).cells
    outputs = [each for cell in cells for each in cell.get("outputs", [])]
    kinds = [kind for each in outputs for kind in each.get("data", {})]
    assert kinds.count("image/png") == FIGURES[path.stem] and "text/html" in kinds
    shown = [each.get("text", "") for each in outputs]
    shown += [text for each in outputs for kind, text in each.get("data", {}).items() if "text" in kind]
    assert not re.search(r"\wWarning:|site-packages|(^|[\s\"'(])/\w+/\w", "\n".join(shown))
    # A widget's output is stored as a still picture, and only the second notebook has one.
    stills = re.findall(r"!\[.*?\]\((.*?)\)", "\n".join(shown))
    assert len(stills) == (path.stem == "2_explore_folds")
    assert all((FOLDER / picture).exists() for picture in stills)
    assert path.stat().st_size < 2_000_000


@EVERY_NOTEBOOK
def test_a_notebook_is_stored_with_its_figures_and_uses_public_names(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    check_outputs(path)
    source = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"tmib_cont\.(\w+)", source)) <= set(tmib_cont.__all__)
    assert not re.search(r"from tmib_cont|\._", source)


@EVERY_NOTEBOOK
def test_a_notebook_runs_and_leaves_no_file(path, tmp_path):
    notebook, copy = nbformat.read(path, 4), tmp_path / path.name
    for cell in notebook.cells:
        cell.get("outputs", []).clear()
    nbformat.write(notebook, copy)
    # In a process of its own, since nbclient takes over the event loop and the signal handlers.
    run = subprocess.run([sys.executable, FOLDER / "refresh.py", copy], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    check_outputs(copy)
    assert list(tmp_path.iterdir()) == [copy]
