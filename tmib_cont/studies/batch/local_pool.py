"""Worker processes on this machine, each a fresh interpreter on its own pair of pipes.

`ProcessPoolExecutor` fails all its work when one worker dies, leaves its workers running when
the parent is killed, and runs the user's script again in each of them. Here a death costs one
chunk, a worker ends when its pipe closes, and a script needs no `__main__` guard.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from tmib_cont.errors import ComputationError

ATTEMPTS = 3  # a chunk that outlasts so many workers is what kills them
# Set before a library starts its threads; `executors` limits those that it can reach afterwards.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


class LocalPool(Executor):
    """One thread tends each process, and starts it when there is first work for it."""

    def __init__(self, jobs: int):
        self._threads = ThreadPoolExecutor(jobs)
        self._children: dict[int, subprocess.Popen[bytes]] = {}  # by the thread that tends each
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        return self._threads.submit(self._call, (function, args, keywords))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Unfinished work is abandoned, so that an interrupt takes effect at once."""
        with self._lock:
            self._closed = True
            for child in self._children.values():
                child.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._children:
            _bury(self._children.popitem()[1])

    def _call(self, call: tuple[Any, ...]) -> Any:
        request = pickle.dumps(call)
        for _ in range(ATTEMPTS):
            child = self._child()
            assert child.stdin and child.stdout
            try:
                pickle.dump(request, child.stdin)
                child.stdin.flush()
                reply = pickle.load(child.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                with self._lock:
                    _bury(self._children.pop(threading.get_ident()))
                continue
            answer, error = pickle.loads(reply)
            if error is not None:
                raise error
            return answer
        raise ComputationError(
            f"{ATTEMPTS} workers died on one chunk, the last with status {child.returncode}. "
            "Memory may be short: use fewer --jobs."
        )

    def _child(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise CancelledError
            if (tender := threading.get_ident()) not in self._children:
                paths = os.pathsep.join(map(os.path.abspath, sys.path))
                self._children[tender] = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
                    start_new_session=True,  # Ctrl-C is for the parent to handle
                )
            return self._children[tender]


def _bury(child: "subprocess.Popen[bytes]") -> None:
    # Leaving the block closes the pipes, one of which may hold what a dead worker never read.
    with suppress(OSError), child:
        child.kill()


def _serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not garble a reply
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        try:
            function, args, keywords = pickle.loads(requests.get())
            reply = pickle.dumps((function(*args, **keywords), None))
        except Exception as error:
            error.add_note(f"In a worker:\n{traceback.format_exc()}")
            reply = pickle.dumps((None, error))
        with suppress(BrokenPipeError):
            pickle.dump(reply, replies)
            replies.flush()


def _listen(requests: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent ends, however it ends; the worker then stops, even in mid-chunk."""
    try:
        with os.fdopen(os.dup(sys.stdin.fileno()), "rb") as pipe:
            while True:
                requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
