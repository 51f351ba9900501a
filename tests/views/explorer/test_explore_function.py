"""Writing the page, its size, and opening it."""

import base64
import json
import os
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.common.arguments import Range
from tmib_cont.common.options import Analysis
from tmib_cont.formats.table_text import to_csv
from tmib_cont.network.parameters import find_parameter
from tmib_cont.network.reduction import reduce_case
from tmib_cont.studies.close_ups import close_up
from tmib_cont.views.explorer.browser import open_in_browser
from tmib_cont.views.explorer.data import Opening, page_data
from tmib_cont.views.explorer.packing import packed_systems
from tmib_cont.views.explorer.page import page

MOST_BYTES = 10_000_000


def test_the_command_writes_the_page_of_the_function(tmp_path):
    out = tmp_path / "new folder" / "page.html"
    words = "explore anderson-fouad --vary G_C=0:2 --points 3 --engine direct --no-browser --out"
    assert main([*words.split(), str(out)]) == 0
    explorer = tmib_cont.explore("anderson-fouad", "G_C=0:2", points=3, engine="direct")
    assert out.read_text(encoding="utf-8").startswith(explorer.html)
    assert list(out.parent.iterdir()) == [out]
    assert len(repr(explorer)) < 100
    with pytest.raises(FrozenInstanceError):
        explorer.html = ""
    with pytest.raises(tmib_cont.InputError, match=r"ends in \.html"):
        explorer.save(tmp_path / "case.toml")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("'G_C=0:9', out='page.png'", "not the name of an HTML file"),
        ("'G_C=0:9', out='taken.html'", "is a directory"),
        ("'G_C=9:0', out='page.html'", "is empty"),
        ("'G_C=0:9', points=1", "number of points"),
    ],
)
def test_bad_input_is_refused_before_heavy_libraries_load(tmp_path, given, cause):
    (tmp_path / "taken.html").mkdir()
    script = (
        f"import sys, tmib_cont\ntry: tmib_cont.explore('anderson-fouad', {given})\n"
        "except tmib_cont.InputError as error:\n"
        "    print(error, {'numba', 'pandas', 'matplotlib'} & {*sys.modules})"
    )
    said = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout
    assert cause in said and said.endswith(" set()\n")
    assert os.listdir(tmp_path) == ["taken.html"]


def test_many_points_do_not_grow_the_page(load_sweep):
    html = replace(load_sweep, options=load_sweep.options | {"points": 1_000_000}).explore().html
    assert len(html.encode()) < MOST_BYTES
    data = json.loads(re.search('<script id="data".*?>(.*?)</script>', html)[1])
    assert 500 < len(data["models"]["frozen"]["values"]) < 2100


def test_many_machines_thin_the_samples_but_keep_the_events(load_sweep):
    model = close_up(load_sweep.case, Range("G_C", 0, 9), np.linspace(0, 9, 91), Analysis())
    study = model.study
    narrow = study.tables["equilibria"]
    more = pd.DataFrame(np.random.default_rng(0).random((len(narrow), 300))).add_prefix("delta_9")
    study.tables["equilibria"] = narrow.join(more)
    study.tables["branches"] = pd.concat([study.tables["branches"]] * 100).sort_values(
        "value", ignore_index=True
    )
    data = page_data({"frozen": model, "kept": model}, Opening(Analysis(), "", value=5.0), to_csv)
    assert len(page(data).encode()) < MOST_BYTES
    kept = set(data["models"]["frozen"]["values"])
    assert {0, 5, 9, *study.tables["events"]["value"]} < kept < set(model.values)


def test_systems_are_packed_to_single_precision_or_left_out_when_too_large():
    case = tmib_cont.load_case("new-england")
    system = reduce_case(case, [find_parameter(case, "load.4.P")], np.linspace(0, 10, 200)[:, None])
    field = packed_systems(system)["g_post"]
    weights, basis = (np.frombuffer(base64.b64decode(field[key]), "<f4") for key in ("weights", "basis"))
    unpacked = weights.reshape(200, -1) @ basis.reshape(field["rank"], -1)
    np.testing.assert_allclose(unpacked.reshape(system.y_post.shape), system.y_post.real, atol=5e-6)
    assert field["rank"] < 10
    noise = np.random.default_rng(0).random((200, 60, 60))
    assert packed_systems(replace(system, y=np.stack([noise, noise], axis=1))) is None


@pytest.fixture
def launched(tmp_path, monkeypatch):
    """Installs two browsers, as scripts that stay open until they are read, and gives a way to read them."""
    os.mkfifo(tmp_path / "opened")
    for name in ("lynx", "viewer"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$1" > "{tmp_path}/opened"\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("BROWSER", "lynx:viewer")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    reader = [sys.executable, "-c", "print(open('opened').read().strip(), end='')"]
    return lambda: subprocess.run(reader, cwd=tmp_path, capture_output=True, text=True, timeout=60).stdout


def test_only_a_graphical_browser_opens_and_nothing_waits_for_it(tmp_path, monkeypatch, launched):
    monkeypatch.delenv("DISPLAY", raising=False)
    open_in_browser(tmp_path / "with no display.html")
    monkeypatch.setenv("DISPLAY", "unused")
    out = tmp_path / "a page.html"
    tmib_cont.explore("anderson-fouad", "G_C=0:2", points=3, engine="direct", out=out, browser=True)
    assert launched() == f"viewer {out.as_uri()}"
