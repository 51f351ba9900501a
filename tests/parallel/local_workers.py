"""Finding the worker processes of `--jobs`."""

from contextlib import suppress

import psutil


def workers_of(pid):
    """Not the two small processes that tidy up semaphores, which live as long as the parent."""
    workers = []
    for child in psutil.Process(pid).children():
        with suppress(psutil.NoSuchProcess):
            if "loky.backend.popen_loky" in " ".join(child.cmdline()):
                workers.append(child)
    return workers
