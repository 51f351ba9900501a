"""Compiling hot loops with Numba, with a cache on disk that follows their sources."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from tmib_cont.progress import notice

Function = TypeVar("Function", bound=Callable[..., Any])

PACKAGE = Path(__file__).parent
OWN_IMPORT = re.compile(rb"^from tmib_cont([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
FAST_MATH = frozenset({"contract", "reassoc"})  # sums may be fused and reordered; NaN and infinity still work


def compiled(function: Function) -> Function:
    """A kernel that Python may call."""
    return _compile(function, fastmath=set(FAST_MATH))


def compiled_exactly(function: Function) -> Function:
    """A kernel whose every operation is rounded as it is written."""
    return _compile(function)


def inner(function: Function) -> Function:
    """A kernel that only kernels call. Without an entry from Python it compiles faster."""
    return _compile_inner(function, fastmath=set(FAST_MATH))


def inner_exactly(function: Function) -> Function:
    return _compile_inner(function, fastmath=False)


def _compile_inner(function: Function, **options: Any) -> Function:
    from numba import njit

    options |= {"error_model": "numpy", "_nrt": False, "forceinline": True}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(**options)(function)


def _compile(function: Function, **options: Any) -> Function:
    from numba import njit

    _announce_compiling()
    # Numba watches only a kernel's own file, but it names the cache after the function.
    function.__qualname__ += f"_{sources_digest(Path(function.__code__.co_filename))}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # there is nowhere to write a cache
        return njit(**options)(function)


@cache
def sources_digest(path: Path) -> str:
    """Of a module and of all that it imports from the package, directly or not: whatever a kernel can see."""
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
def _announce_compiling() -> None:
    """The first run is slow, and should say why."""
    from numba.core import event

    class FirstCompile(event.Listener):
        told = False

        def on_start(self, _: Any) -> None:
            if not self.told:
                self.told = True
                notice("Compiling the numerical kernels. This takes some seconds, and only the first time.")

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", FirstCompile())
