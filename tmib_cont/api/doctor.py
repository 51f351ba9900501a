"""`doctor`: what is installed."""

from dataclasses import dataclass
from pathlib import Path

from tmib_cont.common.options import PathLike
from tmib_cont.formats.output import write_file
from tmib_cont.views.plain_text import for_standard_output

WORKS = "AUTO-07p works, so every command can be used."
LACKS_AUTO = "AUTO-07p does not work here, so two-parameter maps and limit cycles cannot be computed."


@dataclass(frozen=True, repr=False)
class DoctorResult:
    """What `doctor` found, by subject. `ok` says that AUTO compiled a Fortran model and found its fold.

    Examples:
        >>> "AUTO-07p" in tmib_cont.doctor().findings
        True
    """

    findings: dict[str, str]
    ok: bool

    def save(self, path: PathLike) -> Path:
        """Write the findings as the text file `path`, and return it.

        Examples:
            >>> tmib_cont.DoctorResult({"Python": "3.12"}, ok=True).save("doctor.txt").read_text().split()
            ['Python', '3.12']
        """
        write_file(Path(path), "\n".join([*self._lines(), ""]))
        return Path(path)

    def _lines(self) -> list[str]:
        return "\n".join(f"{subject:<13}{finding}" for subject, finding in self.findings.items()).split("\n")

    def __repr__(self) -> str:
        return for_standard_output([WORKS if self.ok else LACKS_AUTO, *self._lines()])


def doctor() -> DoctorResult:
    """Return what is installed, with a tiny continuation in each language as proof.

    Examples:
        >>> tmib_cont.doctor().ok
        True
    """
    from tmib_cont.studies.doctor import checkup

    return DoctorResult(*checkup())
