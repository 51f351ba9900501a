"""`generate`: a case as AUTO models."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from tmib_cont.api.preparation import prepare
from tmib_cont.api.request import CaseSource, announce, refuse_fault_details
from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.options import CaseOptions, PathLike
from tmib_cont.formats.output import check_target, write_files
from tmib_cont.network.machine_models import skipped_models_warnings
from tmib_cont.network.nodes import nodes_of, split_by

UNDAMPED = (
    "These models leave out the damping, so do not go by their stability. Only tmib_modes.f90 has the "
    "damping, and that file needs Fortran, no groups, and a trip that cuts off no machine."
)


@dataclass(frozen=True, repr=False)
class GenerateResult:
    """AUTO's files for a case: `files` holds the text of each by its name.

    Examples:
        >>> sorted(tmib_cont.generate("anderson-fouad", language="c").files)[:2]
        ['c.tmib_b12_c', 'c.tmib_loads_c']
    """

    files: dict[str, str]
    warnings: tuple[str, ...]

    def save(self, path: PathLike) -> Path:
        """Write the files into the directory `path`, and return it.

        Examples:
            >>> (tmib_cont.generate("anderson-fouad").save("models") / "tmib_b12.f90").exists()
            True
        """
        check_target(Path(path), directory=True)
        write_files(Path(path), self.files)
        return Path(path)

    def __repr__(self) -> str:
        return "\n".join(f"{name} ({len(text.splitlines())} lines)" for name, text in self.files.items())


def generate(
    case: CaseSource,
    *,
    language: str | None = None,
    vary: arguments.Vary | None = None,
    **options: Unpack[CaseOptions],
) -> GenerateResult:
    """Return the case's AUTO models, with constants files and a script that runs them without this package.

    Args:
        case: A built-in case's name, a file, or a loaded case.
        language: 'fortran' or 'c'. By default, both.
        vary: The parameter and range of `tmib_modes.f90`, the equations of motion that `modes` continues.
            They are written for detailed machines, for damped ones, and wherever `vary` is given.
        **options: `set`, `trip` and the rest, as for `cct`. `losses="kept"` gives the lossy equations.

    Examples:
        >>> "run_fortran.auto" in tmib_cont.generate("anderson-fouad", language="fortran").files
        True
    """
    languages = (
        arguments.LANGUAGE_NAMES
        if language is None
        else [arguments.choice(language, arguments.LANGUAGE_NAMES, "language")]
    )
    request = prepare(case, options, "generate")
    spans, parameters = request.varied(arguments.ranges(vary) if vary else [])
    refuse_fault_details(parameters)
    detailed, in_fortran = request.analysis.detailed, "fortran" in languages
    if (detailed or spans) and not in_fortran:
        raise InputError("The equations of motion are written in Fortran only. Leave out --language.")
    for count, limit, things in (
        (len(request.case.loads) * (not detailed), limits.MAX_GENERATED_LOADS, "loads"),
        (len(nodes_of(request.case).names), limits.MAX_CONTINUED_MACHINES, "machines"),
    ):
        if count > limit:
            raise InputError(
                f"A generated model holds at most {limit} {things}, and the case has {count}. Aggregate it."
            )
    if not detailed:
        request = request.for_equilibria()
    from tmib_cont.studies.generate import model_files
    from tmib_cont.studies.modes.handed_out import motion_model_files

    files, warnings = (
        ({}, tuple(skipped_models_warnings(request.case, "modes")))
        if detailed
        else model_files(request.case, languages, request.analysis.losses)
    )
    damped = request.case.damping_uniform or any(machine.d for machine in request.case.finite_machines)
    whole = not (request.case.has_groups or split_by(request.case, request.case.fault).tripped)
    if damped and not (detailed or spans or (in_fortran and whole)):
        warnings += (UNDAMPED,)
    elif detailed or spans or damped:
        more, caveats = motion_model_files(request.case, detailed, spans[0] if spans else None)
        files, warnings = files | more, warnings + caveats
    announce(request.warnings + warnings)
    return GenerateResult(files, request.warnings + warnings)
