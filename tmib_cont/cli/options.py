"""The flags of a command, made from its declaration, and the keywords that they give its function."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any, Literal, NoReturn

from tmib_cont.common import arguments
from tmib_cont.common.commands import Command, Flag
from tmib_cont.common.errors import InputError, suggestion
from tmib_cont.common.options import OPTIONS, flag
from tmib_cont.views.figures import FILE_FORMATS, SIZES, FigureOptions, FigureSettings


class CommandParser(ArgumentParser):
    """An argument parser that raises InputError, with a remedy, where argparse would print and exit."""

    def __init__(self, **settings: Any):
        # An abbreviation that works today would break when a later release adds an option.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            offered = [name for name, each in self._option_string_actions.items() if each.help != SUPPRESS]
            hint = suggestion(unknown[0], offered) if unknown[0].startswith("--") else ""
            if unknown[0].partition("=")[0] == "--clearing-time":
                hint = " `screen` and `simulate` judge a given clearing time."
            raise InputError(f"`{self.prog}` does not take {unknown[0]!r}.{hint or ' See its --help.'}")
        return parsed, unknown


def add_flags(parser: ArgumentParser, command: Command) -> None:
    """Give the parser every argument of the command."""
    parser.set_defaults(command=command, assumptions=False)
    if command.topics:
        _add_case(parser, command)
    if vary := command.vary:
        parser.add_argument(
            "--vary", metavar="NAME=LOW:HIGH", action="append", required=vary.least > 0, help=vary.help
        )
    titles = dict.fromkeys(each.section for each in command.flags if each.section)
    sections = {title: parser.add_argument_group(title) for title in titles}
    for each in command.flags:
        sections.get(each.section, parser).add_argument(flag(each.name), help=each.help, **_action(each))
    if command.tables:
        _add_output(parser, command, bool(command.figure), command.has_diagram)
    elif command.name == "export":
        parser.add_argument("study", metavar="STUDY", help="a directory written by --out")
        _add_assumptions(parser)
        _add_output(parser, command, draws=True, has_diagram=True)


def _action(own: Flag) -> dict[str, Any]:
    """Return the keywords that tell argparse how to read the flag."""
    if own.metavar is None:
        return {"action": BooleanOptionalAction if own.negatable else "store_true"}
    return {"action": "append" if own.repeats else "store", "metavar": own.metavar, "default": own.default}


def _add_case(parser: ArgumentParser, command: Command) -> None:
    """Add CASE and its options. One that does not act on the command is still read, but is not offered."""
    about = (
        "anderson-fouad, new-england, two-area, or a file: .toml, PSS/E .raw or .rawx, MATPOWER .m or .mat, "
        "or pandapower .json"
    )
    parser.add_argument("case", metavar="CASE", nargs="?" if command.case_is_optional else None, help=about)
    group = parser.add_argument_group("case options")
    for name, option in OPTIONS.items():
        about = option.help if name in command.options else SUPPRESS
        group.add_argument(flag(name), metavar=option.metavar, action="append", help=about)
    _add_assumptions(group)


def _add_assumptions(parser: Any) -> None:
    about = "list what was assumed in reading the case"
    parser.add_argument("--assumptions", action="store_true", help=about)


def _default_help(command: Command) -> str:
    """Say where the study is saved without --out."""
    if not command.saves:
        return ""
    names = "-NAME" * max(command.vary.least, 1) if command.vary else ""
    when = f" with {flag(command.saves)}" if isinstance(command.saves, str) else ""
    return f" (default: results/{command.name}{names}{when}, numbered if another study has that name)"


def _add_output(parser: ArgumentParser, command: Command, draws: bool, has_diagram: bool) -> None:
    group = parser.add_argument_group("output")
    about = "save the study in DIR; a name ending in .xlsx, .mat, .csv or .json gets one such file"
    group.add_argument("--out", metavar="DIR", help=about + _default_help(command))
    group.add_argument(
        "--format", choices=arguments.FORMATS, type=str.lower, default="table", help="of the printed table"
    )
    names = f"; the study may have {', '.join(command.tables)}" if command.tables else ""
    group.add_argument("--table", metavar="NAME", help=f"print this table in place of the main one{names}")
    group.add_argument("--degrees", action="store_true", help="show angles in degrees; data stay in radians")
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
    if has_diagram:
        about = "the diagram's height: the angles' norm (the default), the energy, or one machine's angle"
        group.add_argument("--figure-axis", metavar="norm|energy|BUS", help=about)


def figure_options(parsed: Namespace) -> FigureOptions | Literal[False]:
    """Return the checked argument `figures` for a result's `save`."""
    formats = ",".join(parsed.figure_format) if parsed.figure_format else None
    if parsed.no_figures and (formats or parsed.figure_size or parsed.figure_axis):
        raise InputError("--no-figures leaves no figure to size or format. Leave out one or the other.")
    options: FigureOptions = {"size": parsed.figure_size, "formats": formats, "degrees": parsed.degrees}
    options |= {"title": not parsed.no_title, "axis": parsed.figure_axis}
    FigureSettings.checked(options)
    return False if parsed.no_figures else options


def keywords_of(command: Command, parsed: Namespace) -> dict[str, Any]:
    """Return the parsed arguments as keywords for the command's function."""
    keywords = {each.name: getattr(parsed, each.name) for each in command.flags}
    if command.vary:
        keywords["vary"] = parsed.vary
    return keywords | {"case": parsed.case, **_case_options(parsed)} if command.topics else keywords


def _case_options(parsed: Namespace) -> dict[str, Any]:
    """Return the case options. Only --set may repeat, as a second --trip might add a line or correct one."""
    options = {"set": parsed.set}
    for name in OPTIONS.keys() - options.keys():
        given = set(getattr(parsed, name) or [None])
        if len(given) > 1:
            remedy = "Join the lines with commas." if name == "trip" else "Keep one."
            raise InputError(f"{flag(name)} takes one value, and is given {len(given)}. {remedy}")
        options[name] = given.pop()
    return options
