"""A private AUTO process in a private directory. Neither outlives the `with` block."""

import contextlib
import json
import os
import selectors
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from tmib_cont.auto07p import cache
from tmib_cont.auto07p.locate import Installation, find_auto
from tmib_cont.auto07p.models import AutoModel
from tmib_cont.auto07p.patches import SESSION_TABLE
from tmib_cont.common.errors import ComputationError, InputError
from tmib_cont.numerics.batches import Array, concatenate, take

TIME_LIMIT = 60.0  # s: the limit for one run and its compilation, which together take about a second
LOG_LINES = 12
GLANCE = 0.25  # s between looks at a run that is watched

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Curve:
    """The points of one AUTO run, in order."""

    parameters: Array  # (points, parameters)
    states: Array  # (points, states)
    kinds: Array  # AUTO's labels: LP a fold, UZ a requested value, MX no convergence

    def until(self, ended: Array) -> "Curve":
        """Return the curve up to and including the first point marked `ended`."""
        return take(self, slice(ended.argmax() + 1)) if ended.any() else self


def joined(backward: Curve, forward: Curve) -> Curve:
    """Return two runs from one point as one curve."""
    return concatenate([take(backward, slice(None, 0, -1)), forward])


class AutoSession:
    """A running AUTO process, for use in a `with` block.

    It compiles each model once, and runs it on request.
    """

    def __init__(self, installation: Installation | None = None, use_cache: bool = True):
        self.use_cache = use_cache
        self.installation = installation or find_auto()
        self.runs = 0
        self._time_limit = _time_limit()
        self._names: dict[str, str] = {}
        self._uncached: set[str] = set()
        self._cleanup = contextlib.ExitStack()
        self._driver = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        with self._cleanup as cleanup:
            self._directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tmib_cont_")))
            # AUTO does not quote its own path, so it gets a relative one without spaces.
            (self._directory / "auto-07p").symlink_to(self.installation.directory)
            environment = os.environ | {"AUTO_DIR": "auto-07p", "TMPDIR": str(self._directory)}
            child = str(Path(__file__).with_name("child.py"))
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-B", "-u", "-W", "ignore", child, str(self._directory)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=cleanup.enter_context((self._directory / "log").open("ab")),
                cwd=self._directory,
                env={"OMP_NUM_THREADS": "1"} | environment,
                start_new_session=True,
            )
            cleanup.callback(self._stop)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _stop(self) -> None:
        """End the AUTO process and its children, and remove their directory."""
        with contextlib.suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._driver.shutdown(cancel_futures=True)  # its work fails at the next request
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()
        shutil.rmtree(self._directory, ignore_errors=True)

    def meanwhile(self, work: Callable[[], Answer]) -> Future[Answer]:
        """Start `work` that uses this session in the background, after any work that was started before."""
        return self._driver.submit(copy_context().run, work)

    def compile(self, model: AutoModel) -> None:
        """Compile the model now, unless it is cached. Otherwise its first run would compile it."""
        if (name := self._install(model)) in self._uncached:
            self._request(name, {})

    def run(
        self,
        model: AutoModel,
        constants: dict[str, Any],
        then: Sequence[dict[str, Any]] = (),
        restart: str = "LP",
        watch: Callable[[int], None] | None = None,
    ) -> list[Curve]:
        """Run AUTO once, and return a list that holds the curve.

        With `then`, AUTO restarts from the run's first point labelled `restart`, once with each of those
        constants, and the list holds those curves instead. `watch` is called with the number of points so
        far. The time limit then holds for each point, and not for the whole run.
        """
        request = {"constants": constants, "then": list(then), "restart": restart}
        reply = self._request(self._install(model), request, watch)
        self.runs += 1 + len(then)
        if not all(run["kinds"] for run in reply["runs"]):
            raise self.failure("AUTO wrote no points")
        return [
            Curve(*(np.array(run[key]) for key in ("parameters", "states", "kinds"))) for run in reply["runs"]
        ]

    def output(self) -> tuple[str, str]:
        """Return the texts of AUTO's files of branches (fort.7) and of solutions (fort.8), from
        the last run.
        """
        return (self._directory / "fort.7").read_text(), (self._directory / "fort.8").read_text()

    def diagnostics(self) -> str:
        """Return the text of AUTO's file of diagnostics (fort.9), from the last run."""
        return (self._directory / "fort.9").read_text()

    def failure(self, what: str) -> ComputationError:
        """Return an error that says `what` went wrong, with advice and the end of AUTO's log."""
        log = (self._directory / "log").read_text(errors="replace").splitlines()
        tail = [f"  {line[:160]}" for line in log if line.strip()][-LOG_LINES:] or ["  (empty)"]
        advice = "Run `tmib-cont doctor`, or use --engine direct where there is one. The end of AUTO's log:"
        return ComputationError("\n".join([f"{what}. {advice}", *tail]))

    def _install(self, model: AutoModel) -> str:
        """Put the model's source, table and any cached executable in AUTO's directory, and return its name
        there.
        """
        if model.table:
            (self._directory / SESSION_TABLE).write_bytes(model.table)
        if model.source not in self._names:
            entry = cache.entry_name(self.installation, model)
            name = self._names[model.source] = f"m{entry}"
            stem = self._directory / name
            stem.with_suffix(model.suffix).write_text(model.source)
            # AUTO rebuilds by file time, so an empty object file between the two spares the compile.
            stem.with_suffix(".o").touch()
            if not (self.use_cache and cache.restore(entry, stem.with_suffix(".exe"))):
                self.installation.compiler_path(model.suffix)
                stem.with_suffix(".o").unlink()
                self._uncached.add(name)
        return self._names[model.source]

    def _request(
        self, name: str, request: dict[str, Any], watch: Callable[[int], None] | None = None
    ) -> dict[str, Any]:
        """Send a request for the model `name`, raise any error in the reply, and cache a new executable."""
        os.truncate(self._directory / "log", 0)
        reply = self._ask(request | {"model": name}, watch)
        executable = self._directory / f"{name}.exe"
        if "error" in reply:
            stage = "failed" if executable.exists() else "could not compile the model"
            raise self.failure(f"AUTO {stage} ({reply['error']})")
        if name in self._uncached:
            self._uncached.remove(name)
            cache.store(name.removeprefix("m"), executable)
        return reply

    def _ask(self, request: dict[str, Any], watch: Callable[[int], None] | None) -> dict[str, Any]:
        """Send one request to the child process, and wait for its reply within the time limit."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        with contextlib.suppress(BrokenPipeError):
            requests.write(json.dumps(request).encode() + b"\n")
            requests.flush()
        with selectors.DefaultSelector() as selector:
            selector.register(replies, selectors.EVENT_READ)
            since, points = time.monotonic(), 0
            while not selector.select(GLANCE if watch else self._time_limit):
                if watch and (written := self._points_written()) != points:
                    since, points = time.monotonic(), written
                    watch(points)
                elif not watch or time.monotonic() - since > self._time_limit:
                    limit = f"{self._time_limit:g} s (TMIB_CONT_AUTO_TIMEOUT)"
                    raise self.failure(f"AUTO gave no answer in {limit}")
        line = replies.readline()
        if not line.endswith(b"\n"):
            raise self.failure("AUTO's Python process died")
        return json.loads(line)

    def _points_written(self) -> int:
        """Return how many points the current run has written. Lines with the branch number 0 are headings."""
        with contextlib.suppress(OSError), (self._directory / "fort.7").open() as lines:
            return sum(line.split()[:1] not in ([], ["0"]) for line in lines)
        return 0


def _time_limit() -> float:
    """Return the time limit for one run in seconds, from TMIB_CONT_AUTO_TIMEOUT if that is set."""
    text = os.environ.get("TMIB_CONT_AUTO_TIMEOUT") or str(TIME_LIMIT)
    with contextlib.suppress(ValueError):
        if 0 < float(text) < 1e6:
            return float(text)
    raise InputError(f"TMIB_CONT_AUTO_TIMEOUT is {text!r}. Set it to a positive number of seconds.")
