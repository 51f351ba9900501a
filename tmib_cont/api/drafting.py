"""Drawing in a second process, which loads Matplotlib and its fonts while the first computes.

That is half the time of a short command. The files are the same, and if the helper fails in any way the
figures are drawn here instead.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from tmib_cont.studies.study import Study
from tmib_cont.views.figures import MODULES, FigureSettings, figure_files, warm_up

MOST_SENT_CELLS = 2_000_000  # a larger study takes long anyway, and a copy would double its memory
_helper: ContextVar[subprocess.Popen | None] = ContextVar("drawing_helper", default=None)


@contextmanager
def drawing_ahead() -> Iterator[None]:
    """The first study saved inside this block has its figures drawn by the helper."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < 2 or "matplotlib" in sys.modules:
        yield
        return
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    ) as helper:
        token = _helper.set(helper)
        try:
            yield
        finally:
            _helper.reset(token)
            helper.kill()
            with suppress(OSError):
                helper.stdin.close()  # type: ignore[union-attr]


def drafted_figures(study: Study, settings: FigureSettings) -> dict[str, bytes]:
    """The figures' files, from the helper if one is waiting."""
    if study.kind not in MODULES:
        return {}
    helper, cells = _helper.get(), sum(table.size for table in study.tables.values())
    if helper and helper.stdin and helper.stdout and not helper.stdin.closed and cells <= MOST_SENT_CELLS:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            with helper.stdin:
                pickle.dump((Study(**vars(study)), settings), helper.stdin)
            return pickle.load(helper.stdout)
    return figure_files(study, settings)


def _serve() -> None:
    gc.disable()
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    warm_up()
    pickle.dump(figure_files(*pickle.load(sys.stdin.buffer)), answer)
    answer.flush()


if __name__ == "__main__":
    _serve()
