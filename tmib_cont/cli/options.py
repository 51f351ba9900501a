"""The options that several commands share."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import Any, Literal, NoReturn

from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError, suggestion
from tmib_cont.common.options import OPTIONS, flag
from tmib_cont.views.figures import FILE_FORMATS, SIZES, FigureOptions, FigureSettings


class Parser(ArgumentParser):
    def __init__(self, **settings: Any):
        # An abbreviation that works today would break when a later release adds an option.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            hint = suggestion(unknown[0], self._option_string_actions) if unknown[0].startswith("--") else ""
            raise InputError(f"`{self.prog}` does not take {unknown[0]!r}.{hint or ' See its --help.'}")
        return parsed, unknown


def add_case(parser: ArgumentParser, optional: bool = False) -> None:
    about = (
        "anderson-fouad, new-england, two-area, or a file: .toml, PSS/E .raw or .rawx, MATPOWER .m or .mat, "
        "or pandapower .json"
    )
    parser.add_argument("case", metavar="CASE", nargs="?" if optional else None, help=about)
    group = parser.add_argument_group("case options")
    for name, option in OPTIONS.items():
        group.add_argument(flag(name), metavar=option.metavar, action="append", help=option.help)
    add_assumptions(group)


def add_assumptions(parser: Any) -> None:
    parser.add_argument(
        "--assumptions", action="store_true", help="list what was assumed in reading the case"
    )


def add_vary(parser: ArgumentParser, about: str, required: bool = True) -> None:
    parser.add_argument("--vary", metavar="NAME=LOW:HIGH", action="append", required=required, help=about)


def add_engine(parser: ArgumentParser, default: str = "auto07p where it is installed") -> None:
    parser.add_argument("--engine", metavar="|".join(arguments.ENGINES), help=f"default: {default}")


def add_proof(parser: ArgumentParser) -> None:
    group = parser.add_argument_group(f"proof (unasked up to {limits.MAX_PROVED_ANGLES} free angles)")
    group.add_argument(
        "--prove", action="store_true", help="prove that no equilibrium is missed, at any size"
    )
    about = f"give up the proof after this long (default: {arguments.PROOF_TIME:g})"
    group.add_argument("--time-limit", metavar="SECONDS", help=about)


def add_degrees(parser: Any) -> None:
    parser.add_argument("--degrees", action="store_true", help="show angles in degrees; data stay in radians")


def add_output(parser: ArgumentParser, default: str = "", draws: bool = True, diagram: bool = False) -> None:
    group = parser.add_argument_group("output")
    about = "save the study in DIR; a name ending in .mat, .csv or .json gets one such file"
    numbered = f" (default: {default}, numbered if another study has that name)"
    group.add_argument("--out", metavar="DIR", help=about + numbered * bool(default))
    group.add_argument(
        "--format", choices=arguments.FORMATS, type=str.lower, default="table", help="of the printed table"
    )
    group.add_argument(
        "--table", metavar="NAME", help="print this table, such as nodes, in place of the main one"
    )
    add_degrees(group)
    parser.set_defaults(figure_size=None, figure_format=None, figure_axis=None, no_title=False)
    # Every study takes --no-figures, so that a script can always give it.
    group.add_argument(
        "--no-figures", action="store_true", help="save only the tables" if draws else SUPPRESS
    )
    if draws:
        sizes, formats = "|".join(SIZES), ",".join(FILE_FORMATS)
        group.add_argument("--figure-size", metavar=sizes, help="7.16 in wide (the default), or 3.5 in")
        group.add_argument("--figure-format", metavar=formats, action="append", help="default: png,pdf")
        group.add_argument("--no-title", action="store_true", help="leave the run's description off figures")
    if diagram:
        about = "the diagram's height: the angles' norm (the default), the energy, or one machine's angle"
        group.add_argument("--figure-axis", metavar="norm|energy|BUS", help=about)


def figure_options(parsed: Namespace) -> FigureOptions | Literal[False]:
    """The `figures` of a result's `save`, checked."""
    formats = ",".join(parsed.figure_format) if parsed.figure_format else None
    if parsed.no_figures and (formats or parsed.figure_size or parsed.figure_axis):
        raise InputError("--no-figures leaves no figure to size or format. Leave out one or the other.")
    options: FigureOptions = {"size": parsed.figure_size, "formats": formats, "degrees": parsed.degrees}
    options |= {"title": not parsed.no_title, "axis": parsed.figure_axis}
    FigureSettings.checked(options)
    return False if parsed.no_figures else options


def case_options(parsed: Namespace, *others: str) -> dict[str, Any]:
    """The keywords of a case, and the command's `others`.

    Only --set may be repeated: a second --trip might mean a second line, or a correction.
    """
    options = {"set": parsed.set}
    for name in OPTIONS.keys() - options.keys():
        given = set(getattr(parsed, name) or [None])
        if len(given) > 1:
            remedy = "Join the lines with commas." if name == "trip" else "Keep one."
            raise InputError(f"{flag(name)} takes one value, and is given {len(given)}. {remedy}")
        options[name] = given.pop()
    return options | {name: getattr(parsed, name) for name in others}
