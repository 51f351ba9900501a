"""A cache of compiled models, keyed by their content.

It only saves time, so any failure to use it is ignored.
"""

import contextlib
import hashlib
import os
import platform
import tempfile
from pathlib import Path

from platformdirs import user_cache_path

from tmib_cont.auto07p.locate import Installation
from tmib_cont.auto07p.models import AutoModel

MOST_ENTRIES = 100  # about half a megabyte each


def cache_directory() -> Path | None:
    """Return the folder of the cache, or None for a user with no home directory, as in a container."""
    if chosen := os.environ.get("TMIB_CONT_CACHE"):
        return Path(chosen) / "models"
    with contextlib.suppress(OSError, RuntimeError, KeyError):
        if (usual := user_cache_path("tmib_cont")).is_absolute():
            return usual / "models"
    return None


def entry_name(installation: Installation, model: AutoModel) -> str:
    """Return the model's key in the cache: a hash of its source, AUTO's library, the compiler and the
    processor's kind.
    """
    tools = [*sorted((installation.directory / "lib").glob("*.o")), Path(installation.compiler_path(".f90"))]
    stamps = [(str(tool), tool.stat().st_size, tool.stat().st_mtime_ns) for tool in tools]
    return hashlib.sha256(repr((model.source, stamps, platform.machine())).encode()).hexdigest()[:32]


def restore(name: str, executable: Path) -> bool:
    """Copy a cached executable into place, and return whether that worked. A damaged entry is not used."""
    if not (directory := cache_directory()):
        return False
    with contextlib.suppress(OSError):
        stored = (directory / f"{name}.model").read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            executable.write_bytes(stored[32:])
            executable.chmod(0o700)
            return True
    return False


def store(name: str, executable: Path) -> None:
    """Put an executable into the cache with its checksum, and remove the oldest entries beyond
    `MOST_ENTRIES`.
    """
    if not (directory := cache_directory()):
        return
    with contextlib.suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=directory) as scratch:
            program, draft = executable.read_bytes(), Path(scratch) / name
            draft.write_bytes(hashlib.sha256(program).digest() + program)
            draft.replace(directory / f"{name}.model")
        for old in sorted(directory.glob("*.model"), key=os.path.getmtime)[:-MOST_ENTRIES]:
            old.unlink()
