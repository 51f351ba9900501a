"""Compiling hot loops with Numba, with a cache on disk that follows their sources.

Only this module leans on what Numba does not promise to keep; pyproject.toml bounds its version for that.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from tmib_cont.common.errors import ComputationError
from tmib_cont.common.interrupts import HeldInterrupts
from tmib_cont.common.progress import notice

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parents[1]
OWN_IMPORT = re.compile(rb"^from tmib_cont([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
FAST_MATH = frozenset({"contract", "reassoc"})  # sums may be fused and reordered; NaN and infinity still work
INNER_OPTIONS: dict[str, Any] = {"error_model": "numpy", "forceinline": True}
# No counting of references, which would cost more than a step, and no wrappers that nothing calls.
PRIVATE_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function as a kernel that Python may call."""
    return _compile(function, fastmath=set(FAST_MATH))


def compiled_exactly(function: Function) -> Function:
    """Compile a kernel in which every operation is rounded as it is written."""
    return _compile(function)


def inner(function: Function) -> Function:
    """Compile a kernel that only other kernels call. With no entry from Python it compiles faster."""
    return _compile_inner(function, fastmath=set(FAST_MATH))


def inner_exactly(function: Function) -> Function:
    return _compile_inner(function, fastmath=False)


def _compile_inner(function: Function, **options: Any) -> Function:
    from numba import njit

    return njit(**options, **INNER_OPTIONS, **PRIVATE_OPTIONS)(function)


def _compile(function: Function, **options: Any) -> Function:
    from numba import njit

    _watch_first_compilation()
    # Numba watches only a kernel's own file, but it names the cache after the function.
    function.__qualname__ += f"_{sources_digest(Path(function.__code__.co_filename))}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        kernel = njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # there is nowhere to write a cache
        return njit(**options)(function)
    if hasattr(kernel, "_cache"):
        kernel._cache = _ForgivingCache(kernel._cache)
    return kernel


class _ForgivingCache:
    """Numba's cache of one kernel. It only saves time, so a damaged file or a full disk just costs that."""

    def __init__(self, stored: Any) -> None:
        self._stored = stored

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stored, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._stored.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(Exception):
                self._stored.flush()  # a new index, so that the kernel can be stored again
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self._stored.save_overload(*arguments)


@cache
def sources_digest(path: Path) -> str:
    """Return a digest of the source that a kernel can see.

    That is its own module, and all that this module imports from the package.
    """
    texts: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        if (path := waiting.pop()) in texts or not path.is_file():
            continue
        texts[path] = path.read_bytes()
        for module, names in OWN_IMPORT.findall(texts[path]):
            place = PACKAGE.joinpath(*module.decode().split("."))
            waiting += [place.with_suffix(".py"), place / "__init__.py"]
            waiting += [place / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(b"".join(texts[each] for each in sorted(texts))).hexdigest()[:12]


@cache
def _watch_first_compilation() -> None:
    """Tell the user why the first run is slow, and explain a failure with an untested Numba.

    LLVM calls back into Python, where an exception is lost, so Ctrl-C waits for the compiler's next pass.
    """
    from numba.core import event  # documented as Numba's Event API

    class FirstCompile(event.Listener):
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                _check_private_options()
                notice("Compiling the numerical kernels. This takes some seconds, and only the first time.")

        def on_end(self, _: Any) -> None:
            pass

    held = HeldInterrupts()

    class Compiling(event.Listener):
        def on_start(self, _: Any) -> None:
            held.enter()

        def on_end(self, _: Any) -> None:
            held.leave()

    class NextPass(event.Listener):
        def on_start(self, _: Any) -> None:
            held.deliver()

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", FirstCompile())
    event.register("numba:compiler_lock", Compiling())
    event.register("numba:run_pass", NextPass())


def _check_private_options() -> None:
    import numba

    try:
        numba.njit("void()", **PRIVATE_OPTIONS)(lambda: None)
    except (KeyError, TypeError, NameError) as error:
        raise ComputationError(
            f"Numba {numba.__version__} no longer takes an option that the kernels need ({error!s:.80}). "
            "Install tmib_cont again with pip, which chooses a Numba that does."
        ) from None
