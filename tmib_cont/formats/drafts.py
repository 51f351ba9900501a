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
ABANDONED = 3600.0  # s: the age at which a draft goes if its process cannot be asked for


def _host() -> str:
    return hashlib.sha256(platform.node().encode(errors="replace")).hexdigest()[:6]


def _hidden(target: Path, ending: str) -> Path:
    return target.with_name(f"{PREFIX}{_host()}-{os.getpid()}-{secrets.token_hex(4)}.{ending}")


def draft_for(target: Path, suffix: str) -> Path:
    """Writers choose their format by the `suffix`."""
    return _hidden(target, f"new{suffix}")


def copy_for(target: Path) -> Path:
    return _hidden(target, f"old.{target.name}")


def earlier_copies(path: Path) -> list[Path]:
    """What the file held before a save that did not finish."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        found = ((each, HIDDEN.fullmatch(each.name)) for each in target.parent.glob(f"{PREFIX}*"))
        return [each for each, match in found if match and match["name"] == target.name]
    return []


def clear_drafts(folder: Path) -> None:
    """Removes the drafts that killed runs left. Earlier copies stay, since a study may rest on them."""
    with suppress(OSError):
        for path in list(folder.glob(f"{PREFIX}*")):
            with suppress(OSError):
                if match := HIDDEN.fullmatch(path.name):
                    if match["name"] is None and _abandoned(path, match):
                        path.unlink()
                elif all(IN_OLDER_RELEASES.fullmatch(each.name) for each in path.iterdir()):
                    shutil.rmtree(path)


def _abandoned(path: Path, match: re.Match[str]) -> bool:
    if os.name == "posix" and match["host"] == _host():
        try:
            os.kill(int(match["process"]), 0)  # sends nothing, and only asks whether it exists
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
    return time.time() - path.stat().st_ctime > ABANDONED
