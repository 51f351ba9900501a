"""`generate` and `doctor`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from tmib_cont import arguments, limits
from tmib_cont.api.cases import CaseOptions, CaseSource, PathLike, announce, prepare
from tmib_cont.errors import InputError
from tmib_cont.formats.output import check_target, write_file, write_files


@dataclass(frozen=True, repr=False)
class GenerateResult:
    files: dict[str, str]  # text by file name
    warnings: tuple[str, ...]

    def save(self, path: PathLike) -> Path:
        """Write the files into the directory `path`."""
        check_target(Path(path), directory=True)
        write_files(Path(path), self.files)
        return Path(path)

    def __repr__(self) -> str:
        return "\n".join(f"{name} ({len(text.splitlines())} lines)" for name, text in self.files.items())


@dataclass(frozen=True, repr=False)
class DoctorResult:
    findings: dict[str, str]
    ok: bool  # AUTO compiled a Fortran model and found its known fold

    def save(self, path: PathLike) -> Path:
        """Write the findings as a text file."""
        write_file(Path(path), f"{self}\n")
        return Path(path)

    def __repr__(self) -> str:
        return "\n".join(f"{subject:<13}{finding}" for subject, finding in self.findings.items())


def generate(
    case: CaseSource, *, language: str | None = None, **options: Unpack[CaseOptions]
) -> GenerateResult:
    """The case's AUTO models in 'fortran', 'c' or (by default) both, with constants files and a script."""
    languages = (
        arguments.LANGUAGES
        if language is None
        else [arguments.choice(language, arguments.LANGUAGES, "language")]
    )
    request = prepare(case, options)
    for count, limit, things in (
        (len(request.case.loads), limits.MAX_GENERATED_LOADS, "loads"),
        (len(request.case.finite_machines), limits.MAX_CONTINUED_MACHINES, "machines"),
    ):
        if count > limit:
            raise InputError(
                f"A generated model holds at most {limit} {things}, and the case has {count}. Aggregate it."
            )
    from tmib_cont.studies.generation import model_files

    files, warnings = model_files(request.case, languages)
    announce(request.warnings + warnings)
    return GenerateResult(files, request.warnings + warnings)


def doctor() -> DoctorResult:
    """What is installed, with a tiny continuation in each language as proof."""
    from tmib_cont.studies.checkup import checkup

    return DoctorResult(*checkup())
