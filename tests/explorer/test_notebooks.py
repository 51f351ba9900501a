"""The notebooks, run from top to bottom on this Python."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import tmib_cont

FOLDER = Path(__file__).parents[2] / "notebooks"
# What each must put before its reader.
OUTPUTS = {
    "1_reproduce_the_paper": {"image/png", "text/html", "text/markdown"},
    "2_explore_folds": {"image/png", "application/vnd.jupyter.widget-view+json"},
    "3_hand_over_a_uep_table": {"text/html"},
}
# In a process of its own, since nbclient takes over the event loop and the signal handlers.
RUN = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.stdin, 4)
nbformat.write(nbclient.execute(notebook, kernel_name="under-test", timeout=900), sys.stdout)
"""


@pytest.mark.parametrize("name", OUTPUTS)
def test_a_notebook_is_stored_clean_and_uses_public_names(name):
    notebook = nbformat.read(FOLDER / f"{name}.ipynb", 4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.outputs == [] and cell.execution_count is None for cell in code)
    source = "\n".join(cell.source for cell in code)
    assert set(re.findall(r"tmib_cont\.(\w+)", source)) <= set(tmib_cont.__all__)
    assert not re.search(r"from tmib_cont|\._", source)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_leaves_no_file(path, tmp_path):
    kernel, home = tmp_path / "kernels" / "under-test", tmp_path / "home"
    for folder in (kernel, home):
        folder.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": command, "display_name": "", "language": "python"})
    )
    settings = {"JUPYTER_PATH": str(tmp_path), "IPYTHONDIR": str(tmp_path / "ipython"), "PYTHONUTF8": "1"}
    inherited = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    run = subprocess.run(
        [sys.executable, "-c", RUN],
        input=path.read_bytes(),
        cwd=home,
        env=inherited | settings,
        capture_output=True,
    )
    assert run.returncode == 0, run.stderr.decode()
    outputs = [
        each for cell in nbformat.reads(run.stdout.decode(), 4).cells for each in cell.get("outputs", [])
    ]
    assert OUTPUTS[path.stem] <= {kind for each in outputs for kind in each.get("data", {})}
    assert not any("Warning:" in each.get("text", "") for each in outputs)
    assert list(home.iterdir()) == []
