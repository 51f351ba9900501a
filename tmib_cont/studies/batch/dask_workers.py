"""The workers of a running Dask cluster. Dask itself gives a dead worker's chunks to the others."""

from collections.abc import Iterator
from contextlib import contextmanager

from tmib_cont.errors import ComputationError, InputError
from tmib_cont.studies.batch.executors import IN_FLIGHT, LOSSES, Workers, installed_version

CONNECTION_WAIT, WORKER_WAIT = 10.0, 60.0  # s


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Run `pip install 'dask[distributed]'`, "
            "or use --jobs."
        ) from None
    try:
        client = Client(address, timeout=CONNECTION_WAIT, set_as_default=False)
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
            (*LOSSES, KilledWorker, ClosedClientError, CommClosedError),
        )
