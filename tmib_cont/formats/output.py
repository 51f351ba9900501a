"""Writing files so that a failure leaves nothing half-written, and other files are left alone."""

import os
import tempfile
from collections.abc import Callable, Collection, Mapping
from itertools import count
from pathlib import Path, PurePath

from tmib_cont.errors import InputError

Content = str | bytes | Callable[[Path], object]  # or a function that writes the given path


def check_target(path: Path, directory: bool) -> None:
    """Refuse, before any work is done, a place that cannot be written."""
    existing = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
    if existing == path and path.is_dir() != directory:
        found, wanted = ("a file", "a directory") if directory else ("a directory", "a file")
        raise InputError(f"{path} is {found}, but the output is {wanted}. Choose another --out.")
    folder = existing if directory or existing != path else path.absolute().parent
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"Cannot write {path}: {folder} is not a writable directory. Choose another --out.")


def write_files(
    directory: Path, files: Mapping[str, Content], earlier: Collection[str] | None = None
) -> list[Path]:
    """Draft every file first, then move them into place in order.

    Given the `earlier` files that these succeed, it removes those left over, and keeps any other
    file that is in the way under a new name. It returns those names.
    """
    for name in files:
        check_target(directory / name, directory=False)
    nearest = next(each for each in (directory, *directory.absolute().parents) if each.is_dir())
    backups = []
    try:
        with tempfile.TemporaryDirectory(prefix=".tmib_cont_", dir=nearest) as scratch:
            drafts = {name: Path(scratch) / f"{k}{PurePath(name).suffix}" for k, name in enumerate(files)}
            for name, content in files.items():
                if isinstance(content, str):
                    drafts[name].write_text(content, encoding="utf-8", errors="replace", newline="\n")
                elif isinstance(content, bytes):
                    drafts[name].write_bytes(content)
                else:
                    content(drafts[name])
            for name, draft in drafts.items():
                (directory / name).parent.mkdir(parents=True, exist_ok=True)
                if earlier is not None and name not in earlier and os.path.lexists(directory / name):
                    names = (directory / f"{name}.{number}.bak" for number in count(1))
                    backups.append(
                        (directory / name).rename(next(each for each in names if not os.path.lexists(each)))
                    )
                draft.replace(directory / name)
        for name in set(earlier or ()) - set(files):
            (directory / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {directory}: {error.strerror}. Free it, or choose another --out."
        ) from None
    return backups


def write_file(path: Path, content: Content) -> None:
    write_files(path.parent, {path.name: content})
