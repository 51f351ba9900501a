"""Every public name explains itself, and its examples give what they show."""

import doctest
import inspect
from importlib import import_module

import pytest
from matplotlib import pyplot
from small_cases import ROOT

import tmib_cont

PUBLIC = [name for name in tmib_cont.__all__ if name != "__version__"]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "tmib_cont").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module), extraglobs={"tmib_cont": tmib_cont}, verbose=False)
    pyplot.close("all")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_and_names_its_arguments(name):
    public = getattr(tmib_cont, name)
    assert ">>> " in public.__doc__
    if inspect.isfunction(public):
        for argument in inspect.signature(public).parameters.values():
            assert argument.name in public.__doc__ and argument.annotation is not argument.empty
