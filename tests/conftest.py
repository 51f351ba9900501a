import os
import signal

import pytest

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A runner that starts the tests in the background ignores Ctrl-C, and child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def private_model_cache(tmp_path_factory):
    """So that the tests compile for real, and leave the user's cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TMIB_CONT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
