"""Every command, declared once: the options that act on it, its own arguments, its tables and its figure.

The command line's flags and help, the warning about an idle option, the heading of a result, `load` and
`rerun` all follow from this table. It names modules without importing them, so that `--help` is instant.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from tmib_cont.common import arguments, limits
from tmib_cont.common.errors import InputError
from tmib_cont.common.metrics import UNGROUPED_TIMES
from tmib_cont.common.options import OPTIONS, Topic, flag


@dataclass(frozen=True)
class Flag:
    """A command's own argument, which reaches its function as the keyword `name`."""

    name: str
    help: str
    metavar: str | None = None  # with none, the flag is a switch
    default: Any = None
    repeats: bool = False
    negatable: bool = False  # the switch also has a form that starts with --no-
    section: str = ""  # the title under which --help lists it


@dataclass(frozen=True)
class Vary:
    """How many times a command takes --vary. With `from_start`, a varied parameter's own value counts too."""

    least: int
    most: int
    help: str
    from_start: bool = False


@dataclass(frozen=True)
class Command:
    """A command of `tmib-cont`. Its function has the same name, and is in the module `api/NAME.py`."""

    name: str
    help: str
    topics: Topic = Topic.NONE  # the case options of these topics act on it; with none, it takes no case
    refuses: Mapping[str, str] = field(default_factory=dict)  # why an option is an error and not just idle
    vary: Vary | None = None
    flags: tuple[Flag, ...] = ()
    tables: tuple[str, ...] = ()  # all that its study may have; a command without any is a tool
    figure: str = ""  # the module in `views` whose `drawings` draws the study
    has_diagram: bool = False  # the figure holds a bifurcation diagram, whose height can be chosen
    saves: bool | str = False  # whether it saves without --out: always, never, or when this argument is given
    case_is_optional: bool = False
    epilog: str | None = None
    example: str = field(kw_only=True)  # the arguments with which its help ends

    @property
    def options(self) -> list[str]:
        """The names of the case options that act on this command."""
        return [name for name, option in OPTIONS.items() if option.topic in self.topics]

    @property
    def function(self) -> Any:
        return getattr(import_module(f"tmib_cont.api.{self.name}"), self.name)

    @property
    def result_name(self) -> str:
        return f"{self.name.capitalize()}Result"

    @property
    def result_class(self) -> Any:
        return getattr(import_module(f"tmib_cont.api.{self.name}"), self.result_name)

    def idle_options(self, options: Mapping[str, Any]) -> list[str]:
        """Name the checked `options` that are given and do nothing here. Raise for one that is refused."""
        others = [
            name
            for name, option in OPTIONS.items()
            if option.topic not in self.topics and options.get(name) not in (None, option.default)
        ]
        for name in filter(self.refuses.__contains__, others):
            raise InputError(f"{self.refuses[name]} Leave out {flag(name)}.")
        # A number of groups is chosen by simulating the fault, and every option can steer that choice.
        return [] if isinstance(options.get("groups"), int) else others


def _points(help: str) -> Flag:
    return Flag("points", help, "N")


def _engine(default: str = "auto07p where it is installed") -> Flag:
    return Flag("engine", f"default: {default}", "|".join(arguments.ENGINES))


_PROOF = f"proof (always made up to {limits.MAX_PROVED_ANGLES} free angles)"
PROOF_FLAGS = (
    Flag("prove", "prove that no equilibrium is missed, at any size", section=_PROOF),
    Flag(
        "time_limit",
        f"give up the proof after this long (default: {arguments.PROOF_TIME:g})",
        "SECONDS",
        section=_PROOF,
    ),
)
_WHERE = "where the work runs (the results are the same)"
WORKER_FLAGS = (
    Flag(
        "jobs",
        "local processes (default: auto, which takes every core if the work is long)",
        "N",
        arguments.AUTOMATIC_JOBS,
        section=_WHERE,
    ),
    Flag("scheduler", "a Dask scheduler, such as tcp://HOST:8786", "ADDRESS", section=_WHERE),
)
KEEP_AUTO_FILES = Flag("keep_auto_files", "also save AUTO's own b. and s. files, in auto/")
OF_FULL_SYSTEM = {"groups": "This study gives the clearing times of the full system, so groups do not apply."}
ZIP_TABLES = ("port_nodes", "port_loads", "port_matrix", "load_voltages")
MODEL_TABLES = ("nodes", "admittances", *ZIP_TABLES)

# `--help` lists the commands under these titles. The first three are the jobs of the README.
JOBS = {
    "Reproduce the paper": ("paper",),
    "Explore folds": ("sweep", "explore", "folds"),
    "Hand UEP tables and models to other tools": ("uep", "generate", "export"),
    "Study the faults and oscillations of a network": ("cct", "screen", "simulate", "modes"),
    "Find what to change": ("parameters", "optimise"),
    "Set up": ("convert", "doctor"),
}

