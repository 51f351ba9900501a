"""The options that several commands share."""

from argparse import ArgumentParser, Namespace
from typing import Any, NoReturn

from tmib_cont import arguments
from tmib_cont.errors import InputError, suggestion

CASE_OPTIONS = {
    "set": ("NAME=VALUE", "give a parameter a value, such as G_C=5.5; may be repeated"),
    "fault_bus": ("N", "the faulted bus"),
    "trip": ("LINE", "the line opened to clear the fault: 5-7, 5-7:2 for a circuit, or none"),
    "window": ("T", "judge stability over T seconds after clearing (default: the first swing)"),
    "dispatch": (
        "|".join(arguments.DISPATCHES),
        "what is held as parameters change (default: the case's own)",
    ),
    "machines": ("FILE", "machine data for a .raw or .m case: a .dyr or .csv file"),
    "infinite_bus": ("N", "make the machine on bus N the infinite bus, or none"),
    "losses": ("|".join(arguments.LOSSES), "freeze the losses as the paper does (the default), or keep them"),
    "uep": ("|".join(arguments.UEPS), "which UEP sets the critical energy (default: the closest)"),
}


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
    about = "anderson-fouad, new-england, or a .toml, .raw or .m file"
    parser.add_argument("case", metavar="CASE", nargs="?" if optional else None, help=about)
    group = parser.add_argument_group("case options")
    for name, (metavar, about) in CASE_OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, action="append", help=about)


def add_vary(parser: ArgumentParser, about: str, required: bool = True) -> None:
    parser.add_argument("--vary", metavar="NAME=LOW:HIGH", action="append", required=required, help=about)


def add_engine(parser: ArgumentParser, default: str = "auto07p where it is installed") -> None:
    parser.add_argument("--engine", metavar="|".join(arguments.ENGINES), help=f"default: {default}")


def add_output(parser: ArgumentParser, default: str = "") -> None:
    about = "save the study in DIR; a name ending in .mat, .csv or .json gets one such file"
    parser.add_argument("--out", metavar="DIR", help=about + (f" (default: {default})" if default else ""))
    parser.add_argument(
        "--format", choices=arguments.FORMATS, type=str.lower, default="table", help="of the printed table"
    )


def case_options(parsed: Namespace) -> dict[str, Any]:
    """Only --set may be repeated: a second --trip would not open a second line."""
    options = {"set": parsed.set}
    for name in CASE_OPTIONS.keys() - options.keys():
        given = set(getattr(parsed, name) or [None])
        if len(given) > 1:
            raise InputError(
                f"--{name.replace('_', '-')} takes one value, and is given {len(given)}. Keep one."
            )
        options[name] = given.pop()
    return options
