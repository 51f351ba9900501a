"""Finding an AUTO-07p installation and the compilers that it uses."""

import contextlib
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from tmib_cont.common.errors import ComputationError

USUAL_PLACES = (
    "/usr/lib/auto-07p",
    "/usr/local/lib/auto-07p",
    "/usr/local/auto/07p",
    "~/auto/07p",
    "~/auto-07p",
)
INSTALL_AUTO = (
    "Install it with `sudo apt-get install auto-07p gfortran` on Debian or Ubuntu; elsewhere build it "
    "from https://github.com/auto-07p/auto-07p and set AUTO_DIR."
)


class AutoMissingError(ComputationError):
    """AUTO, or a compiler that it needs, is not installed."""


@dataclass(frozen=True)
class Installation:
    """An installation of AUTO-07p, and the compilers that it was built with."""

    directory: Path
    version: str
    compilers: dict[str, str]  # by the source's suffix; the Fortran compiler also links C models

    def compiler_path(self, suffix: str) -> str:
        """Return the path of the compiler for sources with this suffix.

        A missing compiler is an `AutoMissingError`.
        """
        command = self.compilers[suffix]
        if path := shutil.which(command):
            return path
        package = "gcc" if suffix == ".c" else "gfortran"
        raise AutoMissingError(
            f"AUTO's compiler {command} was not found. Install it with `sudo apt-get install {package}`."
        )


def find_auto() -> Installation:
    """Return the installation that AUTO_DIR names, or else the first one found.

    Raises `AutoMissingError` if there is none, or if its Fortran compiler is missing.
    """
    if named := os.environ.get("AUTO_DIR"):
        candidates = _under(Path(os.path.expanduser(named)))
    else:
        launchers = filter(None, map(shutil.which, ("auto", "auto-07p")))
        candidates = [place for launcher in launchers for place in _served_by(Path(launcher).resolve())]
        candidates += [Path(os.path.expanduser(place)) for place in USUAL_PLACES]
    for directory in candidates:
        parts = (directory / "python" / "auto", directory / "cmds" / "cmds.make", directory / "lib")
        if os.name == "posix" and all(map(os.path.exists, parts)):
            settings = dict(re.findall(r"(?m)^(FC|CC)\s*=\s*(\S+)", parts[1].read_text(errors="replace")))
            compilers = {".f90": settings.get("FC", "gfortran"), ".c": settings.get("CC", "gcc")}
            installation = Installation(directory.resolve(), _version(directory), compilers)
            installation.compiler_path(".f90")
            return installation
    where = f" in AUTO_DIR ({named})" if named else ""
    raise AutoMissingError(f"AUTO-07p was not found{where}. {INSTALL_AUTO}")


def _under(prefix: Path) -> list[Path]:
    """Return the places under `prefix` that may be AUTO's directory: the prefix itself, or where `make
    install` puts it.
    """
    return [prefix, prefix / "lib" / "auto-07p", prefix / "lib64" / "auto-07p"]


def _served_by(launcher: Path) -> list[Path]:
    """Return the directories that a launcher script may belong to.

    `make install` writes the directory into the script.
    """
    written = re.findall(r"""(?m)^\s*AUTO_DIR=["']?(/[^"'\n]*)""", _opening(launcher))
    return [*(Path(each.rstrip()) for each in written), *_under(launcher.parent.parent)]


def _opening(path: Path) -> str:
    """Return the start of a file's text, or '' if it cannot be read.

    Another program called `auto` may be of any size.
    """
    with contextlib.suppress(OSError), path.open(errors="replace") as stream:
        return stream.read(100_000)
    return ""


def _version(directory: Path) -> str:
    """Return AUTO's version, judged from its files because it has no call that reports one.

    A source tree's changelog begins with the version, and Debian's build path contains it.
    """
    for name, pattern in (("CHANGELOG", r"(\d+\.\d+\.\d+)"), ("cmds/cmds.make", r"auto-07p-(\d+\.\d+\.\d+)")):
        if found := re.search(pattern, _opening(directory / name)):
            return found[1]
    # `make install` copies neither file. That command came with 0.9.3, and 0.9.4 changed the line below.
    if 'constants.get("homcont")' in _opening(directory / "python" / "auto" / "runAUTO.py"):
        return "0.9.4"
    return "0.9.3" if (directory / "include" / "auto_f2c.h").exists() else "unknown"
