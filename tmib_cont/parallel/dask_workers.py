"""The workers of a running Dask cluster. Dask itself gives a dead worker's chunks to the others."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module, metadata
from typing import Any

from tmib_cont.common.errors import ComputationError, InputError, printable
from tmib_cont.parallel.workers import IN_FLIGHT, LOST_WORK_ERRORS, Workers, installed_version

CONNECTION_WAIT, WORKER_WAIT = 10.0, 60.0  # s
OLDEST_DASK = (2025, 5, 1)  # as in the `dask` extra


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """Connect to the scheduler at `address`, check that its workers can run the package, and provide them."""
    _check_dask()
    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        client = _connect(address)
    except (ValueError, TypeError, ImportError):
        raise InputError(
            f"{address!r:.60} is not a scheduler's address. Write it like tcp://127.0.0.1:8786."
        ) from None
    except OSError:
        raise ComputationError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or use --jobs."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_WAIT)
        except TimeoutError:
            raise ComputationError(
                f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
            ) from None
        try:
            client.run_on_scheduler(installed_version)
            client.run(installed_version)
        except ImportError:
            raise ComputationError(
                f"The cluster at {address} lacks tmib_cont. Install it for the scheduler and every worker."
            ) from None
        # Not `pure`, which would hash every chunk to look for an earlier answer.
        yield Workers(
            client.get_executor(pure=False),
            max(IN_FLIGHT, 4 * sum(client.nthreads().values())),
            (*LOST_WORK_ERRORS, KilledWorker, ClosedClientError, CommClosedError),
        )


def _connect(address: str) -> Any:
    """Return a Dask client, and close it at once if it fails to connect.

    A failed client keeps its thread, and collecting it later can block the next client.
    """
    from distributed import Client

    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, timeout=CONNECTION_WAIT, set_as_default=False)
    except Exception:
        with suppress(Exception):
            client.close()
        raise
    return client


def _check_dask() -> None:
    """Raise InputError that says whether Dask is missing, too old or broken, if it cannot be used."""
    oldest = ".".join(map(str, OLDEST_DASK))
    remedy = f"Run `pip install --upgrade 'dask[distributed]>={oldest}'`, or use --jobs."
    try:
        version = metadata.version("distributed")
    except metadata.PackageNotFoundError:
        version = ""  # it may still be there, as a folder on the path
    if version and tuple(map(int, re.findall(r"\d+", version)[:3])) < OLDEST_DASK:
        raise InputError(f"--scheduler needs Dask {oldest} or later, and this is {version}. {remedy}")
    try:
        import_module("distributed")
    except Exception as error:  # a mismatched dependency can raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "distributed":
            raise InputError(
                f"--scheduler needs Dask's `distributed`, which is not installed. {remedy}"
            ) from None
        cause = printable(f"{type(error).__name__}: {error}")[:200]
        raise InputError(f"Dask is installed but fails to load ({cause}). {remedy}") from error
