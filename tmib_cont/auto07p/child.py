"""The child process that drives AUTO's Python interface. It takes its requests on standard input.

AUTO changes directory, deletes files and prints freely, and 0.9.2 cannot read a solution where
current NumPy can be imported. So this file imports nothing from the package and hides NumPy.
"""

import contextlib
import gc
import importlib
import json
import os
import queue
import shutil
import signal
import sys
import threading
from typing import Any


def continue_from(start: Any, constants: dict[str, Any]) -> list[Any]:
    """Run AUTO once from `start` with these constants, and return the labelled solutions."""
    from auto.AUTOCommands import run
    from auto.runAUTO import runAUTO

    for key in ("U", "PAR", "THL", "THU", "UZR", "UZSTOP", "unames", "parnames"):
        if key in constants:
            constants[key] = {int(index): value for index, value in constants[key].items()}
    # A runner remembers the constants of its last run, and `auto.run` always takes the same one.
    return list(run(start, runner=runAUTO(), **constants)())


def points_of(solutions: list[Any], states: int, parameters: int) -> dict[str, list[Any]]:
    """Return the kinds, states and parameters of the last run's solutions, read from fort.8.

    AUTO's own reader, without NumPy, takes three times as long as the run.
    """
    points: dict[str, list[Any]] = {"kinds": [], "states": [], "parameters": []}
    with open("fort.8") as lines:
        for solution, header in zip(solutions, lines, strict=True):
            sizes = header.split()
            numbers = [float(word) for _ in range(int(sizes[8])) for word in next(lines).split()]
            points["kinds"].append(solution["TY"])
            points["states"].append(numbers[1 : 1 + states])
            points["parameters"].append(numbers[-int(sizes[11]) :][:parameters])
    return points


def compile_only(name: str) -> None:
    """Compile a model without running it.

    AUTO compiles only on its way to a run. So the run is replaced by `true`, and AUTO's complaint about the
    missing output is ignored.
    """
    environment = dict(os.environ)
    os.environ["AUTO_COMMAND_PREFIX"] = "true"
    try:
        continue_from(None, {"e": name, "NDIM": 1})
    except Exception:
        if not os.path.exists(f"{name}.exe"):
            raise
    finally:
        del os.environ["AUTO_COMMAND_PREFIX"]
        os.environ.update(environment)


def answer(request: dict[str, Any]) -> list[dict[str, list[Any]]]:
    """Carry out one request, and return the points of each run.

    A request with no constants only compiles. One with `then` returns the runs that restart from the first
    run's first point of the kind `restart`.
    """
    if "constants" not in request:
        compile_only(request["model"])
        return []
    sizes = request["constants"]["NDIM"], request["constants"]["NPAR"]
    start = request["constants"].pop("start", None)  # a state too long for the line that U must fit on
    solutions = continue_from(start, request["constants"] | {"e": request["model"]})
    if not request["then"]:
        return [points_of(solutions, *sizes)]
    first = [solution for solution in solutions if solution["TY"] == request["restart"]][:1]
    for solution in first:
        solution.PAR(1)  # solutions are read lazily, from files that the next run deletes
    return [points_of(continue_from(first[0], each), *sizes) for each in request["then"] if first]


def listen(requests: "queue.Queue[str]", stream: Any) -> None:
    """Queue the parent's requests.

    When the input closes, the parent has died, so clean up and end all processes.
    """
    for line in stream:
        requests.put(line)
    shutil.rmtree(sys.argv[1], ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def main() -> None:
    """Answer each request with one line of JSON, for as long as the parent lives."""
    replies, stream = os.fdopen(os.dup(1), "w"), os.fdopen(os.dup(0))
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: queue.Queue[str] = queue.Queue()
    threading.Thread(target=listen, args=(requests, stream), daemon=True).start()
    sys.modules.update(dict.fromkeys(("numpy", "matplotlib")))  # type: ignore[arg-type]
    sys.path.insert(0, os.path.join(os.environ["AUTO_DIR"], "python"))
    with contextlib.suppress(Exception):  # while the parent is busy; a failure comes again with a request
        importlib.import_module("auto.AUTOCommands")
    gc.freeze()
    while True:
        request = json.loads(requests.get())
        try:
            reply: dict[str, Any] = {"runs": answer(request)}
        except Exception as error:
            reply = {"error": f"{type(error).__name__} {error}".strip()}
        sys.stdout.flush()
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
