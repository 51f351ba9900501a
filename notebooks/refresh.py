"""Runs the notebooks on this Python and stores their outputs, for readers on the web.

It refreshes all of them, or the files named.
"""

import json
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbclient
import nbformat

FOLDER = Path(__file__).parent
WIDGET = "application/vnd.jupyter.widget-view+json"
# A widget needs a live kernel, and its saved state would hold the whole page.
STILL = "![The explorer](../docs/images/explorer.png)\n\n*A still picture. Run the cell for the live view.*"


def refresh(path):
    notebook = nbformat.read(path, 4)
    nbclient.execute(notebook, kernel_name="this", timeout=900, record_timing=False, store_widget_state=False)
    notebook.metadata.language_info = {"name": "python"}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if WIDGET in output.get("data", {}):
            output.data = {"text/markdown": STILL}
    nbformat.write(notebook, path)


def main():
    with TemporaryDirectory() as scratch:
        kernel = Path(scratch) / "kernels" / "this"
        kernel.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "Python 3"}))
        os.environ.update(JUPYTER_PATH=scratch, IPYTHONDIR=scratch, PYTHONUTF8="1")
        os.environ.pop("MPLBACKEND", None)
        for path in sys.argv[1:] or sorted(FOLDER.glob("*.ipynb")):
            refresh(path)


if __name__ == "__main__":
    main()