_DECLARED = (
    Command(
        "paper",
        "reproduce the paper's figures and tables, with a report of the differences",
        flags=(_engine(),),
        tables=("claims", "optima"),
        figure="paper.figures",
        has_diagram=True,
        saves=True,
        example="--out results/paper",
    ),
    Command(
        "sweep",
        "follow the equilibria and clearing times along one parameter",
        Topic.ALL,
        vary=Vary(1, 1, "the parameter and its range, such as G_C=0:9"),
        flags=(
            _points("samples (default: 201, or 41 for a large or detailed case)"),
            _engine(),
            KEEP_AUTO_FILES,
            *PROOF_FLAGS,
        ),
        tables=("events", "equilibria", "branches", "branch_points", "coefficients", "metrics", *ZIP_TABLES),
        figure="sweep",
        has_diagram=True,
        saves=True,
        example="anderson-fouad --vary G_C=0:9",
    ),
    Command(
        "cct",
        "find the critical clearing time of one fault",
        Topic.ALL,
        flags=(
            Flag(
                "estimates",
                f"compute the energy estimates, or not (default: yes, but beyond {limits.FEW_MACHINES} "
                "machines only if tables are saved or asked for)",
                negatable=True,
            ),
            *PROOF_FLAGS,
        ),
        tables=("metrics", "equilibria", "estimates", "dynamics", *MODEL_TABLES),
        example="new-england --fault-bus 16 --trip 16-17",
    ),
    Command(
        "simulate",
        "follow one disturbance in time, and draw its swing curves and energy",
        Topic.ALL,
        flags=(
            Flag(
                "clearing_time",
                "seconds from the fault to its clearing (default: two runs, just under and just over τ)",
                "T",
            ),
            Flag("until", "seconds from the fault to the end (default: the window after clearing)", "T"),
        ),
        tables=("trajectory", "runs", "metrics", "landscape", "equilibria", "bus_voltages", "switchings"),
        figure="simulate",
        saves=True,
        example="anderson-fouad --clearing-time 0.1",
    ),
    Command(
        "parameters",
        "list all that can be set or varied, and how much each moves the clearing time",
        Topic.SYSTEM | Topic.FAULT | Topic.DYNAMICS | Topic.SEARCH,
        refuses=OF_FULL_SYSTEM,
        flags=(
            Flag("sensitivity", "add dτ/dp, rank by it, and draw a bar chart"),
            Flag(
                "only",
                "keep only the names that match, such as 'machine.*.H'; may be repeated",
                "PATTERN",
                repeats=True,
            ),
        ),
        tables=("parameters",),
        figure="sensitivity",
        saves="sensitivity",
        example="anderson-fouad --sensitivity",
    ),
    Command(
        "uep",
        "print every equilibrium, with its type and energy, and the closest UEP",
        Topic.SYSTEM | Topic.FAULT | Topic.LOSSES | Topic.UEP | Topic.GROUPS,
        refuses={"dynamics": "`uep` finds the equilibria of classical machines only."},
        flags=(
            Flag("coefficients", "reduced systems, one a row, in place of CASE", "FILE.csv"),
            _engine("direct; auto07p continues in B_12 as the paper does"),
            *PROOF_FLAGS,
        ),
        tables=("equilibria", "coefficients", *MODEL_TABLES),
        case_is_optional=True,
        example="anderson-fouad --losses kept --out ueps",
    ),
    Command(
        "folds",
        "follow the folds in two parameters, and mark the cusps",
        Topic.ALL,
        vary=Vary(2, 2, "a parameter and its range; give it twice"),
        flags=(_points("grid points along each axis (default: 61, or 21 for a large or detailed case)"),),
        tables=("fold_curves", "switch_curves", "metrics"),
        figure="folds",
        saves=True,
        example="anderson-fouad --vary G_C=0:9 --vary B_C=-10:2",
    ),
    Command(
        "modes",
        "print the modes of oscillation, and follow them to Hopf points and limit cycles",
        Topic.SYSTEM | Topic.DYNAMICS,
        refuses=dict.fromkeys(
            ("window", "uep", "groups"), "The modes do not depend on a window, a UEP or groups."
        ),
        vary=Vary(0, 2, "follow the modes along this range; give it twice for Hopf curves"),
        flags=(
            Flag("cycles", "follow the orbits from each Hopf point"),
            _points("samples (default: 41, or 31 along each of two axes)"),
            _engine(),
            KEEP_AUTO_FILES,
        ),
        tables=("modes", "mode_shape", "events", "steady_states", "cycles", "hopf_curves", "stability"),
        figure="modes",
        saves=True,
        example="two-area --dynamics detailed --vary 'machine.*.SEXS.K=20:200'",
    ),
    Command(
        "explore",
        "write a sweep as one interactive HTML page, and open it",
        Topic.ALL,
        vary=Vary(1, 2, "the parameter and its range, such as G_C=0:9; a second adds the fold map"),
        flags=(
            _points("samples, besides those at and around each event"),
            _engine(),
            Flag("out", "default: results/explore-NAME.html", "FILE.html"),
            Flag("degrees", "show angles in degrees; data stay in radians"),
            Flag("no_browser", "write the page without opening it"),
        ),
        example="anderson-fouad --vary G_C=0:9",
    ),
    Command(
        "screen",
        "rank many faults, and say which are cleared too late",
        Topic.ALL & ~Topic.GROUPS,
        refuses=OF_FULL_SYSTEM,
        vary=Vary(0, 1, "screen along a parameter's range, such as G_C=0:3"),
        flags=(
            Flag(
                "faults",
                "your own list, as CSV or Excel, with the columns fault_bus and trip; it may also have name, "
                "clearing_time, outage, reclose, primary_time, backup_trip and others",
                "FILE",
            ),
            Flag(
                "clearing_time",
                "the protection's time in seconds, for each fault that has none of its own",
                "T",
            ),
            Flag(
                "estimates",
                "print the energy estimates too; or skip computing them, which is far quicker on a large "
                "network",
                negatable=True,
            ),
            _points("samples (default: 101, or 21 beyond two free angles)"),
            *WORKER_FLAGS,
        ),
        tables=("metrics", "ranking", "envelope", "limits"),
        figure="screen",
        saves="vary",
        epilog="Without --faults, there is a fault at each end of each line; --fault-bus and --trip choose "
        "among them. With --out, a run that was stopped goes on from where it was.",
        example="new-england --clearing-time 0.1 --out report.xlsx",
    ),
    Command(
        "optimise",
        "find the parameter values that give one fault, or the worst, the longest clearing time",
        Topic.ALL,
        vary=Vary(
            1,
            limits.MAX_OPTIMISED_PARAMETERS,
            f"a parameter and its range; give it up to {limits.MAX_OPTIMISED_PARAMETERS} times",
            from_start=True,
        ),
        flags=(
            Flag(
                "metric",
                f"the time to make longest: {', '.join(each.label for each in UNGROUPED_TIMES.values())} "
                "(default: tau)",
                "|".join(UNGROUPED_TIMES),
                "tau",
            ),
            Flag("all_faults", "maximise the time of the worst fault among those at the ends of every line"),
            Flag("faults", "maximise the time of the worst fault in your own list", "FILE"),
            Flag("v_min", "the lowest pre-fault bus voltage allowed, in p.u.", "V"),
            Flag("v_max", "the highest pre-fault bus voltage allowed, in p.u.", "V"),
            *WORKER_FLAGS,
        ),
        tables=("optimum", "metrics", "profiles"),
        figure="optimise",
        example="anderson-fouad --vary B_C=-2:2 --dispatch power-flow --v-min 0.9",
    ),
    Command(
        "generate",
        "write the case as AUTO models, with constants files and a script",
        Topic.SYSTEM | Topic.FAULT | Topic.DYNAMICS | Topic.LOSSES | Topic.GROUPS,
        refuses={"uep": "AUTO's models hold every equilibrium, and choose no UEP."},
        vary=Vary(
            0, 1, "the parameter of the equations of motion (default: an exciter's gain, or an inertia)"
        ),
        flags=(
            Flag("language", "default: both", "|".join(arguments.LANGUAGE_NAMES)),
            Flag("out", "default: results/auto_models, numbered if a file would change", "DIR"),
        ),
        example="anderson-fouad --language fortran",
    ),
    Command(
        "convert",
        "write a PSS/E, MATPOWER or pandapower case in the package's TOML format",
        Topic.SYSTEM | Topic.FAULT | Topic.GROUPS,
        flags=(Flag("out", "default: standard output", "FILE.toml"),),
        example="grid.raw --machines grid.dyr --out grid.toml",
    ),
    Command(
        "export",
        "print a saved study, or save it again, for example as a MATLAB file",
        example="results/sweep-G_C --out sweep.mat",
    ),
    Command("doctor", "say what is installed, and check that AUTO works", example=""),
)
COMMANDS = {command.name: command for command in _DECLARED}
STUDIES = {name: command for name, command in COMMANDS.items() if command.tables}
