"""Writing files so that a failure leaves what was there, and other files are left alone."""

import os
import shutil
import stat
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path

from tmib_cont.common.errors import InputError
from tmib_cont.formats.drafts import clear_drafts, copy_for, draft_for, earlier_copies

Content = str | bytes | Callable[[Path], object]  # or a function that writes the given path


def _followed(path: Path) -> Path:
    """Return the path with every symbolic link resolved."""
    return Path(os.path.realpath(path))


def check_target(path: Path, directory: bool) -> None:
    """Refuse, before any work is done, a place that cannot be written."""
    real = _followed(path)
    existing = next(each for each in (real, *real.parents) if os.path.lexists(each))
    if existing == real and real.is_dir() != directory:
        found, wanted = ("a file", "a directory") if directory else ("a directory", "a file")
        raise InputError(f"{path} is {found}, but the output is {wanted}. Choose another --out.")
    if existing == real and not (directory or real.is_file()):
        raise InputError(f"{path} is not an ordinary file. Choose another --out.")
    folder = existing if directory or existing != real else real.parent
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"Cannot write {path}: {folder} is not a writable directory. Choose another --out.")


def write_files(
    directory: Path, files: Mapping[str, Content], earlier: Collection[str] | None = None
) -> list[Path]:
    """Draft every file first, then move them into place in order. A failure puts the old ones back.

    `earlier` names the files of the previous save. Those that are not replaced are removed. Any other
    file that is in the way is kept under a new name, and the new names are returned.
    """
    for name in files:
        check_target(directory / name, directory=False)
    foreign = [name for name in files if earlier is not None and name not in earlier]
    targets = {name: _followed(directory / name) for name in files}
    targets |= {name: _followed((directory / name).parent) / Path(name).name for name in foreign}
    backups, path = [], directory
    try:
        with ExitStack() as undo:
            drafts = {name: draft_for(target, Path(name).suffix) for name, target in targets.items()}
            for name, content in files.items():
                path = directory / name
                _make_folder(targets[name].parent, undo)
                undo.callback(_quietly, drafts[name].unlink)
                _draft(drafts[name], content, None if name in foreign else targets[name])
            for name, target in targets.items():
                path = directory / name
                if name in foreign and os.path.lexists(target):
                    backups.append(_move_aside(path, undo))
                # Once the last file is in place the save is done, so nothing is undone after that.
                _replace(target, drafts[name], undo, last=name == next(reversed(targets)))
            undo.pop_all()
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Close any program that has it open, free some "
            "space, or choose another --out."
        ) from None
    _tidy(directory, targets, set(earlier or ()) - set(files))
    return backups


def _quietly(action: Callable[[], object]) -> None:
    with suppress(OSError):
        action()


def _make_folder(folder: Path, undo: ExitStack) -> None:
    """Create the folder and its missing parents, and tell `undo` how to remove them."""
    if not folder.is_dir():
        _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(_quietly, folder.rmdir)


def _draft(draft: Path, content: Content, replaced: Path | None) -> None:
    """Write a draft with the permissions, and if possible the owner, of the file that it will replace."""
    old = replaced.stat() if replaced and replaced.exists() else None
    draft.touch(0o600 if old else 0o666, exist_ok=False)
    if isinstance(content, str):
        draft.write_text(content, encoding="utf-8", errors="replace", newline="\n")
    elif isinstance(content, bytes):
        draft.write_bytes(content)
    else:
        content(draft)
    if old:
        if hasattr(os, "chown"):
            _quietly(partial(os.chown, draft, -1, old.st_gid))
            _quietly(partial(os.chown, draft, old.st_uid, -1))
        _quietly(partial(draft.chmod, stat.S_IMODE(old.st_mode)))  # some file systems have no permissions


def _move_aside(path: Path, undo: ExitStack) -> Path:
    """Rename the file to the first free name that ends in .bak, and return that name."""
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    backup = path.rename(next(each for each in names if not os.path.lexists(each)))
    undo.callback(_quietly, partial(backup.replace, path))
    return backup


def _replace(target: Path, draft: Path, undo: ExitStack, last: bool) -> None:
    """Move a draft onto its target, and tell `undo` how to put the old file back.

    A hidden copy of the old file is kept, which a reader finds if the process is killed. The `last` file
    completes the save, so it needs no copy.
    """
    if last:
        try:
            draft.replace(target)
        finally:
            if not draft.exists():
                undo.pop_all()
        return
    copy = copy_for(target) if target.exists() else None

    def put_back() -> None:
        if copy and draft.exists():
            copy.unlink()
        elif copy:
            copy.replace(target)
        elif not draft.exists():
            target.unlink()

    undo.callback(_quietly, put_back)
    if copy:
        try:
            os.link(target, copy)
        except OSError:
            shutil.copy2(target, copy)
    draft.replace(target)


def _tidy(directory: Path, targets: Mapping[str, Path], left_over: Collection[str]) -> None:
    """After a save, remove the hidden copies and drafts, and the files `left_over` from the previous save."""
    superseded = [*targets.values(), *(directory / name for name in left_over)]
    for path in superseded if len(superseded) > 1 else ():
        for copy in earlier_copies(path):
            _quietly(copy.unlink)
    for folder in {_followed(directory), *(path.parent for path in superseded)}:
        clear_drafts(folder)
    for name in left_over:
        try:
            (directory / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"The study is saved, but {directory / name} is left from the earlier one: {error.strerror}. "
                "Close any program that has it open, and delete it."
            ) from None


def write_file(path: Path, content: Content) -> None:
    """Write one file, so that a failure leaves its old contents in place."""
    write_files(path.parent, {path.name: content})
