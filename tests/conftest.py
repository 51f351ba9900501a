import os
import signal
import sys

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A runner that starts the tests in the background ignores Ctrl-C, and child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def private_model_cache(tmp_path_factory):
    """Give the tests a cache of their own, so that they compile for real and leave the user's alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMIB_CONT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    """Run each test in a folder of its own, so that a command's output never lands in the repository."""
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
