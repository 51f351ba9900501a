"""The hidden files that a save makes beside its targets: new contents, and the old ones until it is done.

They are plain files in the target's own folder. Moved out of a private temporary folder, they would keep
its permissions on Windows.
"""

import hashlib
import os
import platform
import re
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

PREFIX = ".tmib_cont_"
HIDDEN = re.compile(r"\.tmib_cont_(?P<host>\w{6})-(?P<process>\d{1,9})-\w{8}\.(new.*|old\.(?P<name>.+))")
IN_OLDER_RELEASES = re.compile(r"\d+(\.\w+)?")  # their drafts, which lay in a folder with that prefix
ABANDONED = 3600.0  # s: a draft this old is removed even if its process cannot be checked


def _host() -> str:
    return hashlib.sha256(platform.node().encode(errors="replace")).hexdigest()[:6]


def _hidden(target: Path, ending: str) -> Path:
    """Return a new hidden name beside `target`, which records this host and process."""
    return target.with_name(f"{PREFIX}{_host()}-{os.getpid()}-{secrets.token_hex(4)}.{ending}")


def draft_for(target: Path, suffix: str) -> Path:
    """Return a hidden name for the new contents of `target`. It ends in `suffix`, which some writers read."""
    return _hidden(target, f"new{suffix}")


def copy_for(target: Path) -> Path:
    """Return a hidden name under which to keep the old contents of `target` during a save."""
    return _hidden(target, f"old.{target.name}")


def earlier_copies(path: Path) -> list[Path]:
    """Return the hidden copies of the file's old contents that an unfinished save left behind."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        found = ((each, HIDDEN.fullmatch(each.name)) for each in target.parent.glob(f"{PREFIX}*"))
        return [each for each, match in found if match and match["name"] == target.name]
    return []


def clear_drafts(folder: Path) -> None:
    """Remove the drafts that killed runs left. Copies of old contents stay, because a study may need them."""
    with suppress(OSError):
        for path in list(folder.glob(f"{PREFIX}*")):
            with suppress(OSError):
                if match := HIDDEN.fullmatch(path.name):
                    if match["name"] is None and _abandoned(path, match):
                        path.unlink()
                elif all(IN_OLDER_RELEASES.fullmatch(each.name) for each in path.iterdir()):
                    shutil.rmtree(path)


def _abandoned(path: Path, match: re.Match[str]) -> bool:
    """Say whether the process that wrote a draft has ended, or the draft is too old to be in use."""
    if os.name == "posix" and match["host"] == _host():
        try:
            os.kill(int(match["process"]), 0)  # sends nothing, and only asks whether it exists
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
    return time.time() - path.stat().st_ctime > ABANDONED
